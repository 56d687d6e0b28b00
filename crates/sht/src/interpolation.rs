//! From an ECP with twice the rings that lmax needs to any colatitudes, exactly to rounding.
//!
//! The kernel is ψ(z) = e^{−β} sinh(β√(1 − z²))/√(1 − z²), where z runs from −1 to 1 across [`WIDTH`] rings. Its transform,
//! π e^{−β} I₀(√(β² − ω²)), ends at ω = β, so nothing aliases, and the tails that are cut off are 3e-16 of its peak.

use crate::resampling::{Split, sample};
use legendre::internal::{GROUP, Node};
use num_complex::Complex64;
use pulp::Simd;
use ring_fft::internal::{Bin, LANES, Wide};
use std::f64::consts::PI;

const WIDTH: f64 = 17.0;

/// The first alias of lmax is at 3π/2 radians a ring.
const BETA: f64 = 0.75 * PI * WIDTH;

pub(crate) struct Interpolation {
    rings: usize,
    /// For each group of nodes, the fine rings that any of them reaches.
    groups: Vec<Vec<Tap>>,
}

/// A northern ring and its mirror image.
struct Tap {
    samples: [u32; 2],
    /// Which of the two is the mirror image of its sample, and so takes the order's parity as its sign.
    reversed: usize,
    weights: [f64; GROUP],
}

/// `cells`/π, the cells in a radian, as the sum of two numbers: one would lose 1e-16·lmax of a field.
pub fn over_pi(cells: usize) -> [f64; 2] {
    /// π less its nearest f64.
    const PI_REST: f64 = 1.2246467991473532e-16;
    let high = cells as f64 / PI;
    [high, ((-high).mul_add(PI, cells as f64) - high * PI_REST) / PI]
}

/// e^{−x} I₀(x), by its asymptotic series, for x above 30.
fn scaled_bessel(x: f64) -> f64 {
    let series = (1..=24)
        .rev()
        .fold(1.0, |sum, k| 1.0 + sum * f64::from((2 * k - 1) * (2 * k - 1)) / (f64::from(8 * k) * x));
    series / (2.0 * PI * x).sqrt()
}

/// ψ, so many rings from its centre. The exponent is written so that it has no cancellation.
fn weight(distance: f64) -> f64 {
    let z = 2.0 * distance / WIDTH;
    if z.abs() >= 1.0 {
        return 0.0;
    }
    let root = ((1.0 - z) * (1.0 + z)).sqrt();
    (-BETA * z * z / (1.0 + root)).exp() * -(-2.0 * BETA * root).exp_m1() / (2.0 * root)
}

impl Interpolation {
    pub fn new(nodes: &[Node], rings: usize) -> Self {
        let [high, low] = over_pi(rings);
        // A node's place among the rings, as a whole number and a rest. It is measured from the nearer of pole and equator.
        let place = |node: &Node| {
            let (start, angle) = if node.x < 0.7 {
                ((rings / 2) as f64, -node.x.asin())
            } else {
                (0.0, 2.0 * (node.u / 2.0).sqrt().asin())
            };
            let whole = (angle * high).round();
            ((start + whole) as isize, angle.mul_add(high, -whole) + angle * low - 0.5)
        };
        let group = |nodes: &[Node]| {
            let places: Vec<(isize, f64)> = nodes.iter().map(place).collect();
            let reach = (WIDTH / 2.0) as isize + 1;
            let mut near: Vec<isize> =
                places.iter().flat_map(|(whole, _)| whole - reach..=whole + reach).collect();
            near.sort_unstable();
            near.dedup();
            let tap = |ring: isize| {
                let at = |k: usize| {
                    places.get(k).map_or(0.0, |(whole, rest)| weight((whole - ring) as f64 + rest))
                };
                let samples = [ring, rings as isize - 1 - ring].map(|ring| sample(ring, rings) as u32);
                Tap { samples, reversed: usize::from(ring % 2 == 0), weights: std::array::from_fn(at) }
            };
            near.into_iter().map(tap).filter(|tap| tap.weights != [0.0; GROUP]).collect()
        };
        Self { rings, groups: nodes.chunks(GROUP).map(group).collect() }
    }

    /// What interpolation multiplies the frequency `k` by.
    pub fn transform(&self, k: usize) -> f64 {
        let omega = k as f64 * PI / self.rings as f64 * WIDTH / 2.0;
        let root = ((BETA - omega) * (BETA + omega)).sqrt();
        PI * WIDTH / 2.0 * scaled_bessel(root) * (-omega * omega / (BETA + root)).exp()
    }

    /// Twice the even and odd parts at the first nodes, in one `half` of their `rows`.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    pub fn gather<S: Simd>(&self, simd: S, bins: &[Bin], parity: f64, rows: &mut [Split], half: usize) {
        for (taps, rows) in self.groups.iter().zip(rows.as_chunks_mut::<GROUP>().0) {
            for part in 0..LANES / S::F64_LANES {
                let mut sides = [[Wide::splat(simd, Complex64::ZERO); GROUP]; 2];
                for side in 0..2 {
                    let mut sums = sides[side];
                    for tap in taps {
                        let sign = if tap.reversed == side { parity } else { 1.0 };
                        let value = Wide::load(simd, &bins[tap.samples[side] as usize], part).scaled(sign);
                        for k in 0..GROUP {
                            sums[k] = sums[k].add_scaled(tap.weights[k], value);
                        }
                    }
                    sides[side] = sums;
                }
                for k in 0..GROUP {
                    (sides[0][k] + sides[1][k]).store(&mut rows[k][0][half], part);
                    (sides[0][k] - sides[1][k]).store(&mut rows[k][1][half], part);
                }
            }
        }
    }

    /// The transpose of [`Interpolation::gather`].
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    pub fn spread<S: Simd>(&self, simd: S, rows: &[Split], half: usize, parity: f64, bins: &mut [Bin]) {
        bytemuck::fill_zeroes(bins);
        for (taps, rows) in self.groups.iter().zip(rows.as_chunks::<GROUP>().0) {
            for part in 0..LANES / S::F64_LANES {
                for (side, odd_sign) in [1.0, -1.0].into_iter().enumerate() {
                    let mut values = [Wide::splat(simd, Complex64::ZERO); GROUP];
                    for k in 0..GROUP {
                        let [even, odd] = [0, 1].map(|it| &rows[k][it][half]);
                        values[k] =
                            Wide::load(simd, even, part).add_scaled(odd_sign, Wide::load(simd, odd, part));
                    }
                    for tap in taps {
                        let mut sum = values[0].scaled(tap.weights[0]);
                        for k in 1..GROUP {
                            sum = sum.add_scaled(tap.weights[k], values[k]);
                        }
                        let (bin, sign) = (
                            &mut bins[tap.samples[side] as usize],
                            if tap.reversed == side { parity } else { 1.0 },
                        );
                        Wide::load(simd, bin, part).add_scaled(sign, sum).store(bin, part);
                    }
                }
            }
        }
    }
}
