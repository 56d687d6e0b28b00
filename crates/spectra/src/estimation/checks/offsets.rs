//! Telling a map's own mean or dipole from the one that any masked sky has by chance.

use crate::Error;
use crate::estimation::dipole::{basis_at, moments};
use crate::estimation::matrix::inverse;
use crate::estimation::power::products;
use ndarray::{Array1, Array2, s};
use runtime::Workers;
use sht::{Alm, Grid, Map, Real, Transform};
use std::f64::consts::PI;

/// The most multipoles that are looked at.
pub(crate) const LARGE_SCALES: usize = 128;
/// An offset is real once its square is this many times what chance gives.
const SIGNIFICANT: f64 = 25.0;

/// The coefficients of the mask times 1, x, y and z, on large scales.
#[derive(Debug)]
pub(crate) struct Offsets {
    templates: Vec<Alm>,
    /// ⟨w²⟩.
    mean_square: f64,
}

impl Offsets {
    /// From the `mask`'s coefficients, and the width of bands that it leaves independent. `None` if there are too
    /// few multipoles to judge by.
    pub fn new(
        mask: &Alm,
        mean_square: f64,
        width: usize,
        lmax: usize,
        workers: &Workers,
    ) -> Result<Option<Self>, Error> {
        let lmax = (5 * width).max(12).min(lmax).min(mask.lmax().saturating_sub(1));
        if lmax < 4 {
            return Ok(None);
        }
        // These products need the mask only to lmax + 1, so a small grid gives them exactly.
        let transform =
            Transform::builder(&Grid::gauss_legendre(lmax + 3)?, lmax + 1).workers(workers).build()?;
        let smooth = transform.synthesis(&mask.resized(lmax + 1, lmax + 1)?)?;
        let template = |k: usize| {
            let mut map = Map::from_fn(transform.grid(), |theta, phi| basis_at(theta, phi)[k])?;
            map.as_mut_slice().iter_mut().zip(smooth.as_slice()).for_each(|(value, weight)| *value *= weight);
            Ok(transform.analysis(&map)?.resized(lmax, lmax)?)
        };
        Ok(Some(Self { templates: (0..4).map(template).collect::<Result<_, Error>>()?, mean_square }))
    }

    /// C_0 and C_1 of the sky whose masked temperature has these coefficients; zero where chance explains them.
    pub fn power<T: Real>(&self, masked: &Alm<T>, workers: &Workers) -> Result<[f64; 2], Error> {
        let (ones, lmax) = (&self.templates[0], self.templates[0].lmax());
        let mut rest: Alm = masked.resized(lmax, lmax)?.cast()?;
        let sums = moments(&rest);
        let gram = Array2::from_shape_fn((4, 4), |(i, j)| moments(&self.templates[j])[i]);
        let fit = inverse(gram.view(), workers)?.dot(&Array1::from(sums.to_vec()));
        for (template, amplitude) in self.templates.iter().zip(&fit) {
            subtract(&mut rest, template, *amplitude);
        }

        let left = products(&rest, &rest) / self.mean_square;
        let (cl, flat) = (power_law(&left), left.slice(s![2..]).sum() / ((lmax + 1).pow(2) - 4) as f64);
        let chance = |template: &Alm| products(template, template).dot(&cl) + flat * self.mean_square;

        let (mut gradient, mut expected) = (0.0, 0.0);
        for k in 1..4 {
            let (mut centred, centre) = (self.templates[k].clone(), gram[[k, 0]] / gram[[0, 0]]);
            subtract(&mut centred, ones, centre);
            gradient += (sums[k] - centre * sums[0]).powi(2);
            expected += chance(&centred);
        }
        let dipole = (1..4).map(|k| fit[k] * fit[k]).sum::<f64>();
        Ok([
            if sums[0].powi(2) > SIGNIFICANT * chance(ones) {
                4.0 * PI * (sums[0] / gram[[0, 0]]).powi(2)
            } else {
                0.0
            },
            if gradient > SIGNIFICANT * expected { 4.0 * PI / 9.0 * dipole } else { 0.0 },
        ])
    }
}

/// A C_l from l = 2, between flat C_l and flat D_l, that fits `sums` = (2l+1)·C_l and errs on the steep side.
fn power_law(sums: &Array1<f64>) -> Array1<f64> {
    let (middle, end) = (sums.len() / 2 + 1, sums.len());
    let law = |l: usize, slope: f64| if l < 2 { 0.0 } else { (l as f64 + 0.5).powf(-slope) };
    let halves = |sum: &dyn Fn(usize) -> f64| [2..middle, middle..end].map(|half| half.map(sum).sum::<f64>());
    let model = |slope| halves(&|l| (2 * l + 1) as f64 * law(l, slope));
    let (found, fall) = (halves(&|l| sums[l]), |[low, high]: [f64; 2]| (low / high).ln());
    let slope = 2.0 * (fall(found) - fall(model(0.0))) / (fall(model(2.0)) - fall(model(0.0)));
    let slope = (slope + 1.0).clamp(0.0, 2.0);
    Array1::from_shape_fn(end, |l| law(l, slope) * found[1] / model(slope)[1])
}

fn subtract(alm: &mut Alm, other: &Alm, factor: f64) {
    alm.as_mut_slice().iter_mut().zip(other.as_slice()).for_each(|(value, other)| *value -= other * factor);
}
