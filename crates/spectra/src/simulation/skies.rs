//! Spectrum → random coefficients → beam → map → noise.

use super::correlated::Mixing;
use super::covariance::cholesky;
use super::lensing::{Lensing, MARGIN};
use crate::instrument::beam::Transfer;
use crate::{Beam, Error, Pair, Potential, Spectrum, WhiteNoise, sky};
use runtime::Workers;
use runtime::internal::Threads;
use sht::internal::{SkyPart, sky_parts};
use sht::{Alm, Complex, Grid, Map, Real, Transform};
use std::sync::OnceLock;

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
    mixing: Mixing,
    noise: WhiteNoise,
    /// N_l of T, and of E and B.
    white: [f64; 2],
    transfer: Transfer,
    /// Up to lmax, or if it is lensed up to the unlensed sky's.
    spectrum: Spectrum,
    lensing: Option<Box<Lensing>>,
    expected: OnceLock<Spectrum>,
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
    noise: Result<WhiteNoise, Error>,
    potential: Option<Potential>,
    unlensed_lmax: Option<usize>,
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
        Self { noise: WhiteNoise::uniform(level), ..self }
    }

    /// The same with any [`WhiteNoise`]: that of another channel, or from a map of its level.
    pub fn white_noise(self, noise: WhiteNoise) -> Self {
        Self { noise: Ok(noise), ..self }
    }

    /// Takes the spectrum as unlensed, and lenses each sky by its own draw of this `potential`, before any beam.
    ///
    /// The result is cut at lmax. It depends a little on lmax, on [`SimulationBuilder::unlensed_lmax`], and at 1e-10 on
    /// the platform.
    pub fn lensed(self, potential: impl Into<Option<Potential>>) -> Self {
        Self { potential: potential.into(), ..self }
    }

    /// How far a lensed sky and its potential are drawn. The default is [`Simulation::unlensed_lmax_for`] its lmax.
    pub fn unlensed_lmax(self, lmax: impl Into<Option<usize>>) -> Self {
        Self { unlensed_lmax: lmax.into(), ..self }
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
    /// the noise is negative, or an unlensed lmax is below lmax or has no potential.
    pub fn build(self) -> Result<Simulation, Error> {
        let Self { spectrum, lmax, pol, .. } = &self;
        let needed: &[Pair] = if *pol { &[Pair::EE, Pair::BB] } else { &[Pair::TT] };
        if needed.iter().all(|&pair| spectrum.cl(pair).is_none()) {
            let (sky, pairs) = if *pol { ("polarised", "EE or BB") } else { ("temperature", "TT") };
            return Err(Error::Invalid(format!(
                "a {sky} sky needs {pairs}, which the spectrum does not have"
            )));
        }
        let noise = self.noise.clone()?;
        let transfer = Transfer::new(self.beam.as_ref(), self.pixel_window.as_ref(), *lmax)?;
        let roots: Vec<_> = (0..=*lmax).map(|l| cholesky(spectrum, l, *pol)).collect::<Result<_, _>>()?;
        let weight = |x: usize, y: usize, l: usize| roots[l][x][y] * transfer.amplitude(x, l);
        let mixing = Mixing::new(if *pol { 3 } else { 1 }, *lmax, weight);

        let (white, workers) = (noise.power(None)?, self.threads.start()?);
        let (top, lensing) = match (&self.potential, self.unlensed_lmax) {
            (None, None) => (*lmax, None),
            (None, Some(_)) => {
                return Err(Error::Invalid("an unlensed lmax needs a lensing potential".into()));
            }
            (Some(_), Some(top)) if top < *lmax => {
                return Err(Error::Invalid(format!(
                    "the unlensed lmax is {top}, but must be at least lmax, {lmax}"
                )));
            }
            (Some(potential), top) => {
                let top = top.unwrap_or(Simulation::unlensed_lmax_for(*lmax));
                let unlensed =
                    Simulation::builder(spectrum, top, self.seed).pol(*pol).workers(&workers).build()?;
                (top, Some(Box::new(Lensing::new(unlensed, spectrum, potential, *lmax)?)))
            }
        };
        let (spectrum, expected) = (spectrum.resized(top)?, OnceLock::new());
        let simulation = Simulation {
            seed: self.seed,
            mixing,
            noise,
            white,
            transfer,
            spectrum,
            lensing,
            expected,
            workers,
        };
        // The lensed spectrum is costly, and is only found if it is asked for.
        let observed = simulation.observed(&simulation.spectrum)?;
        if simulation.lensing.is_none() {
            simulation.expected.get_or_init(|| observed);
        }
        Ok(simulation)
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
            noise: Ok(WhiteNoise::default()),
            potential: None,
            unlensed_lmax: None,
            threads: Threads::default(),
        }
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.mixing.lmax
    }

    /// How many fields a sky has: 1, or 3 with polarisation.
    pub fn fields(&self) -> usize {
        self.mixing.fields()
    }

    /// lmax + 2000. Drawing the unlensed sky so far gives the lensed BB of ΛCDM within 1 % up to an lmax of 4000.
    pub fn unlensed_lmax_for(lmax: usize) -> usize {
        lmax.saturating_add(MARGIN).min(sht::MAX_LMAX)
    }

    /// About how much memory drawing a sky takes beside its coefficients: none, unless it is lensed.
    pub fn working_bytes(&self) -> u64 {
        self.lensing.as_ref().map_or(0, |lensing| lensing.bytes())
    }

    pub(super) fn workers(&self) -> &Workers {
        &self.workers
    }

    /// The mean spectrum of the maps: C_l·B_l² + N_l, where C_l is [`Spectrum::lensed`] if the skies are.
    pub fn expected(&self) -> &Spectrum {
        self.expected.get_or_init(|| {
            let lensed = self.lensing.as_ref().map(|it| self.spectrum.lensed(&it.potential, self.lmax()));
            let observed =
                |lensed: Option<Spectrum>| self.observed(lensed.as_ref().unwrap_or(&self.spectrum));
            // Only a spectrum near the end of f64 overflows, and then so do its skies, which says so.
            lensed.transpose().and_then(observed).unwrap_or_else(|_| self.spectrum.clone())
        })
    }

    fn observed(&self, spectrum: &Spectrum) -> Result<Spectrum, Error> {
        let power = |pair: Pair, l: usize| match pair.fields() {
            (_, 1..) if l < 2 => 0.0,
            (x, y) => {
                let white = if x == y { self.white[x.min(1)] } else { 0.0 };
                spectrum.at(pair, l) * self.transfer.power((x, y), l) + white
            }
        };
        let pairs = Pair::ALL[..if self.fields() > 1 { 6 } else { 1 }].iter();
        Spectrum::new(pairs.map(|&pair| (pair, (0..=self.lmax()).map(|l| power(pair, l)).collect())))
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
        let Some(lensing) = &self.lensing else {
            return self.mixing.draw(self.seed, realization, alm, &self.workers);
        };
        self.mixing.check(alm)?;
        let lensed = lensing.alm(self.seed, realization, self.lmax())?;
        for (field, (to, mut from)) in alm.iter_mut().zip(lensed).enumerate() {
            from.scale(|l| self.transfer.amplitude(field, l));
            let values = to.as_mut_slice().iter_mut().zip(from.as_slice());
            values.for_each(|(to, from)| *to = Complex::new(T::from_f64(from.re), T::from_f64(from.im)));
        }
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
    /// sky. Fails as [`WhiteNoise::add_to`] does.
    pub fn add_noise<T: Real>(&self, realization: u64, maps: &mut [Map<T>]) -> Result<(), Error> {
        self.noise.add_to(maps, (self.seed, realization), &self.workers)
    }
}
