//! Gauss–Legendre quadrature in colatitude.

use std::f64::consts::PI;

/// Colatitudes (radians, north first) and weights of the `n`-point Gauss–Legendre rule.
///
/// The weights sum to 2, and the rule is exact for polynomials in cos θ of degree below 2n. It costs O(n²).
///
/// ```
/// let rule = legendre::gauss_legendre(3);
/// let integral: f64 = rule.iter().map(|(theta, weight)| weight * theta.cos().powi(4)).sum();
/// assert!((integral - 0.4).abs() < 1e-15);
/// ```
pub fn gauss_legendre(n: usize) -> Vec<(f64, f64)> {
    let nu = n as f64 + 0.5;
    let mut theta: Vec<f64> = (0..n.div_ceil(2))
        .map(|k| (k as f64 + 0.75) * PI / nu)
        .map(|t| t + 1.0 / (8.0 * nu * nu * t.tan()))
        .collect();
    let mut rule = Vec::with_capacity(n);
    for nodes in theta.chunks_mut(64) {
        // The guess is good to 1e-3 of the spacing, and each Newton step doubles the digits.
        for _ in 0..3 {
            let values = value_and_slope(n, nodes);
            nodes.iter_mut().zip(values).for_each(|(t, (p, slope))| *t -= p / slope);
        }
        let values = value_and_slope(n, nodes);
        rule.extend(nodes.iter().zip(values).map(|(&t, (_, slope))| (t, 2.0 / (slope * slope))));
    }
    if n % 2 == 1 {
        rule[n / 2].0 = PI / 2.0;
    }
    for k in (0..n / 2).rev() {
        rule.push((PI - rule[k].0, rule[k].1));
    }
    rule
}

/// P_n and dP_n/dθ, through d = P_l − P_{l−1} so that no digits are lost near the pole.
fn value_and_slope(n: usize, theta: &[f64]) -> Vec<(f64, f64)> {
    let u: Vec<f64> = theta.iter().map(|t| 2.0 * (t / 2.0).sin().powi(2)).collect();
    let (mut p, mut d) = (vec![1.0; u.len()], vec![0.0; u.len()]);
    for l in (1..=n).map(|l| l as f64) {
        let (keep, pull) = ((l - 1.0) / l, (2.0 * l - 1.0) / l);
        for ((p, d), u) in p.iter_mut().zip(&mut d).zip(&u) {
            *d = keep * *d - pull * u * *p;
            *p += *d;
        }
    }
    (0..u.len()).map(|k| (p[k], n as f64 * (d[k] - u[k] * p[k]) / theta[k].sin())).collect()
}
