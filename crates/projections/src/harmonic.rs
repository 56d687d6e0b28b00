//! The way through harmonics: analyse the source, cut it, and synthesise on the target.

use crate::image::Row;
use crate::{Error, Image, Projection, Report, chirp, fill};
use runtime::Workers;
use sht::internal::sky_parts;
use sht::{Alm, Grid, Map, Real, Ring, Transform, is_missing};
use std::borrow::Cow;

/// The sky's coefficients up to `lmax`, with its gaps bridged.
pub(crate) fn analyse<T: Real>(
    sky: &[Map<T>],
    lmax: usize,
    workers: &Workers,
) -> Result<(Vec<Alm<T>>, Report), Error> {
    // Least squares to a lower lmax would fold some of the multipoles above it into those below.
    let known = lmax.max(sky[0].grid().max_lmax());
    let transform = Transform::builder(sky[0].grid(), known).workers(workers).build()?;
    transform.check_analysis()?;
    let mut whole = Cow::Borrowed(sky);
    if sky.iter().any(|map| map.as_slice().iter().any(|value| is_missing(value.to_f64()))) {
        whole = Cow::Owned(sky.iter().map(Map::cast).collect::<Result<_, _>>()?);
        whole.to_mut().iter_mut().try_for_each(fill::bridge)?;
    }
    let (mut alms, convergence) = transform.sky_analysis(&whole)?;
    let mut report = Report { lmax: Some(lmax), convergence: Some(convergence), ..Report::default() };
    if lmax < known {
        let shares = sky_parts(alms.len())?.into_iter().map(|part| share_above(&alms[part.fields], lmax));
        report.dropped = Some(lmax + 1..=known);
        report.dropped_power = shares.fold(0.0, f64::max);
        alms = alms.into_iter().map(|alm| alm.resized(lmax, lmax)).collect::<Result<_, _>>()?;
    }
    Ok((alms, report))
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
