//! The monopole and dipole of the sky that is seen.

use super::matrix::inverse;
use crate::instrument::quadrature::pixel_weights;
use crate::{Error, Mask, sky};
use ndarray::{Array1, Array2, s};
use runtime::Workers;
use sht::{Alm, Map, Real, Ring};
use std::f64::consts::{PI, SQRT_2};
use std::fmt;
use std::str::FromStr;

/// What to fit and subtract from the temperature.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Remove {
    /// The mean.
    Monopole,
    /// The monopole and the dipole, fitted together.
    Dipole,
}

impl Remove {
    /// How many multipoles it fits, from l = 0.
    pub(crate) fn multipoles(self) -> usize {
        match self {
            Self::Monopole => 1,
            Self::Dipole => 2,
        }
    }
}

impl fmt::Display for Remove {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Monopole => "monopole",
            Self::Dipole => "dipole",
        })
    }
}

impl FromStr for Remove {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let known =
            [Self::Monopole, Self::Dipole].into_iter().find(|it| it.to_string().eq_ignore_ascii_case(text));
        known.ok_or_else(|| Error::Invalid(format!("cannot remove {text:?}: choose monopole or dipole")))
    }
}

/// monopole + dipole·n, fitted to a map by least squares.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fit(pub(crate) [f64; 4]);

impl Fit {
    /// The constant, in map units.
    pub fn monopole(&self) -> f64 {
        self.0[0]
    }

    /// The dipole's x, y and z, in map units, with x toward φ = 0 and z toward the north pole.
    pub fn dipole(&self) -> [f64; 3] {
        [self.0[1], self.0[2], self.0[3]]
    }
}

/// Fits the monopole, or it and the dipole, to the pixels that are not missing, weighed by their areas and the
/// mask, and subtracts the fit from the whole map.
///
/// Fails if the grids differ, a pixel is infinite, or the sky that is left does not determine the fit.
///
/// ```
/// use {sht::{Angle, Grid, Map}, spectra::{Mask, Remove}};
/// let grid = Grid::healpix(8)?;
/// let mut map: Map = Map::from_fn(&grid, |theta, _| 2.0 + 3.0 * theta.cos())?;
/// let mask = Mask::latitude_cut(&grid, Angle::from_degrees(20.0))?;
/// let fit = spectra::remove(&mut map, Remove::Dipole, Some(&mask))?;
/// assert!((fit.monopole() - 2.0).abs() < 1e-13 && (fit.dipole()[2] - 3.0).abs() < 1e-13);
/// # Ok::<(), spectra::Error>(())
/// ```
pub fn remove<T: Real>(map: &mut Map<T>, what: Remove, mask: Option<&Mask>) -> Result<Fit, Error> {
    mask.map_or(Ok(()), |mask| sky::same_grid("the mask", mask.grid(), "the map", map.grid()))?;
    remove_on(map, what, mask, &Workers::new(1)?)
}

/// (1, x, y, z) in a direction.
pub(crate) fn basis_at(theta: f64, phi: f64) -> [f64; 4] {
    let ((radius, z), (sin, cos)) = (theta.sin_cos(), phi.sin_cos());
    [1.0, radius * cos, radius * sin, z]
}

/// The integrals of a field times 1, x, y and z, from its coefficients.
pub(crate) fn moments(alm: &Alm) -> [f64; 4] {
    let [monopole, axial, tilted] = [(0, 0), (1, 0), (1, 1)].map(|(l, m)| alm.get(l, m).unwrap_or_default());
    let norm = (4.0 * PI / 3.0).sqrt();
    [(4.0 * PI).sqrt() * monopole.re, -SQRT_2 * norm * tilted.re, SQRT_2 * norm * tilted.im, norm * axial.re]
}

/// sin φ and cos φ along the last ring seen, which most rings share.
#[derive(Default)]
struct Longitudes(Option<(usize, f64)>, Vec<(f64, f64)>);

impl Longitudes {
    /// (1, x, y, z) at each pixel.
    fn basis(&mut self, ring: &Ring) -> impl Iterator<Item = [f64; 4]> {
        if self.0.replace((ring.pixels(), ring.longitude(0))) != self.0 {
            self.1 = (0..ring.pixels()).map(|k| ring.longitude(k).sin_cos()).collect();
        }
        let (radius, z) = ring.colatitude().sin_cos();
        self.1.iter().map(move |(sin, cos)| [1.0, radius * cos, radius * sin, z])
    }
}

pub(crate) fn remove_on<T: Real>(
    map: &mut Map<T>,
    what: Remove,
    mask: Option<&Mask>,
    workers: &Workers,
) -> Result<Fit, Error> {
    // Each ring's normal equations, with the right-hand side as a fifth row.
    let mut sums = vec![[[0.0; 4]; 5]; map.grid().rings().len()];
    let jobs = map.rings().zip(Mask::rings_of(mask)).zip(&mut sums);
    workers.for_each(jobs, Longitudes::default, |longitudes, (((ring, values), weights), sums)| {
        for (k, (basis, value)) in longitudes.basis(ring).zip(values).enumerate() {
            let (value, weight) = (value.to_f64(), weights.map_or(1.0, |weights| weights[k]));
            if weight != 0.0 && !sht::is_missing(value) {
                for (row, factor) in sums.iter_mut().zip([1.0, basis[1], basis[2], basis[3], value]) {
                    *row = [0, 1, 2, 3].map(|j| row[j] + weight * factor * basis[j]);
                }
            }
        }
    })?;
    let areas = pixel_weights(map.grid());
    let terms = what.multipoles().pow(2);
    let total =
        |(i, j): (usize, usize)| sums.iter().zip(&areas).map(|(sums, area)| sums[i][j] * area).sum::<f64>();
    let equations = Array2::from_shape_fn((5, terms), total);
    let inverse = inverse(equations.slice(s![..terms, ..]), workers)?;
    if !inverse.diag().iter().all(|value| (0.0..1e11).contains(&(value * equations[[0, 0]]))) {
        return Err(Error::Invalid(format!("too little sky is left to fit the {what}")));
    }
    let solution: Array1<f64> = inverse.dot(&equations.row(4));
    if !solution.iter().all(|value| value.is_finite()) {
        return Err(Error::Invalid(format!("cannot fit the {what}: the map has an infinite pixel")));
    }
    let fit = [0, 1, 2, 3].map(|j| solution.get(j).copied().unwrap_or(0.0));
    workers.for_each(map.rings_mut(), Longitudes::default, |longitudes, (ring, values)| {
        for (basis, value) in longitudes.basis(ring).zip(values) {
            *value = T::from_f64(value.to_f64() - (0..4).map(|j| fit[j] * basis[j]).sum::<f64>());
        }
    })?;
    Ok(Fit(fit))
}
