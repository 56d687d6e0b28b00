//! The south pole of a map on Driscoll and Healy's grid, which stops one step short of it.

use crate::base::error::Cause;
use runtime::internal::checkpoint;
use sht::{Complex, Real};
use std::f64::consts::TAU;

/// Fills the last ring of a field of this spin, whose others are at θ_j = jπ/N for j < N.
///
/// Only order m = ±spin lives on a pole. For even m its phase a(θ) is a cosine series, which has no term in
/// cos Nθ if the band limit is below N. So a_0 + 2 Σ (−1)^j a_j + (−1)^N a_N = 0, with the sum over 0 < j < N.
pub(crate) fn fill_south<T: Real>(field: &mut [T], columns: usize, spin: usize) -> Result<(), Cause> {
    let turn = |k: usize| Complex::from_polar(1.0, TAU * (spin * k % columns) as f64 / columns as f64);
    let turns: Vec<Complex<f64>> = (0..columns).map(turn).collect();
    let (rings, pole) = field.split_at_mut(field.len() - columns);
    // The alternating sum, signed so that the latest ring counts positively.
    let mut phase = Complex::new(0.0, 0.0);
    for (j, ring) in rings.chunks(columns).enumerate() {
        checkpoint()?;
        let weight = if j == 0 { 1.0 } else { 2.0 } / columns as f64;
        let terms = ring.iter().zip(&turns).map(|(value, turn)| turn.conj() * (value.to_f64() * weight));
        phase = terms.sum::<Complex<f64>>() - phase;
    }
    let orders = if (2 * spin).is_multiple_of(columns) { 1.0 } else { 2.0 };
    pole.iter_mut().zip(&turns).for_each(|(value, turn)| *value = T::from_f64(orders * (phase * turn).re));
    Ok(())
}
