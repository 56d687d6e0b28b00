//! Maps → mask → coefficients → spectra → bands, with the mask and the beam undone.

use super::Skies;
use super::builder::NOISE_OF_TWO;
use crate::estimation::checks::{self, knox};
use crate::estimation::covariance::Scatter;
use crate::estimation::plan::Plan;
use crate::estimation::plan::measure::{Analysed, Held, Input, Measured};
use crate::estimation::table::{Component, Part, Table};
use crate::{Band, Covariance, Error, Estimate, EstimatorBuilder, Note, Pair, Spectrum, Windows, sky};
use sht::internal::{SkyPart, sky_parts};
use sht::{Alm, Complex, Grid, Map, Real, Transform};
use std::ops::Range;
use std::sync::Arc;

/// Estimates the spectra of skies. The coupling of its mask is computed once, and serves any number of maps.
///
/// A sky is I; Q, U; or I, Q, U. Pixels that are missing from a map, where its mask is not zero, are added to that
/// mask, at the cost of a new coupling for that call: put [`Mask::from_missing`](crate::Mask::from_missing) in the mask to pay it once.
///
/// ```
/// use sht::{Angle, Grid, Map, Transform};
/// use spectra::{Estimator, Mask, Pair, Simulation, Spectrum};
/// let (grid, model) = (Grid::ecp(128)?, Spectrum::lcdm());
/// let transform = Transform::new(&grid, 127)?;
/// let sky: Vec<Map> = Simulation::builder(&model, 127, 1).build()?.maps(&transform, 0)?;
///
/// let mask = Mask::latitude_cut(&grid, Angle::from_degrees(20.0))?.apodized(Angle::from_degrees(5.0), 0)?;
/// let estimate = Estimator::builder(127).mask(mask).bin(20).build()?.of_maps(&transform, &sky)?;
///
/// let (measured, theory) = (estimate.band_powers().unwrap(), estimate.windows().unwrap().apply(&model)?);
/// let miss = measured.cl(Pair::TT).unwrap()[4] - theory.cl(Pair::TT).unwrap()[4];
/// assert!(miss.abs() < 3.0 * measured.cl_errors(Pair::TT).unwrap()[4]);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug)]
pub struct Estimator {
    plan: Arc<Plan>,
    windows: Option<Windows>,
    /// What its options restrict it to.
    only: Option<Skies>,
    second_grid: Option<Grid>,
}

impl Estimator {
    pub(super) fn new(plan: Arc<Plan>, only: Option<Skies>, second_grid: Option<Grid>) -> Self {
        Self { windows: Windows::of(&plan), plan, only, second_grid }
    }

    /// Starts with the whole sky, every l from 0 to `lmax`, and no beam.
    pub fn builder(lmax: usize) -> EstimatorBuilder {
        EstimatorBuilder::new(lmax)
    }

    /// The largest multipole.
    pub fn lmax(&self) -> usize {
        self.plan.settings.lmax
    }

    /// The bands of its estimates, given or chosen, for maps with no further missing pixels.
    pub fn bands(&self) -> Option<&[Band]> {
        self.plan.binned.then_some(&self.plan.bands)
    }

    /// The windows of those bands. `None` without bands, or if a mask is left uncorrected.
    pub fn windows(&self) -> Option<&Windows> {
        self.windows.as_ref()
    }

    /// The notes that hold for all skies with this spectrum, such as bands that distort it.
    /// Fails as [`Windows::matrix`] does.
    pub fn notes_for(&self, theory: &Spectrum) -> Result<Vec<Note>, Error> {
        let (plan, table) = (&self.plan, Skies::Two.table(theory));
        let alike = [Pair::TT, Pair::EE].into_iter().filter(|&pair| theory.cl(pair).is_some());
        let links = Vec::from_iter(alike.map(|pair| plan.link_of(Skies::Two.on_sky(pair)).0));
        let b_modes =
            plan.bands.iter().map(|&band| plan.settings.weight.mean(band, |l| theory.at(Pair::BB, l)));
        let powers = Table::from_iter([(Skies::Two.reported(plan, Pair::BB), b_modes.collect())]);
        Ok([plan.notes.clone(), checks::distorted(&links, &table, &powers, knox::modes)?].concat())
    }

