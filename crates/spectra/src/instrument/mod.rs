//! How a sky is observed: beams, the pixel window and masks.

mod apodize;
pub(crate) mod beam;
mod mask;
mod pixel_window;
pub(crate) mod quadrature;

pub use beam::{Beam, smooth};
pub use mask::Mask;
