//! λ_l^m at one colatitude, written to be read beside the paper.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_3, PI};

const MAX_L: usize = 1 << 24;

/// Why a Legendre function was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// m ≤ l ≤ 2²⁴ does not hold.
    #[error("l is {l} and m is {m}, but 0 ≤ m ≤ l ≤ {MAX_L} must hold")]
    #[non_exhaustive]
    Indices {
        /// The largest multipole asked for.
        l: usize,
        /// The order asked for.
        m: usize,
    },
    /// The colatitude is outside [0, π].
    #[error("the colatitude is {0}, but must be from 0 to π")]
    Colatitude(f64),
    /// There is no order m − 2 to lower a series to.
    #[error("the order is {0}, but must be from 2 to {MAX_L} to be lowered")]
    Order(usize),
}

/// λ_l^m(θ) for l = m to lmax, by the paper's recurrence, with ε_l = √((l² − m²)/(4l² − 1)):
///
/// λ_l = (cos θ · λ_{l−1} − ε_{l−1} λ_{l−2}) / ε_l
///
/// Near the poles its error grows as l², since cos θ rounds away what tells the rings apart.
/// Fails unless m ≤ lmax ≤ 2²⁴ and 0 ≤ θ ≤ π.
///
/// ```
/// // λ_m^m is about 1e-640 here, far below the least f64, yet the later values come out right.
/// let values = legendre::three_term(2000, 8000, 0.5)?;
/// assert!(values[0] == 0.0 && values[6000].abs() > 0.01);
/// # Ok::<(), legendre::Error>(())
/// ```
pub fn three_term(m: usize, lmax: usize, theta: f64) -> Result<Vec<f64>, Error> {
    check(m, lmax, theta)?;
    let x = theta.cos();
    Ok(climb(m, lmax, theta, |l, m, [lambda, below]| {
        [(x * lambda - epsilon(l - 1.0, m) * below) / epsilon(l, m), lambda]
    }))
}

/// The values of [`three_term`], from u = 2 sin²(θ/2) and a difference d that starts at 0:
///
/// d ← r·(l − m − 1)/(l + m)·d − u·λ/ε_l, λ ← r·λ + d, with r = √((2l + 1)(l + m)/((2l − 1)(l − m)))
///
/// It keeps its digits near both poles. Fails as [`three_term`] does.
///
/// ```
/// let at_pole = legendre::difference_form(0, 4096, 0.0)?[4096];
/// assert!((at_pole / (8193.0 / (4.0 * std::f64::consts::PI)).sqrt() - 1.0).abs() < 1e-13);
/// # Ok::<(), legendre::Error>(())
/// ```
pub fn difference_form(m: usize, lmax: usize, theta: f64) -> Result<Vec<f64>, Error> {
    check(m, lmax, theta)?;
    // In the south, λ_l^m(θ) = (−1)^{l−m} λ_l^m(π − θ).
    let (half, sign) =
        if theta > FRAC_PI_2 { ((theta / 2.0).cos(), -1.0) } else { ((theta / 2.0).sin(), 1.0) };
    let u = 2.0 * half * half;
    Ok(climb(m, lmax, theta, |l, m, [lambda, d]| {
        let r = ((2.0 * l + 1.0) * (l + m) / ((2.0 * l - 1.0) * (l - m))).sqrt();
        let d = r * (l - m - 1.0) / (l + m) * d - u * lambda / epsilon(l, m);
        [sign * (r * lambda + d), sign * d]
    }))
}

/// λ_l^m(θ), in O(l) steps. Fails as [`three_term`] does.
///
/// ```
/// assert!((legendre::lambda(0, 0, 1.0)? - 0.5 / std::f64::consts::PI.sqrt()).abs() < 1e-16);
/// # Ok::<(), legendre::Error>(())
/// ```
pub fn lambda(l: usize, m: usize, theta: f64) -> Result<f64, Error> {
    let polar = theta.min(PI - theta) < FRAC_PI_3;
    Ok(if polar { difference_form(m, l, theta)? } else { three_term(m, l, theta)? }[l - m])
}

pub(crate) fn check_order(m: usize) -> Result<(), Error> {
    if (2..=MAX_L).contains(&m) { Ok(()) } else { Err(Error::Order(m)) }
}

fn check(m: usize, l: usize, theta: f64) -> Result<(), Error> {
    if m > l || l > MAX_L {
        return Err(Error::Indices { l, m });
    }
    if (0.0..=PI).contains(&theta) { Ok(()) } else { Err(Error::Colatitude(theta)) }
}

fn epsilon(l: f64, m: f64) -> f64 {
    ((l * l - m * m) / (4.0 * l * l - 1.0)).sqrt()
}

/// A value that is too small for an f64 is carried as value · TINYᵏ, with k its depth.
pub(crate) const TINY: f64 = f64::from_bits((1023 - 400) << 52);

/// Starts from λ_m^m = (−1)^m √((2m + 1)!!/(4π (2m)!!)) sin^m θ and applies `step` for each l.
fn climb(m: usize, lmax: usize, theta: f64, step: impl Fn(f64, f64, [f64; 2]) -> [f64; 2]) -> Vec<f64> {
    let (mut start, mut depth, sin) = (0.5 / PI.sqrt(), 0, theta.sin());
    for k in (1..=m).map(|k| k as f64) {
        start *= -sin * ((2.0 * k + 1.0) / (2.0 * k)).sqrt();
        if start.abs() < TINY {
            (start, depth) = (start / TINY, depth + 1);
        }
    }
    let mut state = [start, 0.0];
    let value = |l: usize| {
        if l > m {
            state = step(l as f64, m as f64, state);
        }
        if depth > 0 && state[0].abs() > 1.0 {
            (state, depth) = (state.map(|value| value * TINY), depth - 1);
        }
        (0..depth.min(3)).fold(state[0], |value, _| value * TINY)
    };
    (m..=lmax).map(value).collect()
}
