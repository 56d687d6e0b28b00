//! Rotations of the sphere.

use crate::Error;
use crate::vectors::{Vector, bearing, direction};
use sht::Angle;
use std::f64::consts::{PI, TAU};

/// A rotation R of the sky, which carries what was in the direction n to R n.
///
/// ```
/// use points::Rotation;
/// // The Galactic centre, from its right ascension and declination.
/// let (theta, phi) = ((90.0 + 28.936175_f64).to_radians(), 266.404996_f64.to_radians());
/// let (theta, phi) = Rotation::equatorial_to_galactic().direction(theta, phi);
/// assert!(theta.cos().abs() < 1e-7 && phi.sin().abs() < 1e-7);
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rotation([Vector; 3]);

impl Rotation {
    /// By `psi` about z, then `theta` about y, then `phi` about z, all about fixed axes: the angles of healpy's
    /// `rotate_alm`. Fails if one is not finite.
    pub fn from_euler(psi: Angle, theta: Angle, phi: Angle) -> Result<Self, Error> {
        let [psi, theta, phi] = [psi, theta, phi].map(Angle::radians);
        if !(psi.is_finite() && theta.is_finite() && phi.is_finite()) {
            return Err(Error::Invalid(format!(
                "the Euler angles are {psi}, {theta} and {phi}, but must be finite"
            )));
        }
        Ok(Self::about(2, psi).then(&Self::about(1, theta)).then(&Self::about(2, phi)))
    }

    /// From the ICRS to Galactic coordinates, as the Hipparcos and Gaia catalogues define them.
    pub fn equatorial_to_galactic() -> Self {
        let [pole_ascension, pole_declination, north_longitude] =
            [192.85948, 27.12825, 122.93192].map(f64::to_radians);
        let upright = Self::about(2, -pole_ascension).then(&Self::about(1, pole_declination - PI / 2.0));
        upright.then(&Self::about(2, north_longitude - PI))
    }

    /// From the ICRS to the mean ecliptic and equinox of J2000, with the IAU's frame bias and obliquity of 2006.
    pub fn equatorial_to_ecliptic() -> Self {
        let turns = [(2, 0.0146), (1, 0.016617), (0, -0.0068192), (0, -84381.406)];
        let about = |(axis, arcsec): (usize, f64)| Self::about(axis, (arcsec / 3600.0).to_radians());
        turns.into_iter().map(about).fold(Self::IDENTITY, |all, next| all.then(&next))
    }

    /// No rotation.
    pub const IDENTITY: Self = Self([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]);

    fn about(axis: usize, radians: f64) -> Self {
        let ((sin, cos), [a, b], mut rows) =
            (radians.sin_cos(), [(axis + 1) % 3, (axis + 2) % 3], Self::IDENTITY.0);
        (rows[a][a], rows[a][b], rows[b][a], rows[b][b]) = (cos, -sin, sin, cos);
        Self(rows)
    }

    /// This one, and then `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        Self(self.inverse().0.map(|column| next.apply(column))).inverse()
    }

    /// The rotation that undoes it.
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self([0, 1, 2].map(|column| self.0.map(|row| row[column])))
    }

    /// The matrix R, by rows.
    pub fn matrix(&self) -> [[f64; 3]; 3] {
        self.0
    }

    /// Where (θ, φ) goes, with φ in [0, 2π).
    pub fn direction(&self, theta: f64, phi: f64) -> (f64, f64) {
        self.carry(theta, phi).0
    }

    /// [`Rotation::direction`], and e^{iγ}, where γ is the angle there from the meridian's south toward east of what was
    /// south here. A field of spin s arrives as (Q + iU) e^{isγ}.
    pub fn carry(&self, theta: f64, phi: f64) -> ((f64, f64), sht::Complex<f64>) {
        let ((sin, cos), (y, x)) = (theta.sin_cos(), phi.sin_cos());
        let (up, south) = (self.apply([sin * x, sin * y, cos]), self.apply([cos * x, cos * y, -sin]));
        let ([theta, phi], [re, im]) = (direction(up), bearing(up, south));
        ((theta, phi.rem_euclid(TAU) % TAU), sht::Complex::new(re, im))
    }

    #[inline(always)]
    pub(crate) fn apply(&self, [x, y, z]: Vector) -> Vector {
        let [a, b, c] = &self.0;
        [a[0] * x + a[1] * y + a[2] * z, b[0] * x + b[1] * y + b[2] * z, c[0] * x + c[1] * y + c[2] * z]
    }

    /// Its angle, if it is about the polar axis.
    pub(crate) fn polar_angle(&self) -> Option<f64> {
        let [[cos, _, x], [sin, _, y], [_, _, z]] = self.0;
        (x == 0.0 && y == 0.0 && z > 0.0).then(|| sin.atan2(cos))
    }
}
