//! Everything that decides an ensemble's results.

use crate::frame::{self, CONFIGURATION, CONFIGURATION_LIMIT, Flaw, HEADER, Header};
use crate::{Error, stored};
use sht::{Grid, Transform};
use spectra::{
    Band, Beam, Estimator, EstimatorBuilder, Mask, Pair, Remove, Simulation, SimulationBuilder, Spectrum,
};
use std::sync::Arc;

/// What each sky is, and how it is observed and analysed. It holds the spectrum, beam and mask themselves, not
/// where they came from, and not how many skies there are. Cheap to clone.
///
/// ```
/// use ensemble::Configuration;
/// let builder = Configuration::builder(&sht::Grid::ecp(32)?, &spectra::Spectrum::lcdm(), 1);
/// let configuration = builder.pol(true).noise(10.0).bin(10).build()?;
/// assert_eq!(configuration.l(), [6.5, 16.5, 26.5]);
/// assert_eq!(Configuration::from_bytes(&configuration.to_bytes())?, configuration);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Configuration {
    pub(crate) stored: Arc<stored::Configuration>,
    pub(crate) identity: u32,
    grid: Grid,
    spectrum: Spectrum,
    bands: Option<Vec<Band>>,
}

/// The choices for a [`Configuration`].
#[derive(Debug, Clone)]
#[must_use]
pub struct ConfigurationBuilder {
    grid: Grid,
    spectrum: Spectrum,
    seed: u64,
    lmax: usize,
    pol: bool,
    beam: Option<Beam>,
    pixel_window: bool,
    noise: f64,
    mask: Option<Mask>,
    width: Option<usize>,
    bands: Option<Vec<Band>>,
    pseudo: bool,
    keep_beam: bool,
    remove: Option<Remove>,
    statistic: Option<String>,
}

impl ConfigurationBuilder {
    /// The largest multipole that is drawn and estimated. The default is the grid's `max_lmax`.
    pub fn lmax(self, lmax: usize) -> Self {
        Self { lmax, ..self }
    }

    /// Whether skies are I, Q, U, with six spectra.
    pub fn pol(self, pol: bool) -> Self {
        Self { pol, ..self }
    }

    /// Smooths each sky with a beam, and divides it out of the spectra.
    pub fn beam(self, beam: Beam) -> Self {
        Self { beam: Some(beam), ..self }
    }

    /// Whether to do the same with the HEALPix pixel window.
    pub fn pixel_window(self, pixel_window: bool) -> Self {
        Self { pixel_window, ..self }
    }

    /// Whether to leave the beam and pixel window in the spectra.
    pub fn keep_beam(self, keep_beam: bool) -> Self {
        Self { keep_beam, ..self }
    }

    /// Adds white noise, as [`SimulationBuilder::noise`] does. Its power stays in the spectra.
    pub fn noise(self, level: f64) -> Self {
        Self { noise: level, ..self }
    }

    /// Masks each sky and corrects for it, as [`EstimatorBuilder::mask`] does.
    pub fn mask(self, mask: Mask) -> Self {
        Self { mask: Some(mask), ..self }
    }

    /// Keeps band powers, in bands of this width from l = 2.
    pub fn bin(self, width: usize) -> Self {
        Self { width: Some(width), bands: None, ..self }
    }

    /// Keeps band powers, in these bands.
    pub fn bands(self, bands: Vec<Band>) -> Self {
        Self { width: None, bands: Some(bands), ..self }
    }

    /// Whether to leave the mask uncorrected.
    pub fn pseudo(self, pseudo: bool) -> Self {
        Self { pseudo, ..self }
    }

    /// Subtracts the monopole or dipole of the unmasked sky first.
    pub fn remove(self, what: Remove) -> Self {
        Self { remove: Some(what), ..self }
    }

    /// Names the caller's own statistic, so that a folder made with another, or with none, is refused.
    pub fn statistic(self, name: impl Into<String>) -> Self {
        Self { statistic: Some(name.into()), ..self }
    }

