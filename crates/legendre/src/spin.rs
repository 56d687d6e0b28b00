//! A field of any spin as two scalar series.
//!
//! A spin-s harmonic of order m is a Jacobi function with α = |m − s| and β = m + s. Sweeps lower β by two
//! until β = α, which is the scalar basis of order α. With β the target and n = l − (α + β)/2 − 1:
//!
//! ```text
//! (a_l, carry) ← (c·carry + s·a_l, c·a_l − s·carry)
//! d = (n+β+2)(n+α+β+2)    s = √((n+1)(n+α+1)/d)    c = √((β+1)(2n+α+β+3)/d)
//! ```
//!
//! That takes the helicity E − iB. E + iB is its mirror image, which is the same sweep with the sign of the
//! carry alternating in l.

use num_complex::Complex64;

/// Working space for one order at a time.
#[derive(Debug, Default)]
pub struct SpinSweep {
    reflections: [Vec<f64>; 2],
}

impl SpinSweep {
    /// Turns E_lm and B_lm into the scalar series, in order |m − spin|, of Q_m(θ) and U_m(θ), in place.
    ///
    /// Both slices run from l = |m − spin| to lmax. Entries below max(m, spin) are ignored.
    pub fn lower(&mut self, m: usize, spin: usize, e: &mut [Complex64], b: &mut [Complex64]) {
        e[..m.min(spin)].fill(Complex64::ZERO);
        b[..m.min(spin)].fill(Complex64::ZERO);
        self.convert(m, spin, true, e, b);
    }

    /// The transpose of [`SpinSweep::lower`].
    pub fn raise(&mut self, m: usize, spin: usize, q: &mut [Complex64], u: &mut [Complex64]) {
        self.convert(m, spin, false, q, u);
    }

    fn convert(
        &mut self,
        m: usize,
        spin: usize,
        down: bool,
        minus: &mut [Complex64],
        plus: &mut [Complex64],
    ) {
        let times_i = |z: Complex64| Complex64::new(-z.im, z.re);
        let (alpha, sweeps) = (m.abs_diff(spin), m.min(spin));
        let half = if m < spin && alpha % 2 == 1 { 0.5 } else { -0.5 };
        for (a, b) in minus.iter_mut().zip(plus.iter_mut()) {
            (*a, *b) = (half * (*a - times_i(*b)), half * (*a + times_i(*b)));
        }
        for k in 0..sweeps {
            let step = if down { sweeps - 1 - k } else { k };
            self.sweep(alpha, alpha + 2 * step, down, &mut minus[step..], &mut plus[step..]);
        }
        for (a, b) in minus.iter_mut().zip(plus) {
            (*a, *b) = (*a + *b, times_i(*a - *b));
        }
    }

    /// The sweep between β + 2 and β, on series that start at l = (α + β)/2.
    fn sweep(
        &mut self,
        alpha: usize,
        beta: usize,
        down: bool,
        minus: &mut [Complex64],
        plus: &mut [Complex64],
    ) {
        let (alpha, beta) = (alpha as f64, beta as f64);
        let [cs, ss] = &mut self.reflections;
        cs.resize(minus.len(), 0.0);
        ss.resize(minus.len(), 0.0);
        for (k, (c, s)) in cs.iter_mut().zip(ss.iter_mut()).enumerate() {
            let n = f64::from(k as i32 - 1);
            let inverse = 1.0 / ((n + beta + 2.0) * (n + alpha + beta + 2.0));
            *s = ((n + 1.0) * (n + alpha + 1.0) * inverse).sqrt();
            *c = ((beta + 1.0) * (2.0 * n + alpha + beta + 3.0) * inverse).sqrt();
        }
        let mut carry = [Complex64::ZERO; 2];
        let reflect = |((minus, plus), (&c, &s)): ((&mut Complex64, &mut Complex64), (&f64, &f64))| {
            (*minus, carry[0]) = (c * carry[0] + s * *minus, c * *minus - s * carry[0]);
            (*plus, carry[1]) = (s * *plus + c * carry[1], s * carry[1] - c * *plus);
        };
        let terms = minus.iter_mut().zip(plus).zip(cs.iter().zip(ss.iter()));
        if down { terms.rev().for_each(reflect) } else { terms.for_each(reflect) }
    }
}
