//! Buffers whose vectors never straddle two cache lines.

use bytemuck::Pod;
use std::marker::PhantomData;

/// A growable array that starts on a cache line. `T` is an array of floats.
#[derive(Debug, Clone)]
pub struct Aligned<T> {
    words: Vec<f64>,
    element: PhantomData<T>,
}

impl<T> Default for Aligned<T> {
    fn default() -> Self {
        Self { words: Vec::new(), element: PhantomData }
    }
}

impl<T: Pod> Aligned<T> {
    /// `len` elements, which hold zeros or what an earlier use left.
    pub fn take(&mut self, len: usize) -> &mut [T] {
        let words = len * size_of::<T>() / 8;
        if self.words.len() < words + 8 {
            self.words = vec![0.0; words + 8];
        }
        let skip = self.words.as_ptr().addr().wrapping_neg() % 64 / 8;
        bytemuck::cast_slice_mut(&mut self.words[skip..skip + words])
    }
}
