//! `_fullsky.core`, the private extension module under the Python package `fullsky`.
//!
//! The Python layer checks arguments and hands over C-ordered native arrays of fields × values. This layer
//! borrows or copies them, releases the GIL, and turns errors into exceptions. `core.pyi` lists what it offers.
#![cfg(feature = "extension")]

mod arrays;
mod beam;
mod command;
mod ensembles;
mod error;
mod estimator;
mod files;
mod grid;
mod mask;
mod resampling;
mod simulation;
mod table;
mod transform;

#[pyo3::pymodule]
mod core {
    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const version: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const max_count: u64 = ensemble::MAX_COUNT;

    #[pymodule_export]
    use crate::{
        arrays::ensure_memory,
        beam::Beam,
        command::run,
        ensembles::{Configuration, Folder, Plan, Statistics},
        estimator::{Estimator, Windows, alm2cl},
        files::{Reader, Writer, frame_name},
        grid::{Grid, parse_angle},
        mask::Mask,
        resampling::{Resampler, image_directions, image_positions, reorder},
        simulation::{Simulation, built_in},
        transform::{Transform, alm_count, alm_lmax},
    };
}
