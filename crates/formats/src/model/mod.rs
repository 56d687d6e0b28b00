//! What a reader is told and what it gives, whatever the format.

pub(crate) mod document;
pub(crate) mod labels;
pub(crate) mod metadata;
pub(crate) mod options;
pub(crate) mod reading;
