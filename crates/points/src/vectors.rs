//! From unit vectors to angles, without branches, so that loops over them vectorise.

use crate::stencil::Direction;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, FRAC_PI_8, PI};

pub(crate) type Vector = [f64; 3];

/// tan(kπ/16) for k = 1, 2 and 3.
const TANGENTS: [f64; 3] = [0.198912367379658, 0.41421356237309503, 0.6681786379192989];

/// The angle of (x, y), to about 3e-16. After turning by the nearest multiple of π/8, twelve terms of the series do.
#[inline(always)]
fn atan2(y: f64, x: f64) -> f64 {
    let steep = y.abs() > x.abs();
    let (low, high) = if steep { (x.abs(), y.abs()) } else { (y.abs(), x.abs()) };
    let (tangent, base) = if low > TANGENTS[0] * high { (TANGENTS[1], FRAC_PI_8) } else { (0.0, 0.0) };
    let (tangent, base) = if low > TANGENTS[2] * high { (1.0, FRAC_PI_4) } else { (tangent, base) };
    let t = (low - tangent * high) / (high + tangent * low);
    // Two chains in t⁴ wait half as long as one in t².
    let (square, mut even, mut odd) = (t * t, 0.0, 0.0);
    for term in [5.0, 4.0, 3.0, 2.0, 1.0, 0.0] {
        even = even * (square * square) + 1.0 / (4.0 * term + 1.0);
        odd = odd * (square * square) + 1.0 / (4.0 * term + 3.0);
    }
    let angle = base + t * (even - square * odd);
    let angle = if steep { FRAC_PI_2 - angle } else { angle };
    (if x < 0.0 { PI - angle } else { angle }).copysign(y)
}

/// A unit vector's direction. On a pole, φ is 0.
#[inline(always)]
pub(crate) fn direction([x, y, z]: Vector) -> Direction {
    let radius = (x * x + y * y).sqrt();
    [atan2(radius, z), if radius > 0.0 { atan2(y, x) } else { 0.0 }]
}

/// The cosine and sine of the angle of a unit tangent `along`, from south toward east, in the basis of [`direction`].
#[inline(always)]
pub(crate) fn bearing([x, y, z]: Vector, along: Vector) -> [f64; 2] {
    let radius = (x * x + y * y).sqrt();
    let (cos, sin) = if radius > 0.0 { (x * radius.recip(), y * radius.recip()) } else { (1.0, 0.0) };
    [z * (cos * along[0] + sin * along[1]) - radius * along[2], cos * along[1] - sin * along[0]]
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_arctangent_is_the_systems_to_rounding() {
        for angle in (-40_000..=40_000).map(|k| f64::from(k) * std::f64::consts::PI / 40_000.0) {
            let (y, x) = angle.sin_cos();
            assert!((super::atan2(y, x) - y.atan2(x)).abs() < 5e-16, "at {angle}");
        }
    }
}
