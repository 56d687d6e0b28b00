//! What a slice of fields means: T; E and B; or T, E and B.

use crate::Error;
use sht::{Alm, Grid, Map, Real, Transform};
use std::ops::Range;

/// Which of T = 0, E = 1 and B = 2 (or I, Q and U) a sky of `count` fields holds.
pub(crate) fn fields(count: usize) -> Result<Range<usize>, Error> {
    match count {
        1 | 3 => Ok(0..count),
        2 => Ok(1..3),
        _ => Err(Error::Invalid(format!("a sky has 1 field (T), 2 (E, B) or 3 (T, E, B), but got {count}"))),
    }
}

/// The spins of a sky of `count` fields, each with its place in the slice.
pub(crate) fn spins(count: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    [(0, 0..count % 2), (2, count % 2..count)].into_iter().filter(|(_, place)| !place.is_empty())
}

/// NaN, or HEALPix's mark −1.6375e30 as either precision rounds it.
#[inline]
pub(crate) fn is_missing(value: f64) -> bool {
    value.is_nan() | ((value + 1.6375e30).abs() < 1e25)
}

pub(crate) fn same_grid(what: &str, found: &Grid, other: &str, expected: &Grid) -> Result<(), Error> {
    if found == expected {
        return Ok(());
    }
    Err(Error::Invalid(format!("{what} is on {found}, but {other} is on {expected}")))
}

/// Fails unless `maps` are a sky on `grid`.
pub(crate) fn check_maps<T: Real>(maps: &[Map<T>], owner: &str, grid: &Grid) -> Result<(), Error> {
    fields(maps.len())?;
    maps.iter().try_for_each(|map| same_grid("a map", map.grid(), owner, grid))
}

pub(crate) fn zero_alm<T: Real>(transform: &Transform, count: usize) -> Result<Vec<Alm<T>>, Error> {
    (0..count).map(|_| Ok(Alm::zeros(transform.lmax(), transform.mmax())?)).collect()
}

pub(crate) fn zero_maps<T: Real>(grid: &Grid, count: usize) -> Result<Vec<Map<T>>, Error> {
    (0..count).map(|_| Ok(Map::zeros(grid)?)).collect()
}

/// Fails unless `alm` are `count` fields with the transform's limits.
pub(crate) fn check_alm<T: Real>(alm: &[Alm<T>], count: usize, transform: &Transform) -> Result<(), Error> {
    let (lmax, mmax) = (transform.lmax(), transform.mmax());
    if alm.len() == count && alm.iter().all(|alm| (alm.lmax(), alm.mmax()) == (lmax, mmax)) {
        return Ok(());
    }
    Err(Error::Invalid(format!("expected coefficients of {count} fields, with lmax {lmax} and mmax {mmax}")))
}
