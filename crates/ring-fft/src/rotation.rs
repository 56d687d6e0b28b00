//! Runs of e^{ikα}, without a sine for each.

use num_complex::Complex64;

/// e^{ikα} for k from 0, each the product of two sines and cosines, so that no error builds up.
#[derive(Debug, Default)]
pub(crate) struct Rotations {
    angle: f64,
    values: Vec<Complex64>,
}

impl Rotations {
    /// The first `len`. They are kept while the angle stays the same.
    #[inline(always)]
    pub(crate) fn get(&mut self, angle: f64, len: usize) -> &[Complex64] {
        if angle != self.angle || len > self.values.len() {
            const FINE: usize = 32;
            let fine: [Complex64; FINE] = std::array::from_fn(|k| Complex64::cis(k as f64 * angle));
            self.angle = angle;
            self.values.resize(len.next_multiple_of(FINE), Complex64::ZERO);
            for (k, run) in self.values.as_chunks_mut::<FINE>().0.iter_mut().enumerate() {
                let coarse = Complex64::cis((k * FINE) as f64 * angle);
                for (value, fine) in run.iter_mut().zip(&fine) {
                    *value = coarse * fine;
                }
            }
        }
        &self.values[..len]
    }
}
