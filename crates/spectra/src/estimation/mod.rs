//! From maps or coefficients to spectra, with the mask and the beam undone.
//!
//! [`cmb`] and [`named`] are the two public faces of one [`plan`], which knows only numbered fields of any spin.

mod checks;
mod cmb;
mod coupling;
mod covariance;
mod dipole;
mod matrix;
mod named;
mod note;
mod plan;
mod power;
mod settings;
mod table;
mod weigh;

pub use cmb::{Covariance, Estimate, Estimator, EstimatorBuilder, Windows};
pub use coupling::Coupling;
pub use dipole::{Fit, Remove, remove};
pub use named::{
    FieldCovariance, FieldEstimate, FieldEstimator, FieldEstimatorBuilder, FieldPowers, FieldWindows,
    ObservedField,
};
pub use note::Note;
pub use power::{cross_estimate, estimate};
