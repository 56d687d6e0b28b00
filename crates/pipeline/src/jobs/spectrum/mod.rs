//! Skies to their spectra: once, or again and again under one mask.

mod cross;
mod estimator;
mod job;
mod masks;
mod observed;
mod recipe;

pub use estimator::{Estimator, EstimatorBuilder, estimator};
pub use job::{Estimate, spectrum};
pub use observed::Observing;
