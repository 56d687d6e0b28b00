//! The two precisions.

use std::fmt::Debug;

/// `f64` or `f32`: how maps and coefficients are stored. The [arithmetic](crate::Arithmetic) is chosen apart.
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
    use crate::transform::Call;
    use crate::{Convergence, Error, Transform};

    pub trait Sealed: ring_fft::Pixel {
        /// Not generic, so that the transform is compiled once, here, and not in each crate that calls it.
        fn run(transform: &Transform, spin: usize, call: Call<'_, '_, Self>) -> Result<Convergence, Error>;
    }

    impl Sealed for f64 {
        fn run(transform: &Transform, spin: usize, call: Call<'_, '_, Self>) -> Result<Convergence, Error> {
            transform.call(spin, call)
        }
    }

    impl Sealed for f32 {
        fn run(transform: &Transform, spin: usize, call: Call<'_, '_, Self>) -> Result<Convergence, Error> {
            transform.call(spin, call)
        }
    }
}
