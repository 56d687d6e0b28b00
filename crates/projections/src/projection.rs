//! The two equal-area projections, between the sphere and the square [−1, 1]².

use crate::Error;
use std::f64::consts::{FRAC_PI_2, PI, SQRT_2, TAU};
use std::fmt;
use std::str::FromStr;

/// An equal-area projection of the whole sky, centred on longitude 0.
///
/// Plane coordinates are scaled to the square [−1, 1]²: x grows to the right and y northward, and
/// longitude grows leftward. Angles are in radians.
///
/// ```
/// use projections::Projection;
/// let (x, y) = Projection::Mollweide.to_plane(1.0, 2.0);
/// let (theta, phi) = Projection::Mollweide.to_sky(x, y).unwrap();
/// assert!(x < 0.0 && (theta - 1.0).abs() < 1e-15 && (phi - 2.0).abs() < 1e-15);
/// assert_eq!(Projection::Mollweide.to_sky(0.9, 0.9), None);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Projection {
    /// The sky fills an ellipse: x = −(φ/π) cos γ, y = sin γ, where 2γ + sin 2γ = π cos θ.
    Mollweide,
    /// The sky fills the rectangle: x = −φ/π, y = cos θ.
    CylindricalEqualArea,
}

impl Projection {
    /// (x, y) of the direction (θ, φ). Any longitude is accepted; θ is held to [0, π].
    pub fn to_plane(self, theta: f64, phi: f64) -> (f64, f64) {
        let (y, half_width) = self.row_at(theta);
        (-half_width * centred(phi) / PI, y)
    }

    /// (θ, φ) at the point (x, y), with φ in [0, 2π), or `None` outside the sky.
    pub fn to_sky(self, x: f64, y: f64) -> Option<(f64, f64)> {
        let (theta, half_width) = (y.abs() <= 1.0).then(|| self.parallel_at(y))?;
        let phi = if x == 0.0 { 0.0 } else { (-PI * x / half_width).rem_euclid(TAU) };
        (x.abs() <= half_width).then_some((theta, if phi < TAU { phi } else { 0.0 }))
    }

    /// `"mollweide"` or `"cea"`, which [`str::parse`] reads.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mollweide => "mollweide",
            Self::CylindricalEqualArea => "cea",
        }
    }

    /// The three letters that end CTYPE1 and CTYPE2 in a FITS header: `MOL` or `CEA`.
    pub fn wcs_code(self) -> &'static str {
        match self {
            Self::Mollweide => "MOL",
            Self::CylindricalEqualArea => "CEA",
        }
    }

    /// The width and height of the whole sky in FITS intermediate coordinates, in degrees.
    /// For `CEA` that is with PV2_1 = 1. See [`Image`](crate::Image) for the rest of the header.
    pub fn wcs_extent(self) -> (f64, f64) {
        match self {
            Self::Mollweide => ((4.0 * SQRT_2).to_degrees(), (2.0 * SQRT_2).to_degrees()),
            Self::CylindricalEqualArea => (360.0, 2f64.to_degrees()),
        }
    }

    /// θ of the parallel at height y, and the |x| at which it ends.
    pub(crate) fn parallel_at(self, y: f64) -> (f64, f64) {
        let (theta, half_width) = match self {
            Self::CylindricalEqualArea => (y.abs().acos(), 1.0),
            // With t = π − 2γ, t − sin t = 2π sin²(θ/2), which keeps its digits at the pole.
            Self::Mollweide => {
                (2.0 * (segment(2.0 * y.abs().acos()) / TAU).sqrt().asin(), ((1.0 - y) * (1.0 + y)).sqrt())
            }
        };
        (if y < 0.0 { PI - theta } else { theta }, half_width)
    }

    /// The height y of the parallel at θ, and the |x| at which it ends.
    pub(crate) fn row_at(self, theta: f64) -> (f64, f64) {
        let theta = theta.clamp(0.0, PI);
        match self {
            Self::CylindricalEqualArea => (theta.cos(), 1.0),
            Self::Mollweide => {
                let area = TAU * (theta.min(PI - theta) / 2.0).sin().powi(2);
                let mut t = (6.0 * area).cbrt();
                if t > 1e-8 {
                    // Newton's method; the first guess is within 16 %.
                    (0..6).for_each(|_| t -= (segment(t) - area) / (2.0 * (t / 2.0).sin().powi(2)));
                }
                let (half_width, y) = (t / 2.0).sin_cos();
                (if theta > FRAC_PI_2 { -y } else { y }, half_width)
            }
        }
    }
}

impl fmt::Display for Projection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mollweide => "Mollweide",
            Self::CylindricalEqualArea => "cylindrical equal-area",
        })
    }
}

impl FromStr for Projection {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = [Self::Mollweide, Self::CylindricalEqualArea].into_iter().find(|it| it.name() == name);
        found.ok_or_else(|| {
            Error::Invalid(format!("the projection is {name:?}, but must be mollweide or cea"))
        })
    }
}

/// The same longitude in [−π, π].
pub(crate) fn centred(phi: f64) -> f64 {
    if phi.abs() <= PI { phi } else { (phi + PI).rem_euclid(TAU) - PI }
}

/// t − sin t, without cancellation.
fn segment(t: f64) -> f64 {
    if t > 1.0 {
        return t - t.sin();
    }
    let series = (2..10).rev().fold(1.0, |sum, k| 1.0 - sum * t * t / f64::from(2 * k * (2 * k + 1)));
    series * t.powi(3) / 6.0
}