    /// The covariance of one sky's band powers, for a `theory` of its total power before the beam: C_l + N_l/B_l².
    /// It has TT alone if the theory does, and otherwise all six spectra.
    ///
    /// Fails if there are no bands, the theory ends before them or is not a covariance, or the estimator is for
    /// two skies, whose spectra a [`FieldEstimator`](crate::FieldEstimator) can name.
    pub fn covariance(&self, theory: &Spectrum) -> Result<Covariance, Error> {
        self.check_count(Skies::One)?;
        if !self.plan.binned {
            return Err(Error::Invalid("a covariance is that of bands, but there are none".into()));
        }
        let fields = if theory.pairs() == [Pair::TT] { vec![0] } else { vec![0, 1] };
        let name = |it: Component| ["T", "E", "B"][it.field + usize::from(it.part != Part::E)].into();
        Ok(Covariance::new(
            Scatter::of_theory(&self.plan, fields, &Skies::One.table(theory), name)?,
            Skies::One,
        ))
    }

    /// About how much memory [`Estimator::of_maps`] takes beside a sky of so many `fields`, if no further pixels
    /// are missing. [`Estimator::between_maps`] takes twice that at most.
    pub fn working_bytes<T: Real>(&self, transform: &Transform, fields: usize) -> u64 {
        let copied = self.plan.given.iter().any(|field| field.mask.is_some() || field.remove.is_some());
        let maps = usize::from(copied) * fields * transform.grid().pixels() * size_of::<T>();
        let own = if self.longer(transform).is_some() { 0 } else { alm_bytes::<T>(transform, fields) };
        maps as u64 + own + self.working_bytes_in_place::<T>(transform, fields)
    }

    /// The same for [`Estimator::of_maps_in_place`], beside its arguments.
    pub fn working_bytes_in_place<T: Real>(&self, transform: &Transform, fields: usize) -> u64 {
        let (longer, is_purified) =
            (self.longer(transform), fields > 1 && self.plan.observers[1].purifier.is_some());
        let transform = longer.unwrap_or(transform);
        let products = 2 * transform.grid().pixels() * size_of::<T>();
        let pure = if is_purified { products as u64 + alm_bytes::<T>(transform, 1) } else { 0 };
        longer.map_or(0, |own| alm_bytes::<T>(own, fields)) + pure + transform.scratch_bytes::<T>(fields)
    }

    fn longer(&self, given: &Transform) -> Option<&Transform> {
        self.plan.observers.iter().filter_map(|it| it.longer_than(given)).max_by_key(|own| own.lmax())
    }

    /// The spectra of one sky: TT; EE, BB and EB; or all six.
    ///
    /// Fails if the maps, mask and transform are not on one grid, the transform's lmax is less than this one or
    /// more than the grid determines, or a pixel is infinite. Least squares that falls short is a [`Note`].
    pub fn of_maps<T: Real>(&self, transform: &Transform, maps: &[Map<T>]) -> Result<Estimate, Error> {
        self.estimate(Skies::One, || self.plan.of_maps(shared(0, transform, maps)?))
    }

    /// The cross-spectra of two skies: all nine for two of I, Q, U.
    /// Fails as [`Estimator::of_maps`] does.
    pub fn between_maps<T: Real>(
        &self,
        transform: &Transform,
        first: &[Map<T>],
        second: &[Map<T>],
    ) -> Result<Estimate, Error> {
        let plan = |grid| {
            let plan = Transform::builder(grid, self.lmax())
                .rule(transform.rule())
                .arithmetic(transform.arithmetic());
            plan.workers(transform.workers()).build()
        };
        let other =
            self.second_grid.as_ref().filter(|grid| *grid != transform.grid()).map(plan).transpose()?;
        let mut inputs = shared(0, transform, first)?;
        inputs.extend(shared(2, other.as_ref().unwrap_or(transform), second)?);
        self.estimate(Skies::Two, || self.plan.of_maps(inputs))
    }

