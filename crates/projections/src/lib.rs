//! Sky maps between the ECP, HEALPix and equal-area projections.
//!
//! | to do this | use |
//! |---|---|
//! | move a sky to another grid, to an equal-area [`Image`] or back, rotate it, or evaluate it | [`Resampler`] |
//! | choose the size of the result | [`matching_grid`], [`matching_shape`] |
//! | find a pixel, or a value, by direction | [`Locator`], [`Image::position`], [`Projection::to_plane`] |
//! | change between HEALPix's RING and NESTED orders | [`to_nested`], [`from_nested`] |
//!
//! Angles are in radians: the colatitude θ from the north pole, and the longitude φ eastward. A sky is a
//! slice of fields, I or I, Q, U, where Q and U are one field of spin 2 in HEALPix's (COSMO) convention.
//! NaN, or HEALPix's −1.6375e30, marks a missing pixel. An infinite pixel is refused.
//!
//! A band-limited sky goes to the equal-area HEALPix grid and back without loss:
//!
//! ```
//! use projections::{Resampler, matching_grid};
//! use sht::{Grid, GridKind, Map};
//!
//! let ecp = Grid::ecp(32)?;
//! let sky = [Map::from_fn(&ecp, |theta, phi| theta.sin().powi(3) * (3.0 * phi).cos())?];
//!
//! let (healpix, _) = Resampler::new().regrid(&sky, &matching_grid(&ecp, GridKind::Healpix)?)?;
//! let (back, report) = Resampler::new().regrid(&healpix, &ecp)?;
//!
//! assert_eq!(report.lmax(), Some(31));
//! assert!(back[0].as_slice().iter().zip(sky[0].as_slice()).all(|(a, b)| (a - b).abs() < 1e-9));
//! # Ok::<(), projections::Error>(())
//! ```

mod arrays;
mod cells;
mod chirp;
mod closeness;
mod directions;
mod error;
mod harmonic;
mod image;
mod local;
mod locator;
mod nested;
mod overlap;
mod parallels;
mod polynomial;
mod projection;
mod report;
mod resampler;
mod sampling;
#[cfg(feature = "serde")]
mod serial;
mod sizes;
mod source;

pub use error::Error;
pub use image::Image;
pub use locator::Locator;
pub use nested::{from_nested, nested_to_ring, ring_to_nested, to_nested};
pub use projection::Projection;
pub use report::Report;
pub use resampler::{Layout, Resampler};
pub use sampling::Sampling;
pub use sizes::{matching_grid, matching_shape};

/// Shared with the other fullsky crates, which pin this one exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::parallels::{Latitude, Parallel, Parallels};
}
