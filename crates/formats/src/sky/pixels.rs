//! Putting HEALPix pixels in RING order as they arrive.

use crate::base::error::{Cause, refuse};
use crate::bytes::element::{copy_pixels, pixel};
use crate::model::options::Ordering;
use projections::nested_to_ring;
use sht::{Grid, Real};

/// The nside that has this many pixels.
pub(crate) fn nside_for(pixels: usize) -> Option<usize> {
    let nside = (pixels / 12).isqrt();
    (nside > 0 && 12 * nside * nside == pixels).then_some(nside)
}

/// Sets a bit, and says whether it was clear.
#[inline]
pub(crate) fn mark(bits: &mut [u64], at: usize) -> bool {
    let (word, bit) = (&mut bits[at / 64], 1 << (at % 64));
    let clear = *word & bit == 0;
    *word |= bit;
    clear
}

pub(crate) struct Placer {
    nside: usize,
    nested: bool,
    /// The RING indices of the last NESTED run, which the next field shares.
    first: usize,
    targets: Vec<u32>,
}

impl Placer {
    pub fn new(grid: &Grid, ordering: Ordering) -> Result<Self, Cause> {
        let (nside, nested) = (grid.nside().unwrap_or(0), ordering.is_nested());
        if nested && !nside.is_power_of_two() {
            refuse!(Malformed, "a NESTED map's nside must be a power of two, not {nside}");
        }
        Ok(Self { nside, nested, first: 0, targets: Vec::new() })
    }

    /// `None` unless `number` is a pixel's.
    pub fn ring_index(&self, number: f64) -> Option<usize> {
        let whole = Some(number as usize).filter(|&whole| whole as f64 == number)?;
        match self.nested {
            true => nested_to_ring(self.nside, whole),
            false => (whole < 12 * self.nside * self.nside).then_some(whole),
        }
    }

    /// Stores the pixels numbered from `first`, all of which must be on the grid.
    pub fn place<T: Real>(&mut self, first: usize, run: &[f64], map: &mut [T]) {
        if !self.nested {
            return copy_pixels(run, &mut map[first..]);
        }
        if self.first != first || self.targets.len() < run.len() {
            self.locate(first, run.len());
        }
        self.targets.iter().zip(run).for_each(|(&at, &value)| map[at as usize] = pixel(value));
    }

    fn locate(&mut self, first: usize, count: usize) {
        let index = |nested| nested_to_ring(self.nside, nested).unwrap_or(0) as u32;
        self.first = first;
        self.targets.clear();
        self.targets.extend((first..first + count).map(index));
    }
}
