//! Power at every multipole, or in bands.

pub(crate) mod bands;
mod columns;
mod lensed;
pub(crate) mod multipoles;
mod named;
mod pair;
mod potential;
mod weight;

pub use bands::{Band, BandPowers};
pub use multipoles::Spectrum;
pub use named::FieldSpectra;
pub use pair::Pair;
pub use potential::Potential;
pub use weight::Weight;
