//! Spherical harmonic transforms of any spin, on the equidistant cylindrical (ECP), Gauss–Legendre and HEALPix
//! grids, or any set of rings.
//!
//! Plan a [`Transform`] once for a [`Grid`] and a band limit, share it, and run it often.
//!
//! ```
//! use sht::{Alm, Complex, Grid, Transform};
//!
//! let grid = Grid::ecp(64)?;
//! let transform = Transform::new(&grid, grid.max_lmax())?;
//!
//! let mut alm: Alm = Alm::zeros(63, 63)?;
//! alm.order_mut(2)[61] = Complex::new(1.0, -0.5); // l = 63, m = 2
//! let map = transform.synthesis(&alm)?;
//! let back = transform.analysis(&map)?;
//! assert!((back.get(63, 2).unwrap() - Complex::new(1.0, -0.5)).norm() < 1e-13);
//! # Ok::<(), sht::Error>(())
//! ```
//!
//! # Conventions
//!
//! - Y_lm = λ_l^m(θ) e^{imφ} is orthonormal and has the Condon–Shortley phase, as in healpy.
//! - Maps are real, so an [`Alm`] stores m ≥ 0 alone, in healpy's order. The imaginary part of a_l0 is ignored.
//! - A [`Map`] runs ring by ring from the north, each ring eastward.
//! - *Synthesis* is f = Σ a_lm Y_lm. *Adjoint synthesis* is Σ f Y*_lm over the pixels, with no weights.
//!   *Analysis* inverts synthesis, by the plan's [`Rule`].
//! - With spin s > 0, fields come in pairs, and Q ± iU = −Σ (±1)^s (E_lm ± iB_lm) ±sY_lm. For s = 2 that is
//!   HEALPix's polarisation (COSMO).
//! - Results are bit-identical for any number of threads.

mod alm;
mod angle;
mod arrays;
mod bands;
mod bridge;
mod builder;
mod bundles;
mod closeness;
mod compression;
mod convergence;
mod error;
mod excess;
mod grid;
mod interpolation;
mod jacobi;
mod jobs;
mod least_squares;
mod leftover;
mod map;
mod meridian;
mod missing;
mod panels;
mod phases;
mod pool;
mod quadrature;
mod real;
mod regularised;
mod resampling;
mod rings;
mod routes;
#[cfg(feature = "serde")]
mod serial;
mod sky;
mod streaming;
mod tables;
mod transform;

pub use alm::Alm;
pub use angle::Angle;
pub use builder::{Arithmetic, Rule, TransformBuilder};
pub use compression::{Budget, Compression, Forecast};
pub use convergence::Convergence;
pub use error::Error;
pub use grid::{Grid, GridKind, Ring};
pub use legendre::InstructionSet;
pub use map::Map;
pub use missing::is_missing;
pub use num_complex::Complex;
pub use real::Real;
pub use runtime::Workers;
pub use transform::Transform;

/// The largest lmax that is accepted.
pub const MAX_LMAX: usize = 65_535;

/// Shared with the other fullsky crates, which pin this one exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::arrays::into_values;
    pub use crate::bands::ring_edges;
    pub use crate::bridge::bridged;
    pub use crate::closeness::{Compare, numbers_agree, pixels_agree};
    pub use crate::interpolation::over_pi;
    pub use crate::jacobi::jacobi;
    pub use crate::leftover::{Leftover, leftovers, reach};
    pub use crate::missing::{UNSEEN, is_usable};
    #[cfg(feature = "serde")]
    pub use crate::serial::Pixels;
    pub use crate::sky::{SkyPart, refuse_infinities, sky_parts};
    pub use crate::streaming::{NodePhases, adjoint_by_panel, panel_orders, synthesis_by_panel};
    pub use crate::tables::{compress, compress_with};
    pub use ring_fft::internal::vectorized;
}
