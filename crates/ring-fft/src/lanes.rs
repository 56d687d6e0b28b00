//! An in-place FFT of eight sequences at once, one in each lane of a vector.
//!
//! A library FFT vectorises within one sequence, which takes shuffles, and RustFFT stops at AVX2. Across
//! sequences there is nothing to shuffle. The forward transform, with e^{+2πijk/n}, leaves its output
//! scrambled, and the backward one is its adjoint, so neither has to reorder.

use crate::precision::Lane;
use crate::wide::{Bin, Wide};
use num_complex::{Complex, Complex64};
use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};

const RADICES: [usize; 6] = [8, 4, 2, 3, 5, 7];
/// Stages on blocks up to this size run back to back, within the first-level cache.
const CACHED: usize = 256;

#[derive(Debug)]
struct Stage<A> {
    radix: usize,
    /// The length of the blocks that it splits.
    block: usize,
    /// e^{2πijr/block} for each j, then r from 1.
    twiddles: Vec<Complex<A>>,
    /// e^{2πir/radix}.
    roots: Vec<Complex<A>>,
}

/// A plan for one length.
#[derive(Debug)]
pub struct LaneFft<A = f64> {
    stages: Vec<Stage<A>>,
}

/// e^{2πik/n}, from an angle within a quarter turn of zero.
pub(crate) fn root(k: usize, n: usize) -> Complex64 {
    let halves = (4 * (k % n) + n) / (2 * n);
    let near = Complex64::cis(TAU * ((2 * (k % n)) as f64 - (halves * n) as f64) / (2 * n) as f64);
    if halves == 1 { -near } else { near }
}

impl LaneFft {
    /// Whether `len` has no prime factor above 7.
    pub fn suits(len: usize) -> bool {
        radices(len).product::<usize>() == len
    }
}

impl<A: Lane> LaneFft<A> {
    /// For a length that it [suits](LaneFft::suits).
    pub fn new(len: usize) -> Self {
        let mut block = len;
        let stage = |radix: usize| {
            let twiddles = (0..block / radix)
                .flat_map(|j| (1..radix).map(move |r| A::complex(root(j * r, block))))
                .collect();
            let stage = Stage {
                radix,
                block,
                twiddles,
                roots: (0..radix).map(|r| A::complex(root(r, radix))).collect(),
            };
            block /= radix;
            stage
        };
        Self { stages: radices(len).map(stage).collect() }
    }

    /// Where the forward transform leaves each of its outputs.
    pub fn places(&self) -> Vec<u32> {
        self.stages.iter().rev().fold(vec![0], |inner, stage| {
            let stride = (stage.block / stage.radix) as u32;
            inner.iter().flat_map(|place| (0..stage.radix as u32).map(move |r| r * stride + place)).collect()
        })
    }

    /// From the natural order to the scrambled one.
    pub fn forward<S: Simd>(&self, simd: S, bins: &mut [Bin<A>]) {
        walk::<S, A, true, false>(simd, &self.stages, bins, &mut |_| ());
    }

    /// The adjoint of [`LaneFft::forward`].
    pub fn backward<S: Simd>(&self, simd: S, bins: &mut [Bin<A>]) {
        walk::<S, A, false, true>(simd, &self.stages, bins, &mut |_| ());
    }

    /// Forward, `filter` on each piece of the spectrum in turn, and backward while that piece is in the cache.
    pub(crate) fn convolve<S: Simd>(
        &self,
        simd: S,
        bins: &mut [Bin<A>],
        mut filter: impl FnMut(&mut [Bin<A>]),
    ) {
        walk::<S, A, true, true>(simd, &self.stages, bins, &mut filter);
    }
}

/// Runs the `stages` depth first, so that each works on what the last left in the cache.
fn walk<S: Simd, A: Lane, const FORWARD: bool, const BACKWARD: bool>(
    simd: S,
    stages: &[Stage<A>],
    bins: &mut [Bin<A>],
    filter: &mut dyn FnMut(&mut [Bin<A>]),
) {
    let Some((stage, rest)) = stages.split_first() else { return filter(bins) };
    if FORWARD {
        stage.run::<S, true>(simd, bins);
    }
    let piece = if bins.len() > CACHED { stage.block / stage.radix } else { bins.len() };
    for bins in bins.chunks_mut(piece) {
        walk::<S, A, FORWARD, BACKWARD>(simd, rest, bins, filter);
    }
    if BACKWARD {
        stage.run::<S, false>(simd, bins);
    }
}

