//! Circular beams, as factors on each multipole.

use super::pixel_window::pixel_window;
use crate::portable::exp;
use crate::{Error, sky};
use sht::{Alm, Angle, Convergence, Grid, Map, Real, Transform};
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
        Ok(Self(Shape::Table(pixel_window(grid.nside().ok_or_else(other)?))))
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

    fn factors(&self, spin: usize, lmax: usize) -> Result<Vec<f64>, Error> {
        Alm::count(lmax, 0)?;
        match &self.0 {
            Shape::Gaussian(variance) => {
                let factor = |l: usize| exp(-0.5 * (l * (l + 1) - spin * spin) as f64 * variance);
                Ok((0..=lmax).map(|l| if l < spin { 0.0 } else { factor(l) }).collect())
            }
            Shape::Table(tables) => {
                let table = &tables[spin / 2];
                table.get(..=lmax).map(Vec::from).ok_or_else(|| {
                    let last = table.len() - 1;
                    Error::Invalid(format!("the beam or pixel window ends at l = {last}, but lmax is {lmax}"))
                })
            }
        }
    }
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

/// Smooths a sky (I; Q, U; or I, Q, U) by analysis, the beam and synthesis, so multipoles past lmax are dropped.
///
/// Missing pixels count as zero, and stay missing. Fails as analysis and [`Beam::apply`] do.
///
/// ```
/// use sht::{Angle, Grid, Map, Transform};
/// let grid = Grid::ecp(8)?;
/// let dipole: Map = Map::from_fn(&grid, |theta, _| theta.cos())?;
/// let beam = spectra::Beam::gaussian(Angle::from_degrees(30.0))?;
/// let (smooth, _) = spectra::smooth(&Transform::new(&grid, 7)?, &[dipole.clone()], &beam)?;
/// assert!((smooth[0].as_slice()[0] / dipole.as_slice()[0] - beam.temperature(1)?[1]).abs() < 1e-14);
/// # Ok::<(), spectra::Error>(())
/// ```
pub fn smooth<T: Real>(
    transform: &Transform,
    maps: &[Map<T>],
    beam: &Beam,
) -> Result<(Vec<Map<T>>, Convergence), Error> {
    sky::check_maps(maps, "the transform", transform.grid())?;
    beam.temperature(transform.lmax())?;
    transform.check_analysis()?;
    let mut filled = sky::zero_maps(transform.grid(), maps.len())?;
    let pixels = |filled: &mut [Map<T>], set: fn(&mut T, T, bool)| {
        for (to, from) in filled.iter_mut().zip(maps) {
            let pixels = to.as_mut_slice().iter_mut().zip(from.as_slice());
            pixels.for_each(|(to, &from)| set(to, from, sht::is_missing(from.to_f64())));
        }
    };
    pixels(&mut filled, |to, from, missing| *to = if missing { T::default() } else { from });
    let (mut alm, convergence) = transform.sky_analysis(&filled)?;
    drop(filled);
    beam.apply(&mut alm)?;
    let mut smooth = transform.sky_synthesis(&alm)?;
    pixels(&mut smooth, |to, from, missing| *to = if missing { from } else { *to });
    Ok((smooth, convergence))
}
