//! Maps through a beam.

use crate::context::{Context, Run, percent};
use crate::error::{About, Error, Result};
use crate::file::File;
use crate::input::{Input, warn_of_lone_stokes};
use crate::options::analysis::Analysis;
use crate::options::beam::Beams;
use crate::output::check_output;
use crate::{history::derived, memory, range};
use data::{Sky, Topic, internal::option, message};
use formats::{Kind, Output};
use runtime::internal::stage;
use sht::{Angle, Grid, Real};
use spectra::{Beam, Smoother, SmoothingReport};

/// A smaller share of the variance is not worth a note, and a larger one than the second gets a warning.
const LOSS: [f64; 2] = [1e-6, 0.02];

/// With more than this share missing, enough of the result rests on bridged gaps for a warning.
const GAPS: f64 = 0.01;

/// Smooths maps with a beam, or from one beam to another. Missing pixels stay missing, and the sky beside them
/// keeps its level.
///
/// ```
/// use pipeline::{WithBeam, WithDraw, degrees, simulate, smooth};
/// let sky = simulate("lcdm", &sht::Grid::ecp(16)?).seed(1).run()?;
/// assert_eq!(smooth(&sky).fwhm(degrees(20.0)).run()?.grid(), sky.grid());
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn smooth<'a, T: Real>(maps: impl Into<Input<'a, T>>) -> Smooth<'a, T> {
    let (beams, analysis, context) = Default::default();
    Smooth { input: maps.into(), lmax: None, output: None, beams, old: Beams::old(), analysis, context }
}

/// The options of [`smooth`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Smooth<'a, T: Real = f64> {
    input: Input<'a, T>,
    lmax: Option<usize>,
    output: Option<Output>,
    beams: Beams,
    old: Beams,
    analysis: Analysis,
    context: Context,
}

shares!([T: Real] Smooth<'_, T>: Job in context, WithBeam in beams, WithAnalysis in analysis);
impl<T: Real> crate::context::WithArithmetic for Smooth<'_, T> {}

impl<T: Real> Smooth<'_, T> {
    optional! {
        /// The largest multipole that is kept. The default is the most that the grid holds: 3·nside − 1 on HEALPix.
        lmax: usize;
        /// Where the result will be written, so that a map which it cannot hold is refused before the work.
        output: Output;
    }

    /// The Gaussian beam that the maps have now, which the new one replaces.
    pub fn from_fwhm(mut self, fwhm: impl Into<Option<Angle>>) -> Self {
        self.old.fwhm = fwhm.into();
        self
    }

    /// The same for any other beam.
    pub fn from_beam(mut self, beam: impl Into<Option<Beam>>) -> Self {
        self.old.beam = beam.into();
        self
    }

    /// The same for a table of B_l.
    pub fn from_beam_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.old.file = file.into();
        self
    }

    /// The smoothed maps. Fails if there is no beam or it ends before lmax, a change of beam would magnify noise over
    /// 1000 times, a pixel is infinite, the grid does not hold lmax, or for want of memory.
    pub fn run(self) -> Result<Sky<T>> {
        let (mut run, mut planned) = (self.context.start()?, None);
        let plan = |grid: &Grid, run: &mut Run| {
            check_output(self.output.as_ref(), Some(grid))?;
            let none = || {
                Error::Options(message!["give ", option("fwhm"), " or ", option("beam"), " to smooth with"])
            };
            let builder = Smoother::builder(grid, &self.beams.product(grid, run)?.ok_or_else(none)?);
            let builder =
                builder.from_beam(self.old.load(run)?).lmax(self.lmax).rule(self.analysis.rule_on(grid)?);
            let builder =
                builder.tolerance(self.analysis.tolerance).max_iterations(self.analysis.max_iterations);
            Ok::<_, Error>(builder.arithmetic(run.arithmetic()).workers(&run.workers).build()?)
        };
        if let Some(input) = self.input.preview(Some(Kind::Map), &run).filter(|input| input.is_map) {
            let smoother = planned.insert(plan(&input.grid, &mut run)?);
            memory::reserve(memory::input::<T>(&input) + smoother.bytes::<T>(input.fields))?;
        }
        let sky = self.input.sky(Kind::Map, &mut run)?;
        sky.check_cmb_spins()?;
        let maps = sky.maps()?;
        let smoother = planned.map_or_else(|| plan(maps[0].grid(), &mut run), Ok)?;
        memory::reserve(smoother.bytes::<T>(maps.len()))?;
        warn_of_lone_stokes(&sky, &mut run);
        if let Some((l, gain)) = smoother.gain() {
            run.warn(
                Topic::Beam,
                format!("the new beam is the narrower: noise is magnified {gain:.3} times at l = {l}"),
            );
        }

        stage("smoothing")?;
        let (smoothed, report) = smoother.smooth(maps).about(format!("cannot smooth {}", sky.name()))?;
        tell(&report, maps[0].grid().pixels(), smoother.lmax(), self.lmax.is_some(), &mut run);
        let mut analysis = vec![
            ("lmax", smoother.lmax().to_string()),
            ("rule", self.analysis.rule.unwrap_or_default().to_string()),
        ];
        analysis.extend(run.arithmetic_record());
        let labels =
            derived(sky.labels(), "smooth", &[self.old.records(), self.beams.records(), analysis].concat());
        let smoothed = Sky::of_fields(sky.fields().into(), smoothed)?;
        range::check(&smoothed, || range::largest(&sky))?;
        Ok(smoothed.with_labels(labels.with_record("lmax", smoother.lmax())).with_notes(run.notes))
    }
}

/// A loss beyond an lmax that the caller `chose` is no surprise.
fn tell(report: &SmoothingReport, pixels: usize, lmax: usize, chose: bool, run: &mut Run) {
    run.convergence(report.convergence());
    let (lost, missing) = (report.lost_power(), report.missing());
    let text = format!(
        "the map has power beyond lmax {lmax}, where the beam is not yet small: up to {} of the result's variance is lost",
        percent(lost)
    );
    if lost > LOSS[1] && !chose {
        run.warn(Topic::Multipoles, text);
    } else if lost > LOSS[0] {
        run.note(Topic::Multipoles, text);
    }
    if missing > 0 {
        let text = format!(
            "missing pixels ({missing}) stay missing; within a beam of them the sky is continued from its edge"
        );
        if missing as f64 > GAPS * pixels as f64 {
            run.warn(Topic::Pixels, text)
        } else {
            run.note(Topic::Pixels, text)
        }
    }
}
