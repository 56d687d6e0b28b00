//! From maps or coefficients to spectra, with the mask and the beam undone.

mod binning;
mod coupling;
mod dipole;
mod estimate;
mod estimator;
mod master;
mod matrix;
mod power;
mod weigh;
mod wigner;
mod windows;

pub use coupling::Coupling;
pub use dipole::{Fit, Remove, remove};
pub use estimate::{Estimate, Note};
pub use estimator::{Estimator, EstimatorBuilder};
pub use power::{cross_estimate, estimate};
pub use windows::Windows;
