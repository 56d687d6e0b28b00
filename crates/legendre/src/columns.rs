//! Series, each along its own order, into and out of the columns of a panel.

use crate::product::{DEPTH, Row, SLOTS};
use crate::simd::prefetch;
use num_complex::Complex64;

/// Multipoles of one series that move together.
const RUN: usize = 8;
/// How far ahead a series is fetched: it arrives while one tile's rows are swept.
const AHEAD: usize = 2 * DEPTH;

type Line = [Complex64; SLOTS];

/// Fills `rows`, which start at multipole `first`, with zeros where a slot has no coefficient.
#[inline(always)]
pub(crate) fn gather(orders: &[usize], series: &[&[Complex64]], first: usize, rows: &mut [Row]) {
    let runs = bytemuck::cast_slice_mut::<_, Line>(rows).as_chunks_mut::<RUN>().0;
    for slot in 0..SLOTS {
        let (order, series) =
            orders.get(slot).zip(series.get(slot)).map_or((0, &[][..]), |(&m, &series)| (m, series));
        for (k, lines) in runs.iter_mut().enumerate().rev() {
            let index = (first + RUN * k).wrapping_sub(order);
            run(series, index.wrapping_sub(AHEAD)).map(prefetch);
            match run(series, index) {
                Some(values) => lines.iter_mut().zip(values).for_each(|(line, value)| line[slot] = *value),
                None => {
                    for (i, line) in lines.iter_mut().enumerate() {
                        line[slot] = series.get(index.wrapping_add(i)).copied().unwrap_or_default();
                    }
                }
            }
        }
    }
}

/// The transpose of [`gather`].
#[inline(always)]
pub(crate) fn scatter(orders: &[usize], rows: &[Row], first: usize, series: &mut [&mut [Complex64]]) {
    let runs = bytemuck::cast_slice::<_, Line>(rows).as_chunks::<RUN>().0;
    for ((slot, order), series) in (0..SLOTS).zip(orders).zip(series) {
        for (k, lines) in runs.iter().enumerate() {
            let index = (first + RUN * k).wrapping_sub(*order);
            run(series, index.wrapping_add(AHEAD)).map(prefetch);
            match series.get_mut(index..).and_then(<[_]>::first_chunk_mut::<RUN>) {
                Some(values) => lines.iter().zip(values).for_each(|(line, value)| *value = line[slot]),
                None => {
                    for (i, line) in lines.iter().enumerate() {
                        if let Some(value) = series.get_mut(index.wrapping_add(i)) {
                            *value = line[slot];
                        }
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn run(series: &[Complex64], index: usize) -> Option<&[Complex64; RUN]> {
    series.get(index..)?.first_chunk()
}
