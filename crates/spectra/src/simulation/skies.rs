//! Spectrum → random coefficients → beam → map → noise.

use super::covariance::cholesky;
use super::normal::{Key, Purpose};
use crate::instrument::beam::Transfer;
use crate::{Beam, Error, Pair, Spectrum, sky};
use runtime::Workers;
use runtime::internal::Threads;
use sht::internal::{SkyPart, sky_parts};
use sht::{Alm, Angle, Complex, Grid, Map, Real, Transform};
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// The temperature coefficients of a seed's first sky, on all cores. [`Simulation`] has the other choices.
///
/// Fails as [`SimulationBuilder::build`] does.
///
/// ```
/// let alm = spectra::draw(&spectra::Spectrum::lcdm(), 100, 1)?;
/// assert_eq!(alm.get(1, 0), Some(0.0.into())); // the model has no dipole
/// # Ok::<(), spectra::Error>(())
/// ```
pub fn draw(spectrum: &Spectrum, lmax: usize, seed: u64) -> Result<Alm, Error> {
    Ok(Simulation::builder(spectrum, lmax, seed).build()?.alm(0)?.swap_remove(0))
}

/// The Gaussian skies of one spectrum and seed, numbered by their realization, as an instrument sees them.
///
/// A sky depends on the seed and the realization alone: not on threads, grid, platform or release. Raising
/// lmax adds small scales to the same sky, and T is the same with and without polarisation.
///
/// ```
/// use sht::{Angle, Grid, Map, Transform};
/// use spectra::{Beam, Simulation, Spectrum};
/// let simulation = Simulation::builder(&Spectrum::lcdm(), 63, 1)
///     .pol(true)
///     .beam(Beam::gaussian(Angle::from_degrees(2.0))?)
///     .noise(30.0)
///     .build()?;
/// let iqu: Vec<Map> = simulation.maps(&Transform::new(&Grid::ecp(64)?, 63)?, 7)?;
/// assert_eq!(iqu.len(), 3);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug)]
pub struct Simulation {
    seed: u64,
    /// For each field, the weights of the unit Gaussians of fields 0 to itself, for each l.
    mixing: Vec<Vec<Vec<f64>>>,
    /// √N_l of T, in map units × radians.
    noise: f64,
    expected: Spectrum,
    workers: Workers,
}

/// The choices for a [`Simulation`].
#[derive(Debug, Clone)]
#[must_use]
pub struct SimulationBuilder {
    spectrum: Spectrum,
    lmax: usize,
    seed: u64,
    pol: bool,
    beam: Option<Beam>,
    pixel_window: Option<Grid>,
    noise: f64,
    threads: Threads,
}

impl SimulationBuilder {
    /// Whether to draw T, E and B rather than T alone. Pairs that the spectrum lacks are zero.
    pub fn pol(self, pol: bool) -> Self {
        Self { pol, ..self }
    }

    /// Smooths the sky with a beam.
    pub fn beam(self, beam: Beam) -> Self {
        Self { beam: Some(beam), ..self }
    }

    /// Smooths the sky with [`Beam::pixel_window`] of a HEALPix grid too.
    pub fn pixel_window(self, grid: &Grid) -> Self {
        Self { pixel_window: Some(grid.clone()), ..self }
    }

    /// Adds white noise to maps: `level` in I, in map units × arcmin, and √2 times that in Q and U.
    pub fn noise(self, level: f64) -> Self {
        Self { noise: level, ..self }
    }

