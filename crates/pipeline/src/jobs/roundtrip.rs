//! A spectrum to a map and back, with the times and the errors.

use crate::context::Context;
use crate::error::Result;
use crate::input::Model;
use crate::memory;
use crate::options::analysis::Analysis;
use crate::options::compression::Compressing;
use crate::options::draw::Drawing;
use data::{Power, Sky};
use sht::{Alm, Grid, Real};
use spectra::{Estimator, Pair};
use std::ops::RangeInclusive;
use std::time::{Duration, Instant};

/// Draws a sky, makes its map, inverts that, and measures how long each step takes and how much is lost.
///
/// ```
/// use pipeline::{WithDraw, roundtrip};
/// let trip = roundtrip("lcdm", &sht::Grid::ecp(32)?).seed(1).run::<f64>()?;
/// assert!(trip.coefficient_errors[0].as_ref().unwrap().max < 1e-12);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn roundtrip(model: impl Into<Model>, grid: &Grid) -> RoundTrip {
    let (analysis, compressing, context) = Default::default();
    RoundTrip { drawing: Drawing::new(model.into()), grid: grid.clone(), analysis, compressing, context }
}

/// The options of [`roundtrip`].
#[derive(Debug, Clone)]
#[must_use]
pub struct RoundTrip {
    drawing: Drawing,
    grid: Grid,
    analysis: Analysis,
    compressing: Compressing,
    context: Context,
}

/// What a [`roundtrip`] made and measured. Errors are for T, or for T, E and B, and `None` where there is no power.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trip<T: Real = f64> {
    /// The map, with the notes.
    pub sky: Sky<T>,
    /// Its spectra.
    pub recovered: Power,
    /// What those are in the mean: C_l·B_l² + N_l.
    pub expected: Power,
    /// Each step, and how long it took.
    pub times: Vec<(&'static str, Duration)>,
    /// Of the coefficients, over the rms coefficient. B may be zero, so E and B are measured against the larger.
    pub coefficient_errors: Vec<Option<Deviation>>,
    /// Of each C_l, over its own value.
    pub spectrum_errors: Vec<Option<Deviation>>,
    /// Whether noise was added, which then counts as error.
    pub is_noisy: bool,
}

/// How far what was recovered is from what was drawn.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Deviation {
    /// The root mean square.
    pub rms: f64,
    /// The largest.
    pub max: f64,
    /// The multipoles that were compared.
    pub multipoles: RangeInclusive<usize>,
}

shares!([] RoundTrip: Job in context, WithDraw in drawing, WithBeam in drawing.beams, WithAnalysis in analysis);
shares!([] RoundTrip: WithCompression in compressing);
impl crate::context::WithArithmetic for RoundTrip {}

