//! The options of an ensemble of named fields, and the configuration that they come to.

use super::batch::Batch;
use super::keeping::{Described, Keeping, keeping};
use crate::context::{Context, Run};
use crate::error::{Error, Result, refuse_unused};
use crate::options::draw::{any_seed, warn_of_short_spectra};
use crate::options::estimation::Estimation;
use crate::options::{noise::Noise, noise_map};
use data::{Labels, Sky, Topic, internal::option, message};
use ensemble::Configuration;
use spectra::{FieldSpectra, ObservedField, WhiteNoise};
use std::path::Path;

/// Simulates realizations 0 to `count` − 1 of any number of correlated fields, and estimates all the spectra of each.
///
/// Realization k has the coefficients of [`draw_fields`](crate::draw_fields), and is observed as an
/// [`ensemble::FieldsBuilder`] says. Of [`WithEstimation`](crate::WithEstimation) it takes the bands and their weight.
///
/// ```
/// use pipeline::{Noise, WithEstimation, ensemble_of_fields};
/// use spectra::{FieldSpectra, ObservedField};
/// // Two splits of one sky.
/// let theory = FieldSpectra::new([("a", "a"), ("a", "b"), ("b", "b")].map(|pair| (pair, vec![1.0; 16])))?;
/// let (field, noise) = (ObservedField::new(&sht::Grid::ecp(16)?, 0), Noise::unit_arcmin(3000.0));
/// let job = ensemble_of_fields(&theory, 200).field("a", field.clone()).field("b", field);
/// let summary = job.noise("a", noise).noise("b", noise).bin(7).seed(1).run()?;
/// assert_eq!(summary.configuration().field_pairs()[1], ("a".into(), "b".into()));
/// assert!((summary.statistics().mean()[[1, 1]] - 1.0).abs() < 0.05);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn ensemble_of_fields(theory: &FieldSpectra, count: u64) -> FieldEnsemble {
    let (fields, noises, noise_maps, seed, lmax, channel, estimation, context) = Default::default();
    let (theory, keeping) = (theory.clone(), Keeping { count, ..Keeping::default() });
    FieldEnsemble { theory, fields, noises, noise_maps, seed, lmax, channel, estimation, keeping, context }
}

/// The options of [`ensemble_of_fields`].
#[derive(Debug, Clone)]
#[must_use]
pub struct FieldEnsemble {
    theory: FieldSpectra,
    fields: Vec<(String, ObservedField)>,
    noises: Vec<(String, Noise)>,
    noise_maps: Vec<(String, Sky)>,
    seed: Option<u64>,
    lmax: Option<usize>,
    channel: u32,
    estimation: Estimation,
    keeping: Keeping,
    context: Context,
}

shares!([] FieldEnsemble: Job in context, WithEstimation in estimation, WithCompression in keeping.compressing);
impl crate::context::WithArithmetic for FieldEnsemble {}

impl FieldEnsemble {
    /// One more field, with its grid, mask and beam.
    pub fn field(mut self, name: impl Into<String>, field: ObservedField) -> Self {
        self.fields.push((name.into(), field));
        self
    }

    /// Adds white noise at this level to each of a field's maps. A level in µK takes the spectra to be in µK².
    pub fn noise(mut self, name: impl Into<String>, noise: Noise) -> Self {
        self.noises.push((name.into(), noise));
        self
    }

    /// The same from one map of the level, in the field's unit × arcmin.
    pub fn noise_map(mut self, name: impl Into<String>, levels: Sky) -> Self {
        self.noise_maps.push((name.into(), levels));
        self
    }

    optional! {
        /// By default one is chosen, or is the folder's.
        seed: u64;
        /// The largest multipole. The default is the most that every grid determines.
        lmax: usize;
    }

    plain! {
        /// Which channel observes: all see the same fields, and each has its own noise. The default is 0.
        channel: u32;
    }

    keeping!();

    /// Plans, and opens the folder, but draws nothing. Fails as [`ensemble::FieldsBuilder::build`] and
    /// [`spectra::FieldEstimatorBuilder::build`] do, if a field has two noises, or if the folder holds another ensemble.
    pub fn start(self) -> Result<Batch> {
        self.keeping.start(None, self.context.start()?, |run| self.describe(run))
    }

    fn describe(&self, run: &mut Run) -> Result<Described> {
        let estimation = &self.estimation;
        let others = [("remove", estimation.remove.is_some()), ("noise_cl", estimation.noise_cl.is_some())];
        refuse_unused(
            &[&estimation.given_for_pixels()[..], &others].concat(),
            "each named field has its own options",
        )?;
        let most = self.fields.iter().map(|(_, field)| field.grid().max_lmax()).min();
        let (lmax, seed) = (self.lmax.or(most).unwrap_or(0), self.seed.unwrap_or_else(any_seed));
        warn_of_short_spectra(&self.theory, lmax, run);
        let mut builder =
            Configuration::of_fields(&self.theory, seed).lmax(lmax).arithmetic(run.arithmetic());
        builder =
            self.fields.iter().fold(builder, |builder, (name, field)| builder.field(name, field.clone()));
        let noises = self.noises(run)?;
        // Shot noise is drawn too, in the channel of a noise that is zero.
        let has_shot_noise = |field: &ObservedField| field.parts(0).shot_noise > 0.0;
        let shots = self.fields.iter().filter(|(_, field)| has_shot_noise(field));
        let noises =
            Vec::from_iter(shots.map(|(name, _)| (name.as_str(), WhiteNoise::default())).chain(noises));
        let reason = message!["there is no ", option("noise"), ", and every channel sees the same fields"];
        run.ignores(&[("channel", self.channel != 0 && noises.is_empty())], reason)?;
        for (name, noise) in noises {
            builder = builder.noise(name, noise.with_channel(self.channel));
        }
        if let Some(bands) = estimation.chosen_bands(lmax)? {
            builder = builder.bands(bands);
        }
        if let Some(name) = &self.keeping.statistic {
            builder = builder.statistic(name);
        }
        let configuration = builder.weight(estimation.weight).build()?;
        estimation.check_weight(configuration.bands().is_some())?;
        Ok(Described {
            configuration,
            labels: (
                Labels::new().with_record("lmax", lmax).with_records(run.arithmetic_record()),
                Vec::new(),
            ),
            has_chosen_seed: self.seed.is_some(),
            has_chosen_bands: estimation.is_binned(),
            inputs: estimation.paths().map(Path::to_owned).collect(),
        })
    }

    fn noises(&self, run: &mut Run) -> Result<Vec<(&str, WhiteNoise)>> {
        let mut noises = Vec::new();
        for (name, noise) in &self.noises {
            noises.push((name.as_str(), WhiteNoise::uniform(noise.level())?));
        }
        for (name, levels) in &self.noise_maps {
            if noises.iter().any(|(earlier, _)| earlier == name) {
                let text = message![
                    format!("give {name:?} "),
                    option("noise"),
                    " or ",
                    option("noise_map"),
                    ", not both"
                ];
                return Err(Error::Options(text));
            }
            let unknown =
                || Error::Invalid(format!("there is noise for {name:?}, which is not a field").into());
            let (_, field) = self.fields.iter().find(|it| it.0 == *name).ok_or_else(unknown)?;
            let (noise, _) = noise_map::of_sky(levels.clone(), field.grid(), (None, true), run)?;
            if noise.footprint()?.is_some() {
                run.note(
                    Topic::Mask,
                    format!("pixels that are missing from the noise map of {name:?} are masked"),
                );
            }
            noises.push((name, noise));
        }
        Ok(noises)
    }
}
