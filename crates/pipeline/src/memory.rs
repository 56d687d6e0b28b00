//! The memory of a whole job, asked for before any of it is taken.

use crate::error::{About, Result};
use formats::internal::Preview;
use runtime::ensure_memory;
use sht::{Complex, Real, Transform};

/// Room for file buffers, thread stacks and tables.
const SUNDRIES: u64 = 12 << 20;

/// Room to draw a polarised sky and its spectra at the default width.
pub(crate) const PICTURES: u64 = 48 << 20;

/// The bytes of so many fields of `pixels` each.
pub(crate) fn maps<T: Real>(pixels: usize, fields: usize) -> u64 {
    (pixels as u64).saturating_mul((fields * size_of::<T>()) as u64)
}

/// The bytes of an input that is still to be read.
pub(crate) fn input<T: Real>(preview: &Preview) -> u64 {
    maps::<T>(preview.grid.pixels(), preview.fields)
}

/// The bytes of so many fields of coefficients with a transform's limits.
pub(crate) fn alm<T: Real>(transform: &Transform, fields: usize) -> u64 {
    let count = sht::Alm::count(transform.lmax(), transform.mmax()).unwrap_or(0);
    count as u64 * (fields * size_of::<Complex<T>>()) as u64
}

/// The bytes that the analysis of a sky's maps adds: its coefficients, and the transform's scratch.
pub(crate) fn analysis<T: Real>(transform: &Transform, fields: usize) -> u64 {
    // T goes through alone, and then E and B together.
    alm::<T>(transform, fields) + transform.scratch_bytes::<T>(fields.min(2))
}

/// The bytes of one sky's maps and coefficients, with the scratch of the transform between them.
pub(crate) fn sky<T: Real>(transform: &Transform, fields: usize) -> u64 {
    maps::<T>(transform.grid().pixels(), fields) + analysis::<T>(transform, fields)
}

/// Fails, naming the size, unless the process may take `bytes` more.
pub(crate) fn reserve(bytes: u64) -> Result<()> {
    ensure_memory(bytes.saturating_add(SUNDRIES)).about("the job is too large")
}
