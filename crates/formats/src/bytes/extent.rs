//! Whether values that are about to be narrowed fit in `f32`.

use crate::base::error::{Cause, refuse};
use runtime::internal::checkpoint;
use sht::Real;

/// The largest finite magnitude of a sky. Only that is held to the range: next to it, a value that rounds to zero
/// is below the precision anyway.
#[derive(Debug)]
pub(crate) struct Extent {
    needed: bool,
    peak: f64,
    /// A file's own mark for a missing pixel.
    missing: f64,
}

impl Extent {
    /// For reading into `T`, from a file whose type `fits_single` or not.
    pub fn reading<T: Real>(fits_single: bool) -> Self {
        Self { needed: size_of::<T>() == 4 && !fits_single, peak: 0.0, missing: f64::NAN }
    }

    pub fn ignoring(self, missing: Option<f64>) -> Self {
        Self { missing: missing.unwrap_or(f64::NAN), ..self }
    }

    /// Fails if these fields cannot be stored as `f32`.
    pub fn check_writing<'a, T: Real>(fields: impl Iterator<Item = &'a [T]>) -> Result<(), Cause> {
        let mut extent = Self::reading::<f32>(size_of::<T>() == 4);
        for block in fields.flat_map(|field| field.chunks(1 << 20)) {
            checkpoint()?;
            extent.include(block);
        }
        extent.check()
    }

    pub fn is_needed(&self) -> bool {
        self.needed
    }

    pub fn include<T: Real>(&mut self, values: &[T]) {
        if !self.needed {
            return;
        }
        for value in values.iter().map(|value| value.to_f64()) {
            if value.abs() > self.peak
                && value.is_finite()
                && value != self.missing
                && !sht::is_missing(value)
            {
                self.peak = value.abs();
            }
        }
    }

    pub fn check(&self) -> Result<(), Cause> {
        let peak = self.peak;
        if (peak as f32).is_infinite() {
            refuse!(OutOfRange, "its values reach {peak:.3e}, but f32 ends at {:.1e}: use f64", f32::MAX);
        }
        if peak > 0.0 && peak < f32::MIN_POSITIVE.into() {
            refuse!(
                OutOfRange,
                "its values are at most {peak:.3e}, but f32 starts at {:.1e}: use f64",
                f32::MIN_POSITIVE
            );
        }
        Ok(())
    }
}