    /// How many threads draw. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    /// Fails with [`Error::NotACovariance`] at the first l where power is negative or a correlation passes 1.
    /// Also fails if the spectrum has no TT (with polarisation, neither EE nor BB), the beam ends before lmax,
    /// or the noise is negative.
    pub fn build(self) -> Result<Simulation, Error> {
        let Self { spectrum, lmax, pol, .. } = &self;
        let needed: &[Pair] = if *pol { &[Pair::EE, Pair::BB] } else { &[Pair::TT] };
        if needed.iter().all(|&pair| spectrum.cl(pair).is_none()) {
            let (sky, pairs) = if *pol { ("polarised", "EE or BB") } else { ("temperature", "TT") };
            return Err(Error::Invalid(format!(
                "a {sky} sky needs {pairs}, which the spectrum does not have"
            )));
        }
        if !(self.noise >= 0.0 && self.noise.is_finite()) {
            return Err(Error::Invalid(format!(
                "the noise is {}, but must be finite and not negative",
                self.noise
            )));
        }
        let transfer = Transfer::new(self.beam.as_ref(), self.pixel_window.as_ref(), *lmax)?;
        let roots: Vec<_> = (0..=*lmax).map(|l| cholesky(spectrum, l, *pol)).collect::<Result<_, _>>()?;
        let weights =
            |x: usize, y: usize| (0..=*lmax).map(|l| roots[l][x][y] * transfer.amplitude(x, l)).collect();
        let mixing =
            (0..if *pol { 3 } else { 1 }).map(|x| (0..=x).map(|y| weights(x, y)).collect()).collect();

        let noise = Angle::from_arcmin(self.noise).radians();
        let power = |pair: Pair, l: usize| match pair.fields() {
            (_, 1..) if l < 2 => 0.0,
            (x, y) => {
                let white = if x == y { noise * noise * (1 + x.min(1)) as f64 } else { 0.0 };
                spectrum.at(pair, l) * transfer.power((x, y), l) + white
            }
        };
        let pairs = Pair::ALL[..if *pol { 6 } else { 1 }].iter();
        let expected =
            Spectrum::new(pairs.map(|&pair| (pair, (0..=*lmax).map(|l| power(pair, l)).collect())))?;
        Ok(Simulation { seed: self.seed, mixing, noise, expected, workers: self.threads.start()? })
    }
}

impl Simulation {
    /// Starts with temperature alone, and no beam or noise. Power past the spectrum's end is zero.
    pub fn builder(spectrum: &Spectrum, lmax: usize, seed: u64) -> SimulationBuilder {
        let spectrum = spectrum.clone();
        SimulationBuilder {
            spectrum,
            lmax,
            seed,
            pol: false,
            beam: None,
            pixel_window: None,
            noise: 0.0,
            threads: Threads::default(),
        }
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.expected.lmax()
    }

    /// How many fields a sky has: 1, or 3 with polarisation.
    pub fn fields(&self) -> usize {
        self.mixing.len()
    }

    /// The mean spectrum of the maps: C_l·B_l² + N_l.
    pub fn expected(&self) -> &Spectrum {
        &self.expected
    }

    /// A sky's coefficients, with the beam and without noise. Fails for want of memory.
    pub fn alm<T: Real>(&self, realization: u64) -> Result<Vec<Alm<T>>, Error> {
        let zeros = |_| Alm::zeros(self.lmax(), self.lmax());
        let mut alm = (0..self.fields()).map(zeros).collect::<Result<Vec<_>, _>>()?;
        self.alm_into(realization, &mut alm)?;
        Ok(alm)
    }

    /// [`Simulation::alm`] into the caller's coefficients, of any one mmax. Fails if their count or lmax is wrong.
    pub fn alm_into<T: Real>(&self, realization: u64, alm: &mut [Alm<T>]) -> Result<(), Error> {
        let (fields, lmax) = (self.fields(), self.lmax());
        if alm.len() != fields
            || alm.iter().any(|field| (field.lmax(), field.mmax()) != (lmax, alm[0].mmax()))
        {
            return Err(Error::Invalid(format!(
                "expected coefficients of {fields} fields, with lmax {lmax} and one mmax"
            )));
        }
        let mut orders: Vec<_> = alm.iter_mut().map(Alm::orders_mut).collect();
        let jobs =
            std::iter::from_fn(move || orders.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>());
        let scratch = || vec![vec![[0.0; 2]; lmax + 1]; fields];
        self.workers.for_each(jobs, scratch, |normals, orders| {
            for (field, (m, order)) in orders.into_iter().enumerate() {
                let key = Key { seed: self.seed, realization, field, purpose: Purpose::Signal };
                key.fill(m, normals[field][..order.len()].as_flattened_mut());
                // a_l0 is real with all the variance; otherwise each part has half.
                let share = if m == 0 { [1.0, 0.0] } else { [FRAC_1_SQRT_2; 2] };
                let term = |y: usize| (&self.mixing[field][y][m..], &normals[y][..]);
                match field {
                    0 => mix(order, share, [0].map(term)),
                    1 => mix(order, share, [0, 1].map(term)),
                    _ => mix(order, share, [0, 1, 2].map(term)),
                }
            }
        })?;
        Ok(())
    }

