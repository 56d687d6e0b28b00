//! Bridging a map's gaps, so that a transform sees no cliff at their edges.

use crate::{
    Error,
    local::Field,
    parallels::{Parallels, is_missing},
};
use sht::{Grid, Map, Real, internal::zeroed};

/// Gives each missing pixel a smooth continuation of those around it: the known pixels are averaged on
/// a grid half as fine, whose own gaps are bridged in the same way, and which is then interpolated.
pub(crate) fn bridge<T: Real>(map: &mut Map<T>) -> Result<(), Error> {
    let missing = map.as_slice().iter().filter(|value| is_missing(value.to_f64())).count();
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
    Ok(())
}
