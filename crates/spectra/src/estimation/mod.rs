//! From maps or coefficients to spectra, with the mask and the beam undone.

mod binning;
mod builder;
mod checks;
mod coupling;
mod dipole;
mod error_bars;
mod estimate;
mod estimator;
mod layout;
mod master;
mod matrix;
mod note;
mod offsets;
mod power;
mod pseudo;
mod removal;
mod settings;
mod weigh;
mod wigner;
mod windows;

pub use builder::EstimatorBuilder;
pub use coupling::Coupling;
pub use dipole::{Fit, Remove, remove};
pub use estimate::Estimate;
pub use estimator::Estimator;
pub use note::Note;
pub use power::{cross_estimate, estimate};
pub use windows::Windows;
