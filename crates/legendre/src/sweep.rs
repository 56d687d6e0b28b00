//! Changes of basis between orders of one parity (Slevinsky 2017).
//!
//! A series in order m + 2 is also a series in order m with the same lmax. For l descending, a reflection
//! turns one into the other, with a carry for each parity of l that starts at zero:
//!
//! ```text
//! (a_l, carry) ← (c·carry − s·a_l, c·a_l + s·carry)
//! d = (l+m+1)(l+m+2)    s = √((l−m−1)(l−m)/d)    c = √((2m+2)(2l+1)/d)
//! ```
//!
//! The reflection is symmetric, so the transpose is the same step with l ascending.

use crate::Error;
use crate::product::{COLUMNS, DEPTH, Row};
use crate::recurrence::check_order;
use crate::simd::{vectors, vectors_mut};
use pulp::Simd;

/// Rewrites Σ a_l λ_l^m, with `coefficients` for l = m to lmax, as a series in order m − 2, for l = m − 2 to
/// lmax. The change is orthogonal, so it loses no digits. Fails if m is below 2 or above 2²⁴.
///
/// ```
/// use legendre::{lambda, lower_order, three_term};
/// let lowered = lower_order(4, &[0.0, 0.0, 1.0])?; // λ_6^4
/// let sum: f64 = lowered.iter().zip(three_term(2, 6, 0.7)?).map(|(a, lambda)| a * lambda).sum();
/// assert!((sum - lambda(6, 4, 0.7)?).abs() < 1e-15);
/// # Ok::<(), legendre::Error>(())
/// ```
pub fn lower_order(m: usize, coefficients: &[f64]) -> Result<Vec<f64>, Error> {
    check_order(m)?;
    let (m, mut carries) = (m - 2, [0.0; 2]);
    let mut series = [&[0.0, 0.0], coefficients].concat();
    for (n, a) in series.iter_mut().enumerate().rev() {
        let ([c, s], carry) = (reflection(m + n, m), &mut carries[n % 2]);
        (*a, *carry) = (c * *carry - s * *a, c * *a + s * *carry);
    }
    Ok(series)
}

/// c and s at the multipole `l`, toward the order `m`.
pub(crate) fn reflection(l: usize, m: usize) -> [f64; 2] {
    let (l, m) = (l as f64, m as f64);
    let d = (l + m + 1.0) * (l + m + 2.0);
    [((2.0 * m + 2.0) * (2.0 * l + 1.0) / d).sqrt(), ((l - m - 1.0) * (l - m) / d).sqrt()]
}

/// Each column's number.
pub(crate) const COLUMN_INDEX: [f64; COLUMNS] = {
    let (mut index, mut i) = ([0.0; COLUMNS], 0);
    while i < COLUMNS {
        (index[i], i) = (i as f64, i + 1);
    }
    index
};

/// The tables run on by a whole vector of any instruction set.
const PADDING: usize = 8;

/// The square roots that c and s factor into.
#[derive(Debug)]
pub(crate) struct Roots {
    /// √(k(k − 1))
    falling: Vec<f64>,
    /// 1/√((k + 1)(k + 2))
    rising: Vec<f64>,
    /// √(2k + 1)
    odd: Vec<f64>,
}

impl Roots {
    pub(crate) fn new(lmax: usize) -> Self {
        let table = |len: usize, root: fn(f64) -> f64| (0..len + PADDING).map(|k| root(k as f64)).collect();
        Self {
            falling: table(lmax + 2, |k| (k * (k - 1.0)).abs().sqrt()),
            rising: table(2 * lmax + 2, |k| 1.0 / ((k + 1.0) * (k + 2.0)).sqrt()),
            odd: table(lmax + 2, |k| (2.0 * k + 1.0).sqrt()),
        }
    }

    /// c and s toward order m, for `len` multipoles from `first` on.
    #[inline(always)]
    pub(crate) fn reflections<S: Simd>(
        &self,
        simd: S,
        m: usize,
        first: usize,
        len: usize,
        [c, s]: &mut Reflections,
    ) {
        let (len, lead) = (len.next_multiple_of(PADDING), simd.splat_f64s(((2 * m + 2) as f64).sqrt()));
        let rising = vectors::<S>(&self.rising[first + m..][..len]);
        let roots =
            rising.iter().zip(vectors::<S>(&self.falling[first - m..])).zip(vectors::<S>(&self.odd[first..]));
        for ((c, s), ((&rising, &falling), &odd)) in
            vectors_mut::<S>(c).iter_mut().zip(vectors_mut::<S>(s)).zip(roots)
        {
            (*c, *s) = (simd.mul_f64s(simd.mul_f64s(lead, odd), rising), simd.mul_f64s(falling, rising));
        }
    }
}

/// c and s for the multipoles of one tile.
pub(crate) type Reflections = [[f64; 2 * DEPTH]; 2];

/// Sweeps the columns of `rows` from `column` on. `DOWN` lowers their order; otherwise it is the transpose.
#[inline(always)]
pub(crate) fn sweep<S: Simd, const DOWN: bool>(
    simd: S,
    [c, s]: &Reflections,
    column: usize,
    rows: &mut [Row],
    carries: &mut Row,
) {
    let (c, s) = (&c.as_chunks::<2>().0[..rows.len()], &s.as_chunks::<2>().0[..rows.len()]);
    for vector in column / S::F64_LANES..COLUMNS / S::F64_LANES {
        let swept =
            simd.less_than_f64s(simd.splat_f64s(column as f64 - 0.5), vectors::<S>(&COLUMN_INDEX)[vector]);
        let mut carry = [vectors::<S>(&carries[0])[vector], vectors::<S>(&carries[1])[vector]];
        for k in 0..rows.len() {
            let k = if DOWN { rows.len() - 1 - k } else { k };
            for (parity, carry) in carry.iter_mut().enumerate() {
                let (c, s) = (simd.splat_f64s(c[k][parity]), simd.splat_f64s(s[k][parity]));
                let a = &mut vectors_mut::<S>(&mut rows[k][parity])[vector];
                let reflected = simd.negate_mul_add_e_f64s(s, *a, simd.mul_f64s(c, *carry));
                *carry = simd.mul_add_e_f64s(s, *carry, simd.mul_f64s(c, *a));
                *a = simd.select_f64s(swept, reflected, *a);
            }
        }
        for (to, carry) in carries.iter_mut().zip(carry) {
            vectors_mut::<S>(to)[vector] = carry;
        }
    }
}
