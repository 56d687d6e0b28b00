//! The recurrence of an anchor, run across a block of rings into a tile.
//!
//! Inside a chunk of multipoles it carries λ̃ = λ/s, with s the running product of 1/(2ε_l). That makes its
//! factors rational and saves one operation a step; the coefficients take the factor s instead.
//!
//! ```text
//! three-term   λ̃_l = 2x·λ̃_{l−1} − 4ε²_{l−1}·λ̃_{l−2}
//! difference   d ← 2(l−m−1)/(2l−1)·d − 2u·λ̃,   λ̃ ← 2(l+m)/(2l−1)·λ̃ + d
//! ```

use crate::float::Float;
use crate::product::{BLOCK, DEPTH, GROUP, Tile};
use crate::recurrence::TINY;
use crate::simd::{outlined, vectors, vectors_mut};
use pulp::Simd;

/// Multipoles between two rescalings. λ grows by less than 2¹⁷⁰ over as many, for any m below 2¹⁶.
pub(crate) const CHUNK: usize = 24;

/// Values of λ below this are skipped, for products in `f64` or in `single` precision.
pub(crate) fn negligible(single: bool) -> f64 {
    if single { 1e-8 } else { 1e-16 }
}

/// `scale`·λ in the precision `A`, or zero below 1e-12, since processors are slow near the end of `f32`'s range.
#[inline(always)]
pub(crate) fn flushed<S: Simd, A: Float>(lambda: f64, scale: f64) -> A {
    const LARGE: f64 = 4096.0;
    // Without vectors there may be no fused multiply-add either.
    A::narrow(if S::F64_LANES > 1 { lambda.mul_add(scale, LARGE) } else { lambda * scale + LARGE } - LARGE)
}

/// A northern colatitude, which also stands for its mirror image.
#[derive(Debug, Clone, Copy)]
pub struct Node {
    /// cos θ.
    pub x: f64,
    /// 1 − cos θ, to full relative precision.
    pub u: f64,
}

impl Node {
    /// From θ ≤ π/2, in radians.
    pub fn new(theta: f64) -> Self {
        Self { x: theta.cos(), u: 2.0 * (theta / 2.0).sin().powi(2) }
    }
}

/// The factors that take each multipole of a chunk to the next.
#[derive(Debug, Clone, Default)]
pub(crate) struct Steps {
    below: [f64; CHUNK],
    keep: [f64; CHUNK],
    grow: [f64; CHUNK],
    /// s for each multipole, and for the first of the next chunk.
    pub(crate) scale: [f64; CHUNK + 1],
}

impl Steps {
    #[inline(always)]
    pub(crate) fn set(&mut self, m: usize, first: usize) {
        let (m, first) = (m as f64, first as f64);
        let mut ratio = [0.0; CHUNK];
        for (i, ratio) in ratio.iter_mut().enumerate() {
            let l = first + f64::from(i as u8);
            self.below[i] = 4.0 * (l * l - m * m) / (4.0 * l * l - 1.0);
            self.keep[i] = (l - m) / (l + 0.5);
            self.grow[i] = (l + 1.0 + m) / (l + 0.5);
            *ratio = ((l + 0.5) * (l + 1.5) / ((l + 1.0 - m) * (l + 1.0 + m))).sqrt();
        }
        let mut scale = 1.0;
        for (to, ratio) in self.scale.iter_mut().zip(ratio) {
            (*to, scale) = (scale, scale * ratio);
        }
        self.scale[CHUNK] = scale;
    }
}

/// Each multipole of the `tile` whose rows begin at `base`: its place there, its scale, and λ̃ on the rings that have started.
#[inline(always)]
pub(crate) fn started<'a>(
    steps: &'a [Steps],
    base: usize,
    tile: &'a Tile,
    starts: &'a [usize],
) -> impl Iterator<Item = (usize, f64, &'a [f64])> {
    let scales = steps[2 * base / CHUNK..].iter().flat_map(|steps| &steps.scale[..CHUNK]);
    (0..2 * DEPTH).zip(scales).map(move |(l, &scale)| {
        let rings = GROUP * starts.partition_point(|&start| start <= base + l / 2);
        (l, scale, &tile[l % 2][l / 2][..rings])
    })
}

/// The recurrence in flight on one block of rings.
#[repr(C, align(64))]
pub(crate) struct Climb {
    /// 2x, or 2u if `polar`.
    argument: [f64; BLOCK],
    lambda: [f64; BLOCK],
    /// λ_{l−1}, or the difference d if `polar`.
    other: [f64; BLOCK],
    /// The true λ is `lambda` · TINY^depth.
    depth: [f64; BLOCK],
    any_deep: bool,
    polar: bool,
    rings: usize,
    /// Values of λ below this are skipped.
    negligible: f64,
    /// For each group of rings, the first row of the panel at which λ is not negligible.
    starts: [usize; BLOCK / GROUP],
    started: usize,
}

