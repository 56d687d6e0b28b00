//! The two precisions.

use std::fmt::Debug;

/// `f64` or `f32`: how maps and coefficients are stored. The arithmetic is always `f64`.
pub trait Real:
    bytemuck::Pod + Default + Debug + PartialOrd + Send + Sync + Into<f64> + sealed::Sealed
{
    /// The nearest value of this type.
    fn from_f64(value: f64) -> Self;

    /// The same value as an `f64`.
    fn to_f64(self) -> f64 {
        self.into()
    }
}

impl Real for f64 {
    fn from_f64(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for f32 {}
}
