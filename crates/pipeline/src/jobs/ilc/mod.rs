//! Frequency channels to one cleaned map, by an internal linear combination.

mod beams;
mod channels;
mod job;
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

/// Fails unless an option that was given has one value for each channel, or, if it may be `shared`, one for all.
fn check_count(name: &'static str, given: usize, channels: usize, shared: bool) -> Result<(), Error> {
    if given == 0 || given == channels || (shared && given == 1) {
        return Ok(());
    }
    let or_one = if shared { ", or one for all" } else { "" };
    let text = format!(" has {given} values, but there are {channels} maps: give one for each{or_one}");
    Err(Error::Options(data::message![data::internal::option(name), text]))
}

/// A channel's own value, or the one that all share.
fn of_channel<V>(values: &[V], channel: usize) -> Option<&V> {
    values.get(channel).or(values.first())
}