    /// [`Estimator::of_maps`] with no copy: it spoils `maps`, and works in `alm`, which must be as many and have
    /// the transform's limits. Only a mask that needs multipoles past lmax makes it allocate longer ones.
    pub fn of_maps_in_place<T: Real>(
        &self,
        transform: &Transform,
        maps: &mut [Map<T>],
        alm: &mut [Alm<T>],
    ) -> Result<Estimate, Error> {
        sky::check_alm(alm, maps.len(), transform)?;
        sky::check_maps(maps, "the transform", transform.grid())?;
        let (mut maps, mut alm, mut inputs) = (maps, alm, Vec::new());
        for (field, place) in parts(0, maps.len())? {
            let maps = Held::Lent(maps.split_off_mut(..place.len()).unwrap_or_default());
            inputs.push(Input { field, transform, maps, alm: alm.split_off_mut(..place.len()) });
        }
        self.estimate(Skies::One, || self.plan.of_maps(inputs))
    }

    /// The spectra of a sky's coefficients: T; E, B; or T, E, B. Removal zeroes TT's lowest multipoles.
    ///
    /// Fails if there is a mask, which needs maps, or the coefficients end before lmax.
    pub fn of_alm<T: Real>(&self, alm: &[Alm<T>]) -> Result<Estimate, Error> {
        self.estimate(Skies::One, || self.plan.of_alm(&analysed(0, alm)?))
    }

    /// The cross-spectra of two skies' coefficients. Fails as [`Estimator::of_alm`] does.
    pub fn between_alm<T: Real>(&self, first: &[Alm<T>], second: &[Alm<T>]) -> Result<Estimate, Error> {
        let both = Vec::from_iter(analysed(0, first)?.into_iter().chain(analysed(2, second)?));
        self.estimate(Skies::Two, || self.plan.of_alm(&both))
    }

    fn check_count(&self, skies: Skies) -> Result<(), Error> {
        match self.only.filter(|&only| only != skies) {
            Some(Skies::One) => Err(Error::Invalid(NOISE_OF_TWO.into())),
            Some(Skies::Two) => {
                Err(Error::Invalid("the estimator describes a second sky, but there is only one".into()))
            }
            None => Ok(()),
        }
    }

    fn estimate(
        &self,
        skies: Skies,
        measure: impl FnOnce() -> Result<Measured, Error>,
    ) -> Result<Estimate, Error> {
        self.check_count(skies)?;
        Estimate::new(measure()?, skies)
    }
}

/// The plan's fields in a sky of so many arrays, with which those are. The sky's temperature is field `first`.
fn parts(first: usize, arrays: usize) -> Result<impl Iterator<Item = (usize, Range<usize>)>, Error> {
    sky::fields(arrays)?;
    Ok(sky_parts(arrays)?.into_iter().map(move |SkyPart { spin, fields }| (first + spin / 2, fields)))
}

fn shared<'a, T: Real>(
    first: usize,
    transform: &'a Transform,
    maps: &'a [Map<T>],
) -> Result<Vec<Input<'a, T>>, Error> {
    sky::check_maps(maps, "the transform", transform.grid())?;
    let input = |(field, place)| Input { field, transform, maps: Held::Shared(&maps[place]), alm: None };
    Ok(parts(first, maps.len())?.map(input).collect())
}

fn analysed<T: Real>(first: usize, alm: &[Alm<T>]) -> Result<Vec<Analysed<'_, T>>, Error> {
    Ok(parts(first, alm.len())?
        .map(|(field, place)| Analysed { field, alm: Held::Shared(&alm[place]), pure: None })
        .collect())
}

fn alm_bytes<T: Real>(transform: &Transform, fields: usize) -> u64 {
    let count = Alm::count(transform.lmax(), transform.mmax()).unwrap_or(0);
    (fields * size_of::<Complex<T>>()) as u64 * count as u64
}
