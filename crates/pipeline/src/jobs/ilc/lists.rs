//! Options that have a value for each channel.

use crate::error::Error;

/// Fails unless an option that was given has one value for each channel, or, if it may be `shared`, one for all.
pub(super) fn check_count(
    name: &'static str,
    given: usize,
    channels: usize,
    shared: bool,
) -> Result<(), Error> {
    if given == 0 || given == channels || (shared && given == 1) {
        return Ok(());
    }
    let or_one = if shared { ", or one for all" } else { "" };
    let values = if given == 1 { "value" } else { "values" };
    let text = format!(" has {given} {values}, but there are {channels} maps: give one for each{or_one}");
    Err(Error::Options(data::message![data::internal::option(name), text]))
}

/// A channel's own value, or the one that all share.
pub(super) fn of_channel<V>(values: &[V], channel: usize) -> Option<&V> {
    values.get(channel).or(values.first())
}
