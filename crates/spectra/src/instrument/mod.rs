//! How a sky is observed: beams, the pixel window and masks.

mod apodize;
pub(crate) mod beam;
mod hidden;
mod mask;
pub(crate) mod pixel_window;
pub(crate) mod quadrature;
mod regions;
mod smoothing;

pub use beam::Beam;
pub use mask::Mask;
pub use regions::{Disc, Region};
pub use smoothing::{Smoother, SmootherBuilder, SmoothingReport, smooth};
