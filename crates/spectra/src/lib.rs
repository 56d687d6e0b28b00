//! Gaussian CMB skies and their power spectra, with beams, noise and masks.

mod bands;
mod columns;
mod error;
mod pair;
mod spectrum;

pub use bands::{Band, BandPowers};
pub use error::Error;
pub use pair::Pair;
pub use spectrum::Spectrum;