impl Climb {
    /// Starts at λ_m^m = `norm` · sin^m θ. `nodes` run from the equator toward the pole.
    #[inline(always)]
    pub(crate) fn new(nodes: &[Node; BLOCK], rings: usize, m: usize, norm: f64, single: bool) -> Self {
        // The three-term form is the quicker, and loses no digit that `f32` has.
        let polar = nodes[rings - 1].u < if single { 1e-3 } else { 0.5 };
        // sin²θ = a(2 − a) or 1 − a², in twice the precision, from the very a that the recurrence sees.
        // Its rounding would otherwise come back m times over.
        let (mut argument, mut high, mut low) = ([0.0; BLOCK], [0.0; BLOCK], [0.0; BLOCK]);
        for i in 0..BLOCK {
            let a = if polar { nodes[i].u } else { nodes[i].x };
            let (lead, square) = (if polar { 2.0 * a } else { 1.0 }, a * a);
            argument[i] = 2.0 * a;
            high[i] = lead - square;
            low[i] = (lead - high[i]) - square - a.mul_add(a, -square);
        }
        let mut power = Power { high: [1.0; BLOCK], low: [0.0; BLOCK], depth: [0.0; BLOCK] };
        for bit in (0..usize::BITS - (m / 2).leading_zeros()).rev() {
            let Power { high: square_high, low: square_low, depth } = power;
            power.multiply(&square_high, &square_low, &depth);
            if (m / 2) >> bit & 1 == 1 {
                power.multiply(&high, &low, &[0.0; BLOCK]);
            }
        }
        let mut lambda = [0.0; BLOCK];
        for i in 0..BLOCK {
            lambda[i] = norm * (power.high[i] + power.low[i]) * if m % 2 == 1 { high[i].sqrt() } else { 1.0 };
        }
        let (other, depth, starts) = ([0.0; BLOCK], power.depth, [0; BLOCK / GROUP]);
        Self {
            argument,
            lambda,
            other,
            depth,
            any_deep: true,
            polar,
            rings,
            negligible: negligible(single),
            starts,
            started: 0,
        }
    }

    /// The first row of each group of rings that has started so far.
    #[inline(always)]
    pub(crate) fn starts(&self) -> &[usize] {
        &self.starts[..self.started]
    }

