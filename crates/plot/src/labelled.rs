//! Pictures of the labelled [`Sky`] and [`Power`].

use crate::{Error, MapPlot, SpectrumPlot};
use data::internal::{POWER_UNIT, QUANTITY};
use data::{Labels, Power, Sky, Values};
use sht::Real;

impl<'a, T: Real> MapPlot<'a, T> {
    /// A sky's maps or images, with its unit, its frame, and the names of fields that are not the CMB's.
    ///
    /// Fails for coefficients, or if the spins are not the CMB's.
    pub fn of_sky(sky: &'a Sky<T>) -> Result<Self, Error> {
        sky.check_cmb_spins().map_err(refusal)?;
        let plot = match sky.values() {
            Values::Images(images) => Self::from_images(images),
            _ => Self::new(sky.maps().map_err(refusal)?),
        };
        let is_cmb =
            sky.fields().iter().all(|field| matches!((field.name(), field.spin()), ("T", 0) | ("P", 2)));
        let plot = plot.frame(sky.labels().frame().map(|frame| frame.to_string()).unwrap_or_default());
        Ok(if is_cmb { plot } else { plot.labels(sky.component_names()) }.unit(unit(sky.labels())))
    }
}

impl<'a> SpectrumPlot<'a> {
    /// Spectra at every l or in bands, with their name, their unit and their windows.
    pub fn of_power(power: &'a Power) -> Result<Self, Error> {
        let mut plot = match power.band_powers() {
            Some(powers) => Self::from_band_powers(powers).windows(power.windows()),
            None => Self::new(power.at_every_l().map_err(refusal)?),
        };
        [plot.quantity, plot.power_unit] = [QUANTITY, POWER_UNIT].map(|key| power.labels().record(key));
        Ok(plot.unit(unit(power.labels())))
    }
}

/// The unit as a picture spells it.
fn unit(labels: &Labels) -> String {
    crate::text::shown_unit(labels.unit().unwrap_or_default())
}

fn refusal(error: data::Error) -> Error {
    Error::Invalid(error.to_string())
}
