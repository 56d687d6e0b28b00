//! The level of white noise, and its unit.

use crate::context::Run;
use crate::error::{Error, Result};
use data::internal::{microkelvin, option, setting};
use data::{Power, Topic, message};
use sht::Angle;
use spectra::Pair;
use std::{fmt, ops::RangeInclusive, str::FromStr};

/// The CMB's D_l peaks near 6e-9 in K².
const PEAK_IN_KELVIN: RangeInclusive<f64> = 1e-10..=1e-7;

/// White noise in I. Q and U get √2 times as much.
///
/// It parses from a number and a temperature, as `10uK-arcmin` or `0.01 mK arcmin`.
///
/// ```
/// use pipeline::Noise;
/// assert_eq!("0.01 mK arcmin".parse::<Noise>()?, Noise::microkelvin_arcmin(10.0));
/// # Ok::<(), pipeline::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Noise {
    level: f64,
    in_microkelvin: bool,
}

impl Noise {
    /// So many µK·arcmin, whichever temperature the spectrum is in. One that states no unit is taken to be in µK².
    pub fn microkelvin_arcmin(level: f64) -> Self {
        Self { level, in_microkelvin: true }
    }

    /// So many of the map's own unit × arcmin.
    pub fn unit_arcmin(level: f64) -> Self {
        Self { level, in_microkelvin: false }
    }

    /// The unit that it gives a map whose spectrum states none.
    pub(crate) fn implied_unit(self) -> Option<&'static str> {
        self.in_microkelvin.then_some("uK")
    }

    /// In µK·arcmin, or in the map's own unit × arcmin.
    pub(crate) fn level(self) -> f64 {
        self.level
    }

    pub(crate) fn is_zero(self) -> bool {
        self.level == 0.0
    }

    /// The level in the model's own unit × arcmin.
    pub(crate) fn level_for(self, model: &Power, run: &mut Run) -> Result<f64> {
        let (level, name) = (self.level, model.name());
        match (model.labels().unit(), model.labels().microkelvin()) {
            (Some(_), Some(microkelvin)) if self.in_microkelvin => return Ok(level / microkelvin),
            (Some(unit), None) if self.in_microkelvin => {
                let text = format!(" is in µK·arcmin, but the spectrum is in ({unit})²");
                return Err(Error::Invalid(message![option("noise"), text]));
            }
            (Some(unit), Some(microkelvin)) if microkelvin != 1.0 && level != 0.0 => {
                let text = format!(
                    " has no unit, so it is {level} {unit}·arcmin, as {name} is in {unit}²; say so with "
                );
                let [own, usual] = [unit, "uK"].map(|unit| setting("noise", format!("{level}{unit}-arcmin")));
                run.warn(Topic::Noise, message![option("noise"), text, own, ", or give ", usual]);
            }
            (None, _) if drowns_a_spectrum_in_kelvin(level, model) => {
                let text = format!(
                    " is above all of {name}, which states no unit but is as large as the CMB's in K²: give the spectrum its unit"
                );
                run.warn(Topic::Noise, message![option("noise"), text]);
            }
            _ => {}
        }
        Ok(level)
    }
}

fn drowns_a_spectrum_in_kelvin(level: f64, model: &Power) -> bool {
    let peak = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
    let (cl, dl) = (model.cl(Pair::TT).unwrap_or_default(), model.dl(Pair::TT).unwrap_or_default());
    PEAK_IN_KELVIN.contains(&peak(&dl)) && Angle::from_arcmin(level).radians().powi(2) > peak(cl)
}

/// What is multiplied by arcmin in a text such as `uK-arcmin`.
pub(super) fn without_arcmin(text: &str) -> Option<&str> {
    Some(text.trim().strip_suffix("arcmin")?.trim_end_matches([' ', '-', '*', '.', '·', '_']))
}

impl fmt::Display for Noise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} arcmin", self.level, if self.in_microkelvin { "uK" } else { "map units" })
    }
}

impl FromStr for Noise {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let level = without_arcmin(text).and_then(|product| {
            let mut parts = product.char_indices().map(|(at, _)| product.split_at(at));
            parts.find_map(|(number, unit)| Some(number.trim().parse::<f64>().ok()? * microkelvin(unit)?))
        });
        let refusal =
            || format!("the noise is {text:?}, but must be a number from 0 with its unit, as 10uK-arcmin");
        let level = level.filter(|level| level.is_finite() && *level >= 0.0);
        level.map(Self::microkelvin_arcmin).ok_or_else(|| Error::Options(refusal().into()))
    }
}
