//! Tables by multipole: what their columns mean, whichever format they came in.

mod bands;
pub(crate) mod beam;
mod columns;
mod kind;
pub(crate) mod names;
pub(crate) mod sheet;
pub(crate) mod spectrum;
pub(crate) mod write;
