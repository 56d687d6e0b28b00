//! The choices for an ensemble of named fields, and their checks.

use crate::builder::{check_grid, observed};
use crate::{Configuration, Error, stored};
use sht::{Arithmetic, Map};
use spectra::{Band, FieldSpectra, ObservedField, Weight, WhiteNoise};

/// The choices for a [`Configuration`] of named fields.
///
/// Realization k has the coefficients of [`spectra::FieldSimulation`]. Each field is smoothed by its beam and pixel window,
/// made into maps on its own grid, and given its noise. A record has all the spectra of [`spectra::FieldEstimator`].
///
/// ```
/// use ensemble::Configuration;
/// use spectra::{FieldSpectra, ObservedField};
/// let (grid, flat) = (sht::Grid::healpix(8)?, |level| vec![level; 17]);
/// let theory = [(("g", "g"), flat(4.0)), (("g", "shear.E"), flat(1.0)), (("shear.E", "shear.E"), flat(1.0))];
/// let configuration = Configuration::of_fields(&FieldSpectra::new(theory)?, 1)
///     .field("g", ObservedField::new(&grid, 0).shot_noise(0.5))
///     .field("shear", ObservedField::new(&grid, 2))
///     .bin(5)
///     .build()?;
/// assert_eq!(configuration.field_pairs()[2], ("g".into(), "shear.B".into()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct FieldsBuilder {
    theory: FieldSpectra,
    seed: u64,
    fields: Vec<(String, ObservedField)>,
    noises: Vec<(String, WhiteNoise)>,
    lmax: Option<usize>,
    width: Option<usize>,
    bands: Option<Vec<Band>>,
    weight: Weight,
    arithmetic: Arithmetic,
    statistic: Option<String>,
}

impl FieldsBuilder {
    pub(super) fn new(theory: &FieldSpectra, seed: u64) -> Self {
        let (fields, noises, lmax, width, bands, weight, arithmetic, statistic) = Default::default();
        Self {
            theory: theory.clone(),
            seed,
            fields,
            noises,
            lmax,
            width,
            bands,
            weight,
            arithmetic,
            statistic,
        }
    }

    /// One more field. Its [shot noise](ObservedField::shot_noise) is drawn as well as subtracted, unless it is given
    /// other [noise](FieldsBuilder::noise). Its [noise spectrum](ObservedField::noise) is only subtracted.
    pub fn field(mut self, name: impl Into<String>, field: ObservedField) -> Self {
        self.fields.push((name.into(), field));
        self
    }

    /// Adds white noise to a field, with the level of I in each of its maps. Every field's is independent. Pixels outside
    /// its [footprint](WhiteNoise::footprint) are masked.
    pub fn noise(mut self, name: impl Into<String>, noise: WhiteNoise) -> Self {
        self.noises.push((name.into(), noise));
        self
    }

    /// The largest multipole that is drawn and estimated. The default is the most that every grid determines.
    pub fn lmax(self, lmax: usize) -> Self {
        Self { lmax: Some(lmax), ..self }
    }

    /// Keeps band powers, in bands of this width from l = 2. The default is every l, or what the masks need.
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

    /// As [`sht::TransformBuilder::arithmetic`], for the synthesis and the analysis of each field.
    pub fn arithmetic(self, arithmetic: Arithmetic) -> Self {
        Self { arithmetic, ..self }
    }

    /// Names the caller's own statistic, so that a folder made with another, or with none, is refused.
    pub fn statistic(self, name: impl Into<String>) -> Self {
        Self { statistic: Some(name.into()), ..self }
    }

