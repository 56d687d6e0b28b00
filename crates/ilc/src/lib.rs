//! The internal linear combination (ILC): the sum of frequency channels that keeps one component and has the least
//! variance.
//!
//! An [`Ilc`] takes [`Channel`]s and gives the cleaned coefficients with their [`Weights`], which can be applied to
//! other skies. [`galaxy`] is a toy foreground to try it on.
//!
//! ```
//! use ilc::{Channel, Ilc};
//! let (workers, cmb) = (sht::Workers::new(1)?, spectra::draw(&spectra::Spectrum::lcdm(), 63, 1)?);
//! let mut channels = Vec::new();
//! for ghz in [44.0, 100.0, 217.0, 353.0] {
//!     let mut sky = ilc::galaxy(ghz, 63, false, &workers)?;
//!     sky[0].as_mut_slice().iter_mut().zip(cmb.as_slice()).for_each(|(sky, cmb)| *sky += cmb);
//!     channels.push(Channel::new(sky));
//! }
//! let (cleaned, weights) = Ilc::new().run(&channels, &workers)?;
//! assert_eq!(cleaned[0].lmax(), 63);
//! assert!(weights.bias() <= ilc::DEFAULT_BIAS);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Conventions
//!
//! - Channels are in one unit of thermodynamic temperature. Frequencies are in GHz, and bandpasses are narrow.
//! - A sky is T; E, B; or T, E, B. Each is cleaned as a scalar field, with weights of its own.
//! - The thread count changes no bit of a result.

mod bands;
mod cells;
mod combine;
mod covariance;
mod emission;
mod error;
mod galaxy;
mod mismatch;
mod plan;
mod regrid;
mod solve;
mod stored;
mod weights;

pub use emission::{Component, DustLaw};
pub use error::Error;
pub use galaxy::galaxy;
pub use plan::{Channel, DEFAULT_BIAS, Ilc, Method};
pub use weights::{Band, Field, FieldWeights, Weights};

/// Shared with the other fullsky crates, which pin this one exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::combine::{band_grid, scratch_bytes};
    pub use crate::emission::{CMB_KELVIN, check_frequency};
    pub use crate::mismatch::mismatch;
    pub use crate::regrid::regridded;
}
