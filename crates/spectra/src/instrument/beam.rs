//! Circular beams, as factors on each multipole.

use super::pixel_window::healpix_moments;
use crate::portable::exp;
use crate::{Error, sky};
use sht::{Alm, Angle, Grid, Real};
use std::f64::consts::LN_2;

/// A circular beam: the factor B_l on each a_lm, one for T and one for E and B.
///
/// ```
/// use {sht::Angle, spectra::Beam};
/// let beam = Beam::gaussian(Angle::from_degrees(1.0))?;
/// assert!((beam.temperature(159)?[159] - 0.497).abs() < 1e-3);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Beam(pub(crate) Shape);

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Shape {
    /// σ², in steradians.
    Gaussian(f64),
    Table([Vec<f64>; 2]),
}

impl Beam {
    /// B_l = exp(−(l(l+1) − s²)σ²/2), with σ = `fwhm`/√(8 ln 2) and spin s = 0 for T or 2 for E and B.
    ///
    /// Fails unless `fwhm` is from 0 to 360°.
    pub fn gaussian(fwhm: Angle) -> Result<Self, Error> {
        if !(0.0..=360.0).contains(&fwhm.degrees()) {
            return Err(Error::Invalid(format!("the beam's FWHM is {fwhm}, but must be from 0 to 360deg")));
        }
        Ok(Self(Shape::Gaussian(fwhm.radians() * fwhm.radians() / (8.0 * LN_2))))
    }

    /// From B_l (not its square), starting at l = 0. Without `pol`, E and B get the same factors as T.
    ///
    /// Fails if a table is empty or holds a value that is not finite.
    pub fn tabulated(temperature: Vec<f64>, pol: Option<Vec<f64>>) -> Result<Self, Error> {
        let tables = [temperature.clone(), pol.unwrap_or(temperature)];
        if tables.iter().any(Vec::is_empty) {
            return Err(Error::Invalid("the beam has no values".into()));
        }
        if let Some((l, value)) =
            tables.iter().flat_map(|b| b.iter().enumerate()).find(|(_, b)| !b.is_finite())
        {
            return Err(Error::Invalid(format!("the beam at l = {l} is {value}, but must be finite")));
        }
        Ok(Self(Shape::Table(tables)))
    }

    /// What averaging over HEALPix pixels does, in the mean over pixels and orders, up to l = 4·nside.
    ///
    /// It is computed from the pixels' shapes. Fails on any other grid.
    pub fn pixel_window(grid: &Grid) -> Result<Self, Error> {
        let other = || Error::Invalid(format!("the pixel window is for HEALPix, but the grid is {grid}"));
        let moments = healpix_moments(grid.nside().ok_or_else(other)?);
        Ok(Self(Shape::Table([0, 2].map(|spin| moments.window(spin)))))
    }

    /// One beam after the other, such as an instrument's and the pixel window. It ends where the shorter table does.
    ///
    /// ```
    /// use {sht::{Angle, Grid}, spectra::Beam};
    /// let both = Beam::gaussian(Angle::from_degrees(1.0))?.times(&Beam::pixel_window(&Grid::healpix(16)?)?);
    /// assert_eq!(both.lmax(), Some(64));
    /// # Ok::<(), spectra::Error>(())
    /// ```
    #[must_use]
    pub fn times(&self, other: &Self) -> Self {
        Self(match (&self.0, &other.0) {
            (Shape::Gaussian(a), Shape::Gaussian(b)) => Shape::Gaussian(a + b),
            (Shape::Table(tables), other) | (other, Shape::Table(tables)) => {
                Shape::Table([0, 2].map(|spin| {
                    let products =
                        tables[spin / 2].iter().enumerate().map_while(|(l, b)| Some(b * other.at(spin, l)?));
                    products.collect()
                }))
            }
        })
    }

    /// The last l that a table gives for both T and polarisation. A Gaussian has no end.
    pub fn lmax(&self) -> Option<usize> {
        match &self.0 {
            Shape::Gaussian(_) => None,
            Shape::Table([temperature, pol]) => Some(temperature.len().min(pol.len()) - 1),
        }
    }

