//! Any number of correlated fields: the square root of their covariance, and coefficients drawn through it.

use super::covariance::ROUNDING;
use super::normal::{Key, Purpose};
use crate::Error;
use ndarray::{Array2, ArrayView2};
use runtime::Workers;
use sht::{Alm, Complex, Real};
use std::f64::consts::FRAC_1_SQRT_2;

/// A share of a field's variance that is only rounding.
const NULL: f64 = 1e-13;
/// How well a factor must give back each correlation.
const MATCH: f64 = 1e-10;

/// The lower-triangular A with A·Aᵀ = C, from the lower triangle of a C that may be singular, and the first row at which
/// C is clearly not positive semi-definite. Even then A is finite, and keeps each variance that is not negative.
///
/// A rounded table of a singular C has slightly negative eigenvalues, which small pivots would magnify. So its
/// correlations are shrunk by the least power of ten that mends it, which is at most [`ROUNDING`].
pub(crate) fn root(covariance: ArrayView2<f64>) -> (Array2<f64>, Option<usize>) {
    let (plain, mut fault) = factor(covariance, 0.0);
    let mut shrinking = ROUNDING * 1e-9;
    while fault.is_some() && shrinking < 2.0 * ROUNDING {
        match factor(covariance, shrinking) {
            (mended, None) => return (mended, None),
            (_, row) => (fault, shrinking) = (row, 10.0 * shrinking),
        }
    }
    (plain, fault)
}

/// Cholesky's factor with the correlations divided by 1 + `shrinking`, and the first row that it fails to give back.
fn factor(covariance: ArrayView2<f64>, shrinking: f64) -> (Array2<f64>, Option<usize>) {
    let sigma = covariance.diag().mapv(|variance| variance.max(0.0).sqrt());
    let (mut root, mut fault) = (Array2::<f64>::zeros(covariance.dim()), None);
    for x in 0..sigma.len() {
        // The share of this field's variance that those before it leave.
        let (mut rest, mut holds) = (if sigma[x] > 0.0 { 1.0_f64 } else { 0.0 }, covariance[[x, x]] >= 0.0);
        for y in 0..x {
            if sigma[x] == 0.0 || sigma[y] == 0.0 {
                holds &= covariance[[x, y]] == 0.0;
                continue;
            }
            let correlation = covariance[[x, y]] / sigma[x] / sigma[y] / (1.0 + shrinking);
            let shared = correlation - (0..y).map(|k| root[[x, k]] * root[[y, k]]).sum::<f64>();
            let (pivot, room) = (root[[y, y]], rest.max(0.0).sqrt());
            let weight = if pivot > 0.0 { (shared / pivot).clamp(-room, room) } else { 0.0 };
            holds &= (shared - weight * pivot).abs() <= MATCH;
            (root[[x, y]], rest) = (weight, rest - weight * weight);
        }
        root[[x, x]] = if rest > NULL { rest.sqrt() } else { 0.0 };
        fault = fault.or((!holds).then_some(x));
    }
    root.indexed_iter_mut().for_each(|((x, _), weight)| *weight *= sigma[x]);
    (root, fault)
}

/// Draws a_lm = A_l·(unit Gaussians), with one [`root`] A_l for each l. Fails as [`Mixing::draw`] does.
pub(crate) fn draw_mixed<T: Real>(
    roots: &[Array2<f64>],
    seed: u64,
    realization: u64,
    alm: &mut [Alm<T>],
    workers: &Workers,
) -> Result<(), Error> {
    Mixing::of_roots(roots).draw(seed, realization, alm, workers)
}

/// For each field, the weights of the unit Gaussians of fields 0 to itself, for each l.
#[derive(Debug)]
pub(super) struct Mixing {
    weights: Vec<Vec<Vec<f64>>>,
    pub lmax: usize,
}

impl Mixing {
    /// `weight(x, y, l)` is that of field y's Gaussians in field x.
    pub fn new(fields: usize, lmax: usize, weight: impl Fn(usize, usize, usize) -> f64) -> Self {
        let row = |x| (0..=x).map(|y| (0..=lmax).map(|l| weight(x, y, l)).collect()).collect();
        Self { weights: (0..fields).map(row).collect(), lmax }
    }

    pub fn of_roots(roots: &[Array2<f64>]) -> Self {
        let fields = roots.first().map_or(0, Array2::nrows);
        Self::new(fields, roots.len().saturating_sub(1), |x, y, l| roots[l][[x, y]])
    }

    pub fn fields(&self) -> usize {
        self.weights.len()
    }