fn radices(mut len: usize) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        // 16 is better as 4 × 4 than as 8 × 2.
        let radix =
            RADICES.into_iter().find(|&radix| len.is_multiple_of(radix) && (radix, len % 32) != (8, 16))?;
        len /= radix;
        Some(radix)
    })
}

impl<A: Lane> Stage<A> {
    fn run<S: Simd, const FORWARD: bool>(&self, simd: S, bins: &mut [Bin<A>]) {
        match self.radix {
            2 => self.pass::<S, 2, FORWARD>(simd, bins),
            3 => self.pass::<S, 3, FORWARD>(simd, bins),
            4 => self.pass::<S, 4, FORWARD>(simd, bins),
            5 => self.pass::<S, 5, FORWARD>(simd, bins),
            7 => self.pass::<S, 7, FORWARD>(simd, bins),
            _ => self.pass::<S, 8, FORWARD>(simd, bins),
        }
    }

    #[inline(never)]
    #[allow(clippy::needless_range_loop)]
    fn pass<S: Simd, const R: usize, const FORWARD: bool>(&self, simd: S, bins: &mut [Bin<A>]) {
        let (stride, roots) = (self.block / R, &self.roots[..R]);
        // Swapping the real and imaginary parts on the way in and out conjugates the transform.
        let turned = |z: Wide<S, A>| if FORWARD { z } else { Wide { re: z.im, im: z.re, simd } };
        simd.vectorize(
            #[inline(always)]
            || {
                for block in bins.chunks_exact_mut(self.block) {
                    for (j, twiddles) in (0..stride).zip(self.twiddles.chunks_exact(R - 1)) {
                        let block = &mut block[j..][..=(R - 1) * stride];
                        for part in 0..A::parts::<S>() {
                            let mut x = [Wide::zero(simd); R];
                            for r in 0..R {
                                x[r] = turned(Wide::load(simd, &block[r * stride], part));
                            }
                            if FORWARD {
                                butterfly(&mut x, roots);
                            }
                            if j > 0 {
                                for r in 1..R {
                                    x[r] = x[r] * Wide::splat(simd, twiddles[r - 1]);
                                }
                            }
                            if !FORWARD {
                                butterfly(&mut x, roots);
                            }
                            for r in 0..R {
                                turned(x[r]).store(&mut block[r * stride], part);
                            }
                        }
                    }
                }
            },
        );
    }
}

/// x_k ← Σ_j x_j e^{2πijk/R}.
#[inline(always)]
fn butterfly<S: Simd, A: Lane, const R: usize>(x: &mut [Wide<S, A>; R], roots: &[Complex<A>]) {
    #[inline(always)]
    fn four<S: Simd, A: Lane>(a: Wide<S, A>, b: Wide<S, A>, c: Wide<S, A>, d: Wide<S, A>) -> [Wide<S, A>; 4] {
        [(a + c) + (b + d), (a - c).plus_i(b - d), (a + c) - (b + d), (a - c).minus_i(b - d)]
    }
    let y = *x;
    match R {
        2 => (x[0], x[1]) = (y[0] + y[1], y[0] - y[1]),
        4 => x.copy_from_slice(&four(y[0], y[1], y[2], y[3])),
        8 => {
            let (even, odd) = (four(y[0], y[2], y[4], y[6]), four(y[1], y[3], y[5], y[7]));
            let (one, three) = (odd[1].plus_i(odd[1]), odd[3].minus_i(odd[3]));
            (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
            (x[1], x[5]) = (
                even[1].add_scaled(A::of(FRAC_1_SQRT_2), one),
                even[1].add_scaled(A::of(-FRAC_1_SQRT_2), one),
            );
            (x[2], x[6]) = (even[2].plus_i(odd[2]), even[2].minus_i(odd[2]));
            (x[3], x[7]) = (
                even[3].add_scaled(A::of(-FRAC_1_SQRT_2), three),
                even[3].add_scaled(A::of(FRAC_1_SQRT_2), three),
            );
        }
        _ => {
            for k in 1..R.div_ceil(2) {
                let (mut cosines, mut sines) = (y[0], Wide::zero(y[0].simd));
                for j in 1..R.div_ceil(2) {
                    cosines = cosines.add_scaled(roots[j * k % R].re, y[j] + y[R - j]);
                    sines = sines.add_scaled(roots[j * k % R].im, y[j] - y[R - j]);
                }
                (x[0], x[k], x[R - k]) =
                    (x[0] + (y[k] + y[R - k]), cosines.plus_i(sines), cosines.minus_i(sines));
            }
        }
    }
}
