//! The spectra between named fields to their coefficients.

use crate::context::Context;
use crate::error::Result;
use crate::options::draw::{any_seed, warn_of_short_spectra};
use crate::{memory, range};
use data::{Field, Labels, Sky};
use runtime::internal::stage;
use sht::{Alm, Real};
use spectra::{FieldSimulation, FieldSpectra};

/// Draws the coefficients of any number of correlated Gaussian fields, as a [`FieldSimulation`] does.
///
/// ```
/// use spectra::FieldSpectra;
/// let flat = |level| vec![level; 11];
/// let theory = FieldSpectra::new([(("g", "g"), flat(4.0)), (("g", "k"), flat(1.0)), (("k", "k"), flat(1.0))])?;
/// let drawn = pipeline::draw_fields(&theory).seed(1).run()?;
/// assert_eq!(drawn.component_names(), ["g", "k"]);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn draw_fields(theory: &FieldSpectra) -> DrawFields {
    let (seed, lmax, mmax, realization, context) = Default::default();
    DrawFields { theory: theory.clone(), seed, lmax, mmax, realization, context }
}

/// The options of [`draw_fields`].
#[derive(Debug, Clone)]
#[must_use]
pub struct DrawFields {
    theory: FieldSpectra,
    seed: Option<u64>,
    lmax: Option<usize>,
    mmax: Option<usize>,
    realization: u64,
    context: Context,
}

shares!([] DrawFields: Job in context);

impl DrawFields {
    optional! {
        /// By default one is chosen, and recorded in the result's labels as `seed`.
        seed: u64;
        /// The largest multipole. The default is that of the longest spectrum.
        lmax: usize;
        /// The largest order. The default is lmax.
        mmax: usize;
    }

    plain! {
        /// Which of the seed's draws, as an ensemble numbers them. The default is 0.
        realization: u64;
    }

    /// One scalar series for each of [`FieldSpectra::names`], in that order. Fails as [`FieldSimulation::new`] does,
    /// or if the values are beyond the range of the precision.
    pub fn run(self) -> Result<Sky> {
        self.run_in()
    }

    /// The same in the precision `T`.
    pub fn run_in<T: Real>(self) -> Result<Sky<T>> {
        let (mut run, theory) = (self.context.start()?, &self.theory);
        let (lmax, seed) = (self.lmax.unwrap_or(theory.lmax()), self.seed.unwrap_or_else(any_seed));
        let (names, mmax) = (theory.names(), self.mmax.unwrap_or(lmax));
        memory::reserve(memory::maps::<T>(2 * Alm::count(lmax, mmax)?, names.len()))?;
        warn_of_short_spectra(theory, lmax, &mut run);
        stage("drawing")?;
        let mut alm = names.iter().map(|_| Alm::zeros(lmax, mmax)).collect::<Result<Vec<_>, _>>()?;
        FieldSimulation::new(theory, lmax, seed, &run.workers)?.alm_into(self.realization, &mut alm)?;
        let sky = Sky::of_fields(names.into_iter().map(Field::scalar).collect(), alm)?;
        range::check(&sky, || range::amplitude(theory.iter().map(|(_, cl)| cl)))?;
        let labels = Labels::new().with_record("seed", seed).with_record("realization", self.realization);
        Ok(sky.with_labels(labels.with_record("lmax", lmax)).with_notes(run.notes))
    }
}
