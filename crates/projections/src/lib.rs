//! Sky maps between the ECP, HEALPix and equal-area projections.

mod error;
mod image;
mod nested;
mod projection;

pub use error::Error;
pub use image::Image;
pub use nested::{nested_to_ring, ring_to_nested};
pub use projection::Projection;
