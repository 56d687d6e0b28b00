//! What is flat within a band.

use super::multipoles::dl_factor;
use crate::{Band, Error};
use std::{fmt, str::FromStr};

/// What a band averages with equal weights, and what the correction for a mask takes to be constant within it.
///
/// ```
/// assert_eq!("dl".parse::<spectra::Weight>()?, spectra::Weight::Dl);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Weight {
    /// C_l, which suits white noise and galaxy counts.
    #[default]
    Cl,
    /// D_l = l(l+1)C_l/2π, which suits the CMB. A band's C_l is its mean D_l over l(l+1)/2π at its mean l.
    Dl,
}

impl Weight {
    /// The factor on C_l in the mean over `band`.
    ///
    /// ```
    /// assert!((spectra::Weight::Dl.factor(spectra::Band::new(2, 4)?, 2) - 0.5).abs() < 1e-15);
    /// # Ok::<(), spectra::Error>(())
    /// ```
    pub fn factor(self, band: Band, l: usize) -> f64 {
        match self {
            Self::Cl => 1.0,
            Self::Dl if l == 0 => 0.0,
            Self::Dl => dl_factor(l as f64) / dl_factor(band.mean_l()),
        }
    }

    /// C_l of the spectrum that is constant in this sense, and has a power of 1 in `band`.
    pub(crate) fn shape(self, band: Band, l: usize) -> f64 {
        let factor = self.factor(band, l);
        if factor == 0.0 { 0.0 } else { factor.recip() }
    }

    pub(crate) fn mean(self, band: Band, cl: impl Fn(usize) -> f64) -> f64 {
        band.mean(|l| self.factor(band, l) * cl(l))
    }

    /// Fails for a band that has no power in this sense.
    pub(crate) fn check(self, bands: &[Band]) -> Result<(), Error> {
        if bands.iter().any(|&band| self.factor(band, band.last()) == 0.0) {
            return Err(Error::Invalid("D_l is zero at l = 0, which cannot be a band of its own".into()));
        }
        Ok(())
    }
}

impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Cl => "cl",
            Self::Dl => "dl",
        })
    }
}

/// In any letter case.
impl FromStr for Weight {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let known = [Self::Cl, Self::Dl].into_iter().find(|it| it.to_string().eq_ignore_ascii_case(text));
        known.ok_or_else(|| Error::Invalid(format!("{text:?} is not a weight for bands: choose cl or dl")))
    }
}
