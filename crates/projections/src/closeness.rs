//! Approximate equality, by the traits of `approx`.

use crate::Image;
use sht::Real;
use sht::internal::{Compare, pixels_agree};

sht::approximate_equality! {
    /// Pixel by pixel, with the same projection and shape. Two missing pixels are equal.
    Image<T>
}

impl<T: Real> Compare<T> for Image<T> {
    fn agrees(&self, other: &Self, close: &impl Fn(&T, &T) -> bool) -> bool {
        (self.projection(), self.rows()) == (other.projection(), other.rows())
            && pixels_agree(self.as_slice(), other.as_slice(), close)
    }
}
