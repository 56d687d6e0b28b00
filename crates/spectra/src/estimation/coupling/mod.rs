//! The mode-coupling matrix of a mask.
//!
//! With ξ(θ) = Σ (2L+1)/4π·W_L·P_L(cos θ) the mask's correlation function,
//! M_ll′ = (2l′+1)/2·∫ ξ d^l d^l′ d cos θ. The integrand is a polynomial, so Gauss–Legendre quadrature makes
//! this a matrix product exactly, and sums over bands can be taken before the product.

pub(crate) mod derivatives;
pub(crate) mod kernel;
pub(crate) mod layout;
pub(crate) mod masks;
pub(crate) mod master;
pub(crate) mod overlap;
pub(crate) mod removal;
pub(crate) mod wigner;

use super::matrix;
use super::table::{Part, at};
use crate::portable::exp;
use crate::{Error, Mask, Pair};
use kernel::{Kernel, Route, derivative_factor, pure_weight};
use masks::Spikes;
use ndarray::{Array1, Array2};
use runtime::Workers;
use sht::Alm;
use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};
use wigner::{Sums, Wigner};

/// By default the mask's spectrum runs this far past lmax, so that the coupling is exact wherever one of the
/// two multipoles is below it: that is where most of the CMB's power is. All of 2·lmax costs four transforms.
pub(crate) const MASK_MARGIN: usize = 512;

pub(crate) fn default_mask_lmax(lmax: usize) -> usize {
    (lmax + MASK_MARGIN).min(2 * lmax)
}

/// A failure is not kept: it may be a cancelled call's, and the next must not inherit it.
pub(crate) fn once<T>(kept: &OnceLock<T>, make: impl FnOnce() -> Result<T, Error>) -> Result<&T, Error> {
    kept.get().map_or_else(|| make().map(|value| kept.get_or_init(|| value)), Ok)
}

/// (2l+1)/4π.
pub(crate) fn modes(l: usize) -> f64 {
    (2 * l + 1) as f64 / (4.0 * PI)
}

/// The matrices M that give the mean pseudo-spectra of a masked sky from its true spectra (Hivon et al. 2002).
///
/// An [`Estimator`](crate::Estimator) makes its own; this is for those who want the matrices themselves.
///
/// ```
/// use spectra::{Coupling, Pair};
/// let whole_sky = Coupling::new(&[4.0 * std::f64::consts::PI], 8, 0)?;
/// assert!((whole_sky.matrix(Pair::EE, Pair::EE)?[[5, 5]] - 1.0).abs() < 1e-14);
/// assert!(whole_sky.matrix(Pair::BB, Pair::EE)?[[5, 5]].abs() < 1e-14);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Coupling {
    lmax: usize,
    mask_cl: Vec<f64>,
    /// cos θ at the nodes, which are close to evenly spaced in θ from 0 to π.
    cosines: Vec<f64>,
    weights: Array1<f64>,
    /// The spectrum of the masks as smooth functions, of which purification takes derivatives.
    smooth_cl: Vec<f64>,
    /// ξ times the quadrature weight, between the derivatives of each order of the two masks.
    measures: Arc<[[OnceLock<Array1<f64>>; 3]; 3]>,
    workers: Workers,
}

impl Coupling {
    /// From a mask's spectrum W_L, starting at L = 0, of which values past 2·`lmax` play no part. For two
    /// different masks, give their cross-spectrum. `threads` is 0 for all cores.
    ///
    /// Fails if the spectrum is empty or not finite, or lmax is past its limit.
    pub fn new(mask_cl: &[f64], lmax: usize, threads: usize) -> Result<Self, Error> {
        Alm::count(lmax, 0)?;
        if mask_cl.is_empty() || mask_cl.iter().any(|value| !value.is_finite()) {
            return Err(Error::Invalid("the mask's spectrum must have values, and all finite".into()));
        }
        Ok(Self::on(&mask_cl[..mask_cl.len().min(2 * lmax + 1)], lmax, Workers::new(threads)?))
    }

    /// The coupling that an [`Estimator`](crate::Estimator) uses by default for a mask that is smooth.
    /// Fails if lmax is past its limit, or for want of memory.
    pub fn of_mask(mask: &Mask, lmax: usize, threads: usize) -> Result<Self, Error> {
        Alm::count(lmax, 0)?;
        let workers = Workers::new(threads)?;
        Ok(Self::on(&Spikes::new(mask).spectrum(default_mask_lmax(lmax), &workers)?, lmax, workers))
    }

    pub(crate) fn on(mask_cl: &[f64], lmax: usize, workers: Workers) -> Self {
        let rule = legendre::gauss_legendre(lmax + mask_cl.len() / 2 + 1);
        let (cosines, weights) = (rule.iter().map(|node| node.0.cos()), rule.iter().map(|node| node.1));
        let (cosines, weights, measures) = (cosines.collect(), weights.collect(), Arc::default());
        Self { lmax, mask_cl: mask_cl.into(), cosines, weights, smooth_cl: Vec::new(), measures, workers }
    }

    /// The same, able to couple pure B modes.
    pub(crate) fn with_derivatives(self, smooth_cl: &[f64]) -> Self {
        let smooth_cl = smooth_cl[..smooth_cl.len().min(self.mask_cl.len())].into();
        Self { smooth_cl, measures: Arc::default(), ..self }
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.lmax
    }

