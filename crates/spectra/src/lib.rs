//! Gaussian CMB skies and their power spectra, with beams, noise and masks.
//!
//! A [`Simulation`] turns a [`Spectrum`] and a seed into coefficients and maps. An [`Estimator`] turns maps back
//! into a spectrum or [`BandPowers`], undoing a [`Beam`] and, by the MASTER method, a [`Mask`]. [`draw`] and
//! [`estimate`] are the one-line forms of the two.
//!
//! ```
//! use sht::{Grid, Transform};
//! use spectra::{Pair, Spectrum};
//!
//! let grid = Grid::ecp(256)?;
//! let transform = Transform::new(&grid, grid.max_lmax())?;
//! let map = transform.synthesis(&spectra::draw(&Spectrum::lcdm(), transform.lmax(), 1)?)?;
//! let estimate = spectra::estimate(&[transform.analysis(&map)?])?;
//!
//! let first_peak = estimate.dl(Pair::TT).unwrap()[220]; // µK²
//! assert!((4500.0..7000.0).contains(&first_peak));
//! # Ok::<(), spectra::Error>(())
//! ```
//!
//! # Conventions
//!
//! - Spectra are raw C_l from l = 0, in map units squared. D_l = l(l+1)C_l/2π appears only where it is named.
//! - A sky is a slice of fields: one (T, or I), two (E, B, or Q, U) or three. E and B start at l = 2.
//! - NaN, or HEALPix's −1.6375e30, marks a missing pixel.
//! - A seed and a realization give the same coefficients on every platform and in every release.
//! - `threads` is 0 for all cores, and never changes a bit of any result.

mod apodize;
mod bands;
mod beam;
mod binning;
mod columns;
mod coupling;
mod covariance;
mod dipole;
mod error;
mod estimate;
mod estimator;
mod mask;
mod master;
mod matrix;
mod normal;
mod pair;
mod pixel_window;
mod portable;
mod power;
mod quadrature;
mod simulation;
mod sky;
mod spectrum;
mod weigh;
mod wigner;
mod windows;

pub use bands::{Band, BandPowers};
pub use beam::{Beam, smooth};
pub use coupling::Coupling;
pub use dipole::{Fit, Remove, remove};
pub use error::Error;
pub use estimate::{Estimate, Note};
pub use estimator::{Estimator, EstimatorBuilder};
pub use mask::Mask;
pub use pair::Pair;
pub use power::{cross_estimate, estimate};
pub use simulation::{Simulation, SimulationBuilder, draw};
pub use spectrum::Spectrum;
pub use windows::Windows;
