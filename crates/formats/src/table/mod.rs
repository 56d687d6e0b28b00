//! Tables by multipole: what their columns mean, whichever format they came in.

mod bands;
pub(crate) mod beam;
mod columns;
pub(crate) mod edges;
mod kind;
mod marks;
pub(crate) mod names;
mod shape;
pub(crate) mod sheet;
pub(crate) mod spectrum;
mod unit;
mod unnamed;
mod values;
pub(crate) mod write;