    /// Fills `tile` with the next multipoles, which are the panel's rows from `base` on.
    #[inline(always)]
    pub(crate) fn fill<S: Simd, A: Float>(
        &mut self,
        simd: S,
        steps: &[Steps],
        base: usize,
        tile: &mut Tile<A>,
        wide: &mut Wide,
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                let [even, odd] = tile;
                let chunks = even.as_chunks_mut::<{ CHUNK / 2 }>().0.iter_mut().zip(odd.as_chunks_mut().0);
                for (k, (halves, steps)) in chunks.zip(steps).enumerate() {
                    let (halves, base) = (<[_; 2]>::from(halves), base + k * CHUNK / 2);
                    if A::IS_DOUBLE {
                        let [even, odd] = halves;
                        self.chunk(simd, steps, base, bytemuck::cast_mut(even), bytemuck::cast_mut(odd));
                        continue;
                    }
                    let [even, odd] = &mut wide.0;
                    self.chunk(simd, steps, base, even, odd);
                    if self.started == 0 {
                        continue;
                    }
                    for (parity, (to, from)) in halves.into_iter().zip(&wide.0).enumerate() {
                        for (row, (to, from)) in to.iter_mut().zip(from).enumerate() {
                            let scale = steps.scale[2 * row + parity];
                            for (to, from) in to.iter_mut().zip(from) {
                                *to = flushed::<S, A>(*from, scale);
                            }
                        }
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn chunk<S: Simd>(&mut self, simd: S, steps: &Steps, base: usize, even: &mut Half, odd: &mut Half) {
        match (S::REGISTER_COUNT >= 32, self.polar) {
            (true, true) => self.advance::<S, 6, true>(simd, steps, even, odd),
            (true, false) => self.advance::<S, 6, false>(simd, steps, even, odd),
            (false, true) => self.advance::<S, 4, true>(simd, steps, even, odd),
            (false, false) => self.advance::<S, 4, false>(simd, steps, even, odd),
        }
        self.find_starts(steps, base, even, odd);
        if self.any_deep {
            self.surface(even, odd);
        }
    }

    /// One chunk, `WIDTH` vectors of rings at a time: enough to hide the latency, few enough for the registers.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn advance<S: Simd, const WIDTH: usize, const POLAR: bool>(
        &mut self,
        simd: S,
        steps: &Steps,
        even: &mut Half,
        odd: &mut Half,
    ) {
        for part in 0..self.rings.div_ceil(WIDTH * S::F64_LANES).min(BLOCK / (WIDTH * S::F64_LANES)) {
            let load = |values: &[f64; BLOCK]| vectors::<S>(values).as_chunks::<WIDTH>().0[part];
            let store = |to: &mut [f64; BLOCK], values| {
                vectors_mut::<S>(to).as_chunks_mut::<WIDTH>().0[part] = values
            };
            let (argument, mut lambda, mut other) =
                (load(&self.argument), load(&self.lambda), load(&self.other));
            for row in 0..CHUNK / 2 {
                for parity in 0..2 {
                    store(if parity == 0 { &mut even[row] } else { &mut odd[row] }, lambda);
                    let i = 2 * row + parity;
                    if POLAR {
                        let (keep, grow) = (simd.splat_f64s(steps.keep[i]), simd.splat_f64s(steps.grow[i]));
                        for j in 0..WIDTH {
                            let kept = simd.mul_f64s(keep, other[j]);
                            other[j] = simd.negate_mul_add_e_f64s(argument[j], lambda[j], kept);
                            lambda[j] = simd.mul_add_e_f64s(grow, lambda[j], other[j]);
                        }
                    } else {
                        let below = simd.splat_f64s(-steps.below[i]);
                        for j in 0..WIDTH {
                            let next =
                                simd.mul_add_e_f64s(argument[j], lambda[j], simd.mul_f64s(below, other[j]));
                            (lambda[j], other[j]) = (next, lambda[j]);
                        }
                    }
                }
            }
            let scale = simd.splat_f64s(steps.scale[CHUNK]);
            for j in 0..WIDTH {
                (lambda[j], other[j]) = (simd.mul_f64s(scale, lambda[j]), simd.mul_f64s(scale, other[j]));
            }
            store(&mut self.lambda, lambda);
            store(&mut self.other, other);
        }
    }

    /// Below its turning point λ grows with l and toward the equator, so groups start in order, and a
    /// group's first ring speaks for it.
    #[inline(always)]
    fn find_starts(&mut self, steps: &Steps, base: usize, even: &Half, odd: &Half) {
        let mut row = 0;
        while row < CHUNK / 2 && self.started * GROUP < self.rings && self.depth[self.started * GROUP] == 0.0
        {
            let ring = self.started * GROUP;
            let size = (even[row][ring] * steps.scale[2 * row]).abs()
                + (odd[row][ring] * steps.scale[2 * row + 1]).abs();
            if size < self.negligible {
                row += 1;
            } else {
                self.starts[self.started] = base + row;
                self.started += 1;
            }
        }
    }

    /// Blanks the rings whose values are still scaled up, and takes a scale off those that have grown.
    #[inline(always)]
    fn surface(&mut self, even: &mut Half, odd: &mut Half) {
        if self.started > 0 {
            for half in [even, odd] {
                for row in half {
                    for (value, &depth) in row.iter_mut().zip(&self.depth) {
                        *value = if depth > 0.0 { 0.0 } else { *value };
                    }
                }
            }
        }
        self.any_deep = false;
        for i in 0..BLOCK {
            let rise = (self.depth[i] > 0.0) & (self.lambda[i].abs() > 1.0);
            let factor = if rise { TINY } else { 1.0 };
            self.lambda[i] *= factor;
            self.other[i] *= factor;
            self.depth[i] -= if rise { 1.0 } else { 0.0 };
            self.any_deep |= self.depth[i] > 0.0;
        }
    }
}

/// One chunk in `f64`, on its way into a tile in `f32`.
#[repr(C, align(64))]
pub(crate) struct Wide([Half; 2]);

impl Wide {
    pub(crate) const ZERO: Self = Self([[[0.0; BLOCK]; CHUNK / 2]; 2]);
}

/// One parity of one chunk of a tile.
type Half = [[f64; BLOCK]; CHUNK / 2];

/// (high + low) · TINY^depth for each ring, with high from TINY to 1.
#[derive(Clone, Copy)]
struct Power {
    high: [f64; BLOCK],
    low: [f64; BLOCK],
    depth: [f64; BLOCK],
}

impl Power {
    #[inline(always)]
    fn multiply(&mut self, high: &[f64; BLOCK], low: &[f64; BLOCK], depth: &[f64; BLOCK]) {
        for i in 0..BLOCK {
            let product = self.high[i] * high[i];
            let rest =
                self.high[i].mul_add(high[i], -product) + self.high[i] * low[i] + self.low[i] * high[i];
            let sink = (product < TINY) & (product > 0.0);
            let factor = if sink { 1.0 / TINY } else { 1.0 };
            (self.high[i], self.low[i]) = (product * factor, rest * factor);
            self.depth[i] += depth[i] + if sink { 1.0 } else { 0.0 };
        }
    }
}
