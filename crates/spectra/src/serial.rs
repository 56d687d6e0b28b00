//! `serde`. Each type has a stored form, and is read back through the constructor that checks it.

use crate::instrument::beam::Shape;
use crate::{Band, BandPowers, Beam, Error, Mask, Pair, Spectrum, Weight};
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use sht::{Angle, stored_as};
use std::{f64::consts::LN_2, fmt};

stored_as! {
    /// `"TT"`.
    Pair,
    Pair::to_string,
    |name: String| name.parse::<Pair>(),
}

stored_as! {
    /// `"cl"` or `"dl"`.
    Weight,
    Weight::to_string,
    |name: String| name.parse::<Weight>(),
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Band", deny_unknown_fields)]
struct StoredBand {
    first: usize,
    last: usize,
}

stored_as! {
    /// `{"first": 2, "last": 11}`.
    Band,
    |band: &Band| StoredBand { first: band.first(), last: band.last() },
    |stored: StoredBand| Band::new(stored.first, stored.last),
}

/// A map from pairs to values. It keeps a repeated pair, for the constructor to refuse.
struct Columns(Vec<(Pair, Vec<f64>)>);

impl Columns {
    fn new<'a>(column: impl Fn(Pair) -> Option<&'a [f64]>) -> Self {
        Self(Pair::ALL.iter().filter_map(|&pair| Some((pair, column(pair)?.to_vec()))).collect())
    }
}

impl Serialize for Columns {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(pair, values)| (pair, values)))
    }
}

impl<'de> Deserialize<'de> for Columns {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Columns {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map from pairs, such as TT, to their values")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(column) = map.next_entry()? {
            self.0.push(column);
        }
        Ok(self)
    }
}

stored_as! {
    /// `{"TT": […], "EE": […]}`: raw C_l from l = 0.
    Spectrum,
    |spectrum: &Spectrum| Columns::new(|pair| spectrum.cl(pair)),
    |columns: Columns| Spectrum::new(columns.0),
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "BandPowers", deny_unknown_fields)]
struct StoredBandPowers {
    bands: Vec<Band>,
    cl: Columns,
    #[serde(default)]
    weight: Weight,
    errors: Option<Columns>,
    #[serde(default)]
    errors_too_small: Vec<(Pair, Vec<bool>)>,
}

const _: () = assert!(size_of::<StoredBandPowers>() == size_of::<BandPowers>(), "a field is not stored");

stored_as! {
    /// `{"bands": […], "cl": {"TT": […]}, "errors": {"TT": […]}}`, where the errors may be `null`; then
    /// `weight`, and `errors_too_small` as a list of `[pair, marks]`.
    BandPowers,
    |powers: &BandPowers| StoredBandPowers {
        bands: powers.bands().to_vec(),
        cl: Columns::new(|pair| powers.cl(pair)),
        errors: Some(Columns::new(|pair| powers.cl_errors(pair))).filter(|errors| !errors.0.is_empty()),
        weight: powers.weight(),
        errors_too_small: Vec::from_iter(
            Pair::ALL.iter().filter_map(|&pair| Some((pair, powers.errors_too_small(pair)?.to_vec()))),
        ),
    },
    |stored: StoredBandPowers| -> Result<BandPowers, Error> {
        let powers = BandPowers::new(stored.bands, stored.cl.0)?.with_weight(stored.weight);
        let powers = match stored.errors {
            Some(errors) => powers.with_errors(errors.0)?,
            None => powers,
        };
        powers.with_errors_too_small(stored.errors_too_small)
    },
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Beam", rename_all = "snake_case", deny_unknown_fields)]
enum StoredBeam {
    Gaussian { variance: f64 },
    Tabulated { temperature: Vec<f64>, pol: Option<Vec<f64>> },
}

stored_as! {
    /// `{"gaussian": {"variance": …}}`, with σ² in steradians, or `{"tabulated": {"temperature": […], "pol": […]}}`.
    Beam,
    |beam: &Beam| match beam.0.clone() {
        Shape::Gaussian(variance) => StoredBeam::Gaussian { variance },
        Shape::Table([temperature, pol]) => StoredBeam::Tabulated { temperature, pol: Some(pol) },
    },
    |stored: StoredBeam| match stored {
        StoredBeam::Gaussian { variance } => {
            // The FWHM is only checked, since going through it would round σ². The margin lets 360° itself pass.
            let fwhm = (8.0 * LN_2 * variance.abs()).sqrt().copysign(variance) * (1.0 - 1e-15);
            Beam::gaussian(Angle::from_radians(fwhm)).map(|_| Beam(Shape::Gaussian(variance)))
        }
        StoredBeam::Tabulated { temperature, pol } => Beam::tabulated(temperature, pol),
    },
}

stored_as! {
    /// Its map of weights.
    Mask,
    Mask::as_map,
    Mask::new,
}
