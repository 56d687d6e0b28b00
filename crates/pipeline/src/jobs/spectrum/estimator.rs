//! An estimate whose mask, and so whose coupling, serves many skies.

use super::cross::Skies;
use super::masks::Masks;
use super::recipe::{Prepared, Recipe, Target};
use crate::context::{Context, Run};
use crate::error::Result;
use crate::input::{Input, Model};
use crate::memory;
use crate::options::mask::Weights;
use data::{Note, Power, Sky};
use formats::Kind;
use runtime::internal::stage;
use sht::{Grid, Real, Transform};
use spectra::{Covariance, Windows};

/// Starts an [`Estimator`] for maps on this grid. Its options are those of [`spectrum`](crate::spectrum).
///
/// ```
/// use pipeline::{WithDraw, WithEstimation, degrees, estimator, simulate};
/// let grid = sht::Grid::ecp(32)?;
/// let estimator = estimator(&grid).latitude_cut(degrees(20.0)).bin(10).build()?;
/// for seed in [1, 2] {
///     assert_eq!(estimator.of(simulate("lcdm", &grid).seed(seed).run()?)?.l(), [6.5, 16.5, 26.5]);
/// }
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn estimator(grid: &Grid) -> EstimatorBuilder {
    EstimatorBuilder { grid: grid.clone(), recipe: Recipe::default(), context: Context::new() }
}

/// The options of an [`Estimator`].
#[derive(Debug, Clone)]
#[must_use]
pub struct EstimatorBuilder {
    grid: Grid,
    recipe: Recipe,
    context: Context,
}

shares!([] EstimatorBuilder: Job in context, WithEstimation in recipe.estimation, WithSecondSky in recipe.second, WithBeam in recipe.beams, WithAnalysis in recipe.analysis);
impl crate::context::WithArithmetic for EstimatorBuilder {}

impl EstimatorBuilder {
    /// The largest multipole. The default is the most that the grid determines.
    pub fn lmax(mut self, lmax: impl Into<Option<usize>>) -> Self {
        self.recipe.lmax = lmax.into();
        self
    }

    /// How far to take the mask's own spectrum, as [`spectra::EstimatorBuilder::mask_lmax`] says.
    pub fn mask_lmax(mut self, mask_lmax: impl Into<Option<usize>>) -> Self {
        self.recipe.mask_lmax = mask_lmax.into();
        self
    }

    /// Whether maps are known to have no power past lmax, not even noise. Any mask then gets standard MASTER.
    pub fn band_limited(mut self, band_limited: bool) -> Self {
        self.recipe.band_limited = band_limited;
        self
    }

    /// Whether the bands' errors are wanted, as [`Estimate::errors`](crate::Estimate::errors) says.
    pub fn errors(mut self, errors: bool) -> Self {
        self.recipe.errors = Some(errors);
        self
    }

    /// How many skies a covariance simulates, as [`spectra::EstimatorBuilder::simulations`] says.
    pub fn simulations(mut self, simulations: impl Into<Option<usize>>) -> Self {
        self.recipe.simulations = simulations.into();
        self
    }

    /// Computes the coupling. Fails if the mask is on another grid or cannot tell the bands apart, the grid does
    /// not determine lmax, or the beam ends or vanishes before it.
    pub fn build(self) -> Result<Estimator> {
        let (mut run, mut recipe, grid) = (self.context.start()?, self.recipe, &self.grid);
        let (masked, description) = (recipe.is_masked(), recipe.description());
        recipe
            .estimation
            .check_weight(masked && !recipe.estimation.pseudo || recipe.estimation.is_binned())?;
        let transform = recipe.transform(grid, masked, &mut run)?;
        let masks = Masks::take(
            &mut recipe.estimation,
            &mut recipe.second,
            [grid; 2],
            ["the estimator"; 2],
            &mut run,
        )?;
        stage("mask")?;
        let target = Target {
            grids: Some([grid; 2]),
            masks: masks.finish::<f64>(&recipe.estimation, &[], &run)?,
            ..Target::default()
        };
        let prepared = recipe.prepare(description, transform.lmax(), &target, &mut run)?;
        let notes = std::mem::take(&mut run.notes);
        Ok(Estimator { recipe, prepared, transform, masks, masked, run, notes })
    }
}

/// Estimates the spectra of maps on one grid. It can be shared by threads.
///
/// Missing pixels are masked too, at the cost of a new coupling in each call: put them in the mask if they never move.
#[derive(Debug)]
pub struct Estimator {
    recipe: Recipe,
    prepared: Prepared,
    transform: Transform,
    masks: Masks,
    masked: bool,
    run: Run,
    notes: Vec<Note>,
}

impl Estimator {
    /// The spectra of I; Q, U; or I, Q, U. Fails if they are on another grid, or in another frame than the mask.
    pub fn of<'a, T: Real>(&self, sky: impl Into<Input<'a, T>>) -> Result<Power> {
        self.estimate(sky.into(), None)
    }

    /// The cross-spectra of two skies, in the first one's unit. Fails as [`Estimator::of`] does.
    pub fn between<'a, T: Real>(
        &self,
        first: impl Into<Input<'a, T>>,
        second: impl Into<Input<'a, T>>,
    ) -> Result<Power> {
        self.estimate(first.into(), Some(second.into()))
    }

    /// The bands' windows. `None` without bands, or if a mask is left uncorrected.
    pub fn windows(&self) -> Option<&Windows> {
        self.prepared.estimator.windows()
    }

    /// The covariance of one sky's band powers, for a `theory` of its total power before the beam, noise included.
    /// Fails as [`spectra::Estimator::covariance`] does, or if the theory cannot be read.
    pub fn covariance(&self, theory: impl Into<Model>) -> Result<Covariance> {
        Ok(self.prepared.estimator.covariance(theory.into().load(&mut self.run.clone())?.at_every_l()?)?)
    }

    /// A copy of the mask that was given as a map or a file, without any cut or taper. Fails for want of memory.
    pub fn mask(&self) -> Result<Option<Sky>> {
        let copy =
            |it: &Weights| Ok(Sky::new(it.mask.as_map().cast::<f64>()?)?.with_labels(it.labels.clone()));
        self.masks.given[0].as_ref().map(copy).transpose()
    }

    /// What was noticed while it was built.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn estimate<'a, T: Real>(&self, first: Input<'a, T>, second: Option<Input<'a, T>>) -> Result<Power> {
        let run = &mut self.run.clone();
        let (first, second) =
            (first.sky(Kind::Map, run)?, second.map(|it| it.sky(Kind::Map, run)).transpose()?);
        let skies = Skies::new(first, second, run)?;
        for (index, sky) in skies.all.iter().enumerate() {
            self.masks.check_frame(index, sky.labels(), run)?;
        }
        memory::reserve(self.recipe.bytes::<T>(
            &self.transform,
            skies.all.len(),
            skies.components(),
            self.masked,
        ))?;
        self.prepared.of_maps(&self.transform, skies, run)
    }
}
