//! Pure B modes (Smith 2006): the B of a masked map, with counterterms that cancel the E which the mask turns into B.
//!
//! With P = Q + iU, they are the B parts of the sums of P·(ðw)* at spin 1 and of P·(ð²w)* at spin 0. The cancelling
//! is an integration by parts, so the mask w and its slope must both reach zero at every edge.

use crate::estimation::coupling::derivatives::Derivatives;
use crate::estimation::coupling::kernel::{derivative_factor, term_weight};
use crate::estimation::coupling::masks::summed;
use crate::estimation::coupling::modes;
use crate::estimation::power::cross_power;
use crate::estimation::weigh::{dot, hide_into};
use crate::{Error, Mask, sky};
use runtime::Workers;
use sht::{Alm, Complex, Map, Real, Transform};
use std::f64::consts::PI;

/// The most of ⟨|ðw|²⟩ that may be in the upper half of the multipoles. A step has a half there, and a taper over a
/// few pixels under a tenth. How well a mask that passes purifies is judged on each sky.
const UNRESOLVED: f64 = 0.2;

/// A mask's first two derivatives.
#[derive(Debug)]
pub(crate) struct Purifier {
    /// The mask as a smooth function. A sum over pixels would have errors at the poles, which derivatives magnify.
    pub alm: Alm,
    /// The real and imaginary parts of ðw and of ð²w. They are zero where the mask is.
    pub derivatives: [Vec<Map>; 2],
    /// The mean pseudo-C_l of each derivative times noise whose variance in a pixel is 1/area.
    pub white: [f64; 2],
}

impl Purifier {
    /// Fails if the mask is too sharp to have derivatives.
    pub fn new(mask: &Mask, workers: &Workers) -> Result<Self, Error> {
        let lmax = mask.grid().max_lmax();
        let transform = Transform::builder(mask.grid(), lmax).workers(workers).build()?;
        let alm = transform.analysis(mask.as_map())?;
        let cl = cross_power(&alm, &alm, lmax, workers)?;
        let slope = |first: usize| {
            (first..=lmax).map(|l| modes(l) * cl[l] * derivative_factor(1, l).powi(2)).sum::<f64>()
        };
        if slope(lmax / 2 + 1) > UNRESOLVED * slope(0) {
            return Err(Error::SharpMask);
        }
        let derivative = |order: usize, sign: f64| {
            let mut gradient = [alm.clone(), Alm::zeros(lmax, lmax)?];
            gradient[0].scale(|l| sign * derivative_factor(order, l));
            let mut maps = transform.spin_synthesis(order, &gradient)?;
            maps.iter_mut().try_for_each(|map| hide_into(None, map, Some(mask), None, workers))?;
            Ok::<_, Error>(maps)
        };
        // Synthesis gives −Σ E_lm ₛY_lm.
        let derivatives = [derivative(1, -1.0)?, derivative(2, -1.0)?];
        let white = derivatives.each_ref().map(|maps| {
            let rings = maps.iter().flat_map(|map| map.rings().zip(mask.areas()));
            rings
                .map(|((ring, values), area)| dot(values, values) * area * area / ring.pixel_area())
                .sum::<f64>()
                / (4.0 * PI)
        });
        Ok(Self { alm, derivatives, white })
    }

    /// The same with each derivative replaced by `reduce(spin, its parts)`.
    pub fn reduced(&self, reduce: impl Fn(usize, &[Map]) -> Result<Vec<Map>, Error>) -> Result<Self, Error> {
        let reduced = |order: usize| reduce(order, &self.derivatives[order - 1]);
        Ok(Self { alm: Alm::zeros(0, 0)?, derivatives: [reduced(1)?, reduced(2)?], white: self.white })
    }

    /// The sums over pixels of its `mask` and of the derivatives, up to `lmax`.
    pub fn summed(&self, mask: &Mask, lmax: usize, workers: &Workers) -> Result<Derivatives, Error> {
        let derivative = |order: usize| {
            let mut alm = summed(mask, order, &self.derivatives[order - 1], lmax, workers)?;
            alm.iter_mut().for_each(|alm| alm.scale(|_| -1.0));
            Ok::<_, Error>(alm)
        };
        Ok([
            summed(mask, 0, std::slice::from_ref(mask.as_map()), lmax, workers)?,
            derivative(1)?,
            derivative(2)?,
        ])
    }

    /// What makes the B of `stokes` times the mask pure. It spoils the two `alm`.
    pub fn counterterms<T: Real>(
        &self,
        transform: &Transform,
        mask: &Mask,
        already_masked: bool,
        stokes: &[Map<T>],
        alm: &mut [Alm<T>],
    ) -> Result<Alm<T>, Error> {
        let mut products = sky::zero_maps::<T>(mask.grid(), 2)?;
        let multiply = |order: usize, products: &mut [Map<T>]| {
            let ([re, im], [d_re, d_im]) = (products, &self.derivatives[order - 1][..]) else {
                return Ok(());
            };
            let factors = d_re.rings().zip(d_im.rings()).zip(stokes[0].rings().zip(stokes[1].rings()));
            let jobs =
                re.rings_mut().zip(im.rings_mut()).zip(factors).zip(mask.as_map().rings().zip(mask.areas()));
            transform.workers().for_each(
                jobs,
                || (),
                |(), ((((_, re), (_, im)), (((_, d_re), (_, d_im)), ((_, q), (_, u)))), ((_, w), area))| {
                    for k in (0..w.len()).filter(|&k| w[k] != 0.0) {
                        let scale = if already_masked { area / w[k] } else { *area };
                        let product = Complex::new(q[k].to_f64(), u[k].to_f64())
                            * Complex::new(d_re[k], -d_im[k])
                            * scale;
                        (re[k], im[k]) = (T::from_f64(product.re), T::from_f64(product.im));
                    }
                },
            )
        };
        multiply(2, &mut products)?;
        // At spin 0 there is no minus sign between a map and its coefficients, as there is at any other.
        let mut sum = transform.adjoint_synthesis(&products[1])?;
        sum.scale(|l| -term_weight(2, l));
        multiply(1, &mut products)?;
        sky::sum_into(transform, 1, &products, alm)?;
        alm[1].scale(|l| term_weight(1, l));
        add(&mut sum, &alm[1]);
        Ok(sum)
    }
}

pub(super) fn add<T: Real>(sum: &mut Alm<T>, term: &Alm<T>) {
    let plus = |a: T, b: T| T::from_f64(a.to_f64() + b.to_f64());
    let terms = sum.as_mut_slice().iter_mut().zip(term.as_slice());
    terms.for_each(|(sum, term)| *sum = Complex::new(plus(sum.re, term.re), plus(sum.im, term.im)));
}
