//! Sky maps.
//!
//!
//!
//!
//!
//!
//!

mod chirp;
mod error;
mod fill;
mod image;
mod local;
mod locator;
mod nested;
mod parallels;
mod polynomial;
mod projection;
mod sizes;

pub use error::Error;
pub use image::Image;
pub use locator::Locator;
pub use nested::{from_nested, nested_to_ring, ring_to_nested, to_nested};
pub use projection::Projection;
pub use sizes::{matching_grid, matching_shape};

/// Shared with the other fullsky crates, which pin this one exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::parallels::{Latitude, Parallel, Parallels, is_missing};
}
