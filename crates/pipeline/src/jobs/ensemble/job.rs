//! The options of an ensemble, and the configuration that they come to.

use super::batch::{Batch, Store};
use super::tally::{Keep, Summary};
use crate::context::{Context, Run};
use crate::error::{Error, Result, refuse_unused};
use crate::input::Model;
use crate::options::compression::Compressing;
use crate::options::draw::{Drawing, Settled};
use crate::options::estimation::Estimation;
use crate::{memory, output::NewFolder};
use data::{Labels, Topic, internal::option, message};
use ensemble::{Configuration, MAX_COUNT, Plan, Shard};
use runtime::internal::stage;
use sht::{Budget, Grid};
use std::path::{Path, PathBuf};

/// Simulates realizations 0 to `count` − 1, and estimates the spectra of each.
///
/// Realization k is the sky of [`Simulate::realization`](crate::Simulate::realization), and its spectrum is that of
/// [`spectrum`](crate::spectrum) with the same mask and beam.
///
/// ```
/// use pipeline::{WithDraw, WithEstimation, ensemble};
/// let summary = ensemble("lcdm", &sht::Grid::ecp(16)?, 20).bin(7).seed(1).run()?;
/// assert_eq!((summary.statistics().count(), summary.mean()?.l()), (20, vec![5.0, 12.0]));
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn ensemble(model: impl Into<Model>, grid: &Grid, count: u64) -> Ensemble {
    Ensemble {
        drawing: Drawing::new(model.into()),
        estimation: Estimation::default(),
        compressing: Compressing::default(),
        grid: grid.clone(),
        count,
        keep_beam: false,
        splits: false,
        statistic: None,
        out_dir: None,
        shard: None,
        save_maps: false,
        single_precision: false,
        covariance: false,
        keep_spectra: false,
        context: Context::new(),
    }
}

/// The options of [`ensemble`](fn@ensemble).
#[derive(Debug, Clone)]
#[must_use]
pub struct Ensemble {
    drawing: Drawing,
    estimation: Estimation,
    compressing: Compressing,
    grid: Grid,
    count: u64,
    keep_beam: bool,
    splits: bool,
    statistic: Option<String>,
    out_dir: Option<PathBuf>,
    shard: Option<Shard>,
    save_maps: bool,
    single_precision: bool,
    covariance: bool,
    keep_spectra: bool,
    context: Context,
}

shares!([] Ensemble: Job in context, WithDraw in drawing, WithBeam in drawing.beams, WithEstimation in estimation);
shares!([] Ensemble: WithCompression in compressing);
impl crate::context::WithArithmetic for Ensemble {}

