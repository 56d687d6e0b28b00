//! The options of an ensemble, and the configuration that they come to.

use super::batch::Batch;
use super::keeping::{Described, Keeping, keeping};
use crate::context::{Context, Run};
use crate::error::{Error, Result, refuse_unused};
use crate::input::Model;
use crate::memory;
use crate::options::draw::{Drawing, Settled};
use crate::options::estimation::Estimation;
use data::{Labels, Topic, internal::option, message};
use ensemble::{Configuration, ConfigurationBuilder};
use runtime::internal::stage;
use sht::{Grid, Map};
use spectra::{Mask, Pair};
use std::path::Path;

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
        grid: grid.clone(),
        keeping: Keeping { count, ..Keeping::default() },
        keep_beam: false,
        splits: false,
        save_maps: false,
        single_precision: false,
        context: Context::new(),
    }
}

/// The options of [`ensemble`](fn@ensemble).
#[derive(Debug, Clone)]
#[must_use]
pub struct Ensemble {
    drawing: Drawing,
    estimation: Estimation,
    grid: Grid,
    keeping: Keeping,
    keep_beam: bool,
    splits: bool,
    save_maps: bool,
    single_precision: bool,
    context: Context,
}

shares!([] Ensemble: Job in context, WithDraw in drawing, WithBeam in drawing.beams, WithEstimation in estimation);
shares!([] Ensemble: WithCompression in keeping.compressing);
impl crate::context::WithArithmetic for Ensemble {}

impl Ensemble {
    keeping!();

    plain! {
        /// Whether to leave the beam and the pixel window in the spectra.
        keep_beam: bool;
        /// Whether the [channel](crate::WithDraw::channel) and the next both observe each sky, each with the whole of the
        /// noise, and the spectra are those between the two. They have no noise bias.
        splits: bool;
        /// Whether to write each sky, unmasked, into the folder as `map-K.fits`, and a second split as `map-K-2.fits`.
        save_maps: bool;
        /// Whether those maps are in single precision.
        single_precision: bool;
    }

    /// Plans, and opens the folder, but makes no sky. Fails as [`simulate`](crate::simulate) and
    /// [`spectrum`](crate::spectrum) do, or if the folder holds another ensemble.
    pub fn start(mut self) -> Result<Batch> {
        let (keeping, maps) = (self.keeping.clone(), self.save_maps.then_some(self.single_precision));
        keeping.start(maps, self.context.start()?, |run| self.describe(run))
    }

    fn describe(&mut self, run: &mut Run) -> Result<Described> {
        let records = self.estimation.records();
        let (grid, estimation) = (&self.grid, &mut self.estimation);
        let reason = message!["there is no ", option("noise"), ", so the two would be the same"];
        run.ignores(&[("splits", self.splits && !self.drawing.is_noisy())], reason)?;
        run.ignores(
            &[("keep_beam", self.keep_beam && self.drawing.beams.records().is_empty())],
            "there is no beam",
        )?;
        let pol = self.drawing.pol;
        if !pol {
            run.ignores(&estimation.given_for_polarisation(), message!["there is no ", option("pol")])?;
        }
        let reason = message!["the spectra between ", option("splits"), " have no noise to subtract"];
        refuse_unused(&[("noise_cl", self.splits && estimation.noise_cl.is_some())], reason)?;
        let transform = run.transform(grid, self.drawing.lmax_on(grid)).build()?;
        transform.check_analysis()?;
        let weights = if estimation.is_masked() {
            memory::maps::<f64>(grid.pixels(), if estimation.purify_b { 6 } else { 2 })
        } else {
            0
        };
        memory::reserve(memory::sky::<f64>(&transform, self.drawing.components()) + weights)?;

        let Settled { model, seed, lmax, beam, window, noise, lensing, labels } =
            self.drawing.settle(Some(grid), run)?;
        let footprint = noise.footprint()?;
        let masked = estimation.is_masked() || footprint.is_some();
        if !masked {
            run.ignores(
                &[("pseudo", estimation.pseudo), ("purify_b", estimation.purify_b)],
                "nothing is masked",
            )?;
        }
        estimation.check_weight(masked && !estimation.pseudo || estimation.is_binned())?;
        if footprint.is_some() {
            run.note(Topic::Mask, "pixels that are missing from the noise map are masked");
        }
        let mut builder = Configuration::builder(grid, model.at_every_l()?, seed)
            .lmax(lmax)
            .arithmetic(run.arithmetic())
            .pol(pol)
            .purify_b(estimation.purify_b && pol && masked)
            .white_noise(noise)
            .splits(self.splits)
            .pixel_window(window.is_some())
            .keep_beam(self.keep_beam)
            .weight(estimation.weight)
            .pseudo(estimation.pseudo);
        let [mask, pol_mask] = masks(estimation, (grid, pol), footprint, &labels, run)?;
        builder = mask.into_iter().fold(builder, ConfigurationBuilder::mask);
        builder = pol_mask.into_iter().fold(builder, ConfigurationBuilder::pol_mask);
        let own = &Pair::ALL[..self.drawing.components()];
        if let Some((noise, _)) = estimation.noise(&labels, own, run)? {
            builder = builder.noise_cl(noise);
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
        if let Some(name) = &self.keeping.statistic {
            builder = builder.statistic(name);
        }
        Ok(Described {
            configuration: builder.build()?,
            labels: (labels.with_records(run.arithmetic_record()), records),
            has_chosen_seed: self.drawing.seed.is_some(),
            has_chosen_bands: estimation.is_binned(),
            inputs: self.drawing.paths().chain(estimation.paths()).map(Path::to_owned).collect(),
        })
    }
}

/// The mask, and any that polarisation has in its place: each with the noise's `footprint`, the cut and the taper.
fn masks(
    estimation: &mut Estimation,
    (grid, pol): (&Grid, bool),
    footprint: Option<Mask>,
    sky: &Labels,
    run: &mut Run,
) -> Result<[Option<Mask>; 2]> {
    let first = estimation.weights(grid, "the ensemble", run)?;
    let second = estimation.pol_weights(grid, "the ensemble", run)?.filter(|_| pol);
    first.iter().chain(&second).try_for_each(|weights| weights.check_frame(sky, run))?;
    if let (Some(first), Some(second)) = (&first, &second) {
        second.check_frame(&first.labels, run)?;
    }
    stage("mask")?;
    let combined = |mask: Option<Mask>| {
        estimation.combine(grid, mask.into_iter().chain(footprint.clone()).collect(), run)
    };
    let Some(second) = second else { return Ok([combined(first.map(|it| it.mask))?, None]) };
    let whole = || Ok::<_, Error>(Mask::new(Map::from_fn(grid, |_, _| 1.0)?)?);
    Ok([combined(Some(first.map_or_else(whole, |it| Ok(it.mask))?))?, combined(Some(second.mask))?])
}
