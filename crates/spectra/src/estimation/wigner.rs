//! The four Wigner d functions through which a mask mixes spectra.

use super::matrix::zeros;
use crate::{Error, Pair};
use ndarray::{Array2, Axis};
use runtime::Workers;

/// Angles in one job.
const LANES: usize = 64;

/// d^l_{ss′}(θ), each of which couples one combination of spectra to itself alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kernel {
    /// d_00 = P_l, for TT.
    Scalar,
    /// d_20, for TE, TB, ET and BT.
    Mixed,
    /// d_22, for EE + BB and EB − BE.
    Same,
    /// d_2,−2, for EE − BB and EB + BE.
    Opposite,
}

/// A multipole's share in a sum: which sum, and with what weight.
pub(crate) type Share = Option<(usize, f64)>;

/// Weighted sums of multipoles, such as the means over bands, or spectra. Each l is in one at most.
#[derive(Debug, Clone)]
pub(crate) struct Sums {
    /// From l = 0.
    pub shares: Vec<Share>,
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
        let scaled = |(l, share): (usize, &Share)| share.map(|(sum, weight)| (sum, weight * factor(l)));
        Self { shares: self.shares.iter().enumerate().map(scaled).collect(), count: self.count }
    }

    /// Each l that is in a sum, with which sum and its weight.
    pub fn terms(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.shares.iter().enumerate().filter_map(|(l, share)| share.map(|(sum, weight)| (l, sum, weight)))
    }
}

impl Kernel {
    /// The kernels, with their factors, that carry `input` into `output`.
    pub fn between(output: Pair, input: Pair) -> &'static [(Self, f64)] {
        use Pair::*;
        match (output, input) {
            (TT, TT) => &[(Self::Scalar, 1.0)],
            (TE, TE) | (TB, TB) | (ET, ET) | (BT, BT) => &[(Self::Mixed, 1.0)],
            (EE, EE) | (BB, BB) | (EB, EB) | (BE, BE) => &[(Self::Same, 0.5), (Self::Opposite, 0.5)],
            (EE, BB) | (BB, EE) => &[(Self::Same, 0.5), (Self::Opposite, -0.5)],
            (EB, BE) | (BE, EB) => &[(Self::Same, -0.5), (Self::Opposite, 0.5)],
            _ => &[],
        }
    }

    /// Two fields whose beams apply.
    pub fn fields(self) -> (usize, usize) {
        [(0, 0), (0, 1), (1, 1), (1, 1)][self as usize]
    }

    /// The first l at which it is not zero.
    pub fn first_l(self) -> usize {
        if self == Self::Scalar { 0 } else { 2 }
    }

    /// Whether it is 1 at θ = 0, rather than 0, so that its spectrum adds up to a covariance of the pixels.
    pub fn has_zero_lag(self) -> bool {
        matches!(self, Self::Scalar | Self::Same)
    }

    /// Σ weight·d^l(θ) over each sum's multipoles: a row for each sum of each list, and a column for each cos θ.
    pub fn sums(self, lists: &[&Sums], cosines: &[f64], workers: &Workers) -> Result<Array2<f64>, Error> {
        let end = lists.iter().map(|list| list.shares.len()).max().unwrap_or(0);
        let steps: Vec<[f64; 3]> = (self.first_l()..end).map(|l| self.step(l as f64)).collect();
        let mut sums = zeros(lists.iter().map(|list| list.count).sum(), cosines.len())?;
        let jobs = sums.axis_chunks_iter_mut(Axis(1), LANES).zip(cosines.chunks(LANES));
        workers.for_each(
            jobs,
            || (),
            |(), (mut sums, cosines)| {
                let x: [f64; LANES] = std::array::from_fn(|k| cosines.get(k).copied().unwrap_or(0.0));
                let (mut below, mut d) = ([0.0; LANES], x.map(|x| self.first_value(x)));
                for (l, [slope, shift, back]) in (self.first_l()..).zip(&steps) {
                    let mut first = 0;
                    for list in lists {
                        if let Some(&Some((row, weight))) = list.shares.get(l) {
                            let sums = sums.row_mut(first + row).into_slice().unwrap_or_default();
                            sums.iter_mut().zip(&d).for_each(|(sum, d)| *sum += weight * d);
                        }
                        first += list.count;
                    }
                    for k in 0..LANES {
                        (below[k], d[k]) = (d[k], (slope * x[k] - shift) * d[k] - back * below[k]);
                    }
                }
            },
        )?;
        Ok(sums)
    }

    fn first_value(self, x: f64) -> f64 {
        match self {
            Self::Scalar => 1.0,
            Self::Mixed => 0.375f64.sqrt() * (1.0 - x) * (1.0 + x),
            Self::Same => (1.0 + x) * (1.0 + x) / 4.0,
            Self::Opposite => (1.0 - x) * (1.0 - x) / 4.0,
        }
    }

    /// d^{l+1} = (slope·cos θ − shift)·d^l − back·d^{l−1}.
    fn step(self, l: f64) -> [f64; 3] {
        if l == 0.0 {
            return [1.0, 0.0, 0.0];
        }
        let (s, t) = [(0.0, 0.0), (2.0, 0.0), (2.0, 2.0), (2.0, -2.0)][self as usize];
        let root = |l: f64| ((l * l - s * s) * (l * l - t * t)).sqrt() / l;
        let slope = (2.0 * l + 1.0) / root(l + 1.0);
        [slope, slope * s * t / (l * (l + 1.0)), root(l) / root(l + 1.0)]
    }
}