impl Ensemble {
    /// A folder of checkpoints. The same job resumes, with any count or number of shards; another is refused.
    pub fn out_dir<'a>(self, folder: impl Into<Option<&'a Path>>) -> Self {
        Self { out_dir: folder.into().map(Path::to_owned), ..self }
    }

    optional! {
        /// Makes only this share of the folder's realizations, through [`Batch::fill`].
        shard: Shard;
        /// Names a statistic that the caller will find through [`Batch::plan`], so that a folder refuses another.
        statistic: String;
    }

    plain! {
        /// Whether to leave the beam and the pixel window in the spectra. Noise always stays.
        keep_beam: bool;
        /// Whether the [channel](crate::WithDraw::channel) and the next both observe each sky, each with the whole of the
        /// noise, and the spectra are those between the two. They have no noise bias.
        splits: bool;
        /// Whether to write each sky, unmasked, into the folder as `map-K.fits`, and a second split as `map-K-2.fits`.
        save_maps: bool;
        /// Whether those maps are in single precision.
        single_precision: bool;
        /// Whether to find the covariance of the spectra too.
        covariance: bool;
        /// Whether to keep each sky's spectra in memory.
        keep_spectra: bool;
    }

    /// Makes whatever is not in the folder yet, and sums up. Fails as [`Ensemble::start`] does, or if other shards
    /// have not done their part.
    pub fn run(self) -> Result<Summary> {
        let mut batch = self.start()?;
        batch.fill()?;
        batch.finish()
    }

    /// Plans, and opens the folder, but makes no sky. Fails as [`simulate`](crate::simulate) and
    /// [`spectrum`](crate::spectrum) do, or if the folder holds another ensemble.
    pub fn start(mut self) -> Result<Batch> {
        let mut run = self.context.start()?;
        if !(1..=MAX_COUNT).contains(&self.count) {
            return Err(Error::Options(message![option("count"), format!(" must be from 1 to {MAX_COUNT}")]));
        }
        let for_folders = [("shard", self.shard.is_some()), ("save_maps", self.save_maps)];
        if self.out_dir.is_none() {
            refuse_unused(&for_folders, message!["there is no ", option("out_dir")])?;
        }
        // An unwritable folder is reported before the plan is made, and a refused plan leaves no folder.
        let _made = self.out_dir.as_deref().map(NewFolder::create).transpose()?;
        let records = self.estimation.records();
        let (configuration, labels) = self.configuration(&mut run)?;
        let plan = Plan::new(&configuration, run.workers.threads())?;
        let plan = self.compressing.budget.into_iter().try_fold(plan, Plan::with_budget)?;
        let store = self.out_dir.map(|path| Store {
            path,
            any_seed: self.drawing.seed.is_none(),
            any_budget: self.compressing.budget == Some(Budget::Auto),
            shard: self.shard.unwrap_or(Shard::WHOLE),
            maps: self.save_maps.then_some(self.single_precision),
            inputs: self.drawing.paths().chain(self.estimation.paths()).map(Path::to_owned).collect(),
        });
        let keep = Keep { covariance: self.covariance, spectra: self.keep_spectra };
        Batch::new(plan, self.count, (labels, records), store, keep, run)
    }

    fn configuration(&mut self, run: &mut Run) -> Result<(Configuration, Labels)> {
        let (grid, estimation) = (&self.grid, &mut self.estimation);
        let reason = message!["there is no ", option("noise"), ", so the two would be the same"];
        run.ignores(&[("splits", self.splits && !self.drawing.is_noisy())], reason)?;
        run.ignores(
            &[("keep_beam", self.keep_beam && self.drawing.beams.records().is_empty())],
            "there is no beam",
        )?;
        let transform = run.transform(grid, self.drawing.lmax_on(grid)).build()?;
        transform.check_analysis()?;
        let weights = if estimation.is_masked() { memory::maps::<f64>(grid.pixels(), 2) } else { 0 };
        memory::reserve(memory::sky::<f64>(&transform, self.drawing.components()) + weights)?;

        let Settled { model, seed, lmax, beam, window, noise, lensing, labels } =
            self.drawing.settle(Some(grid), run)?;
        let footprint = noise.footprint()?;
        let masked = estimation.is_masked() || footprint.is_some();
        run.ignores(&[("pseudo", estimation.pseudo && !masked)], "nothing is masked")?;
        estimation.check_weight(masked && !estimation.pseudo || estimation.is_binned())?;
        if footprint.is_some() {
            run.note(Topic::Mask, "pixels that are missing from the noise map are masked");
        }
        let mut builder = Configuration::builder(grid, model.at_every_l()?, seed)
            .lmax(lmax)
            .arithmetic(run.arithmetic())
            .pol(self.drawing.pol)
            .white_noise(noise)
            .splits(self.splits)
            .pixel_window(window.is_some())
            .keep_beam(self.keep_beam)
            .weight(estimation.weight)
            .pseudo(estimation.pseudo);
        let weights = estimation.weights(grid, "the ensemble", run)?;
        weights.iter().try_for_each(|weights| weights.check_frame(&labels, run))?;
        stage("mask")?;
        let parts = weights.into_iter().map(|it| it.mask).chain(footprint);
        if let Some(mask) = estimation.combine(grid, parts.collect(), run)? {
            builder = builder.mask(mask);
        }
        if let Some((potential, top)) = lensing {
            builder = builder.lensed(potential, top);
        }
        if let Some(beam) = beam {
            builder = builder.beam(beam);
        }
        if let Some(bands) = estimation.chosen_bands(lmax)? {
            builder = builder.bands(bands);
        }
        if let Some(what) = estimation.remove {
            builder = builder.remove(what);
        }
        if let Some(name) = &self.statistic {
            builder = builder.statistic(name);
        }
        let configuration = builder.build()?;
        if let (false, Some([band, ..])) = (estimation.is_binned(), configuration.bands()) {
            run.note(Topic::Bands, format!("bins of width {} were chosen for the correction", band.width()));
        }
        Ok((configuration, labels.with_records(run.arithmetic_record())))
    }
}
