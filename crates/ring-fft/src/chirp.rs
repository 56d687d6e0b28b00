//! An FFT of any length from a few shared ones (Bluestein 1970).
//!
//! With w_k = e^{−iπk²/n}, the transform is X_k = w_k Σ_j (x_j w_j) conj(w_{k−j}): a convolution, which an FFT
//! of any length from 2n − 1 up can do. A length that 4 divides is first split into four interleaved parts,
//! which share their chirp and fit the cache.

use crate::rotation::Rotations;
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::{f64::consts::TAU, sync::Arc};

#[derive(Clone)]
pub(crate) struct Chirp {
    parts: usize,
    fft: Arc<dyn Fft<f64>>,
}

#[derive(Debug, Default)]
pub(crate) struct ChirpScratch {
    roots: Rotations,
    buffer: Vec<Complex64>,
}

impl Chirp {
    pub(crate) fn new(len: usize, planner: &mut FftPlanner<f64>) -> Self {
        let parts = if len.is_multiple_of(4) { 4 } else { 1 };
        let least = 2 * (len / parts) - 1;
        let size = |odd: usize| odd * least.div_ceil(odd).next_power_of_two();
        Self { parts, fft: planner.plan_fft_forward(size(1).min(size(3)).min(size(5)).min(size(9))) }
    }

    /// The forward transform of `input`.
    #[inline(always)]
    pub(crate) fn process(&self, input: &[Complex64], output: &mut [Complex64], scratch: &mut ChirpScratch) {
        let (n, size) = (input.len() / self.parts, self.fft.len());
        // Powers of e^{−2πi/4n}, which hold both the chirp and the twiddles of four parts.
        let roots = scratch.roots.get(-TAU / (4 * n) as f64, 3 * n);
        scratch.buffer.resize(n + 2 * size + self.fft.get_inplace_scratch_len(), Complex64::ZERO);
        let (chirp, rest) = scratch.buffer.split_at_mut(n);
        let (kernel, rest) = rest.split_at_mut(size);
        let (work, rest) = rest.split_at_mut(size);

        let mut square = 0;
        kernel.fill(Complex64::ZERO);
        for (k, w) in chirp.iter_mut().enumerate() {
            *w = if square < n { roots[2 * square] } else { -roots[2 * (square - n)] };
            kernel[k] = w.conj() / size as f64;
            kernel[if k == 0 { 0 } else { size - k }] = kernel[k];
            square += 2 * k + 1;
            square -= if square >= 2 * n { 2 * n } else { 0 };
        }
        self.fft.process_with_scratch(kernel, rest);

        for (part, output) in output.chunks_mut(n).enumerate() {
            for ((work, w), input) in work.iter_mut().zip(&*chirp).zip(input.chunks_exact(self.parts)) {
                *work = input[part] * w;
            }
            work[n..].fill(Complex64::ZERO);
            self.fft.process_with_scratch(work, rest);
            // The inverse transform is the forward one between two conjugations.
            for (work, kernel) in work.iter_mut().zip(&*kernel) {
                *work = (*work * kernel).conj();
            }
            self.fft.process_with_scratch(work, rest);
            for ((output, work), w) in output.iter_mut().zip(&*work).zip(&*chirp) {
                *output = work.conj() * w;
            }
        }
        if self.parts == 4 {
            for k in 0..n {
                let (a, b) = (output[k], output[k + n] * roots[k]);
                let (c, d) = (output[k + 2 * n] * roots[2 * k], output[k + 3 * n] * roots[3 * k]);
                let turned = Complex64::new((b - d).im, -(b - d).re);
                (output[k], output[k + 2 * n]) = ((a + c) + (b + d), (a + c) - (b + d));
                (output[k + n], output[k + 3 * n]) = ((a - c) + turned, (a - c) - turned);
            }
        }
    }
}
