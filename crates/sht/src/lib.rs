//! Spherical harmonic transforms.

mod alm;
mod angle;
mod error;
mod grid;
mod map;
mod memory;
mod real;
mod workers;

pub use alm::Alm;
pub use angle::Angle;
pub use error::Error;
pub use grid::{Grid, GridKind, Ring};
pub use map::Map;
pub use num_complex::Complex;
pub use real::Real;

/// The largest lmax that is accepted.
pub const MAX_LMAX: usize = 65_535;

/// Shared with the other fullsky crates, which pin this one exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::memory::{ensure_memory, zeroed};
    pub use crate::workers::Workers;
}
