//! What coefficients leave out of the maps that they came from.

use crate::sky::sky_parts;
use crate::{Alm, Error, Grid, Map, Real, Transform, is_missing};

/// The largest lmax to which the exact rule analyses every map: 3·nside − 1 on HEALPix, where the answer may be
/// regularised, and [`Grid::max_lmax`] elsewhere.
pub fn reach(grid: &Grid) -> usize {
    grid.nside().map_or(grid.max_lmax(), |nside| 3 * nside - 1)
}

/// Sums over the known pixels of I, or of Q and U, weighed by area.
#[derive(Debug, Clone, Copy)]
pub struct Leftover {
    /// Of the squares of the map less its model; 0 where that is rounding error.
    pub misfit: f64,
    /// Of the squares of the map, less its mean if it is I.
    pub variance: f64,
    /// The share of the sphere that those pixels cover.
    pub seen: f64,
}

impl Leftover {
    /// The misfit's share of the variance, from 0 to 1.
    pub fn share(&self) -> f64 {
        if self.misfit > 0.0 { (self.misfit / self.variance).min(1.0) } else { 0.0 }
    }
}

/// What `alms` leave of each part of a `sky`, at the price of one synthesis.
pub fn leftovers<T: Real>(
    transform: &Transform,
    alms: &[Alm<T>],
    sky: &[Map<T>],
) -> Result<Vec<Leftover>, Error> {
    let mut parts = Vec::new();
    for part in sky_parts(sky.len())? {
        let (maps, models) =
            (&sky[part.fields.clone()], transform.spin_synthesis(part.spin, &alms[part.fields])?);
        let (mut misfit, mut variance, mut squares, mut seen) = (0.0, 0.0, 0.0, 0.0);
        for (map, model) in maps.iter().zip(&models) {
            let [area, sum] = sums(transform, map, model, |f, _| [1.0, f])?;
            let mean = if part.spin == 0 && area > 0.0 { sum / area } else { 0.0 };
            let [left, spread] = sums(transform, map, model, |f, g| [(f - g).powi(2), (f - mean).powi(2)])?;
            (misfit, variance, squares) =
                (misfit + left, variance + spread, squares + spread + area * mean * mean);
            seen += area / (4.0 * std::f64::consts::PI * maps.len() as f64);
        }
        let rounding = squares
            * match (transform.is_single(), size_of::<T>()) {
                (true, _) => 2e-12,
                (_, 4) => 2e-13,
                _ => 2e-23,
            };
        parts.push(Leftover { misfit: if misfit > rounding { misfit } else { 0.0 }, variance, seen });
    }
    Ok(parts)
}

/// Σ area·`terms`(map, model) over the known pixels, ring by ring in order.
fn sums<T: Real>(
    transform: &Transform,
    map: &Map<T>,
    model: &Map<T>,
    terms: impl Fn(f64, f64) -> [f64; 2] + Sync,
) -> Result<[f64; 2], Error> {
    let add = |a: [f64; 2], b: [f64; 2]| [a[0] + b[0], a[1] + b[1]];
    let mut sums = vec![[0.0; 2]; map.grid().rings().len()];
    let jobs = sums.iter_mut().zip(map.rings().zip(model.rings()));
    transform
        .workers()
        .for_each(
            jobs,
            || (),
            |(), (sum, ((ring, pixels), (_, model)))| {
                let known = pixels.iter().zip(model).filter(|(f, _)| !is_missing(**f));
                *sum = known.map(|(f, g)| terms(f.to_f64(), g.to_f64())).fold([0.0; 2], add);
                *sum = sum.map(|sum| sum * ring.pixel_area());
            },
        )
        .map_err(Error::runtime)?;
    Ok(sums.into_iter().fold([0.0; 2], add))
}
