//! Weights for the integral along a meridian.
//!
//! The paper's weights on the ECP are sin θ·Δθ. For two trigonometric polynomials f and g that the rings
//! determine, their error in ∫ f g sin θ dθ is known in closed form, frequency by frequency. By the Abel–Plana
//! formula that error is a semidefinite matrix within each symmetry class, and its numerical rank grows only as
//! the logarithm of the number of rings. The exact rule is the paper's, less a Cholesky factorisation of the error.

use crate::meridian::{Mirror, circle};
use crate::{Complex, Error, Grid, GridKind, Rule};
use legendre::internal::Correction;
use ring_fft::{Planner, Scratch};
use std::f64::consts::{PI, TAU};

/// The error matrix is factorised until what is left has about this norm.
const RESIDUAL: f64 = 3e-15;

/// Above this order, λ vanishes so fast at the poles that the paper's weights are already exact: their
/// error falls as exp(−m²/2l), which is 2⁻⁵² here.
pub(crate) fn highest_corrected_order(lmax: usize) -> usize {
    (8.5 * (lmax as f64).sqrt()) as usize
}

/// The weight of a pixel in each ring.
pub(crate) fn weights(grid: &Grid, rule: Rule) -> Vec<f64> {
    let rings = grid.rings();
    let weight = |j: usize| {
        // The northern twin's sine has more digits.
        let sin = rings[j.min(rings.len() - 1 - j)].colatitude().sin();
        match (circle(grid), rule) {
            // A pole's pixels must reach the correction, which takes their weight off again.
            (Some(_), Rule::Exact) if sin == 0.0 => rings[j].pixel_area(),
            (Some(circle), Rule::Exact | Rule::Trapezoid) => {
                sin * TAU * TAU / (circle * rings[j].pixels()) as f64
            }
            _ => rings[j].pixel_area(),
        }
    };
    (0..rings.len()).map(weight).collect()
}

/// What makes the `weights` of an ECP exact, for even and for odd orders.
pub(crate) fn corrections(
    grid: &Grid,
    mirrors: &[Mirror],
    weights: &[f64],
) -> Result<[Correction; 2], Error> {
    let circle = circle(grid).ok_or_else(|| Error::mismatch("an ECP grid", grid))?;
    let poles = grid.kind() == GridKind::EcpWithPoles;
    let errors = cosine_errors(circle, poles);
    let (fft, mut scratch) = (Planner::new().plan(circle).map_err(Error::ring)?, Scratch::new());
    let (first, step) = (grid.rings()[0], TAU / grid.rings()[0].pixels() as f64);
    let northern: Vec<usize> = mirrors.iter().filter_map(|mirror| mirror[0]).collect();

    // Continued through the poles, an even order is a series of cos kθ and an odd one a series of sin kθ.
    let mut correction = |sines: bool| {
        let sign = if sines == poles { 1.0 } else { -1.0 };
        let unit = 2.0 / circle as f64 * if sines { -Complex::I } else { Complex::ONE };
        let mut terms = [Vec::new(), Vec::new()];
        for (parity, terms) in terms.iter_mut().enumerate() {
            let frequencies: Vec<usize> = (parity + usize::from(sines)..circle / 2).step_by(2).collect();
            let mirror = if sines { -1.0 } else { 1.0 };
            let entry =
                |k: usize, j: usize| sign * 0.5 * (errors[k.abs_diff(j) / 2] + mirror * errors[(k + j) / 2]);
            let (mut series, mut values) = (vec![Complex::ZERO; circle / 2], vec![0.0; circle]);
            for factor in cholesky(&frequencies, circle / 2, entry) {
                frequencies.iter().zip(factor).for_each(|(&k, value)| series[k] = unit * value);
                fft.synthesis([&series], first.colatitude(), [&mut values], &mut scratch)
                    .map_err(Error::ring)?;
                values[0] *= if poles { 0.5 } else { 1.0 };
                let rings = mirrors.iter().map(|mirror| mirror.iter().flatten().count() as f64);
                let left = northern.iter().zip(rings).map(|(&j, rings)| -sign * step * rings * values[j]);
                terms.push((left.collect(), northern.iter().map(|&j| values[j] / weights[j]).collect()));
            }
            if poles {
                let at_pole = |value| northern.iter().map(|&j| if j == 0 { value } else { 0.0 }).collect();
                terms.push((at_pole(-1.0), at_pole(1.0)));
            }
        }
        Ok(Correction::new(mirrors.len(), [&terms[0], &terms[1]]))
    };
    Ok([correction(false)?, correction(true)?])
}

/// The paper's rule less the integral, for cos nθ with n = 0, 2, 4, … below `circle`. Odd n have no error.
fn cosine_errors(circle: usize, poles: bool) -> Vec<f64> {
    // For sin kθ with k odd and t = kΔθ/2, it is Δθ·(1/sin t − 1/t), or Δθ·(1/tan t − 1/t) with poles.
    let half_step = PI / circle as f64;
    let sine_error = |k: usize| {
        let (t, sin) = (k as f64 * half_step, (k.min(circle - k) as f64 * half_step).sin());
        let series = || (2..10).rev().fold(1.0, |sum, n| 1.0 - sum * t * t / f64::from(2 * n * (2 * n + 1)));
        let t_less_sin = if t < 1.0 { t.powi(3) / 6.0 * series() } else { t - sin };
        t_less_sin / (t * sin) - if poles { 2.0 * (t / 2.0).sin().powi(2) / sin } else { 0.0 }
    };
    let mut below = -sine_error(1);
    let error = |k: usize| {
        let above = sine_error(k);
        half_step * (above - std::mem::replace(&mut below, above))
    };
    (1..circle).step_by(2).map(error).collect()
}

/// Pivoted Cholesky factors of the matrix `entry` over `frequencies`.
///
/// The matrix varies on the scale of the distance from the Nyquist frequency, so a diagonal entry speaks for
/// that many neighbours, and is weighed accordingly.
fn cholesky(frequencies: &[usize], nyquist: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<Vec<f64>> {
    let mut diagonal: Vec<f64> = frequencies.iter().map(|&k| entry(k, k)).collect();
    let mut factors: Vec<Vec<f64>> = Vec::new();
    while factors.len() + 1 < Correction::MAX_RANK {
        let sizes = diagonal.iter().zip(frequencies).map(|(value, k)| value * (nyquist - k) as f64);
        let largest = sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((pivot, _)) = largest.filter(|&(_, size)| size > RESIDUAL) else { break };
        let mut column: Vec<f64> = frequencies.iter().map(|&k| entry(k, frequencies[pivot])).collect();
        for factor in &factors {
            let share = factor[pivot];
            column.iter_mut().zip(factor).for_each(|(value, factor)| *value -= share * factor);
        }
        let scale = diagonal[pivot].sqrt().recip();
        for (value, diagonal) in column.iter_mut().zip(&mut diagonal) {
            *value *= scale;
            *diagonal -= *value * *value;
        }
        diagonal[pivot] = 0.0;
        factors.push(column);
    }
    factors
}
