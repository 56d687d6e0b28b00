//! The options of an estimate, and the steps that a single one shares with a reusable estimator.

use super::cross::Skies;
use crate::context::Run;
use crate::error::{About, Error, Result};
use crate::history::{Records, derived, listed};
use crate::memory;
use crate::options::analysis::Analysis;
use crate::options::beam::Beams;
use crate::options::estimation::Estimation;
use data::{Note, Power, Sky, Topic, internal::option, message};
use runtime::internal::stage;
use sht::{Alm, Grid, Real, Transform, is_missing};
use spectra::{Estimate, Estimator, Mask};
use std::borrow::Cow;

#[derive(Debug, Clone, Default)]
pub(super) struct Recipe {
    pub lmax: Option<usize>,
    pub mask_lmax: Option<usize>,
    pub band_limited: bool,
    pub estimation: Estimation,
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
}

impl Recipe {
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
        let weights = if masked { memory::maps::<f64>(pixels, 2) } else { 0 };
        memory::analysis::<T>(transform, fields) + second + weights
    }

    /// What the result's header says of these options, and whether they lead the caller to expect bands. It is asked
    /// before the mask is taken from them.
    pub fn description(&self) -> (Records, bool) {
        let beams = Some(self.beams.records()).filter(|beams| !beams.is_empty());
        let records =
            self.estimation.records().into_iter().chain(beams.map(|it| ("divided out", listed(&it))));
        (records.collect(), self.estimation.is_masked() || self.estimation.is_binned())
    }

    /// `grid` is that of the maps, if there are any.
    pub fn prepare(
        &self,
        (records, expects_bands): (Records, bool),
        lmax: usize,
        grid: Option<&Grid>,
        mask: Option<Mask>,
        run: &mut Run,
    ) -> Result<Prepared> {
        let mut builder = Estimator::builder(lmax)
            .pseudo(self.estimation.pseudo)
            .weight(self.estimation.weight)
            .workers(&run.workers);
        builder = builder.band_limited(self.band_limited);
        if let Some(mask) = mask {
            builder = builder.mask(mask);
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
        if let Some(grid) = self.beams.window(grid)? {
            builder = builder.pixel_window(grid);
        }
        if let Some(beam) = self.beams.load(run)? {
            builder = builder.beam(beam);
        }
        Ok(Prepared {
            estimator: builder.build()?,
            records,
            expects_bands,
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
        let corrected =
            estimate.notes().iter().any(|note| matches!(note, spectra::Note::Masked { corrected: true, .. }));
        let rule = (!corrected).then(|| ("rule", transform.rule().to_string()));
        self.finish(
            &estimate,
            &skies,
            rule.into_iter().chain(run.arithmetic_record()).collect(),
            is_blank,
            run,
        )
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
        let power = Power::try_from(estimate)?;
        // A map that is nothing but its mean has no spectrum for that mean to spoil.
        run.tell(power.notes().iter().map(|note| match note.topic() {
            Topic::Removal if is_blank => Note::new(Topic::Removal, note.message().clone()),
            _ => note.clone(),
        }));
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
        let masked = estimate.notes().iter().filter(|note| matches!(note, spectra::Note::Masked { .. }));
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
