//! Sums of Wigner d functions, over multipoles or over angles.

use crate::Error;
use crate::estimation::matrix::zeros;
use ndarray::{Array1, Array2, ArrayView1, Axis};
use runtime::Workers;
use sht::internal::vectorized;

/// Angles in one job.
const LANES: usize = 64;

/// d^l_{mn}(θ), for every l.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Wigner(pub isize, pub isize);

/// Weighted sums of multipoles, such as the means over bands, or spectra. Each l is in one at most.
#[derive(Debug, Clone)]
pub(crate) struct Sums {
    /// From l = 0: which sum each multipole is in, and with what weight.
    pub shares: Vec<Option<(usize, f64)>>,
    pub count: usize,
}

impl Sums {
    /// One sum, up to `lmax`.
    pub fn one(lmax: usize, weight: impl Fn(usize) -> f64) -> Self {
        Self { shares: (0..=lmax).map(|l| Some((0, weight(l)))).collect(), count: 1 }
    }

    /// Each multipole up to `lmax` by itself.
    pub fn each(lmax: usize) -> Self {
        Self { shares: (0..=lmax).map(|l| Some((l, 1.0))).collect(), count: lmax + 1 }
    }

    /// The same with each weight times a factor.
    pub fn times(&self, factor: impl Fn(usize) -> f64) -> Self {
        let scaled =
            |(l, share): (usize, &Option<(usize, f64)>)| share.map(|(sum, weight)| (sum, weight * factor(l)));
        Self { shares: self.shares.iter().enumerate().map(scaled).collect(), count: self.count }
    }

    /// Each l that is in a sum, with which sum and its weight.
    pub fn terms(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.shares.iter().enumerate().filter_map(|(l, share)| share.map(|(sum, weight)| (l, sum, weight)))
    }
}

impl Wigner {
    /// d_00 = P_l.
    pub const LEGENDRE: Self = Self(0, 0);

    /// The first l at which it is not zero.
    pub fn first_l(self) -> usize {
        self.0.unsigned_abs().max(self.1.unsigned_abs())
    }

    /// Σ weight·d^l(θ) over each sum's multipoles: a row for each sum of each list, and a column for each cos θ.
    pub fn sums(self, lists: &[&Sums], cosines: &[f64], workers: &Workers) -> Result<Array2<f64>, Error> {
        let steps = self.steps(lists.iter().map(|list| list.shares.len()).max().unwrap_or(0));
        let mut sums = zeros(lists.iter().map(|list| list.count).sum(), cosines.len())?;
        let jobs = sums.axis_chunks_iter_mut(Axis(1), LANES).zip(cosines.chunks(LANES));
        workers.for_each(
            jobs,
            || (),
            |(), (mut sums, cosines)| {
                self.recur(
                    &steps,
                    cosines,
                    #[inline(always)]
                    |l, d| {
                        let mut first = 0;
                        for list in lists {
                            if let Some(&Some((row, weight))) = list.shares.get(l) {
                                let sums = sums.row_mut(first + row).into_slice().unwrap_or_default();
                                sums.iter_mut().zip(d).for_each(|(sum, d)| *sum += weight * d);
                            }
                            first += list.count;
                        }
                    },
                )
            },
        )?;
        Ok(sums)
    }

    /// Σ weight(l)·d^l(θ) up to `lmax`, at each cos θ.
    pub fn series(
        self,
        lmax: usize,
        weight: impl Fn(usize) -> f64,
        cosines: &[f64],
        workers: &Workers,
    ) -> Result<Array1<f64>, Error> {
        Ok(self.sums(&[&Sums::one(lmax, weight)], cosines, workers)?.row(0).to_owned())
    }

    /// Σ value·d^l(θ) over the angles, for each l up to `lmax`.
    pub fn moments(
        self,
        lmax: usize,
        values: ArrayView1<f64>,
        cosines: &[f64],
        workers: &Workers,
    ) -> Result<Array1<f64>, Error> {
        let (steps, mut parts) = (self.steps(lmax + 1), zeros(cosines.len().div_ceil(LANES), lmax + 1)?);
        let jobs =
            parts.outer_iter_mut().zip(values.axis_chunks_iter(Axis(0), LANES)).zip(cosines.chunks(LANES));
        workers.for_each(
            jobs,
            || (),
            |(), ((mut part, values), cosines)| {
                let values: [f64; LANES] = std::array::from_fn(|k| values.get(k).copied().unwrap_or(0.0));
                self.recur(
                    &steps,
                    cosines,
                    #[inline(always)]
                    |l, d| {
                        let mut sums = [0.0; 8];
                        for (d, values) in d.as_chunks::<8>().0.iter().zip(values.as_chunks::<8>().0) {
                            (0..8).for_each(|k| sums[k] += d[k] * values[k]);
                        }
                        part[l] = sums.iter().sum();
                    },
                )
            },
        )?;
        Ok(parts.sum_axis(Axis(0)))
    }

    /// Shows `visit` each l in turn, with d^l at the angles.
    #[inline(always)]
    fn recur(self, steps: &[[f64; 3]], cosines: &[f64], mut visit: impl FnMut(usize, &[f64; LANES])) {
        let x: [f64; LANES] = std::array::from_fn(|k| cosines.get(k).copied().unwrap_or(0.0));
        vectorized(
            #[inline(always)]
            || {
                let (mut below, mut d) = ([0.0; LANES], x.map(|x| self.first_value(x)));
                for (l, [slope, shift, back]) in (self.first_l()..).zip(steps) {
                    visit(l, &d);
                    for k in 0..LANES {
                        (below[k], d[k]) = (d[k], (slope * x[k] - shift) * d[k] - back * below[k]);
                    }
                }
            },
        );
    }

    /// ±√((a + b)!/a!b!)·sinᵃ(θ/2)·cosᵇ(θ/2), with a = |m − n| and b = |m + n|.
    fn first_value(self, x: f64) -> f64 {
        let (a, b) = (self.0.abs_diff(self.1), (self.0 + self.1).unsigned_abs());
        let (sin, cos) = (((1.0 - x) / 2.0).sqrt(), ((1.0 + x) / 2.0).sqrt());
        let sines: f64 = (1..=a).map(|k| sin * ((b + k) as f64 / k as f64).sqrt()).product();
        let sign = if self.0 > self.1 && a % 2 == 1 { -1.0 } else { 1.0 };
        (0..b).fold(sign * sines, |product, _| product * cos)
    }

    /// d^{l+1} = (slope·cos θ − shift)·d^l − back·d^{l−1}, for each l from the first to before `end`.
    fn steps(self, end: usize) -> Vec<[f64; 3]> {
        let (m, n) = (self.0 as f64, self.1 as f64);
        let root = |l: f64| ((l * l - m * m) * (l * l - n * n)).sqrt() / l;
        let step = |l: f64| {
            let slope = (2.0 * l + 1.0) / root(l + 1.0);
            [slope, slope * m * n / (l * (l + 1.0)), root(l) / root(l + 1.0)]
        };
        (self.first_l()..end).map(|l| if l == 0 { [1.0, 0.0, 0.0] } else { step(l as f64) }).collect()
    }
}
