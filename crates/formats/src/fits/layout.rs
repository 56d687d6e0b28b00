//! Where an image's pixels go on the sky's rows and columns.

use crate::base::error::Cause;
use crate::bytes::element::{Element, pixel};
use crate::bytes::extent::Extent;
use sht::Real;

/// Where the `length` pixels along an image axis go, among the `full` of the sky.
#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    pub start: usize,
    pub reversed: bool,
    pub length: usize,
    pub full: usize,
}

impl Axis {
    pub fn whole(length: usize, reversed: bool) -> Self {
        Self { start: if reversed { length - 1 } else { 0 }, reversed, length, full: length }
    }

    fn index(&self, i: usize) -> usize {
        (self.start + if self.reversed { self.full - i % self.full } else { i }) % self.full
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Layout {
    pub rows: Axis,
    pub columns: Axis,
    /// The file's rows are the sky's columns.
    pub transposed: bool,
}

impl Layout {
    /// Stores the file's row `j`. Gives the largest difference between a repeated pixel and its first.
    pub fn place<T: Real>(
        &self,
        j: usize,
        bytes: &[u8],
        element: &Element,
        field: &mut [T],
        run: &mut Vec<f64>,
        extent: &mut Extent,
    ) -> Result<f64, Cause> {
        let Self { rows, columns, transposed } = *self;
        let count = if transposed { 0 } else { columns.length.min(columns.full) };
        let (bulk, rest) = bytes.split_at(count * element.size());
        if count > 0 {
            // The row runs from its start to one end of the ring, and on from the other.
            let ring = &mut field[rows.index(j) * columns.full..][..columns.full];
            let (west, east) = ring.split_at_mut(columns.start + usize::from(columns.reversed));
            let (first, second) = if columns.reversed { (west, east) } else { (east, west) };
            let (before, after) = bulk.split_at(count.min(first.len()) * element.size());
            for (bytes, part) in [(before, first), (after, second)] {
                let skipped = if columns.reversed { part.len() - bytes.len() / element.size() } else { 0 };
                element.store(bytes, columns.reversed, &mut part[skipped..], run, extent)?;
            }
        }
        element.decode(rest, run)?;
        extent.include(run);
        let mut difference = 0f64;
        for (i, &value) in (count..).zip(run.iter()) {
            let (row, column) = if transposed { (i, j) } else { (j, i) };
            let stored = &mut field[rows.index(row) * columns.full + columns.index(column)];
            if column < columns.full || stored.to_f64().is_nan() {
                *stored = pixel(value);
            } else {
                difference = difference.max((stored.to_f64() - pixel::<f64>(value)).abs());
            }
        }
        Ok(difference)
    }
}