    /// Fails if there is no field, the theory or a noise names something that no field is, or the theory is no
    /// covariance. What the estimator refuses may be found only by [`Plan::new`](crate::Plan::new).
    pub fn build(self) -> Result<Configuration, Error> {
        let grids = self.fields.iter().map(|(_, field)| field.grid());
        let most = grids.map(|grid| grid.max_lmax()).min();
        let lmax = self.lmax.unwrap_or(most.ok_or_else(|| Error::Invalid("there must be a field".into()))?);
        sht::Alm::count(lmax, lmax)?;
        if let Some((name, _)) =
            self.noises.iter().find(|(name, _)| self.fields.iter().all(|it| it.0 != *name))
        {
            return Err(Error::Invalid(format!("there is noise for {name:?}, which is not a field")));
        }
        let (mut masks, mut list) = (Vec::new(), Vec::new());
        for (name, field) in &self.fields {
            let stored = self.stored_field(name, field, lmax, &mut masks);
            list.push(stored.map_err(|error| Error::Invalid(format!("field {name:?}: {error}")))?);
        }
        let pair = |((x, y), cl): ((&str, &str), &[f64])| {
            let cl = (0..=lmax).map(|l| cl.get(l).map_or(0.0, |cl| cl + 0.0));
            (stored::Name(x.into()), stored::Name(y.into()), cl.collect())
        };
        let is_masked = !masks.is_empty();
        let fields = stored::Fields { theory: self.theory.iter().map(pair).collect(), masks, list };
        let bands = self.width.map(|width| Band::linear(width, lmax)).transpose()?.or(self.bands.clone());
        let mut configuration = self.configuration(&fields, lmax, bands.as_deref())?;
        configuration.field_simulation(&runtime::Workers::new(1)?)?;
        if bands.is_none() && is_masked {
            // The chosen bands are stored, so that they stay the same whatever a later release would choose.
            let estimator =
                configuration.field_estimator()?.weight(self.weight).band_limited(true).build()?;
            let chosen = Some(estimator.bands()).filter(|bands| bands.len() <= lmax);
            configuration = self.configuration(&fields, lmax, chosen)?;
        }
        Ok(configuration)
    }

    fn stored_field(
        &self,
        name: &str,
        field: &ObservedField,
        lmax: usize,
        masks: &mut Vec<stored::Runs>,
    ) -> Result<stored::Field, Error> {
        let noise = self.noises.iter().rfind(|it| it.0 == name).map(|it| it.1.clone()).unwrap_or_default();
        let parts = field.parts(lmax);
        check_grid("mask", parts.mask.as_ref().map(|mask| mask.grid()), field.grid())?;
        check_grid("noise map", noise.maps().first().map(Map::grid), field.grid())?;
        if noise.maps().len() > 1 {
            return Err(Error::Invalid("its noise needs one map of levels, but has three".into()));
        }
        let mask = observed(parts.mask, &noise)?.map(|mask| stored::runs(mask.as_map())).map(|runs| {
            masks.iter().position(|earlier| *earlier == runs).unwrap_or_else(|| {
                masks.push(runs);
                masks.len() - 1
            }) as u32
        });
        Ok(stored::Field {
            name: stored::Name(name.into()),
            spin: field.spin().try_into().unwrap_or(u32::MAX),
            grid: stored::Grid::of(field.grid()),
            mask,
            already_masked: parts.already_masked,
            beam: parts.beam.as_deref().map(stored::canonical),
            pixel_window: parts.pixel_window,
            purify_b: parts.purify_b,
            remove: parts.remove.map(stored::Remove::of).transpose()?,
            subtracted: parts.noise.as_deref().map(stored::canonical),
            shot_noise: parts.shot_noise + 0.0,
            noise: noise.level().unwrap_or(0.0) + 0.0,
            noise_map: noise.maps().first().map(stored::runs),
            channel: noise.channel(),
        })
    }

    fn configuration(
        &self,
        fields: &stored::Fields,
        lmax: usize,
        bands: Option<&[Band]>,
    ) -> Result<Configuration, Error> {
        let stored = stored::Configuration {
            seed: self.seed,
            grid: fields.list[0].grid.clone(),
            spectrum: vec![vec![0.0; lmax + 1]],
            beam: None,
            pixel_window: false,
            noise: 0.0,
            mask: None,
            bands: bands.map(stored::limits),
            pseudo: false,
            keep_beam: false,
            remove: None,
            statistic: self.statistic.clone().map(stored::Name),
        };
        let weight = stored::Weight::of(if bands.is_some() { self.weight } else { Weight::Cl })?;
        Configuration::new(stored, Some(stored::Estimation { weight }))?.extended(
            stored::Making { single: self.arithmetic == Arithmetic::F32, lensing: None },
            stored::Survey { fields: Some(fields.clone()), ..Default::default() },
        )
    }
}
