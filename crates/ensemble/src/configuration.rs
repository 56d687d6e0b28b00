//! Everything that decides an ensemble's results.

use crate::frame::{
    self, CONFIGURATION, CONFIGURATION_LIMIT, ESTIMATION_VERSION, FIRST_VERSION, Flaw, HEADER, Header,
    MAKING_VERSION,
};
use crate::{ConfigurationBuilder, Error, stored};
use sht::{Arithmetic, Grid, GridKind, Rule};
use spectra::{
    Band, Beam, Estimator, EstimatorBuilder, Pair, Simulation, SimulationBuilder, Spectrum, Weight,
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
    /// `None` in version 1, whose estimator is standard MASTER, or least squares to the end.
    pub(crate) estimation: Option<stored::Estimation>,
    pub(crate) lensing: Option<Arc<stored::Lensing>>,
    arithmetic: Arithmetic,
    pub(crate) identity: u32,
    grid: Grid,
    spectrum: Spectrum,
    bands: Option<Vec<Band>>,
}

impl Configuration {
    /// Starts with temperature on the whole sky, at every l that the grid determines, with no beam or noise.
    pub fn builder(grid: &Grid, spectrum: &Spectrum, seed: u64) -> ConfigurationBuilder {
        ConfigurationBuilder::new(grid, spectrum, seed)
    }

    pub(crate) fn new(
        stored: stored::Configuration,
        estimation: Option<stored::Estimation>,
    ) -> Result<Self, Error> {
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
        Ok(Self {
            identity: 0,
            stored: Arc::new(stored),
            estimation,
            lensing: None,
            arithmetic: Arithmetic::F64,
            grid,
            spectrum,
            bands,
        }
        .identified())
    }

    /// The same with lensed skies. Their mean spectrum is not stored, since its last bits depend on the platform.
    pub(crate) fn lensed(self, lensing: stored::Lensing) -> Result<Self, Error> {
        let (unlensed, potential) = lensing.restore()?;
        if unlensed.lmax() < self.lmax() || potential.lmax() != unlensed.lmax() {
            return Err(Error::Invalid("its unlensed spectra have the wrong size".into()));
        }
        let lensed = unlensed.lensed(&potential, self.lmax())?;
        let column =
            |pair: Pair| (pair, lensed.cl(pair).map_or_else(|| vec![0.0; self.lmax() + 1], Vec::from));
        let spectrum = Spectrum::new(self.pairs().into_iter().map(column))?;
        let estimation = self.estimation.or(Some(stored::Estimation { weight: stored::Weight::Cl }));
        Ok(Self { lensing: Some(Arc::new(lensing)), spectrum, estimation, ..self }.identified())
    }

    /// The same with its sums over l in f32.
    pub(crate) fn in_single(self) -> Self {
        let estimation = self.estimation.or(Some(stored::Estimation { weight: stored::Weight::Cl }));
        Self { arithmetic: Arithmetic::F32, estimation, ..self }.identified()
    }

    /// The precision of its transforms' sums over l.
    pub fn arithmetic(&self) -> Arithmetic {
        self.arithmetic
    }

    /// What version 4 adds, if the configuration needs it.
    fn making(&self) -> Option<stored::Making<&stored::Lensing>> {
        let (single, lensing) = (self.arithmetic == Arithmetic::F32, self.lensing.as_deref());
        (single || lensing.is_some()).then_some(stored::Making { single, lensing })
    }

    /// How far its skies are drawn before they are lensed, if they are.
    pub fn unlensed_lmax(&self) -> Option<usize> {
        self.lensing.as_ref().map(|lensing| lensing.columns[0].len() - 1)
    }

    fn identified(self) -> Self {
        Self { identity: crc32fast::hash(&self.to_bytes()[HEADER..]), ..self }
    }

    /// The same with today's estimator. It stays in version 1 where that has the same one.
    pub(crate) fn estimated_with(&self, weight: stored::Weight) -> Self {
        let needed = weight != stored::Weight::Cl || self.estimators_differ();
        Self { estimation: needed.then_some(stored::Estimation { weight }), ..self.clone() }.identified()
    }

    /// The same with the estimator of version 1, if that can make it.
    pub(crate) fn in_version_1(&self) -> Option<Self> {
        (self.weight() == Weight::Cl && self.making().is_none())
            .then(|| Self { estimation: None, ..self.clone() }.identified())
    }

    /// The same with the mask of `other`, if the two differ only as a taper's rounding does between releases and
    /// between machines.
    pub(crate) fn with_mask_of(self, other: &Self) -> Self {
        let (Some(ours), Some(theirs)) = (&self.stored.mask, &other.stored.mask) else { return self };
        // A narrow taper magnifies the rounding of a distance.
        let rounding = 1e-9 * ours.iter().fold(0.0, |most, run| run.1.max(most));
        let close = |(a, b): (f64, f64)| (a - b).abs() <= rounding;
        if ours == theirs
            || self.grid != other.grid
            || !stored::weights(ours).zip(stored::weights(theirs)).all(close)
        {
            return self;
        }
        let stored = stored::Configuration { mask: Some(theirs.clone()), ..(*self.stored).clone() };
        Self { stored: Arc::new(stored), ..self }.identified()
    }

    fn estimators_differ(&self) -> bool {
        let oversteps = self.grid.nside().is_some() && self.lmax() > self.grid.max_lmax();
        self.corrects_for_mask() || oversteps || self.covers_a_band()
    }

    fn covers_a_band(&self) -> bool {
        let area =
            || self.grid.rings().iter().map(|ring| ring.pixels() as f64 * ring.pixel_area()).sum::<f64>();
        self.grid.kind() == GridKind::Rings && area() < 4.0 * std::f64::consts::PI - 1e-9
    }

