//! The calls that pick a format and hand a file to it.

pub(crate) mod catalogue;
mod labelled;
pub(crate) mod preview;
pub(crate) mod read;
pub(crate) mod summary;
pub(crate) mod write;
