//! `_fullsky.core`, the private extension module under the Python package `fullsky`.
//!
//! The Python layer checks the types of arguments, and hands over C-ordered native arrays of fields × values. This
//! layer borrows or copies them, runs the `fullsky` crate's jobs without the GIL, and turns errors into exceptions.
//! `core.pyi` lists what it offers.
#![cfg(feature = "extension")]

mod arrays;
mod directions;
mod ensembles;
mod error;
mod estimator;
mod fields;
mod files;
mod grid;
mod ilc;
mod instrument;
mod jobs;
mod named;
mod options;
mod pictures;
mod power;
mod sky;
mod transform;
mod watch;

#[pyo3::pymodule]
mod core {
    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const version: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    use crate::{
        arrays::{ensure_memory, scaled_marks},
        directions::{Points, evaluate, lens, rotate},
        ensembles::{Batch, Plan, merge},
        estimator::{Covariance, Estimator, Windows},
        fields::{FieldCovariance, FieldEstimator, FieldWindows},
        files::{info, read_beam, read_power, read_sky, write_power, write_sky},
        grid::{Grid, frame_name, image_directions, image_positions, parse_angle, reorder},
        ilc::{IlcPlan, galaxy, ilc},
        instrument::{beam_factors, coupling, mask, region_mask},
        jobs::{analyze, draw_fields, project, remove_dipole, run, simulate, smooth, spectrum, synthesize},
        pictures::{Drawing, plot_power, plot_sky},
        power::built_in,
        transform::{Transform, alm_count, alm_lmax},
    };
}