    /// Fails if a [`Simulation`] or an [`Estimator`] would, the grid does not determine lmax, or the mask is on
    /// another grid. Bands that are too narrow for the mask are found by [`Plan::new`](crate::Plan::new).
    pub fn build(self) -> Result<Configuration, Error> {
        let Self { grid, lmax, pol, .. } = &self;
        Transform::builder(grid, *lmax).threads(1).build()?.check_analysis()?;
        Simulation::builder(&self.spectrum, *lmax, self.seed).pol(*pol).threads(1).build()?;
        let mut bands =
            self.width.map(|width| Band::linear(width, *lmax)).transpose()?.or(self.bands.clone());
        if let Some(mask) = &self.mask {
            if mask.grid() != grid {
                return Err(Error::Invalid(format!(
                    "the mask is on {}, but the skies are on {grid}",
                    mask.grid()
                )));
            }
            // The chosen bands are stored, so that they stay the same whatever a later release would choose.
            if bands.is_none() && !self.pseudo {
                let beam = self.beam.iter().filter(|_| !self.keep_beam).cloned();
                let mut estimator =
                    beam.fold(Estimator::builder(*lmax), EstimatorBuilder::beam).mask(mask.clone());
                if self.pixel_window && !self.keep_beam {
                    estimator = estimator.pixel_window(grid);
                }
                bands = estimator.build()?.bands().map(Vec::from);
            }
        }
        let spectrum = self.spectrum.resized(*lmax)?;
        let column = |&pair: &Pair| spectrum.cl(pair).map_or_else(|| vec![0.0; lmax + 1], stored::canonical);
        let factors = |beam: &Beam| -> Result<_, Error> {
            Ok((stored::canonical(&beam.temperature(*lmax)?), stored::canonical(&beam.pol(*lmax)?)))
        };
        let configuration = Configuration::new(stored::Configuration {
            seed: self.seed,
            grid: stored::Grid::of(grid),
            spectrum: Pair::ALL[..if *pol { 6 } else { 1 }].iter().map(column).collect(),
            beam: self.beam.as_ref().map(factors).transpose()?,
            pixel_window: self.pixel_window,
            noise: self.noise + 0.0,
            mask: self.mask.as_ref().map(|mask| stored::runs(mask.as_map())),
            bands: bands
                .map(|bands| bands.iter().map(|band| (band.first() as u32, band.last() as u32)).collect()),
            pseudo: self.pseudo,
            keep_beam: self.keep_beam,
            remove: self.remove.map(|what| {
                if what == Remove::Monopole { stored::Remove::Monopole } else { stored::Remove::Dipole }
            }),
            statistic: self.statistic,
        })?;
        configuration.simulation()?.threads(1).build()?;
        configuration.unmasked_estimator()?.threads(1).build()?;
        Ok(configuration)
    }
}

impl Configuration {
    /// Starts with temperature on the whole sky, at every l that the grid determines, with no beam or noise.
    pub fn builder(grid: &Grid, spectrum: &Spectrum, seed: u64) -> ConfigurationBuilder {
        ConfigurationBuilder {
            grid: grid.clone(),
            spectrum: spectrum.clone(),
            seed,
            lmax: grid.max_lmax(),
            pol: false,
            beam: None,
            pixel_window: false,
            noise: 0.0,
            mask: None,
            width: None,
            bands: None,
            pseudo: false,
            keep_beam: false,
            remove: None,
            statistic: None,
        }
    }

    fn new(stored: stored::Configuration) -> Result<Self, Error> {
        let grid = stored.grid.restore()?;
        let pixels = |runs: &Vec<(u32, f64)>| runs.iter().map(|run| u64::from(run.0)).sum::<u64>();
        if ![1, 6].contains(&stored.spectrum.len())
            || stored.mask.iter().any(|runs| pixels(runs) != grid.pixels() as u64)
        {
            return Err(Error::Invalid("its spectrum or mask has the wrong size".into()));
        }
        let spectrum = Spectrum::new(Pair::ALL.iter().copied().zip(stored.spectrum.iter().cloned()))?;
        let band = |&(first, last): &(u32, u32)| Band::new(first as usize, last as usize);
        let bands = stored.bands.as_ref().map(|bands| bands.iter().map(band).collect()).transpose()?;
        Ok(Self { identity: identity(&stored), stored: Arc::new(stored), grid, spectrum, bands })
    }

    /// The same with another seed.
    #[must_use]
    pub fn with_seed(&self, seed: u64) -> Self {
        let stored = stored::Configuration { seed, ..(*self.stored).clone() };
        Self { identity: identity(&stored), stored: Arc::new(stored), ..self.clone() }
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.stored.seed
    }

    /// Where the maps' pixels are.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The input spectrum, up to lmax.
    pub fn spectrum(&self) -> &Spectrum {
        &self.spectrum
    }