    /// Fails unless `alm` has every field, up to lmax and one mmax.
    pub fn check<T: Real>(&self, alm: &[Alm<T>]) -> Result<(), Error> {
        let (fields, lmax) = (self.fields(), self.lmax);
        let is_other = |field: &Alm<T>| (field.lmax(), field.mmax()) != (lmax, alm[0].mmax());
        if alm.is_empty() || alm.len() != fields || alm.iter().any(is_other) {
            return Err(Error::Invalid(format!(
                "expected coefficients of {fields} fields, with lmax {lmax} and one mmax"
            )));
        }
        Ok(())
    }

    /// Fails as [`Mixing::check`] does, or if it is cancelled.
    pub fn draw<T: Real>(
        &self,
        seed: u64,
        realization: u64,
        alm: &mut [Alm<T>],
        workers: &Workers,
    ) -> Result<(), Error> {
        self.check(alm)?;
        let mut orders: Vec<_> = alm.iter_mut().map(Alm::orders_mut).collect();
        let jobs =
            std::iter::from_fn(move || orders.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>());
        let scratch = || vec![vec![[0.0; 2]; self.lmax + 1]; self.fields()];
        Ok(workers.for_each(jobs, scratch, |normals, orders| {
            for (field, (m, order)) in orders.into_iter().enumerate() {
                let key = Key { seed, realization, field, purpose: Purpose::Signal };
                key.fill(m, normals[field][..order.len()].as_flattened_mut());
                mix(order, m, &self.weights[field], normals);
            }
        })?)
    }
}

/// a_l = share·Σ weight_l·normal_l, for the real and the imaginary part. Weights start at l = 0, and normals at l = m.
pub(super) fn mix<T: Real>(
    order: &mut [Complex<T>],
    m: usize,
    weights: &[Vec<f64>],
    normals: &[Vec<[f64; 2]>],
) {
    const BLOCK: usize = 64;
    // a_l0 is real with all the variance; otherwise each part has half.
    let share = if m == 0 { [1.0, 0.0] } else { [FRAC_1_SQRT_2; 2] };
    for (start, block) in (0..).step_by(BLOCK).zip(order.chunks_mut(BLOCK)) {
        let mut sums = [[0.0; 2]; BLOCK];
        for (weights, normals) in weights.iter().zip(normals) {
            for ((sum, weight), normal) in sums.iter_mut().zip(&weights[m + start..]).zip(&normals[start..]) {
                sum[0] += weight * share[0] * normal[0];
                sum[1] += weight * share[1] * normal[1];
            }
        }
        for (a, [re, im]) in block.iter_mut().zip(sums) {
            *a = Complex::new(T::from_f64(re), T::from_f64(im));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    fn worst(root: &Array2<f64>, covariance: &Array2<f64>) -> f64 {
        (root.dot(&root.t()) - covariance).iter().fold(0.0, |most, error| most.max(error.abs()))
    }

    #[test]
    fn a_singular_matrix_has_a_root_with_null_columns() {
        let parts = array![[2.0, 0.0], [6.0, 0.0], [0.0, 0.0], [0.3, -1.1], [1.7, 0.9]];
        let covariance = parts.dot(&parts.t());
        let (root, fault) = root(covariance.view());
        assert_eq!((fault, root[[1, 1]], root[[2, 2]], root[[4, 4]]), (None, 0.0, 0.0, 0.0));
        assert!(worst(&root, &covariance) < 1e-14);
    }

    #[test]
    fn a_rounded_table_of_nearly_equal_fields_is_given_back_to_its_digits() {
        let correlation = |(x, y): (usize, usize)| (-(x.abs_diff(y) as f64 / 15.0).powi(2)).exp();
        let rounded = Array2::from_shape_fn((20, 20), |at| (correlation(at) * 1e5).round() / 1e5);
        assert!(factor(rounded.view(), 0.0).1.is_some());
        let (root, fault) = root(rounded.view());
        assert!(fault.is_none() && worst(&root, &rounded) < 1.1e-4);
    }

    #[test]
    fn the_first_impossible_row_is_named_and_keeps_its_variance() {
        let covariance = array![[1.0, 0.9, 1.8], [0.9, 1.0, -1.8], [1.8, -1.8, 4.0]];
        let (lenient, fault) = root(covariance.view());
        assert_eq!(fault, Some(2));
        assert!((lenient.dot(&lenient.t())[[2, 2]] - 4.0).abs() < 1e-14);
        assert_eq!(root(array![[1.0, 0.0], [0.0, -1e-30]].view()).1, Some(1));
        assert_eq!(root(array![[0.0, 1e-9], [1e-9, 1.0]].view()).1, Some(1));
    }
}