    /// A sky's maps, I or I, Q, U, with the beam and noise. Fails if the transform has another lmax.
    pub fn maps<T: Real>(&self, transform: &Transform, realization: u64) -> Result<Vec<Map<T>>, Error> {
        let mut maps = sky::zero_maps(transform.grid(), self.fields())?;
        self.maps_into(transform, realization, &mut sky::zero_alm(transform, self.fields())?, &mut maps)?;
        Ok(maps)
    }

    /// [`Simulation::maps`] into the caller's maps, leaving [`Simulation::alm`] in `alm`.
    ///
    /// Fails unless both have [`Simulation::fields`] fields that fit the transform.
    pub fn maps_into<T: Real>(
        &self,
        transform: &Transform,
        realization: u64,
        alm: &mut [Alm<T>],
        maps: &mut [Map<T>],
    ) -> Result<(), Error> {
        sky::check_maps(maps, "the transform", transform.grid())?;
        sky::check_alm(alm, maps.len(), transform)?;
        self.alm_into(realization, alm)?;
        for SkyPart { spin, fields: place } in sky_parts(maps.len())? {
            let alm: Vec<_> = alm[place.clone()].iter().map(Alm::as_slice).collect();
            let mut maps: Vec<_> = maps[place].iter_mut().map(Map::as_mut_slice).collect();
            transform.synthesis_into(spin, &alm, &mut maps)?;
        }
        self.add_noise(realization, maps)
    }

    /// Adds a realization's noise, as [`Simulation::maps`] does: level/√area in each pixel, independent of the
    /// sky. Fails unless there are 1 to 3 maps.
    pub fn add_noise<T: Real>(&self, realization: u64, maps: &mut [Map<T>]) -> Result<(), Error> {
        for (field, map) in sky::fields(maps.len())?.zip(maps).filter(|_| self.noise > 0.0) {
            let key = Key { seed: self.seed, realization, field, purpose: Purpose::Noise };
            let level = if field == 0 { self.noise } else { SQRT_2 * self.noise };
            self.workers.for_each(
                map.rings_mut().enumerate(),
                Vec::new,
                |normals, (index, (ring, pixels))| {
                    normals.resize(pixels.len(), 0.0);
                    key.fill(index, normals);
                    let sigma = level / ring.pixel_area().sqrt();
                    for (pixel, normal) in pixels.iter_mut().zip(normals) {
                        *pixel = T::from_f64(pixel.to_f64() + sigma * *normal);
                    }
                },
            )?;
        }
        Ok(())
    }
}

/// a_l = share·Σ weight_l·normal_l, for the real and the imaginary part.
fn mix<T: Real, const N: usize>(
    order: &mut [Complex<T>],
    share: [f64; 2],
    terms: [(&[f64], &[[f64; 2]]); N],
) {
    let terms = terms.map(|(weights, normals)| (&weights[..order.len()], &normals[..order.len()]));
    for (l, a) in order.iter_mut().enumerate() {
        let (mut re, mut im) = (0.0, 0.0);
        for (weights, normals) in &terms {
            re += weights[l] * share[0] * normals[l][0];
            im += weights[l] * share[1] * normals[l][1];
        }
        *a = Complex::new(T::from_f64(re), T::from_f64(im));
    }
}
