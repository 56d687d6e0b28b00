//! One-line calls, which allocate their results.

use crate::{Alm, Convergence, Error, Map, Real, Transform};
use std::ops::Range;

/// Each of these fails if its input does not have the plan's grid, or lmax and mmax, and otherwise as the call
/// that ends in `_into` does.
impl Transform {
    /// The map of a scalar field. The crate's front page has an example.
    pub fn synthesis<T: Real>(&self, alm: &Alm<T>) -> Result<Map<T>, Error> {
        Ok(self.spin_synthesis(0, std::slice::from_ref(alm))?.remove(0))
    }

    /// The coefficients of a scalar field. Fails with [`Error::NotConverged`] if least squares falls short;
    /// a [regularised](Convergence::regularised) answer is no failure.
    pub fn analysis<T: Real>(&self, map: &Map<T>) -> Result<Alm<T>, Error> {
        let (mut alms, convergence) = self.spin_analysis(0, std::slice::from_ref(map))?;
        if !convergence.converged() {
            return Err(Error::NotConverged {
                iterations: convergence.iterations(),
                residual: convergence.residual(),
            });
        }
        Ok(alms.remove(0))
    }

    /// Σ f Y*_lm over the pixels of a scalar field.
    pub fn adjoint_synthesis<T: Real>(&self, map: &Map<T>) -> Result<Alm<T>, Error> {
        let mut alm = Alm::zeros(self.lmax(), self.mmax())?;
        self.adjoint_synthesis_into(0, &[self.pixels_of(map)?], &mut [alm.as_mut_slice()])?;
        Ok(alm)
    }

    /// The maps of a batch of fields of one spin; with a spin above 0, of pairs (E, B).
    pub fn spin_synthesis<T: Real>(&self, spin: usize, alms: &[Alm<T>]) -> Result<Vec<Map<T>>, Error> {
        let given = alms.iter().map(|alm| self.check_limits(alm).map(|()| alm.as_slice()));
        let given = given.collect::<Result<Vec<_>, _>>()?;
        let mut maps = alms.iter().map(|_| Map::zeros(self.grid())).collect::<Result<Vec<_>, _>>()?;
        self.synthesis_into(spin, &given, &mut maps.iter_mut().map(Map::as_mut_slice).collect::<Vec<_>>())?;
        Ok(maps)
    }

    /// The coefficients of a batch of maps of one spin; with a spin above 0, of pairs (Q, U).
    pub fn spin_analysis<T: Real>(
        &self,
        spin: usize,
        maps: &[Map<T>],
    ) -> Result<(Vec<Alm<T>>, Convergence), Error> {
        self.check_analysis()?;
        let given = maps.iter().map(|map| self.pixels_of(map)).collect::<Result<Vec<_>, _>>()?;
        let mut alms =
            maps.iter().map(|_| Alm::zeros(self.lmax(), self.mmax())).collect::<Result<Vec<_>, _>>()?;
        let mut wanted: Vec<_> = alms.iter_mut().map(Alm::as_mut_slice).collect();
        let convergence = self.analysis_into(spin, &given, &mut wanted)?;
        Ok((alms, convergence))
    }

    /// A CMB sky: T to I, or E, B to Q, U, or T, E, B to I, Q, U.
    ///
    /// ```
    /// use sht::{Alm, Grid, Transform};
    /// let transform = Transform::new(&Grid::ecp(16)?, 15)?;
    /// let iqu = transform.sky_synthesis(&vec![Alm::<f64>::zeros(15, 15)?; 3])?;
    /// let (teb, convergence) = transform.sky_analysis(&iqu)?;
    /// assert!(teb.len() == 3 && convergence.converged());
    /// # Ok::<(), sht::Error>(())
    /// ```
    pub fn sky_synthesis<T: Real>(&self, alms: &[Alm<T>]) -> Result<Vec<Map<T>>, Error> {
        let mut maps = Vec::new();
        for SkyPart { spin, fields } in sky_parts(alms.len())? {
            maps.extend(self.spin_synthesis(spin, &alms[fields])?);
        }
        Ok(maps)
    }

