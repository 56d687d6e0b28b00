//! Gaussian CMB skies and their power spectra, with beams, noise and masks.
//!
//! A [`Simulation`] turns a [`Spectrum`] and a seed into coefficients and maps. An [`Estimator`] turns maps back
//! into a spectrum or [`BandPowers`], undoing a [`Beam`] and, by the MASTER method, a [`Mask`]. [`draw`] and
//! [`estimate`] are the one-line forms of the two. A [`FieldEstimator`] does the same for any number of named fields of
//! any spin.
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
//! - `threads` is 0 for the default of [`sht::Workers::new`], and never changes a bit of any result.

mod closeness;
mod error;
mod estimation;
mod instrument;
mod portable;
#[cfg(feature = "serde")]
mod serial;
mod simulation;
mod sky;
mod spectrum;

pub use error::Error;
pub use estimation::{
    Coupling, Covariance, Estimate, Estimator, EstimatorBuilder, FieldCovariance, FieldEstimate,
    FieldEstimator, FieldEstimatorBuilder, FieldPowers, FieldWindows, Fit, Note, ObservedField, Remove,
    Windows, cross_estimate, estimate, remove,
};
pub use instrument::{Beam, Disc, Mask, Region, Smoother, SmootherBuilder, SmoothingReport, smooth};
pub use simulation::{FieldSimulation, Simulation, SimulationBuilder, WhiteNoise, draw};
pub use spectrum::{Band, BandPowers, FieldSpectra, Pair, Potential, Spectrum, Weight};
