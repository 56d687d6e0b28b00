//! Everything that decides an ensemble's results.

use crate::frame::{ESTIMATION_VERSION, HEADER};
use crate::{ConfigurationBuilder, Error, stored};
use sht::{Arithmetic, Grid, GridKind};
use spectra::{Band, Pair, Spectrum, Weight};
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
    pub(crate) survey: Arc<stored::Survey>,
    pub(crate) identity: u32,
    grid: Grid,
    pub(crate) field_grids: Vec<Grid>,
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
        if ![1, 6].contains(&stored.spectrum.len())
            || stored.mask.iter().any(|runs| stored::pixels(runs) != grid.pixels() as u64)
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
            survey: Arc::default(),
            grid,
            field_grids: Vec::new(),
            spectrum,
            bands,
        }
        .identified())
    }

    /// The same with what versions 4 and 5 add.
    pub(crate) fn extended(mut self, making: stored::Making, survey: stored::Survey) -> Result<Self, Error> {
        if !making.single && making.lensing.is_none() && survey == stored::Survey::default() {
            return Ok(self);
        }
        self.field_grids = survey.check(&self.grid)?;
        if let Some(lensing) = &making.lensing {
            self.spectrum = self.lensed_spectrum(lensing)?;
        }
        Ok(Self {
            estimation: self.estimation.or(Some(stored::Estimation { weight: stored::Weight::Cl })),
            arithmetic: if making.single { Arithmetic::F32 } else { Arithmetic::F64 },
            lensing: making.lensing.map(Arc::new),
            survey: Arc::new(survey),
            ..self
        }
        .identified())
    }

    /// It is not stored, since its last bits depend on the platform.
    fn lensed_spectrum(&self, lensing: &stored::Lensing) -> Result<Spectrum, Error> {
        let (unlensed, potential) = lensing.restore()?;
        if unlensed.lmax() < self.lmax() || potential.lmax() != unlensed.lmax() {
            return Err(Error::Invalid("its unlensed spectra have the wrong size".into()));
        }
        let lensed = unlensed.lensed(&potential, self.lmax())?;
        let column =
            |pair: Pair| (pair, lensed.cl(pair).map_or_else(|| vec![0.0; self.lmax() + 1], Vec::from));
        Ok(Spectrum::new(self.spectrum.pairs().into_iter().map(column))?)
    }

    /// The precision of its transforms' sums over l.
    pub fn arithmetic(&self) -> Arithmetic {
        self.arithmetic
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
        (self.weight() == Weight::Cl && self.version() <= ESTIMATION_VERSION)
            .then(|| Self { estimation: None, ..self.clone() }.identified())
    }

    /// The same with each mask of `other` from which its own differs only by rounding.
    pub(crate) fn with_masks_of(self, other: &Self) -> Self {
        let adopts = |ours: &stored::Runs, theirs| ours != theirs && stored::are_close(ours, theirs);
        if !self.masks().zip(other.masks()).any(|(ours, theirs)| adopts(ours, theirs)) {
            return self;
        }
        let (mut stored, mut survey) = ((*self.stored).clone(), (*self.survey).clone());
        let pairs = stored.mask.iter_mut().chain(survey.masks_mut()).zip(other.masks());
        pairs
            .filter(|(ours, theirs)| adopts(ours, theirs))
            .for_each(|(ours, theirs)| ours.clone_from(theirs));
        Self { stored: Arc::new(stored), survey: Arc::new(survey), ..self }.identified()
    }

    pub(crate) fn masks(&self) -> impl Iterator<Item = &stored::Runs> {
        self.stored.mask.iter().chain(self.survey.masks())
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
        self.masks().next().is_some() && !self.stored.pseudo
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

    /// The same with [compressed](sht::TransformBuilder::compress) transforms, whose tables take at most so many `bytes`.
    /// Results differ by rounding from one budget to another, so a folder holds only one.
    #[must_use]
    pub fn with_budget(&self, bytes: u64) -> Self {
        let survey = stored::Survey { budget: Some(bytes), ..(*self.survey).clone() };
        let estimation = self.estimation.or(Some(stored::Estimation { weight: stored::Weight::Cl }));
        Self { survey: Arc::new(survey), estimation, ..self.clone() }.identified()
    }

    /// The bytes that compressed tables may take, if it has any.
    pub fn budget(&self) -> Option<u64> {
        self.survey.budget
    }

    /// The seed.
    pub fn seed(&self) -> u64 {
        self.stored.seed
    }

    /// Where the maps' pixels are, or the first named field's.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Each of its grids once.
    pub(crate) fn grids(&self) -> Vec<&Grid> {
        let mut grids = vec![&self.grid];
        for grid in &self.field_grids {
            grids.extend((!grids.contains(&grid)).then_some(grid));
        }
        grids
    }

    /// The grid of each of a realization's maps, and how many arrays of coefficients they are made from.
    pub(crate) fn arrays(&self) -> (Vec<&Grid>, usize) {
        if self.survey.fields.is_none() {
            let fields = if self.is_polarised() { 3 } else { 1 };
            return (vec![&self.grid; fields * (1 + usize::from(self.has_splits()))], fields);
        }
        let grids = self.fields().into_iter().flat_map(|(_, spin, grid)| vec![grid; 1 + spin.min(1)]);
        (grids.collect(), self.components().len())
    }

    /// The input spectrum, up to lmax. For lensed skies it is [`Spectrum::lensed`], and for named fields zero.
    pub fn spectrum(&self) -> &Spectrum {
        &self.spectrum
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.spectrum.lmax()
    }

    /// The rows of a record's spectra: TT, or all six pairs, or nine between two polarised splits. Named fields have
    /// none, but [`Configuration::field_pairs`].
    pub fn pairs(&self) -> Vec<Pair> {
        match self.survey.fields {
            Some(_) => Vec::new(),
            None if self.has_splits() && self.is_polarised() => Pair::ALL.into(),
            None => self.spectrum.pairs(),
        }
    }

    pub(crate) fn is_polarised(&self) -> bool {
        self.stored.spectrum.len() > 1
    }

    /// Whether each sky is observed twice, with independent noise, and its spectra are those between the two.
    pub fn has_splits(&self) -> bool {
        self.survey.splits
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
        self.stored.statistic.as_ref().map(|name| &*name.0)
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        let components =
            self.stored_fields().iter().map(|field| 1 + field.spin.min(1) as usize).sum::<usize>();
        (
            self.pairs().len() + components * (components + 1) / 2,
            self.bands().map_or(self.lmax() + 1, <[Band]>::len),
        )
    }
}
