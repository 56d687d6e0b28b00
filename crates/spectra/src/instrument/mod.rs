//! How a sky is observed: beams, the pixel window and masks.

mod apodize;
pub(crate) mod beam;
mod hidden;
mod mask;
mod pixel_window;
pub(crate) mod quadrature;
mod smoothing;

pub use beam::Beam;
pub use mask::Mask;
pub use smoothing::{Smoother, SmootherBuilder, SmoothingReport, smooth};
