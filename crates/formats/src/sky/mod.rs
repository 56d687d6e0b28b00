//! What all formats of maps and coefficients share.

pub(crate) mod fields;
pub(crate) mod pixels;
