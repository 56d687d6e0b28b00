//! Visiting a grid in small blocks, which stay compact when they are rotated or deflected, and so need no sorting.

use crate::Error;
use runtime::Workers;
use sht::{Map, Real, Ring};
use std::ops::Range;

const RINGS: usize = 16;

/// The most pixels of a ring in one block.
pub(crate) const SPAN: usize = 64;

/// Calls `work` with a ring, a span of its pixels, and the whole ring in each of the `maps`, which share a grid.
pub(crate) fn visit<T: Real>(
    maps: &mut [Map<T>],
    workers: &Workers,
    work: impl Fn(&Ring, Range<usize>, &mut [&mut [T]]) + Sync,
) -> Result<(), Error> {
    let Some(grid) = maps.first().map(|map| map.grid().clone()) else { return Ok(()) };
    let fields = maps.len();
    let mut rests: Vec<&mut [T]> = maps.iter_mut().map(Map::as_mut_slice).collect();
    let jobs = grid.rings().chunks(RINGS).map(|rings| {
        let mut lines = Vec::with_capacity(rings.len() * fields);
        for ring in rings {
            lines.extend(rests.iter_mut().filter_map(|rest| rest.split_off_mut(..ring.pixels())));
        }
        (rings, lines)
    });
    let visit_band = |(): &mut (), (rings, mut lines): (&[Ring], Vec<&mut [T]>)| {
        let blocks = rings.iter().map(Ring::pixels).max().unwrap_or(0).div_ceil(SPAN);
        for block in 0..blocks {
            for (ring, lines) in rings.iter().zip(lines.chunks_mut(fields)) {
                work(ring, block * ring.pixels() / blocks..(block + 1) * ring.pixels() / blocks, lines);
            }
        }
    };
    workers.for_each(jobs, || (), visit_band).map_err(Error::runtime)
}
