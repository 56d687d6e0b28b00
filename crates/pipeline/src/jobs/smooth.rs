//! Maps through a beam.

use crate::context::{Context, Run};
use crate::error::{About, Error, Result};
use crate::input::{Input, warn_of_lone_stokes};
use crate::options::analysis::{Analysis, rule_name};
use crate::options::beam::Beams;
use crate::output::check_output;
use crate::{history::derived, memory};
use data::{Sky, Topic, internal::option, message};
use formats::{Kind, Output};
use runtime::internal::stage;
use sht::{Grid, Real};

/// Smooths maps with a beam.
///
/// ```
/// use pipeline::{WithBeam, WithDraw, degrees, simulate, smooth};
/// let sky = simulate("lcdm", &sht::Grid::ecp(16)?).seed(1).run()?;
/// assert_eq!(smooth(&sky).fwhm(degrees(20.0)).run()?.grid(), sky.grid());
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn smooth<'a, T: Real>(maps: impl Into<Input<'a, T>>) -> Smooth<'a, T> {
    let (beams, analysis, context) = Default::default();
    Smooth { input: maps.into(), lmax: None, output: None, beams, analysis, context }
}

/// The options of [`smooth`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Smooth<'a, T: Real = f64> {
    input: Input<'a, T>,
    lmax: Option<usize>,
    output: Option<Output>,
    beams: Beams,
    analysis: Analysis,
    context: Context,
}

shares!([T: Real] Smooth<'_, T>: Job in context, WithBeam in beams, WithAnalysis in analysis);

impl<T: Real> Smooth<'_, T> {
    optional! {
        /// The largest multipole that is kept. The default is the most that the grid determines.
        lmax: usize;
        /// Where the result will be written, so that a map which it cannot hold is refused before the work.
        output: Output;
    }

    /// The smoothed maps. Fails if there is no beam or it ends before lmax, a pixel is infinite, the grid does not
    /// determine lmax, or for want of memory.
    pub fn run(self) -> Result<Sky<T>> {
        let mut run = self.context.start()?;
        let plan = |grid: &Grid, run: &Run| {
            check_output(self.output.as_ref(), Some(grid))?;
            self.analysis.plan(grid, self.lmax, None, run)
        };
        if let Some(input) = self.input.preview(Some(Kind::Map), &run).filter(|input| input.is_map) {
            memory::reserve(
                memory::input::<T>(&input) + memory::sky::<T>(&plan(&input.grid, &run)?, input.fields),
            )?;
        }
        let sky = self.input.sky(Kind::Map, &mut run)?;
        sky.check_cmb_spins()?;
        let maps = sky.maps()?;
        let transform = plan(maps[0].grid(), &run)?;
        let lmax = transform.lmax();
        memory::reserve(memory::sky::<T>(&transform, maps.len()))?;
        let beam = self.beams.product(transform.grid(), lmax, &mut run)?;
        let beam = beam.ok_or_else(|| {
            Error::Options(message!["give ", option("fwhm"), " or ", option("beam"), " to smooth with"])
        })?;

        warn_of_lone_stokes(&sky, &mut run);
        stage("smoothing")?;
        let (smoothed, convergence) =
            spectra::smooth(&transform, maps, &beam).about(format!("cannot smooth {}", sky.name()))?;
        run.convergence(&convergence);
        if let missing @ 1.. = sky.missing() {
            let text = format!(
                "missing pixels ({missing}) stay missing, and pull those within a beam of them toward zero"
            );
            run.warn(Topic::Pixels, text);
        }
        let analysis = vec![("lmax", lmax.to_string()), ("rule", rule_name(transform.rule()))];
        let labels = derived(sky.labels(), "smooth", &[self.beams.records(), analysis].concat());
        Ok(Sky::of_fields(sky.fields().into(), smoothed)?
            .with_labels(labels.with_record("lmax", lmax))
            .with_notes(run.notes))
    }
}