    /// The inverse of [`Transform::sky_synthesis`].
    pub fn sky_analysis<T: Real>(&self, maps: &[Map<T>]) -> Result<(Vec<Alm<T>>, Convergence), Error> {
        let (mut alms, mut worst) = (Vec::new(), Convergence::DIRECT);
        for SkyPart { spin, fields } in sky_parts(maps.len())? {
            let (part, convergence) = self.spin_analysis(spin, &maps[fields])?;
            alms.extend(part);
            worst = worst.worse(convergence);
        }
        Ok((alms, worst))
    }

    /// ∂f/∂θ and (∂f/∂φ)/sin θ of a scalar field, which are the spin-1 field with E_lm = √(l(l + 1)) a_lm.
    ///
    /// ```
    /// use sht::{Grid, Map, Transform};
    /// let transform = Transform::new(&Grid::ecp(3)?, 2)?;
    /// let alm = transform.analysis(&Map::from_fn(transform.grid(), |theta, _| theta.cos())?)?;
    /// let [south, _east] = transform.gradient(&alm)?;
    /// assert!((south.as_array().unwrap()[[1, 0]] + 1.0).abs() < 1e-14); // −sin θ on the equator
    /// # Ok::<(), sht::Error>(())
    /// ```
    pub fn gradient<T: Real>(&self, alm: &Alm<T>) -> Result<[Map<T>; 2], Error> {
        let mut e = alm.cast::<T>()?;
        e.scale(|l| (l as f64 * (l + 1) as f64).sqrt());
        let mut maps = self.spin_synthesis(1, &[e, Alm::zeros(alm.lmax(), alm.mmax())?])?;
        Ok([maps.remove(0), maps.remove(0)])
    }

    fn check_limits<T: Real>(&self, alm: &Alm<T>) -> Result<(), Error> {
        if (alm.lmax(), alm.mmax()) == (self.lmax(), self.mmax()) {
            return Ok(());
        }
        let limits = |lmax, mmax| format!("coefficients with lmax {lmax}, mmax {mmax}");
        Err(Error::mismatch(limits(self.lmax(), self.mmax()), limits(alm.lmax(), alm.mmax())))
    }

    fn pixels_of<'a, T: Real>(&self, map: &'a Map<T>) -> Result<&'a [T], Error> {
        if map.grid() == self.grid() {
            return Ok(map.as_slice());
        }
        Err(Error::mismatch(format!("a map on {}", self.grid()), format!("one on {}", map.grid())))
    }
}

/// The temperature or the polarisation of a CMB sky.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SkyPart {
    /// 0 or 2.
    pub spin: usize,
    /// Its place among the sky's arrays.
    pub fields: Range<usize>,
}

/// What a bare list of so many arrays means: I; Q, U; or I, Q, U. No other code decides this.
pub fn sky_parts(arrays: usize) -> Result<Vec<SkyPart>, Error> {
    let part = |spin, fields| SkyPart { spin, fields };
    match arrays {
        1 => Ok(vec![part(0, 0..1)]),
        2 => Ok(vec![part(2, 0..2)]),
        3 => Ok(vec![part(0, 0..1), part(2, 1..3)]),
        _ => Err(Error::mismatch("a sky of 1 field (temperature), 2 (polarisation) or 3 (both)", arrays)),
    }
}

/// Fails, naming the first, if a pixel is infinite.
pub fn refuse_infinities<T: Real>(pixels: &[T]) -> Result<(), Error> {
    match pixels.iter().position(|pixel| pixel.to_f64().is_infinite()) {
        Some(index) => Err(Error::NotFinite { what: "pixel", index, value: pixels[index].to_f64() }),
        None => Ok(()),
    }
}
