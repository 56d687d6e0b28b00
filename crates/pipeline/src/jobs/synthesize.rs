//! Coefficients to maps.

use crate::context::Context;
use crate::error::{About, Result};
use crate::input::Input;
use crate::options::beam::Beams;
use crate::{history::derived, memory, range};
use data::{Sky, Topic};
use formats::Kind;
use runtime::internal::stage;
use sht::{Grid, Real};
use std::borrow::Cow;

/// Makes the maps of harmonic coefficients on a grid, each field at its own spin.
///
/// ```
/// use pipeline::{WithDraw, draw, synthesize};
/// let alm = draw("lcdm").lmax(16).seed(1).run()?;
/// assert_eq!(synthesize(&alm, &sht::Grid::healpix(8)?).run()?.maps()?[0].as_slice().len(), 768);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn synthesize<'a, T: Real>(coefficients: impl Into<Input<'a, T>>, grid: &Grid) -> Synthesize<'a, T> {
    let (beams, context) = Default::default();
    Synthesize { input: coefficients.into(), grid: grid.clone(), lmax: None, beams, context }
}

/// The options of [`synthesize`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Synthesize<'a, T: Real = f64> {
    input: Input<'a, T>,
    grid: Grid,
    lmax: Option<usize>,
    beams: Beams,
    context: Context,
}

shares!([T: Real] Synthesize<'_, T>: Job in context, WithBeam in beams);
impl<T: Real> crate::context::WithArithmetic for Synthesize<'_, T> {}

impl<T: Real> Synthesize<'_, T> {
    optional! {
        /// Leaves out the multipoles above this. The default is the coefficients' own.
        lmax: usize;
    }

    /// The maps. Fails if a coefficient is not finite, the beam ends before lmax, or for want of memory.
    pub fn run(self) -> Result<Sky<T>> {
        let (mut run, grid) = (self.context.start()?, &self.grid);
        memory::reserve(memory::maps::<T>(grid.pixels(), 1))?;
        let mut sky = self.input.sky(Kind::Alm, &mut run)?;
        let (components, first) = (sky.values().components(), &sky.alms()?[0]);
        let held = first.lmax();
        let lmax = self.lmax.map_or(held, |lmax| lmax.min(held));
        let mmax = first.mmax().min(lmax);
        if self.lmax.is_some_and(|asked| asked > held) {
            run.note(Topic::Multipoles, format!("{} ends at l = {held}, which is then lmax", sky.name()));
        }
        let transform = run.transform(grid, lmax).mmax(mmax).build()?;
        memory::reserve(memory::sky::<T>(&transform, components) - memory::alm::<T>(&transform, components))?;
        if lmax < held {
            let cut = sky.alms()?.iter().map(|alm| alm.resized(lmax, mmax)).collect::<Result<Vec<_>, _>>()?;
            sky = Cow::Owned(Sky::of_fields(sky.fields().into(), cut)?.with_labels(sky.labels().clone()));
        }
        if let Some(beam) = self.beams.product(grid, &mut run)? {
            sky.check_cmb_spins()?;
            beam.apply(sky.to_mut().alms_mut()?)?;
        }
        run.aliasing(grid, lmax);

        stage("synthesis")?;
        let mut maps = Vec::new();
        for (field, place) in sky.places() {
            maps.extend(transform.spin_synthesis(field.spin(), &sky.alms()?[place]).about(sky.name())?);
        }
        let choices =
            [vec![("lmax", lmax.to_string())], self.beams.records(), Vec::from_iter(run.arithmetic_record())]
                .concat();
        let labels = derived(sky.labels(), "synthesize", &choices).with_record("lmax", lmax);
        let result = Sky::of_fields(sky.fields().into(), maps)?;
        range::check(&result, || range::largest(&sky))?;
        Ok(result.with_labels(labels).with_notes(run.notes))
    }
}
