//! The choices for a configuration, and their checks.

use crate::{Configuration, Error, stored};
use sht::{Arithmetic, Grid, Map, Transform};
use spectra::{
    Band, Beam, Estimator, EstimatorBuilder, Mask, Pair, Potential, Remove, Simulation, Spectrum, Weight,
    WhiteNoise,
};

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
    noise: Result<WhiteNoise, spectra::Error>,
    splits: bool,
    lensing: Option<(Potential, usize)>,
    arithmetic: Arithmetic,
    mask: Option<Mask>,
    pol_mask: Option<Mask>,
    purify_b: bool,
    subtracted: Option<Spectrum>,
    width: Option<usize>,
    bands: Option<Vec<Band>>,
    weight: Weight,
    pseudo: bool,
    keep_beam: bool,
    remove: Option<Remove>,
    statistic: Option<String>,
}

impl ConfigurationBuilder {
    pub(crate) fn new(grid: &Grid, spectrum: &Spectrum, seed: u64) -> Self {
        Self {
            grid: grid.clone(),
            spectrum: spectrum.clone(),
            seed,
            lmax: grid.max_lmax(),
            pol: false,
            beam: None,
            pixel_window: false,
            noise: Ok(WhiteNoise::default()),
            splits: false,
            lensing: None,
            arithmetic: Arithmetic::F64,
            mask: None,
            pol_mask: None,
            purify_b: false,
            subtracted: None,
            width: None,
            bands: None,
            weight: Weight::Cl,
            pseudo: false,
            keep_beam: false,
            remove: None,
            statistic: None,
        }
    }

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

    /// Adds white noise, as [`spectra::SimulationBuilder::noise`] does. Its power stays in the spectra, unless
    /// [`ConfigurationBuilder::noise_cl`] subtracts it.
    pub fn noise(self, level: f64) -> Self {
        Self { noise: WhiteNoise::uniform(level), ..self }
    }

    /// The same with any [`WhiteNoise`]. Pixels outside its [footprint](WhiteNoise::footprint) are masked.
    pub fn white_noise(self, noise: WhiteNoise) -> Self {
        Self { noise: Ok(noise), ..self }
    }

    /// Whether the noise's channel and the next both observe each sky, and the spectra are those between the two.
    pub fn splits(self, splits: bool) -> Self {
        Self { splits, ..self }
    }

    /// Takes the spectrum as unlensed, and lenses each sky as [`spectra::SimulationBuilder::lensed`] does.
    pub fn lensed(self, potential: Potential, unlensed_lmax: usize) -> Self {
        Self { lensing: Some((potential, unlensed_lmax)), ..self }
    }

    /// As [`sht::TransformBuilder::arithmetic`], for the synthesis and the analysis of each sky.
    pub fn arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    /// Masks each sky and corrects for it, as [`EstimatorBuilder::mask`] does.
    pub fn mask(self, mask: Mask) -> Self {
        Self { mask: Some(mask), ..self }
    }

    /// A mask for Q and U, in place of [`ConfigurationBuilder::mask`].
    pub fn pol_mask(self, mask: Mask) -> Self {
        Self { pol_mask: Some(mask), ..self }
    }

    /// Whether to measure pure B modes, as [`EstimatorBuilder::purify_b`] does.
    pub fn purify_b(self, purify_b: bool) -> Self {
        Self { purify_b, ..self }
    }

    /// Subtracts noise with these N_l, as [`EstimatorBuilder::noise`] does. It draws none.
    pub fn noise_cl(self, noise: Spectrum) -> Self {
        Self { subtracted: Some(noise), ..self }
    }

    /// Keeps band powers, in bands of this width from l = 2.
    pub fn bin(self, width: usize) -> Self {
        Self { width: Some(width), bands: None, ..self }
    }

    /// Keeps band powers, in these bands.
    pub fn bands(self, bands: Vec<Band>) -> Self {
        Self { width: None, bands: Some(bands), ..self }
    }

