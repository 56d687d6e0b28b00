//! Bridging a map's gaps, so that a transform sees no cliff at their edges.

use crate::Error;
use crate::local::Field;
use crate::parallels::Parallels;
use runtime::internal::zeroed;
use sht::{Grid, Map, Real, is_missing};

/// Gives each missing pixel a smooth continuation of those around it: the known pixels are averaged on
/// a grid half as fine, whose own gaps are bridged in the same way, and which is then interpolated.
/// A few sweeps toward Laplace's equation join the result to the known pixels.
pub(crate) fn bridge<T: Real>(map: &mut Map<T>) -> Result<(), Error> {
    let mut gaps = zeroed::<bool>(map.grid().pixels())?;
    gaps.iter_mut().zip(map.as_slice()).for_each(|(gap, value)| *gap = is_missing(value.to_f64()));
    let missing = gaps.iter().filter(|&&gap| gap).count();
    if missing == 0 {
        return Ok(());
    }
    if missing == map.grid().pixels() {
        map.as_mut_slice().fill(T::default());
        return Ok(());
    }
    let grid = match (map.grid().pixels() / 8).isqrt() {
        0 => Grid::ecp(1)?.with_columns(1)?,
        rings => Grid::ecp(rings)?,
    };
    let parallels = Parallels::of_grid(&grid);
    let (mut coarse, mut counts) = (Map::<f64>::zeros(&grid)?, zeroed::<f64>(grid.pixels())?);
    for (ring, pixels) in map.rings() {
        let at = parallels.at(ring.colatitude());
        for (k, value) in pixels.iter().enumerate().filter(|(_, value)| !is_missing(value.to_f64())) {
            let index = at.pixel(ring.longitude(k));
            coarse.as_mut_slice()[index] += value.to_f64();
            counts[index] += 1.0;
        }
    }
    // 0/0 leaves NaN where nothing fell.
    coarse.as_mut_slice().iter_mut().zip(counts).for_each(|(sum, count)| *sum /= count);
    bridge(&mut coarse)?;
    let field = Field::new(&parallels, &[coarse.as_slice()]);
    for (ring, pixels) in map.rings_mut() {
        let at = parallels.at(ring.colatitude());
        for (k, value) in pixels.iter_mut().enumerate().filter(|(_, value)| is_missing(value.to_f64())) {
            *value = T::from_f64(field.bilinear(&at, ring.longitude(k)).re);
        }
    }
    relax(map, &gaps);
    Ok(())
}

/// Replaces each pixel in a gap by the mean of its four neighbours: southward, then northward, twice.
fn relax<T: Real>(map: &mut Map<T>, gaps: &[bool]) {
    let parallels = Parallels::of_grid(map.grid());
    let (rings, values) = (parallels.as_slice(), map.as_mut_slice());
    let there_and_back = (0..rings.len()).chain((0..rings.len()).rev());
    for j in there_and_back.clone().chain(there_and_back) {
        let (ring, beside) =
            (&rings[j], [j.saturating_sub(1), (j + 1).min(rings.len() - 1)].map(|j| &rings[j]));
        for k in (0..ring.pixels).filter(|k| gaps[ring.start + k]) {
            let along = [k + 1, k + ring.pixels - 1].map(|k| values[ring.start + k % ring.pixels].to_f64());
            let across = beside.map(|other| {
                other
                    .bracket(ring.longitude(k))
                    .iter()
                    .map(|(k, weight)| weight * values[other.start + k].to_f64())
                    .sum::<f64>()
            });
            values[ring.start + k] = T::from_f64((along[0] + along[1] + across[0] + across[1]) / 4.0);
        }
    }
}