    /// What the skies' spectra estimate: the input plus the noise, C_l + N_l/B_l², or C_l·B_l² + N_l if the beam is
    /// kept. Fails only if that overflows.
    pub fn observed_spectrum(&self) -> Result<Spectrum, Error> {
        let simulation = self.simulation()?.threads(1).build()?;
        let mut mean = Vec::from_iter(simulation.expected().iter().map(|(pair, cl)| (pair, cl.to_vec())));
        let pixels = self.stored.pixel_window.then(|| Beam::pixel_window(&self.grid)).transpose()?;
        for beam in self.beam()?.iter().chain(&pixels).filter(|_| !self.stored.keep_beam) {
            let factors = [beam.temperature(self.lmax())?, beam.pol(self.lmax())?];
            for (pair, cl) in &mut mean {
                let (x, y) = pair.fields();
                let held = cl.iter_mut().enumerate().filter(|(_, cl)| **cl != 0.0);
                held.for_each(|(l, cl)| *cl /= factors[x.min(1)][l] * factors[y.min(1)][l]);
            }
        }
        let removed = self.stored.remove.map_or(0, |what| 1 + what as usize);
        mean[0].1.iter_mut().take(removed).for_each(|cl| *cl = 0.0);
        Ok(Spectrum::new(mean)?)
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.spectrum.lmax()
    }

    /// The rows of a record's spectra: TT, or all six pairs.
    pub fn pairs(&self) -> Vec<Pair> {
        self.spectrum.pairs()
    }

    /// The bands, given or chosen, unless every l is kept.
    pub fn bands(&self) -> Option<&[Band]> {
        self.bands.as_deref()
    }

    /// The columns of a record's spectra: l from 0 to lmax, or each band's mean l.
    pub fn l(&self) -> Vec<f64> {
        match self.bands() {
            Some(bands) => bands.iter().map(|band| band.mean_l()).collect(),
            None => (0..=self.lmax()).map(|l| l as f64).collect(),
        }
    }

    /// The name of the caller's statistic, if there is one.
    pub fn statistic(&self) -> Option<&str> {
        self.stored.statistic.as_deref()
    }

    /// The contents of a folder's configuration file; also the way to send it to another process.
    pub fn to_bytes(&self) -> Vec<u8> {
        frame::encode(None, CONFIGURATION, &*self.stored)
    }

    /// Reads [`Configuration::to_bytes`] of this or any earlier release. Fails if the bytes are damaged or newer.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::parse(bytes).map_err(|flaw| flaw.of("the configuration"))
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Flaw> {
        let header = Header::parse(bytes)?;
        if header.realization != CONFIGURATION {
            return Err(Flaw::damaged("it is a record"));
        }
        Self::new(header.decode::<_, CONFIGURATION_LIMIT>(&bytes[HEADER..])?).map_err(Flaw::damaged)
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.stored.spectrum.len(), self.bands().map_or(self.lmax() + 1, <[Band]>::len))
    }

    fn beam(&self) -> Result<Option<Beam>, Error> {
        Ok(self
            .stored
            .beam
            .clone()
            .map(|(temperature, pol)| Beam::tabulated(temperature, Some(pol)))
            .transpose()?)
    }

    pub(crate) fn simulation(&self) -> Result<SimulationBuilder, Error> {
        let builder = Simulation::builder(&self.spectrum, self.lmax(), self.seed());
        let builder = self.beam()?.into_iter().fold(builder, SimulationBuilder::beam);
        let builder = if self.stored.pixel_window { builder.pixel_window(&self.grid) } else { builder };
        Ok(builder.pol(self.stored.spectrum.len() > 1).noise(self.stored.noise))
    }

    pub(crate) fn estimator(&self) -> Result<EstimatorBuilder, Error> {
        let mask = self.stored.mask.as_ref().map(|runs| stored::mask(runs, &self.grid)).transpose()?;
        Ok(mask.into_iter().fold(self.unmasked_estimator()?, EstimatorBuilder::mask))
    }

    fn unmasked_estimator(&self) -> Result<EstimatorBuilder, Error> {
        let mut builder = Estimator::builder(self.lmax()).pseudo(self.stored.pseudo);
        if !self.stored.keep_beam {
            builder = self.beam()?.into_iter().fold(builder, EstimatorBuilder::beam);
            builder = if self.stored.pixel_window { builder.pixel_window(&self.grid) } else { builder };
        }
        builder = self.bands.clone().into_iter().fold(builder, EstimatorBuilder::bands);
        Ok(match self.stored.remove {
            Some(stored::Remove::Monopole) => builder.remove(Remove::Monopole),
            Some(stored::Remove::Dipole) => builder.remove(Remove::Dipole),
            None => builder,
        })
    }
}

fn identity(stored: &stored::Configuration) -> u32 {
    crc32fast::hash(&frame::encode(None, CONFIGURATION, stored)[HEADER..])
}
