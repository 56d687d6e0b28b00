//! One weight for each pixel, for sums over a masked sky.

use sht::{Grid, GridKind};
use std::f64::consts::{PI, TAU};

/// The solid angle that a pixel of each ring stands for: Fejér's or Clenshaw and Curtis's weights on the two
/// ECPs, which integrate every harmonic that the grid holds exactly, and pixel areas elsewhere.
pub(crate) fn pixel_weights(grid: &Grid) -> Vec<f64> {
    let rings = grid.rings();
    // θ_j = (2j + shift)·π/2n.
    let (n, shift) = match grid.kind() {
        GridKind::Ecp => (rings.len(), 1),
        GridKind::EcpWithPoles => (rings.len() - 1, 0),
        _ => return rings.iter().map(|ring| ring.pixel_area()).collect(),
    };
    let cosines: Vec<f64> = (0..2 * n).map(|k| (k as f64 * PI / n as f64).cos()).collect();
    let terms: Vec<f64> =
        (1..=n / 2).map(|k| if 2 * k == n { 1.0 } else { 2.0 } / (4 * k * k - 1) as f64).collect();
    let weight = |j: usize| {
        let (mut angle, mut sum) = (0, 1.0);
        for term in &terms {
            angle += 2 * j + shift;
            angle -= if angle >= 2 * n { 2 * n } else { 0 };
            sum -= term * cosines[angle];
        }
        let copies = if 2 * j + shift == 0 { 1.0 } else { 2.0 };
        TAU * copies * sum / (n * rings[j].pixels()) as f64
    };
    let north: Vec<f64> = (0..rings.len().div_ceil(2)).map(weight).collect();
    (0..rings.len()).map(|j| north[j.min(rings.len() - 1 - j)]).collect()
}
