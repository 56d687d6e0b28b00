//! One order's phases from the rings of one ECP to those of another, through their Fourier series in θ.
//!
//! Continued through the poles, b(θ) = Σ c_k e^{ikθ} with |k| ≤ lmax and c_{−k} = ±c_k. The N rings then give every other
//! sample around a great circle, at θ = (2n + ½)π/N, so an FFT of length N finds the series (Makhoul 1980).

use ring_fft::{Planner, internal::complex_fft};
use rustfft::{Fft, FftDirection};
use sht::Complex;
use std::f64::consts::PI;
use std::sync::Arc;

/// The rings of an ECP as samples around a great circle.
pub(crate) struct Circle {
    pub rings: usize,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    /// e^{ikπ/2N}, for k to lmax.
    shifts: Vec<Complex<f64>>,
}

impl Circle {
    /// For more `rings` than `lmax`.
    pub fn new(rings: usize, lmax: usize, planner: &mut Planner) -> Self {
        let shifts = (0..=lmax).map(|k| Complex::cis(PI * k as f64 / (2 * rings) as f64)).collect();
        Self {
            rings,
            forward: complex_fft(planner, rings, FftDirection::Forward),
            inverse: complex_fft(planner, rings, FftDirection::Inverse),
            shifts,
        }
    }

    /// The sample that a ring is, which may lie past a pole, and the sign between the two.
    #[inline(always)]
    pub fn sample(&self, ring: isize, parity: f64) -> (usize, f64) {
        let around = 2 * self.rings as isize;
        let place = if ring < 0 { ring + around } else { ring };
        if place % 2 == 0 { (place as usize / 2, 1.0) } else { ((around - 1 - place) as usize / 2, parity) }
    }

    /// Multiplies 2N·c_k by `gains`, and samples that series on `other`. With the two circles swapped it is its own
    /// transpose. `given` is used up.
    pub fn resample(
        &self,
        given: &mut [Complex<f64>],
        (other, wanted): (&Self, &mut [Complex<f64>]),
        gains: &[f64],
        parity: f64,
        scratch: &mut Vec<Complex<f64>>,
    ) {
        let needed = self.forward.get_inplace_scratch_len().max(other.inverse.get_inplace_scratch_len());
        scratch.resize(needed, Complex::ZERO);
        self.forward.process_with_scratch(given, scratch);
        wanted.fill(Complex::ZERO);
        wanted[0] = given[0] * (gains[0] * (1.0 + parity));
        let (from, to) = (given.len(), wanted.len());
        for (k, ((ours, theirs), gain)) in
            self.shifts.iter().zip(&other.shifts).zip(gains).enumerate().skip(1)
        {
            let term = (given[k] * ours.conj() + given[from - k] * ours * parity) * gain;
            wanted[k] += term * theirs;
            wanted[to - k] += term * theirs.conj() * parity;
        }
        other.inverse.process_with_scratch(wanted, scratch);
    }
}

/// The least even length from `least` whose only factors are 2, 3 and 5.
pub(crate) fn fast_length(least: usize) -> usize {
    let rest = |n: usize| {
        [2, 3, 5].into_iter().fold(n, |mut n, factor| {
            while n.is_multiple_of(factor) {
                n /= factor;
            }
            n
        })
    };
    (least.max(1).next_multiple_of(2)..).step_by(2).find(|&n| rest(n) == 1).unwrap_or(least)
}
