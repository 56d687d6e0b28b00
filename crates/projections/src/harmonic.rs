//! The way through harmonics: analyse the source, cut it, and synthesise on the target.

use crate::image::Row;
use crate::{Error, Image, Projection, Report, chirp};
use runtime::Workers;
use sht::internal::{Leftover, bridged, leftovers, reach, sky_parts};
use sht::{Alm, Grid, GridKind, Map, Real, Ring, Transform};

/// Up to 2·nside, HEALPix mixes orders only on the rings nearest the poles, which orders above this hardly reach.
const POLAR_ORDERS: usize = 96;

/// How far a source is analysed, and how much of that is kept.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub kept: usize,
    /// Whether `kept` was asked for, and so holds even if the sky ends sooner.
    asked: bool,
    lmax: usize,
    mmax: usize,
}

impl Limits {
    /// With no `target`, the result is an image.
    pub fn new(source: &Grid, target: Option<&Grid>, asked: Option<usize>) -> Self {
        let room = match target {
            Some(grid) if source.nside().is_some() && grid.nside() >= source.nside() => reach(grid),
            Some(grid) if grid.kind() != GridKind::Rings => grid.max_lmax(),
            _ => usize::MAX,
        };
        let kept = asked.unwrap_or(reach(source).min(room));
        // Least squares to a lower lmax would fold some of the multipoles above it into those below. But an order
        // folds only into itself, so those that are dropped whole need no solving.
        let (lmax, mmax) = match source.nside() {
            Some(nside) if kept.max(POLAR_ORDERS) <= nside => (2 * nside, kept.max(POLAR_ORDERS)),
            _ if asked > Some(source.max_lmax()) => (kept, kept),
            _ => (reach(source), reach(source)),
        };
        Self { kept, asked: asked.is_some(), lmax, mmax }
    }

    fn plan(&self, grid: &Grid, workers: &Workers) -> Result<Transform, Error> {
        let transform = Transform::builder(grid, self.lmax).mmax(self.mmax).workers(workers).build()?;
        transform.check_analysis()?;
        Ok(transform)
    }
}

/// What [`analyse`] needs for a sky with no gaps.
pub(crate) fn analysis_bytes<T: Real>(
    grid: &Grid,
    limits: Limits,
    fields: usize,
    workers: &Workers,
) -> Result<u64, Error> {
    let scratch = limits.plan(grid, workers)?.scratch_bytes::<T>(fields);
    let coefficients = Alm::count(limits.lmax, limits.mmax)? + Alm::count(limits.kept, limits.kept)?;
    Ok(scratch + (fields * size_of::<T>()) as u64 * (2 * coefficients + grid.pixels()) as u64)
}

/// The sky's coefficients, with its gaps bridged.
pub(crate) fn analyse<T: Real>(
    sky: &[Map<T>],
    limits: Limits,
    workers: &Workers,
) -> Result<(Vec<Alm<T>>, Report), Error> {
    let (grid, transform) = (sky[0].grid(), limits.plan(sky[0].grid(), workers)?);
    let cut = |alms: Vec<Alm<T>>, lmax: usize| -> Result<Vec<_>, sht::Error> {
        let whole = |alm: &Alm<T>| (alm.lmax(), alm.mmax()) == (lmax, lmax);
        alms.into_iter().map(|alm| if whole(&alm) { Ok(alm) } else { alm.resized(lmax, lmax) }).collect()
    };
    let largest = |parts: &[Leftover]| parts.iter().map(Leftover::share).fold(0.0, f64::max);

    if limits.mmax < limits.lmax {
        let (alms, convergence) = transform.sky_analysis(&bridged(sky)?)?;
        drop(transform);
        let (alms, plan) = (cut(alms, limits.kept)?, Transform::builder(grid, limits.kept).workers(workers));
        let report = Report {
            lmax: Some(limits.kept),
            dropped: Some(limits.kept + 1..=reach(grid)),
            dropped_power: largest(&leftovers(&plan.build()?, &alms, sky)?),
            convergence: Some(convergence),
            ..Report::default()
        };
        return Ok((alms, report));
    }

    let (alms, convergence) = transform.sky_analysis(&bridged(sky)?)?;
    let unresolved = leftovers(&transform, &alms, sky)?;
    drop(transform);
    let known = if ends_at(&alms, grid.max_lmax()) { grid.max_lmax() } else { limits.lmax };
    let kept = if limits.asked { limits.kept } else { limits.kept.min(known) };
    let mut report = Report {
        lmax: Some(kept),
        unresolved_power: largest(&unresolved),
        convergence: Some(convergence),
        ..Report::default()
    };
    if kept < known {
        let parts = sky_parts(alms.len())?.into_iter().zip(unresolved);
        let shares = parts.map(|(part, left)| share_above(&alms[part.fields], kept) * (1.0 - left.share()));
        report.dropped = Some(kept + 1..=known);
        report.dropped_power = shares.fold(0.0, f64::max);
    }
    Ok((cut(alms, kept)?, report))
}

/// Whether nothing is above `lmax`. Analysis leaves exact zeros above 2·nside when the map ends there.
fn ends_at<T: Real>(alms: &[Alm<T>], lmax: usize) -> bool {
    let orders = alms.iter().flat_map(|alm| (0..=alm.mmax()).map(move |m| (m, alm.order(m))));
    let mut above = orders.flat_map(|(m, order)| &order[(lmax + 1).saturating_sub(m)..]);
    above.all(|a| a.re == T::default() && a.im == T::default())
}

/// The share of the variance that is above `lmax`.
fn share_above<T: Real>(alms: &[Alm<T>], lmax: usize) -> f64 {
    let (mut above, mut total, mut monopole) = (0.0, 0.0, 0.0);
    for alm in alms {
        for m in 0..=alm.mmax() {
            for (l, a) in (m..).zip(alm.order(m)) {
                let power = (a.re.to_f64().powi(2) + a.im.to_f64().powi(2)) * if m == 0 { 1.0 } else { 2.0 };
                *(if l == 0 { &mut monopole } else { &mut total }) += power;
                above += if l > lmax { power } else { 0.0 };
            }
        }
    }
    // The variance of a constant map is rounding error, and no share of that is worth telling.
    let rounding = if size_of::<T>() == 4 { 1e-13 } else { 1e-24 } * monopole;
    if total > rounding { above / total } else { 0.0 }
}

pub(crate) fn synthesise<T: Real>(
    alms: &[Alm<T>],
    grid: &Grid,
    workers: &Workers,
) -> Result<Vec<Map<T>>, Error> {
    Ok(Transform::builder(grid, alms[0].lmax()).workers(workers).build()?.sky_synthesis(alms)?)
}

/// The exact values at the pixel centres of images.
pub(crate) fn synthesise_images<T: Real>(
    alms: Vec<Alm<T>>,
    projection: Projection,
    (rows, columns): (usize, usize),
    workers: &Workers,
) -> Result<Vec<Image<T>>, Error> {
    let lmax = alms[0].lmax();
    let pixels = chirp::fast_length(2 * lmax + 1);
    let ring = |row| Ring::new(Row::new(projection, rows, columns, row).theta, pixels, 0.0);
    let maps = synthesise(&alms, &Grid::from_rings((0..rows).map(ring))?, workers)?;
    drop(alms);
    let to_image = |rings: Map<T>| {
        let mut image = Image::zeros(projection, rows, columns)?;
        chirp::rings_to_rows(&rings, lmax, &mut image, workers)?;
        Ok(image)
    };
    maps.into_iter().map(to_image).collect()
}
