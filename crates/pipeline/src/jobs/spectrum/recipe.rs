//! The options of an estimate, and the steps that a single one shares with a reusable estimator.

use super::cross::Skies;
use super::masks::Finished;
use crate::context::Run;
use crate::error::{About, Error, Result};
use crate::history::{Records, derived, listed};
use crate::memory;
use crate::options::analysis::Analysis;
use crate::options::beam::Beams;
use crate::options::estimation::Estimation;
use crate::options::second::SecondSky;
use data::{Labels, Note, Power, Sky, Topic, internal::option, message};
use runtime::internal::stage;
use sht::{Alm, Grid, Real, Transform, is_missing};
use spectra::{Estimate, Estimator, Pair};
use std::borrow::Cow;

#[derive(Debug, Clone, Default)]
pub(super) struct Recipe {
    pub lmax: Option<usize>,
    pub mask_lmax: Option<usize>,
    pub band_limited: bool,
    /// Whether the true errors are wanted, or none at all.
    pub errors: Option<bool>,
    pub simulations: Option<usize>,
    pub estimation: Estimation,
    pub second: SecondSky,
    pub beams: Beams,
    pub analysis: Analysis,
}

/// A [`Recipe`] with its coupling computed.
#[derive(Debug)]
pub(super) struct Prepared {
    pub estimator: Estimator,
    records: Records,
    /// Whether the caller expects bands, having given them or a mask.
    expects_bands: bool,
    removes: bool,
    errors: Option<bool>,
    /// The options that the skies must have polarisation for.
    for_polarisation: [Vec<(&'static str, bool)>; 2],
    /// Those of the noise that is subtracted.
    noise: Option<Labels>,
}

/// What is known of the options before the masks are taken from them.
pub(super) struct Description {
    records: Records,
    expects_bands: bool,
    for_polarisation: [Vec<(&'static str, bool)>; 2],
}

impl<T: Real> Skies<'_, T> {
    /// With no grids or masks.
    pub fn target(&self) -> Target<'static> {
        let own =
            |field: &data::Field| if field.spin() == 0 { &[Pair::TT][..] } else { &[Pair::EE, Pair::BB] };
        let pairs = self.all[0].fields().iter().flat_map(own).copied().collect();
        Target { labels: self.labels.clone(), pairs, ..Target::default() }
    }
}

/// What is known of the skies before any is estimated.
#[derive(Default)]
pub(super) struct Target<'a> {
    /// Those of the first and the second, if they are maps.
    pub grids: Option<[&'a Grid; 2]>,
    pub masks: Finished,
    pub labels: Labels,
    /// The first one's auto-spectra.
    pub pairs: Vec<Pair>,
}

impl Recipe {
    /// Whether any mask or cut was given.
    pub fn is_masked(&self) -> bool {
        self.estimation.is_masked() || self.second.given_for_pixels().iter().any(|(_, given)| *given)
    }

    /// The transform of maps on `grid`, which are `masked` or have missing pixels, or not.
    pub fn transform(&self, grid: &Grid, masked: bool, run: &mut Run) -> Result<Transform> {
        if masked && !self.estimation.pseudo {
            run.ignores(&self.analysis.given(), "the correction for a mask sums the pixels in its own way")?;
        }
        self.analysis.plan(grid, self.lmax, None, run)
    }

    /// What an estimate from so many `skies` of maps needs beside them.
    pub fn bytes<T: Real>(&self, transform: &Transform, skies: usize, fields: usize, masked: bool) -> u64 {
        let pixels = transform.grid().pixels();
        // A second sky has its own coefficients, and each of two is weighed in a copy.
        let copy =
            if masked || self.estimation.remove.is_some() { memory::maps::<T>(pixels, fields) } else { 0 };
        let second = if skies > 1 { memory::alm::<T>(transform, fields) + copy } else { 0 };
        let derivatives = if self.estimation.purify_b { 4 } else { 0 };
        let weights = if masked { memory::maps::<f64>(pixels, 2 + derivatives) } else { 0 };
        memory::analysis::<T>(transform, fields) + second + weights
    }

    pub fn description(&self) -> Description {
        let beams = Some(self.beams.records()).filter(|beams| !beams.is_empty());
        let records =
            self.estimation.records().into_iter().chain(beams.map(|it| ("divided out", listed(&it))));
        let [pol_mask, purify_b] = self.estimation.given_for_polarisation();
        Description {
            records: records.chain(self.second.records()).collect(),
            expects_bands: self.is_masked() || self.estimation.is_binned(),
            for_polarisation: [
                vec![pol_mask, purify_b],
                vec![("pol_mask2", self.second.pol_mask.is_given())],
            ],
        }
    }

    pub fn prepare(
        &self,
        description: Description,
        lmax: usize,
        target: &Target,
        run: &mut Run,
    ) -> Result<Prepared> {
        let mut builder = Estimator::builder(lmax)
            .pseudo(self.estimation.pseudo)
            .weight(self.estimation.weight)
            .workers(&run.workers);
        builder = builder.band_limited(self.band_limited);
        builder = target.masks.apply(builder).purify_b(self.estimation.purify_b);
        if let Some([first, second]) = target.grids.filter(|[first, second]| first != second) {
            builder = builder.grids(first, second);
        }
        if let Some(simulations) = self.simulations {
            builder = builder.simulations(simulations);
        }
        if let Some(mask_lmax) = self.mask_lmax {
            builder = builder.mask_lmax(mask_lmax);
        }
        if let Some(bands) = self.estimation.chosen_bands(lmax)? {
            builder = builder.bands(bands);
        }
        if let Some(what) = self.estimation.remove {
            builder = builder.remove(what);
        }
        if let Some(grid) = self.beams.estimated_window(target.grids.map(|grids| grids[0]))? {
            builder = builder.pixel_window(grid);
        }
        if let Some(beam) = self.beams.load(run)? {
            builder = builder.beam(beam);
        }
        if let Some(beam) = self.second.beams.load(run)? {
            builder = builder.second_beam(beam);
        }
        let (spectrum, noise) = self.estimation.noise(&target.labels, &target.pairs, run)?.unzip();
        if let Some(spectrum) = spectrum {
            builder = builder.noise(spectrum);
        }
        let Description { records, expects_bands, for_polarisation } = description;
        Ok(Prepared {
            estimator: builder.build()?,
            records,
            expects_bands,
            errors: self.errors,
            for_polarisation,
            noise,
            removes: self.estimation.remove.is_some(),
        })
    }
}

impl Prepared {
    pub fn of_maps<T: Real>(
        &self,
        transform: &Transform,
        mut skies: Skies<T>,
        run: &mut Run,
    ) -> Result<Power> {
        let work = self.estimator.working_bytes::<T>(transform, skies.components());
        memory::reserve(match &skies.all[..] {
            [Cow::Owned(_)] => {
                memory::alm::<T>(transform, skies.components())
                    + self.estimator.working_bytes_in_place::<T>(transform, skies.components().min(2))
            }
            all => work * all.len() as u64,
        })?;
        let is_blank = skies.all.iter().all(|sky| is_constant(sky));
        self.check(&skies, run)?;
        stage("analysis")?;
        let estimate = match &mut skies.all[..] {
            [Cow::Owned(sky)] => {
                let (maps, lmax) = (sky.maps_mut()?, transform.lmax());
                let mut alm = maps.iter().map(|_| Alm::zeros(lmax, lmax)).collect::<Result<Vec<_>, _>>()?;
                self.estimator.of_maps_in_place(transform, maps, &mut alm)
            }
            [first, second] => self.estimator.between_maps(transform, first.maps()?, second.maps()?),
            skies => self.estimator.of_maps(transform, skies[0].maps()?),
        };
        let estimate = estimate.about(skies.names())?;
        let corrected = estimate
            .notes()
            .iter()
            .any(|note| matches!(note.cause(), spectra::Note::Masked { corrected: true, .. }));
        let rule = (!corrected).then(|| ("rule", transform.rule().to_string()));
        self.finish(
            &estimate,
            &skies,
            rule.into_iter().chain(run.arithmetic_record()).collect(),
            is_blank,
            run,
        )
    }

    /// Refuses options that these skies have no use for.
    fn check<T: Real>(&self, skies: &Skies<T>, run: &mut Run) -> Result<()> {
        let is_polarised = |sky: &Cow<Sky<T>>| sky.fields().iter().any(|field| field.spin() > 0);
        if !skies.all.iter().any(is_polarised) {
            run.ignores(&self.for_polarisation[0], "there is no polarisation")?;
        }
        if !skies.all.get(1).is_some_and(is_polarised) {
            run.ignores(&self.for_polarisation[1], "the second sky has no polarisation")?;
        }
        let converts = |noise: &&Labels| noise.factor_to(&skies.labels).is_some_and(|factor| factor != 1.0);
        match self.noise.as_ref().filter(converts).and_then(Labels::unit).zip(skies.labels.unit()) {
            Some((noise, sky)) => Err(Error::Invalid(
                format!("{} is in {sky}, but the estimator subtracts noise in ({noise})²", skies.name(0))
                    .into(),
            )),
            None => Ok(()),
        }
    }

    pub fn of_coefficients<T: Real>(&self, skies: &Skies<T>, run: &mut Run) -> Result<Power> {
        let estimate = match &skies.all[..] {
            [first, second] => self.estimator.between_alm(first.alms()?, second.alms()?),
            skies => self.estimator.of_alm(skies[0].alms()?),
        };
        self.finish(&estimate.about(skies.names())?, skies, Vec::new(), false, run)
    }

    fn finish<T: Real>(
        &self,
        estimate: &Estimate,
        skies: &Skies<T>,
        choices: Records,
        is_blank: bool,
        run: &mut Run,
    ) -> Result<Power, Error> {
        let mut power = Power::try_from(estimate)?;
        // A map that is nothing but its mean has no spectrum for that mean to spoil.
        let is_told = |note: &&spectra::Note| {
            self.errors.is_none() || !matches!(note, spectra::Note::SmallErrors { .. })
        };
        run.tell(estimate.notes().iter().filter(is_told).map(Note::from).map(|note| match note.topic() {
            Topic::Removal if is_blank => Note::new(Topic::Removal, note.message().clone()),
            _ => note,
        }));
        if self.errors == Some(true) {
            stage("covariance")?;
            power = power.with_notes([]).with_true_errors()?;
            run.tell(power.notes().iter().cloned());
        }
        if power.band_powers().is_some() && !self.expects_bands {
            let text =
                "missing pixels make this an estimate in bands, not at every l: choose the bands with ";
            run.warn(
                Topic::Bands,
                message![text, option("bin"), ", or leave the gaps uncorrected with ", option("pseudo")],
            );
        }
        for index in
            (0..skies.all.len()).filter(|&index| self.removes && skies.all[index].fields()[0].spin() > 0)
        {
            let text = format!(" changes nothing in {}, which has no temperature", skies.name(index));
            run.note(Topic::Removal, message![option("remove"), text]);
        }
        let masked =
            estimate.notes().iter().filter(|note| matches!(note.cause(), spectra::Note::Masked { .. }));
        let lmax = self.estimator.lmax();
        let labels =
            derived(&skies.labels, "spectrum", &[vec![("lmax", lmax.to_string())], choices].concat())
                .with_record("lmax", lmax)
                .with_records(self.records.clone())
                .with_records(masked.map(|note| ("estimate", Note::from(note))));
        Ok(power.with_labels(labels).with_notes(run.notes.clone()))
    }
}

/// Whether every pixel that is not missing has one value.
fn is_constant<T: Real>(sky: &Sky<T>) -> bool {
    let pixels = sky.maps().unwrap_or_default().iter().flat_map(|map| map.as_slice());
    let mut seen = pixels.filter(|&&pixel| !is_missing(pixel));
    seen.next().is_none_or(|first| seen.all(|pixel| pixel == first))
}