    /// What bands average. The default is C_l.
    pub fn weight(self, weight: Weight) -> Self {
        Self { weight, ..self }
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

    /// Fails if a [`Simulation`] or an [`Estimator`] would, the grid does not determine lmax, or a mask or noise map is on
    /// another grid; if polarisation's options have none; or if noise is subtracted between splits. Bands that are too narrow for the mask are found by [`Plan::new`](crate::Plan::new).
    pub fn build(mut self) -> Result<Configuration, Error> {
        let noise = self.noise.clone()?;
        let grids = [
            ("mask", self.mask.as_ref().map(Mask::grid)),
            ("polarisation mask", self.pol_mask.as_ref().map(Mask::grid)),
            ("noise map", noise.maps().first().map(Map::grid)),
        ];
        grids.into_iter().try_for_each(|(name, grid)| check_grid(name, grid, &self.grid))?;
        self.check_options()?;
        self.mask = observed(self.mask, &noise)?;
        self.pol_mask = self.pol_mask.map_or(Ok(None), |mask| observed(Some(mask), &noise))?;
        let Self { grid, lmax, pol, .. } = &self;
        Transform::builder(grid, *lmax).threads(1).build()?.check_analysis()?;
        let (potential, top) = self.lensing.clone().unzip();
        let simulation =
            Simulation::builder(&self.spectrum, *lmax, self.seed).lensed(potential).unlensed_lmax(top);
        simulation.pol(*pol).threads(1).build()?;
        let mut bands =
            self.width.map(|width| Band::linear(width, *lmax)).transpose()?.or(self.bands.clone());
        // The chosen bands are stored, so that they stay the same whatever a later release would choose.
        if bands.is_none() && !self.pseudo && (self.mask.is_some() || self.pol_mask.is_some()) {
            let beam = self.beam.iter().filter(|_| !self.keep_beam).cloned();
            let estimator =
                beam.fold(Estimator::builder(*lmax), EstimatorBuilder::beam).purify_b(self.purify_b);
            let estimator = self.mask.iter().cloned().fold(estimator, EstimatorBuilder::mask);
            let mut estimator = self.pol_mask.iter().cloned().fold(estimator, EstimatorBuilder::pol_mask);
            if self.pixel_window && !self.keep_beam {
                estimator = estimator.pixel_window(grid);
            }
            // Standard MASTER chooses the same bands, for less.
            bands = estimator
                .weight(self.weight)
                .band_limited(true)
                .checks(false)
                .build()?
                .bands()
                .map(Vec::from);
        }
        let spectrum = self.spectrum.resized(*lmax)?;
        let column = |&pair: &Pair| spectrum.cl(pair).map_or_else(|| vec![0.0; lmax + 1], stored::canonical);
        let factors = |beam: &Beam| -> Result<_, Error> {
            Ok((stored::canonical(&beam.temperature(*lmax)?), stored::canonical(&beam.pol(*lmax)?)))
        };
        let weight = stored::Weight::of(if bands.is_some() { self.weight } else { Weight::Cl })?;
        let stored = stored::Configuration {
            seed: self.seed,
            grid: stored::Grid::of(grid),
            spectrum: Pair::ALL[..if *pol { 6 } else { 1 }].iter().map(column).collect(),
            beam: self.beam.as_ref().map(factors).transpose()?,
            pixel_window: self.pixel_window,
            noise: noise.level().unwrap_or(0.0) + 0.0,
            mask: self.mask.as_ref().map(|mask| stored::runs(mask.as_map())),
            bands: bands.as_deref().map(stored::limits),
            pseudo: self.pseudo,
            keep_beam: self.keep_beam,
            remove: self.remove.map(stored::Remove::of).transpose()?,
            statistic: self.statistic.clone().map(stored::Name),
        };
        let lensing = self
            .lensing
            .as_ref()
            .map(|(potential, top)| stored::Lensing::of(&self.spectrum, potential, *top));
        let making =
            stored::Making { single: self.arithmetic == Arithmetic::F32, lensing: lensing.transpose()? };
        let known = |noise: &Spectrum| {
            let pairs = Pair::ALL[..if *pol { 6 } else { 1 }].iter();
            Vec::from_iter(pairs.map(|&pair| stored::canonical(noise.cl(pair).unwrap_or_default())))
        };
        let survey = stored::Survey {
            noise_maps: noise.maps().iter().map(stored::runs).collect(),
            channel: noise.channel(),
            splits: self.splits,
            pol_mask: self.pol_mask.as_ref().map(|mask| stored::runs(mask.as_map())),
            purify_b: self.purify_b,
            subtracted: self.subtracted.iter().flat_map(known).collect(),
            ..Default::default()
        };
        let configuration =
            Configuration::new(stored, None)?.estimated_with(weight).extended(making, survey)?;
        configuration.simulation()?.threads(1).build()?;
        configuration.unmasked_estimator()?.threads(1).build()?;
        Ok(configuration)
    }

    fn check_options(&self) -> Result<(), Error> {
        let fault = match &self.subtracted {
            _ if !self.pol && (self.pol_mask.is_some() || self.purify_b) => {
                "a mask for polarisation, and pure B modes, need polarised skies"
            }
            Some(_) if self.splits => "the spectra between splits have no noise to subtract",
            Some(noise) if !self.pol && noise.cl(Pair::TT).is_none() => "the noise spectrum has no TT",
            _ => return Ok(()),
        };
        Err(Error::Invalid(fault.into()))
    }
}

pub(crate) fn check_grid(name: &str, own: Option<&Grid>, grid: &Grid) -> Result<(), Error> {
    let other = own.filter(|&own| own != grid);
    other.map_or(Ok(()), |own| {
        Err(Error::Invalid(format!("the {name} is on {own}, but the skies are on {grid}")))
    })
}

/// The mask, with the pixels that the noise leaves unobserved hidden too.
pub(crate) fn observed(mask: Option<Mask>, noise: &WhiteNoise) -> Result<Option<Mask>, Error> {
    Ok(match (mask, noise.footprint()?) {
        (Some(mask), Some(footprint)) => Some(mask.times(&footprint)?),
        (mask, footprint) => mask.or(footprint),
    })
}
