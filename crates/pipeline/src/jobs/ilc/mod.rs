//! Frequency channels to one cleaned map, by an internal linear combination.

mod beams;
mod channels;
mod job;
mod lists;
mod report;
mod soundness;
mod weights;

pub use job::{Cleaned, Ilc, ilc};
pub use weights::IlcWeights;

use crate::error::Error;

impl From<::ilc::Error> for Error {
    fn from(error: ::ilc::Error) -> Self {
        match error {
            ::ilc::Error::Sht(error) => error.into(),
            ::ilc::Error::Spectra(error) => error.into(),
            other => Self::Invalid(other.to_string().into()),
        }
    }
}
