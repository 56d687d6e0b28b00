//! Maps to coefficients.

use crate::context::{Context, Run};
use crate::error::{About, Error, Result};
use crate::input::{Input, warn_of_lone_stokes};
use crate::options::analysis::Analysis;
use crate::{history::derived, memory, range};
use data::{Sky, Topic};
use formats::Kind;
use runtime::internal::stage;
use sht::{Real, Transform, is_missing};

/// Finds the harmonic coefficients of maps, each field at its own spin.
///
/// ```
/// use pipeline::{WithDraw, analyze, simulate};
/// let sky = simulate("lcdm", &sht::Grid::ecp(16)?).polarised().seed(1).run()?;
/// assert_eq!(analyze(&sky).lmax(10).run()?.component_names(), ["T", "E", "B"]);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn analyze<'a, T: Real>(maps: impl Into<Input<'a, T>>) -> Analyze<'a, T> {
    let (analysis, context) = Default::default();
    Analyze { input: maps.into(), lmax: None, mmax: None, zero_missing: false, analysis, context }
}

/// The options of [`analyze`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Analyze<'a, T: Real = f64> {
    input: Input<'a, T>,
    lmax: Option<usize>,
    mmax: Option<usize>,
    zero_missing: bool,
    analysis: Analysis,
    context: Context,
}

shares!([T: Real] Analyze<'_, T>: Job in context, WithAnalysis in analysis);
impl<T: Real> crate::context::WithArithmetic for Analyze<'_, T> {}

impl<T: Real> Analyze<'_, T> {
    optional! {
        /// The largest multipole. The default is the most that the grid determines.
        lmax: usize;
        /// The largest order. The default is lmax.
        mmax: usize;
    }

    plain! {
        /// Whether to take missing pixels as zero, which gives the coefficients of the masked sky.
        zero_missing: bool;
    }

    /// The coefficients. Fails with [`Error::MissingPixels`], if a pixel is infinite, if the grid does not determine
    /// lmax, or for want of memory.
    pub fn run(self) -> Result<Sky<T>> {
        let mut run = self.context.start()?;
        if let Some(input) = self.input.preview(Some(Kind::Map), &run).filter(|input| input.is_map) {
            let transform = self.analysis.plan(&input.grid, self.lmax, self.mmax, &run)?;
            memory::reserve(memory::sky::<T>(&transform, input.fields))?;
        }
        let mut sky = self.input.sky(Kind::Map, &mut run)?;
        let transform = self.analysis.plan(sky.maps()?[0].grid(), self.lmax, self.mmax, &run)?;
        memory::reserve(memory::analysis::<T>(&transform, sky.values().components()))?;
        let mut choices =
            vec![("lmax", transform.lmax().to_string()), ("rule", transform.rule().to_string())];
        choices.extend(run.arithmetic_record());

        if let (true, missing @ 1..) = (self.zero_missing, sky.missing()) {
            let pixels = sky.to_mut().maps_mut()?.iter_mut().flat_map(|map| map.as_mut_slice());
            pixels.filter(|pixel| is_missing(**pixel)).for_each(|pixel| *pixel = T::default());
            run.note(Topic::Pixels, format!("missing pixels taken as zero: {missing}"));
            choices.push(("missing pixels as zero", missing.to_string()));
        }
        warn_of_lone_stokes(&sky, &mut run);
        let labels = derived(sky.labels(), "analyze", &choices).with_record("lmax", transform.lmax());
        Ok(coefficients(&sky, &transform, &mut run)?.with_labels(labels).with_notes(run.notes))
    }
}

/// The coefficients of a sky's maps, with its fields and labels.
pub(crate) fn coefficients<T: Real>(sky: &Sky<T>, transform: &Transform, run: &mut Run) -> Result<Sky<T>> {
    let (maps, mut alms) = (sky.maps()?, Vec::new());
    if let Some(first) =
        maps.iter().find_map(|map| map.as_slice().iter().position(|&pixel| is_missing(pixel)))
    {
        let (about, pixels) = (sky.name().into(), transform.grid().pixels());
        return Err(Error::MissingPixels { about, missing: sky.missing(), pixels, first });
    }
    stage("analysis")?;
    for (field, place) in sky.places() {
        let (part, convergence) = transform.spin_analysis(field.spin(), &maps[place]).about(sky.name())?;
        run.convergence(&convergence);
        alms.extend(part);
    }
    let result = Sky::of_fields(sky.fields().into(), alms)?;
    range::check(&result, || range::largest(sky))?;
    Ok(result.with_labels(sky.labels().clone()))
}
