//! How a mask mixes multipoles.
//!
//! With ξ(θ) = Σ (2L+1)/4π·W_L·P_L(cos θ) the mask's correlation function,
//! M_ll′ = (2l′+1)/2·∫ ξ d^l d^l′ d cos θ. The integrand is a polynomial, so Gauss–Legendre quadrature makes
//! this a matrix product exactly, and sums over bands can be taken before the product.

use super::matrix;
use super::offsets::LARGE_SCALES;
use super::power::power;
use super::weigh::weigh_into;
use super::wigner::{Kernel, Sums};
use crate::portable::exp;
use crate::{Error, Mask, Pair};
use ndarray::{Array1, Array2};
use runtime::Workers;
use sht::{Alm, Map, Transform};
use std::f64::consts::PI;

/// By default the mask's spectrum runs this far past lmax, so that the coupling is exact wherever one of the
/// two multipoles is below it: that is where most of the CMB's power is. All of 2·lmax costs four transforms.
pub(crate) const MASK_MARGIN: usize = 512;

pub(crate) fn default_mask_lmax(lmax: usize) -> usize {
    (lmax + MASK_MARGIN).min(2 * lmax)
}

/// A mask's spectrum, and its coefficients on large scales.
///
/// The mask counts as a spike at each pixel, just as it does in the sums over a masked map. Its spectrum then
/// goes on past the grid's limit, and the coupling includes the grid's aliasing.
pub(crate) fn mask_spectrum(mask: &Mask, lmax: usize, workers: &Workers) -> Result<(Vec<f64>, Alm), Error> {
    let (lmax, large) = (lmax.min(sht::MAX_LMAX), lmax.min(LARGE_SCALES + 1));
    let transform = Transform::builder(mask.grid(), lmax).workers(workers).build()?;
    let mut spikes = Map::zeros(mask.grid())?;
    weigh_into(Some(mask.as_map()), &mut spikes, None, Some(mask.areas()), workers)?;
    let alm = [transform.adjoint_synthesis(&spikes)?];
    let spectrum = power(&alm, None, lmax, workers)?;
    Ok((spectrum.cl(Pair::TT).unwrap_or_default().into(), alm[0].resized(large, large)?))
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
    /// ξ times the quadrature weight.
    measure: Array1<f64>,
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
        Self::on(&mask_cl[..mask_cl.len().min(2 * lmax + 1)], lmax, Workers::new(threads)?)
    }

    /// The coupling that an [`Estimator`](crate::Estimator) uses by default for a mask that is smooth.
    /// Fails if lmax is past its limit, or for want of memory.
    pub fn of_mask(mask: &Mask, lmax: usize, threads: usize) -> Result<Self, Error> {
        Alm::count(lmax, 0)?;
        let workers = Workers::new(threads)?;
        Self::on(&mask_spectrum(mask, default_mask_lmax(lmax), &workers)?.0, lmax, workers)
    }

    pub(crate) fn on(mask_cl: &[f64], lmax: usize, workers: Workers) -> Result<Self, Error> {
        let rule = legendre::gauss_legendre(lmax + mask_cl.len() / 2 + 1);
        let cosines: Vec<f64> = rule.iter().map(|(theta, _)| theta.cos()).collect();
        let correlation = correlation(mask_cl, &cosines, &workers)?;
        let measure = correlation.iter().zip(rule).map(|(xi, (_, weight))| xi * weight).collect();
        Ok(Self { lmax, mask_cl: mask_cl.into(), cosines, measure, workers })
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
        for &(kernel, factor) in Kernel::between(output, input) {
            sum.scaled_add(factor, &self.summed(kernel, &[&each], &[&each])?);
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
        let with_modes = Vec::from_iter(columns.iter().map(|sums| sums.times(|l| l as f64 + 0.5)));
        let left = kernel.sums(rows, &self.cosines, &self.workers)? * &self.measure;
        let right = kernel.sums(&Vec::from_iter(&with_modes), &self.cosines, &self.workers)?;
        matrix::product(left.view(), right.t(), &self.workers)
    }

    /// The narrowest bands that the mask leaves nearly independent.
    ///
    /// Bands of width Δl probe ξ out to θ = π/Δl, and undoing the coupling divides by it. That inflates their
    /// variance by about ⟨ξ⟩⟨1/ξ⟩ over those angles, which is held to 10 %.
    pub(crate) fn natural_width(&self) -> Result<usize, Error> {
        // Smoothing keeps ξ from ringing about the scale of the pixels.
        let smooth = |(l, cl): (usize, &f64)| cl * exp(-(2.0 * l as f64 / (self.lmax + 1) as f64).powi(2));
        let smoothed: Vec<f64> = self.mask_cl.iter().enumerate().map(smooth).collect();
        let correlation = correlation(&smoothed, &self.cosines, &self.workers)?;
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
        (0..=lmax).zip(&self.mask_cl).map(|(l, cl)| (2 * l + 1) as f64 / (4.0 * PI) * cl).sum()
    }
}

/// ξ at each cos θ.
fn correlation(mask_cl: &[f64], cosines: &[f64], workers: &Workers) -> Result<Array1<f64>, Error> {
    let series = Sums::one(mask_cl.len() - 1, |l| (2 * l + 1) as f64 / (4.0 * PI) * mask_cl[l]);
    Ok(Kernel::Scalar.sums(&[&series], cosines, workers)?.row(0).to_owned())
}
