//! What a slice of fields means: T; E and B; or T, E and B.

use crate::Error;
use sht::internal::sky_parts;
use sht::{Alm, Grid, Map, Real, Transform};
use std::ops::Range;

/// Which of T = 0, E = 1 and B = 2 (or I, Q and U) a sky of `count` fields holds.
pub(crate) fn fields(count: usize) -> Result<Range<usize>, Error> {
    let refusal =
        |_| Error::Invalid(format!("a sky has 1 field (T), 2 (E, B) or 3 (T, E, B), but got {count}"));
    let first = usize::from(sky_parts(count).map_err(refusal)?[0].spin > 0);
    Ok(first..first + count)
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

/// Σ map·Y*_lm over the pixels, for a field of this spin.
pub(crate) fn sum_into<T: Real>(
    transform: &Transform,
    spin: usize,
    maps: &[Map<T>],
    alm: &mut [Alm<T>],
) -> Result<(), Error> {
    let maps = Vec::from_iter(maps.iter().map(Map::as_slice));
    Ok(transform.adjoint_synthesis_into(
        spin,
        &maps,
        &mut Vec::from_iter(alm.iter_mut().map(Alm::as_mut_slice)),
    )?)
}
