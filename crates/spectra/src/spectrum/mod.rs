//! Power at every multipole, or in bands.

pub(crate) mod bands;
mod columns;
pub(crate) mod multipoles;
mod pair;
mod weight;

pub use bands::{Band, BandPowers};
pub use multipoles::Spectrum;
pub use pair::Pair;
pub use weight::Weight;