    /// How much of the true `input` at l′ (the column) shows in the pseudo-spectrum `output` at l (the row), both
    /// from 0 to lmax. EE mixes with BB, EB with BE, and the others only with themselves.
    ///
    /// Fails for want of memory.
    pub fn matrix(&self, output: Pair, input: Pair) -> Result<Array2<f64>, Error> {
        let each = Sums::each(self.lmax);
        let mut sum = matrix::zeros(each.count, each.count)?;
        let ((spins, output), (input_spins, input)) = (spins_and_parts(output), spins_and_parts(input));
        for route in Route::all(spins, output).into_iter().filter(|_| spins == input_spins) {
            if let Some(factor) = route.factor(input) {
                sum.scaled_add(factor, &self.summed(route.kernel, &[&each], &[&each])?);
            }
        }
        Ok(sum)
    }

    /// One kernel's matrix, with its rows and its columns gathered into weighted sums.
    pub(crate) fn summed(
        &self,
        kernel: Kernel,
        rows: &[&Sums],
        columns: &[&Sums],
    ) -> Result<Array2<f64>, Error> {
        let sums = |wigner: Wigner, lists: &[&Sums], factor: &dyn Fn(usize) -> f64| {
            let lists = Vec::from_iter(lists.iter().map(|sums| sums.times(factor)));
            wigner.sums(&Vec::from_iter(&lists), &self.cosines, &self.workers)
        };
        let mut left = matrix::zeros(rows.iter().map(|sums| sums.count).sum(), self.cosines.len())?;
        for orders in kernel.orders() {
            left += &(sums(kernel.lowered(orders), rows, &|l| pure_weight(kernel, orders, l))?
                * self.measure(orders)?);
        }
        let right = sums(kernel.wigner(), columns, &|l| l as f64 + 0.5)?;
        matrix::product(left.view(), right.t(), &self.workers)
    }

    /// One kernel's matrix times a spectrum, which ends by [`Coupling::lmax`], at each l up to `lmax`.
    pub(crate) fn apply(&self, kernel: Kernel, cl: &[f64], lmax: usize) -> Result<Array1<f64>, Error> {
        let (cosines, workers, mut sum) = (&self.cosines, &self.workers, Array1::zeros(lmax + 1));
        let Some(last) = cl.iter().rposition(|&cl| cl != 0.0) else { return Ok(sum) };
        let sky = kernel.wigner().series(last, |l| (l as f64 + 0.5) * at(cl, l), cosines, workers)?;
        for orders in kernel.orders() {
            let term = kernel.lowered(orders).moments(
                lmax,
                (&sky * self.measure(orders)?).view(),
                cosines,
                workers,
            )?;
            sum.indexed_iter_mut().for_each(|(l, sum)| *sum += pure_weight(kernel, orders, l) * term[l]);
        }
        Ok(sum)
    }

    /// ξ between the masks' derivatives of these orders, times the quadrature weight.
    fn measure(&self, [j, k]: [usize; 2]) -> Result<&Array1<f64>, Error> {
        once(&self.measures[j][k], || {
            let cl = if j + k == 0 { &self.mask_cl } else { &self.smooth_cl };
            let weight = |l| modes(l) * at(cl, l) * derivative_factor(j, l) * derivative_factor(k, l);
            let (wigner, last) = (Wigner(j as isize, k as isize), cl.len().saturating_sub(1));
            Ok(wigner.series(last, weight, &self.cosines, &self.workers)? * &self.weights)
        })
    }

    /// The narrowest bands that the mask leaves nearly independent.
    ///
    /// Bands of width Δl probe ξ out to θ = π/Δl, and undoing the coupling divides by it. That inflates their
    /// variance by about ⟨ξ⟩⟨1/ξ⟩ over those angles, which is held to 10 %.
    pub(crate) fn natural_width(&self) -> Result<usize, Error> {
        // Smoothing keeps ξ from ringing about the scale of the pixels.
        let smooth = |l| modes(l) * self.mask_cl[l] * exp(-(2.0 * l as f64 / (self.lmax + 1) as f64).powi(2));
        let correlation =
            Wigner::LEGENDRE.series(self.mask_cl.len() - 1, smooth, &self.cosines, &self.workers)?;
        let (mut sum, mut reciprocal, mut angles) = (0.0, 0.0, 1);
        // Scattered pixels give ξ a spike at θ = 0 that only wide bands feel, so the last good angle counts.
        for (count, xi) in (1..).zip(correlation.iter().take_while(|&&xi| xi > 0.0)) {
            (sum, reciprocal) = (sum + xi, reciprocal + 1.0 / xi);
            if sum * reciprocal <= 1.1 * (count as f64).powi(2) {
                angles = count;
            }
        }
        Ok(correlation.len().div_ceil(angles))
    }

    pub(crate) fn mask_cl(&self) -> &[f64] {
        &self.mask_cl
    }

    /// The part of ⟨w²⟩ that is in the mask's multipoles up to `lmax`.
    pub(crate) fn mask_variance(&self, lmax: usize) -> f64 {
        (0..=lmax).zip(&self.mask_cl).map(|(l, cl)| modes(l) * cl).sum()
    }
}

/// T has spin 0, and E and B have spin 2.
pub(crate) fn spins_and_parts(pair: Pair) -> ([usize; 2], [Part; 2]) {
    let fields = <[usize; 2]>::from(pair.fields());
    (fields.map(|field| 2 * field.min(1)), fields.map(|field| if field == 2 { Part::B } else { Part::E }))
}
