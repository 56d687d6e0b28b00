//! exp and ln from IEEE arithmetic alone. The system's versions differ in the last bit between
//! platforms and releases, and a seed's sky must not.

use std::f64::consts::{LN_2, SQRT_2};

/// ln 2 in two parts, the first so short that its product with an exponent is exact.
const LN_2_HIGH: f64 = 0.6931471803691238;
const LN_2_LOW: f64 = 1.9082149292705877e-10;

/// eˣ for x ≤ 0, and zero below −700.
pub(crate) fn exp(x: f64) -> f64 {
    if x < -700.0 {
        return 0.0;
    }
    let k = (x / LN_2).round();
    let r = x - k * LN_2_HIGH - k * LN_2_LOW;
    let series = (1..=14).rev().fold(1.0, |sum, n| 1.0 + sum * (r / f64::from(n)));
    series * f64::from_bits(((k as i64 + 1023) as u64) << 52)
}

/// ln x for a positive normal x, as k·ln 2 + 2 artanh((m − 1)/(m + 1)) with x = 2ᵏm.
pub(crate) fn ln(x: f64) -> f64 {
    let k = (x.to_bits() >> 52) as f64 - 1023.0;
    let m = f64::from_bits(x.to_bits() & ((1 << 52) - 1) | 1023 << 52);
    let (k, m) = if m > SQRT_2 { (k + 1.0, m / 2.0) } else { (k, m) };
    let z = (m - 1.0) / (m + 1.0);
    let series = (0..12).rev().fold(0.0, |sum, n| sum * z * z + 1.0 / f64::from(2 * n + 1));
    k * LN_2 + 2.0 * z * series
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_and_ln_agree_with_the_system_to_rounding() {
        for x in (0..7000).map(|k| -0.0999 * f64::from(k)) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 5e-16, "exp({x})");
            assert!((super::ln(x.exp()) - x.exp().ln()).abs() <= 5e-16 * x.abs(), "ln(exp({x}))");
        }
    }
}