    /// Why no more of its skies can be made. Version 1 stretched the outer rings of a band to the poles.
    pub(crate) fn closed(&self) -> Option<&'static str> {
        let cause = "this folder of format version 1 gave the outer rings of its band too large an area, which affects \
                     its noise and its spectra: it can be merged, but more skies need a new folder";
        (self.estimation.is_none() && self.covers_a_band()).then_some(cause)
    }

    /// Whether it has a mask whose coupling is undone.
    pub fn corrects_for_mask(&self) -> bool {
        self.stored.mask.is_some() && !self.stored.pseudo
    }

    /// Whether it comes from a folder of format version 1, and keeps an estimator that a new ensemble with the
    /// same choices would not use. [`Plan::notes`](crate::Plan::notes) says where that one is biased.
    pub fn has_first_estimator(&self) -> bool {
        self.estimation.is_none() && self.estimators_differ()
    }

    /// What its bands average.
    pub fn weight(&self) -> Weight {
        self.estimation.map_or(Weight::Cl, |estimation| estimation.weight.restore())
    }

    /// The same with another seed.
    #[must_use]
    pub fn with_seed(&self, seed: u64) -> Self {
        let stored = stored::Configuration { seed, ..(*self.stored).clone() };
        Self { stored: Arc::new(stored), ..self.clone() }.identified()
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.stored.seed
    }

    /// Where the maps' pixels are.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The input spectrum, up to lmax. For lensed skies it is [`Spectrum::lensed`].
    pub fn spectrum(&self) -> &Spectrum {
        &self.spectrum
    }

    /// What the skies' spectra estimate: the input plus the noise, C_l + N_l/B_l², or C_l·B_l² + N_l if the beam is
    /// kept. Fails only if that overflows.
    pub fn observed_spectrum(&self) -> Result<Spectrum, Error> {
        self.spectrum_with_noise(self.stored.noise)
    }

    pub(crate) fn spectrum_with_noise(&self, noise: f64) -> Result<Spectrum, Error> {
        let simulation = self.observing(&self.spectrum)?.noise(noise).threads(1).build()?;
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
        let removed = match self.stored.remove {
            None => 0,
            Some(stored::Remove::Monopole) => 1,
            Some(stored::Remove::Dipole) => 2,
        };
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
        match (self.estimation, self.making()) {
            (None, _) => frame::encode(FIRST_VERSION, None, CONFIGURATION, &*self.stored),
            (Some(estimation), Some(making)) => {
                frame::encode(MAKING_VERSION, None, CONFIGURATION, &(&*self.stored, estimation, making))
            }
            (Some(estimation), None) => {
                frame::encode(ESTIMATION_VERSION, None, CONFIGURATION, &(&*self.stored, estimation))
            }
        }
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
        if header.version == MAKING_VERSION {
            let (stored, estimation, stored::Making { single, lensing }) =
                header.decode::<_, CONFIGURATION_LIMIT>(&bytes[HEADER..])?;
            let plain = Self::new(stored, Some(estimation)).map_err(Flaw::damaged)?;
            let made = lensing.into_iter().try_fold(plain, Self::lensed).map_err(Flaw::damaged)?;
            return Ok(if single { made.in_single() } else { made });
        }
        let (stored, estimation) = if header.version == FIRST_VERSION {
            (header.decode::<_, CONFIGURATION_LIMIT>(&bytes[HEADER..])?, None)
        } else {
            let (stored, estimation) = header.decode::<_, CONFIGURATION_LIMIT>(&bytes[HEADER..])?;
            (stored, Some(estimation))
        };
        Self::new(stored, estimation).map_err(Flaw::damaged)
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
        let Some(lensing) = &self.lensing else { return self.observing(&self.spectrum) };
        let (unlensed, potential) = lensing.restore()?;
        Ok(self.observing(&unlensed)?.lensed(potential).unlensed_lmax(unlensed.lmax()))
    }

    fn observing(&self, spectrum: &Spectrum) -> Result<SimulationBuilder, Error> {
        let builder = Simulation::builder(spectrum, self.lmax(), self.seed());
        let builder = self.beam()?.into_iter().fold(builder, SimulationBuilder::beam);
        let builder = if self.stored.pixel_window { builder.pixel_window(&self.grid) } else { builder };
        Ok(builder.pol(self.stored.spectrum.len() > 1).noise(self.stored.noise))
    }

    pub(crate) fn estimator(&self) -> Result<EstimatorBuilder, Error> {
        let mask = self.stored.mask.as_ref().map(|runs| stored::mask(runs, &self.grid)).transpose()?;
        Ok(mask.into_iter().fold(self.unmasked_estimator()?, EstimatorBuilder::mask))
    }

    /// The rule for analysis.
    pub(crate) fn rule(&self) -> Rule {
        if self.has_first_estimator() && !self.corrects_for_mask() { Rule::LeastSquares } else { Rule::Exact }
    }

    pub(crate) fn unmasked_estimator(&self) -> Result<EstimatorBuilder, Error> {
        let builder = Estimator::builder(self.lmax()).pseudo(self.stored.pseudo).weight(self.weight());
        let mut builder = builder.band_limited(self.estimation.is_none()).checks(false);
        if !self.stored.keep_beam {
            builder = self.beam()?.into_iter().fold(builder, EstimatorBuilder::beam);
            builder = if self.stored.pixel_window { builder.pixel_window(&self.grid) } else { builder };
        }
        builder = self.bands.clone().into_iter().fold(builder, EstimatorBuilder::bands);
        Ok(self.stored.remove.into_iter().fold(builder, |builder, what| builder.remove(what.restore())))
    }
}
