//! What all formats of maps and coefficients share.

pub(crate) mod fields;
pub(crate) mod parts;
pub(crate) mod pixels;
pub(crate) mod pole;
