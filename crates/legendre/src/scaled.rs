//! [Sweeps](crate::sweep) at half the operations, from tables that only a small transform can afford.
//!
//! A column is first multiplied by ρ, the product of −s over the sweeps that it has ahead, and the carry is divided by σ,
//! the product of s over the multipoles behind it. A reflection is then two multiply-adds:
//!
//! ```text
//! (a, carry) ← (a + β·carry, carry + α·a)
//! ```
//!
//! The transpose is the same step with α and β swapped, and ρ last.

use crate::product::{COLUMNS, Row, SLOTS};
use crate::simd::{outlined, vectors, vectors_mut};
use crate::sweep::{COLUMN_INDEX, reflection};
use pulp::Simd;

/// Sweeps that a coefficient goes through between a load and a store.
const FUSED: usize = 4;

/// For one row: α and β for each parity, of each of [`FUSED`] sweeps.
type Factors = [[[f64; 2]; FUSED]; 2];

#[derive(Debug, Clone)]
pub(crate) struct ScaledSweeps {
    /// ρ for each coefficient.
    scales: Vec<Row>,
    /// Sweep k lowers the slots from k on to the order of slot k − 1. Its factors are zero where it changes nothing.
    factors: Vec<Vec<Factors>>,
}

impl ScaledSweeps {
    /// For a panel of these `orders`, with so many `rows`.
    pub fn new(orders: &[usize], rows: usize) -> Self {
        let mut scales = vec![[[1.0; COLUMNS]; 2]; rows];
        let mut factors = vec![vec![Factors::default(); rows]; orders.len().div_ceil(FUSED)];
        for slot in (1..orders.len()).filter(|&slot| orders[slot] > orders[slot - 1]) {
            let (m, first) = (orders[slot - 1], (orders[slot - 1] - orders[0]) / 2);
            for parity in 0..2 {
                let steps = Vec::from_iter((0..rows - first).map(|k| reflection(m + 2 * k + parity, m)));
                // From here σ falls to its own reciprocal, so it strays least from 1. Only the first s is zero.
                let mut sigma = steps[1..].iter().map(|[_, s]| s).product::<f64>().sqrt().recip();
                for (k, [c, s]) in steps.into_iter().enumerate().rev() {
                    let scales = &mut scales[first + k][parity][2 * slot..];
                    let (after, before) = (scales[0], -s * scales[0]);
                    factors[slot / FUSED][first + k][parity][slot % FUSED] =
                        [if k > 0 { c / (before * s * sigma) } else { 0.0 }, c * after * sigma];
                    sigma *= s;
                    scales.fill(before);
                }
            }
        }
        Self { scales, factors }
    }

    /// Sweeps `rows`, the panel's rows from `base` on, down to the anchor or (the transpose) up from it.
    #[inline(always)]
    pub fn run<S: Simd, const DOWN: bool>(
        &self,
        simd: S,
        base: usize,
        rows: &mut [Row],
        carries: &mut [Row; SLOTS],
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                if DOWN {
                    self.scale(simd, base, rows);
                }
                for k in 0..self.factors.len() {
                    let group = if DOWN { self.factors.len() - 1 - k } else { k };
                    let (factors, carries) =
                        (&self.factors[group][base..], &mut carries.as_chunks_mut().0[group]);
                    let [begin, whole] = [group, group + 1].map(|it| 2 * FUSED * it / S::F64_LANES);
                    for vector in begin..whole {
                        reflect::<S, DOWN, true>(simd, factors, (FUSED * group, vector), rows, carries);
                    }
                    for vector in whole..COLUMNS / S::F64_LANES {
                        reflect::<S, DOWN, false>(simd, factors, (FUSED * group, vector), rows, carries);
                    }
                }
                if !DOWN {
                    self.scale(simd, base, rows);
                }
            },
        );
    }

    #[inline(always)]
    fn scale<S: Simd>(&self, simd: S, base: usize, rows: &mut [Row]) {
        for (line, scales) in rows.as_flattened_mut().iter_mut().zip(self.scales[base..].as_flattened()) {
            for (value, &scale) in vectors_mut::<S>(line).iter_mut().zip(vectors::<S>(scales)) {
                *value = simd.mul_f64s(*value, scale);
            }
        }
    }
}

/// Takes one `vector` of columns through the sweeps from `first` on. If it is `PARTLY` swept, a column that a sweep leaves
/// out keeps a carry of zero.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn reflect<S: Simd, const DOWN: bool, const PARTLY: bool>(
    simd: S,
    factors: &[Factors],
    (first, vector): (usize, usize),
    rows: &mut [Row],
    carries: &mut [Row; FUSED],
) {
    let (zero, index, factors) =
        (simd.splat_f64s(0.0), vectors::<S>(&COLUMN_INDEX)[vector], &factors[..rows.len()]);
    let (mut swept, mut carry) = ([simd.less_than_f64s(zero, zero); FUSED], [[zero; 2]; FUSED]);
    for j in 0..FUSED {
        swept[j] = simd.less_than_f64s(simd.splat_f64s((2 * (first + j)) as f64 - 0.5), index);
        carry[j] = [vectors::<S>(&carries[j][0])[vector], vectors::<S>(&carries[j][1])[vector]];
    }
    for k in 0..rows.len() {
        let k = if DOWN { rows.len() - 1 - k } else { k };
        for parity in 0..2 {
            let place = &mut vectors_mut::<S>(&mut rows[k][parity])[vector];
            let mut value = *place;
            for j in 0..FUSED {
                let j = if DOWN { FUSED - 1 - j } else { j };
                let (pair, old) = (factors[k][parity][j], carry[j][parity]);
                let taken = if PARTLY { simd.select_f64s(swept[j], value, zero) } else { value };
                carry[j][parity] = simd.mul_add_e_f64s(simd.splat_f64s(pair[usize::from(!DOWN)]), taken, old);
                value = simd.mul_add_e_f64s(simd.splat_f64s(pair[usize::from(DOWN)]), old, value);
            }
            *place = value;
        }
    }
    for j in 0..FUSED {
        for parity in 0..2 {
            vectors_mut::<S>(&mut carries[j][parity])[vector] = carry[j][parity];
        }
    }
}