impl RoundTrip {
    /// Runs in the precision `T`. Fails as [`Simulate::run`](crate::Simulate::run) and
    /// [`Analyze::run`](crate::Analyze::run) do.
    pub fn run<T: Real>(self) -> Result<Trip<T>> {
        let (mut run, fields) = (self.context.start()?, self.drawing.components());
        let mut transform = self.analysis.plan(&self.grid, self.drawing.lmax, None, &run)?;
        // There is room to draw pictures once only the maps are left.
        let transforms = memory::analysis::<T>(&transform, fields) + memory::alm::<T>(&transform, fields);
        let needed = memory::maps::<T>(self.grid.pixels(), fields) + transforms.max(memory::PICTURES);
        memory::reserve(needed)?;
        let (simulation, labels) = self.drawing.simulation(Some(&self.grid), &mut run)?;
        let labels = labels.with_record("realization", 0).with_records(run.arithmetic_record());

        let held = self.compressing.apply(&mut transform, needed, &mut run)?;
        let mut times = Vec::from_iter(held.map(|held| ("compression", held.time)));
        let drawn = timed("draw", &mut times, || Ok(simulation.alm::<T>(0)?))?;
        let mut maps = timed("synthesis", &mut times, || Ok(transform.sky_synthesis(&drawn)?))?;
        simulation.add_noise(0, &mut maps)?;
        let (found, convergence) = timed("analysis", &mut times, || Ok(transform.sky_analysis(&maps)?))?;
        run.convergence(&convergence);
        let estimator = Estimator::builder(transform.lmax()).workers(&run.workers).build()?;
        let spectra = |alm: &[Alm<T>]| -> Result<_> { Ok(Power::try_from(&estimator.of_alm(alm)?)?) };
        let (before, after) = timed("spectra", &mut times, || Ok((spectra(&drawn)?, spectra(&found)?)))?;

        let is_single = size_of::<T>() == 4 || run.arithmetic() == sht::Arithmetic::F32;
        let floor = if is_single { f32::EPSILON.into() } else { f64::EPSILON };
        Ok(Trip {
            coefficient_errors: coefficient_errors(&drawn, &found),
            spectrum_errors: (0..fields).map(|field| spectrum_error(&before, &after, field, floor)).collect(),
            recovered: after.with_labels(labels.clone().with_record("rule", transform.rule())),
            expected: Power::from(simulation.expected().clone()).with_labels(labels.clone()),
            sky: Sky::new(maps)?.with_labels(labels).with_notes(run.notes),
            is_noisy: self.drawing.is_noisy(),
            times,
        })
    }
}

fn timed<R>(
    name: &'static str,
    times: &mut Vec<(&'static str, Duration)>,
    work: impl FnOnce() -> Result<R>,
) -> Result<R> {
    runtime::internal::stage(name)?;
    let start = Instant::now();
    work().inspect(|_| times.push((name, start.elapsed())))
}

/// The fields whose power sets the scale of this one's errors.
fn kin(field: usize) -> std::ops::Range<usize> {
    if field == 0 { 0..1 } else { 1..3 }
}

fn coefficient_errors<T: Real>(drawn: &[Alm<T>], found: &[Alm<T>]) -> Vec<Option<Deviation>> {
    let wide = |a: &sht::Complex<T>| sht::Complex::new(a.re.to_f64(), a.im.to_f64());
    let powers: Vec<f64> =
        drawn.iter().map(|alm| alm.as_slice().iter().map(|a| wide(a).norm_sqr()).sum()).collect();
    let deviation = |(field, (drawn, found)): (usize, (&Alm<T>, &Alm<T>))| {
        let power = powers[kin(field)].iter().copied().fold(0.0, f64::max);
        let errors =
            drawn.as_slice().iter().zip(found.as_slice()).map(|(a, b)| (wide(b) - wide(a)).norm_sqr());
        let (sum, worst) = errors.fold((0.0, 0.0), |(sum, worst), error| (sum + error, error.max(worst)));
        let (rms, max) = ((sum / power).sqrt(), (worst * drawn.as_slice().len() as f64 / power).sqrt());
        (power > 0.0).then(|| Deviation { rms, max, multipoles: 0..=drawn.lmax() })
    };
    drawn.iter().zip(found).enumerate().map(deviation).collect()
}

/// Power below the share `floor` of the peak is lost in the rounding of the map.
fn spectrum_error(drawn: &Power, found: &Power, field: usize, floor: f64) -> Option<Deviation> {
    let peak =
        kin(field).filter_map(|field| drawn.cl(Pair::ALL[field])).flatten().copied().fold(0.0, f64::max);
    let pairs = drawn.cl(Pair::ALL[field])?.iter().zip(found.cl(Pair::ALL[field])?);
    let held = pairs.enumerate().filter(|(_, cl)| *cl.0 > floor * peak);
    let (l, errors): (Vec<_>, Vec<_>) =
        held.map(|(l, (drawn, found))| (l, (found / drawn - 1.0).abs())).unzip();
    let rms = (errors.iter().map(|error| error * error).sum::<f64>() / l.len() as f64).sqrt();
    Some(Deviation { rms, max: errors.into_iter().fold(0.0, f64::max), multipoles: *l.first()?..=*l.last()? })
}
