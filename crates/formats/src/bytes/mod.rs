//! Bytes from and to the disk, and the numbers in them.

pub(crate) mod element;
pub(crate) mod encoder;
pub(crate) mod extent;
pub(crate) mod output;
pub(crate) mod source;
pub(crate) mod staged;
pub(crate) mod temporary;
