//! Tables by multipole, and catalogues: what their columns mean, whichever format they came in.

mod bands;
pub(crate) mod beam;
mod columns;
pub(crate) mod directions;
pub(crate) mod edges;
mod kind;
mod marks;
pub(crate) mod names;
mod potential;
mod shape;
pub(crate) mod sheet;
pub(crate) mod spectrum;
mod unit;
mod unnamed;
mod values;
pub(crate) mod write;
