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

    /// Σ weight·d^l(θ) over each sum's multipoles: `count` rows, and a column for each cos θ.
    pub fn sums(
        self,
        shares: &[Share],
        count: usize,
        cosines: &[f64],
        workers: &Workers,
    ) -> Result<Array2<f64>, Error> {
        let steps: Vec<[f64; 3]> = (self.first_l()..shares.len()).map(|l| self.step(l as f64)).collect();
        let mut sums = zeros(count, cosines.len())?;
        let jobs = sums.axis_chunks_iter_mut(Axis(1), LANES).zip(cosines.chunks(LANES));
        workers.for_each(
            jobs,
            || (),
            |(), (mut sums, cosines)| {
                let x: [f64; LANES] = std::array::from_fn(|k| cosines.get(k).copied().unwrap_or(0.0));
                let (mut below, mut d) = ([0.0; LANES], x.map(|x| self.first_value(x)));
                for (share, [slope, shift, back]) in shares.iter().skip(self.first_l()).zip(&steps) {
                    if let Some((row, weight)) = *share {
                        let sums = sums.row_mut(row).into_slice().unwrap_or_default();
                        sums.iter_mut().zip(&d).for_each(|(sum, d)| *sum += weight * d);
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
