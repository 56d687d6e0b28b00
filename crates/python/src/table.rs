//! Spectra and band powers as they cross the boundary.

use crate::arrays::{Columns, from_pairs, to_pairs, to_spectrum};
use crate::error::Result;
use pyo3::prelude::*;
use spectra::{Band, BandPowers, Spectrum};

/// Each note's text, and whether it is a warning.
pub type Notes = Vec<(String, bool)>;

/// C_l; the first and last l of each band, unless there is a value at every l; and the errors that are known.
#[derive(FromPyObject, IntoPyObject)]
pub struct Table<'py>(pub Columns<'py>, pub Option<Vec<(usize, usize)>>, pub Columns<'py>);

pub enum Power {
    /// C_l, and its errors.
    Multipoles(Spectrum, Option<Spectrum>),
    Bands(BandPowers),
}

impl<'py> Table<'py> {
    pub fn of_spectrum(py: Python<'py>, spectrum: &Spectrum, errors: Option<&Spectrum>) -> Self {
        Self(
            from_pairs(py, spectrum.iter()),
            None,
            from_pairs(py, errors.into_iter().flat_map(Spectrum::iter)),
        )
    }

    pub fn of_bands(py: Python<'py>, powers: &BandPowers) -> Self {
        let errors = powers.iter().filter_map(|(pair, _)| Some((pair, powers.cl_errors(pair)?)));
        Self(from_pairs(py, powers.iter()), Some(limits(powers.bands())), from_pairs(py, errors))
    }

    pub fn power(&self) -> Result<Power> {
        let Self(cl, limits, errors) = self;
        let errors = Some(errors).filter(|errors| !errors.is_empty());
        let Some(limits) = limits else {
            return Ok(Power::Multipoles(to_spectrum(cl)?, errors.map(to_spectrum).transpose()?));
        };
        let powers = BandPowers::new(bands(limits)?, to_pairs(cl)?)?;
        Ok(Power::Bands(match errors {
            Some(errors) => powers.with_errors(to_pairs(errors)?)?,
            None => powers,
        }))
    }
}

pub fn limits(bands: &[Band]) -> Vec<(usize, usize)> {
    bands.iter().map(|band| (band.first(), band.last())).collect()
}

pub fn bands(limits: &[(usize, usize)]) -> Result<Vec<Band>> {
    limits.iter().map(|&(first, last)| Ok(Band::new(first, last)?)).collect()
}