    /// This beam over another, for T and for E and B. It is 0 where both vanish, and infinite where only the other does.
    pub(crate) fn over(&self, other: &Self, lmax: usize) -> Result<[Vec<f64>; 2], Error> {
        let ratios = |spin: usize| -> Result<Vec<f64>, Error> {
            let (new, old) = (self.factors(spin, lmax)?, other.factors(spin, lmax)?);
            let ratio = |l: usize| match (&self.0, &other.0) {
                _ if l < spin => 0.0,
                // Two Gaussians have a ratio long after each has underflowed.
                (Shape::Gaussian(a), Shape::Gaussian(b)) => (gaussian_exponent(spin, l) * (a - b)).exp(),
                _ if new[l] == 0.0 => 0.0,
                _ => new[l] / old[l],
            };
            Ok((0..=lmax).map(ratio).collect())
        };
        Ok([ratios(0)?, ratios(2)?])
    }

    /// B_l of T for l = 0 to `lmax`. Fails if a table ends sooner.
    pub fn temperature(&self, lmax: usize) -> Result<Vec<f64>, Error> {
        self.factors(0, lmax)
    }

    /// B_l of E and B for l = 0 to `lmax`; those below 2 are never used. Fails if a table ends sooner.
    pub fn pol(&self, lmax: usize) -> Result<Vec<f64>, Error> {
        self.factors(2, lmax)
    }

    /// Smooths a sky's coefficients: T; E, B; or T, E, B. Fails for another count, or if a table is too short.
    pub fn apply<T: Real>(&self, alm: &mut [Alm<T>]) -> Result<(), Error> {
        let factors = |(field, alm): (usize, &Alm<T>)| self.factors(2 * field.min(1), alm.lmax());
        let factors: Vec<_> = sky::fields(alm.len())?.zip(&*alm).map(factors).collect::<Result<_, _>>()?;
        alm.iter_mut().zip(factors).for_each(|(alm, factors)| alm.scale(|l| factors[l]));
        Ok(())
    }

    /// B_l of a field of any spin, from l = 0 to where a table ends.
    pub(crate) fn of_spin(&self, spin: usize) -> impl Iterator<Item = f64> {
        (0..).map_while(move |l| self.0.at(spin, l))
    }

    fn factors(&self, spin: usize, lmax: usize) -> Result<Vec<f64>, Error> {
        Alm::count(lmax, 0)?;
        let factors: Vec<f64> = self.of_spin(spin).take(lmax + 1).collect();
        if factors.len() <= lmax {
            let last = factors.len() - 1;
            return Err(Error::Invalid(format!(
                "the beam or pixel window ends at l = {last}, but lmax is {lmax}"
            )));
        }
        Ok(factors)
    }
}

impl Shape {
    /// B_l, or `None` past the end of a table.
    fn at(&self, spin: usize, l: usize) -> Option<f64> {
        match self {
            Self::Gaussian(_) if l < spin => Some(0.0),
            Self::Gaussian(variance) => Some(exp(gaussian_exponent(spin, l) * variance)),
            Self::Table(tables) => tables[usize::from(spin > 0)].get(l).copied(),
        }
    }
}

/// ln B_l/σ².
fn gaussian_exponent(spin: usize, l: usize) -> f64 {
    -0.5 * (l * (l + 1) - spin * spin) as f64
}

/// The product of a beam and a pixel window, where either may be absent.
#[derive(Debug, Clone)]
pub(crate) struct Transfer([Vec<f64>; 2]);

impl Transfer {
    pub fn new(beam: Option<&Beam>, pixels: Option<&Grid>, lmax: usize) -> Result<Self, Error> {
        Alm::count(lmax, 0)?;
        let mut product = [vec![1.0; lmax + 1], vec![1.0; lmax + 1]];
        for beam in beam.into_iter().chain(&pixels.map(Beam::pixel_window).transpose()?) {
            for (product, factors) in product.iter_mut().zip([beam.temperature(lmax)?, beam.pol(lmax)?]) {
                product.iter_mut().zip(factors).for_each(|(product, factor)| *product *= factor);
            }
        }
        Ok(Self(product))
    }

    /// The factor on a_lm of field 0, 1 or 2.
    pub fn amplitude(&self, field: usize, l: usize) -> f64 {
        self.0[field.min(1)][l]
    }

    /// The factor on C_l of two fields.
    pub fn power(&self, (x, y): (usize, usize), l: usize) -> f64 {
        self.amplitude(x, l) * self.amplitude(y, l)
    }
}
