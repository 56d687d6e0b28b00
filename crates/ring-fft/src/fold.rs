//! Two real rings' phases ↔ one complex spectrum of n bins. This is where orders alias.
//!
//! The first ring is the real part and the second the imaginary part. Order m goes to bin −m mod n, and its
//! conjugate to bin m mod n, so that a forward FFT serves both directions.

use num_complex::Complex64;

#[inline(always)]
fn times_i(z: Complex64) -> Complex64 {
    Complex64::new(-z.im, z.re)
}

/// Fills `bins` so that their forward FFT is the pixels of the two rings.
#[inline(always)]
pub(crate) fn fold(first: &[Complex64], second: &[Complex64], bins: &mut [Complex64]) {
    let n = bins.len();
    let pair = |a: Complex64, b: Complex64| (a.conj() + times_i(b.conj()), a + times_i(b));
    let plain = first.len().min(n.div_ceil(2)).max(1);
    bins[0] = first.first().zip(second.first()).map_or(Complex64::ZERO, |(a, b)| Complex64::new(a.re, b.re));
    let (low, rest) = bins[1..].split_at_mut(plain - 1);
    let (middle, high) = rest.split_at_mut(n + 1 - 2 * plain);
    middle.fill(Complex64::ZERO);
    if plain > 1 {
        for ((low, high), (a, b)) in
            low.iter_mut().zip(high.iter_mut().rev()).zip(first[1..].iter().zip(&second[1..]))
        {
            (*low, *high) = pair(*a, *b);
        }
    }
    for (k, (a, b)) in wrapping(plain, n).zip(first.iter().zip(second).skip(plain)) {
        let (low, high) = pair(*a, *b);
        bins[k] += low;
        bins[if k == 0 { 0 } else { n - k }] += high;
    }
}

/// Splits `bins`, the forward FFT of two rings' pixels, into their phases.
#[inline(always)]
pub(crate) fn unfold(bins: &[Complex64], first: &mut [Complex64], second: &mut [Complex64]) {
    let n = bins.len();
    let pair =
        |low: Complex64, high: Complex64| (0.5 * (low + high.conj()), times_i(0.5 * (high.conj() - low)));
    for (first, second) in first.chunks_mut(n).zip(second.chunks_mut(n)) {
        (first[0], second[0]) = pair(bins[0], bins[0]);
        let mirrored = bins[1..].iter().zip(bins[1..].iter().rev());
        for ((a, b), (low, high)) in first[1..].iter_mut().zip(&mut second[1..]).zip(mirrored) {
            (*a, *b) = pair(*low, *high);
        }
    }
}

/// m mod n for m from `start` on.
#[inline(always)]
fn wrapping(start: usize, n: usize) -> impl Iterator<Item = usize> {
    (start..n).chain((0..n).cycle())
}
