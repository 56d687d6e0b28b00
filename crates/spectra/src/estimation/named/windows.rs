//! From a theory to the mean of named fields' band powers.

use super::Names;
use crate::estimation::matrix;
use crate::estimation::plan::link::Link;
use crate::estimation::plan::{Plan, pairs_of};
use crate::estimation::table::{Table, sorted};
use crate::{Band, Error, FieldPowers, FieldSpectra, WhiteNoise};
use ndarray::Array2;
use std::sync::Arc;

/// How named fields' band powers respond to the true spectra, as [`Windows`](crate::Windows) does for the CMB. Cheap
/// to clone. [`FieldEstimator`](crate::FieldEstimator) has an example.
#[derive(Debug, Clone)]
pub struct FieldWindows {
    pub(super) plan: Arc<Plan>,
    pub(super) names: Names,
}

impl FieldWindows {
    pub(super) fn new(plan: &Arc<Plan>) -> Self {
        Self { plan: plan.clone(), names: Names::of(&plan.given) }
    }

    /// The bands.
    pub fn bands(&self) -> &[Band] {
        &self.plan.bands
    }

    /// How much of the true `input` at each l from 0 to lmax (the column) is in the mean of `output` in each band
    /// (the row). Only spectra of the same two fields mix.
    ///
    /// Fails if a name is unknown, or for want of memory.
    pub fn matrix(&self, output: (&str, &str), input: (&str, &str)) -> Result<Array2<f64>, Error> {
        let (link, output) =
            self.plan.link_of(sorted(self.names.both(output)?).map(|it| self.plan.reported(it)));
        let (other, [x, y]) = self.plan.link_of(sorted(self.names.both(input)?));
        if link.fields != other.fields {
            return matrix::zeros(self.plan.bands.len(), self.plan.settings.lmax + 1);
        }
        // One field's EB is its BE too.
        let own = link.window(output, [x, y])?;
        Ok(if link.fields[0] == link.fields[1] && x != y { own + link.window(output, [y, x])? } else { own })
    }

    /// The mean band powers, once known noise is subtracted, of fields with these spectra before any beam. Under a
    /// mask the theory counts past lmax, as far as the grids hold.
    ///
    /// Fails if the theory names a component that no field has, or for want of memory.
    pub fn apply(&self, theory: &FieldSpectra) -> Result<FieldPowers, Error> {
        self.apply_with_noise(theory, &[])
    }

    /// [`FieldWindows::apply`] for maps that also have white noise in their pixels that is not subtracted, with one
    /// N_l for each field in order. Such noise has power past any lmax.
    pub fn apply_with_noise(&self, theory: &FieldSpectra, levels: &[f64]) -> Result<FieldPowers, Error> {
        let count = self.plan.given.len();
        if ![0, count].contains(&levels.len())
            || !levels.iter().all(|level| level.is_finite() && *level >= 0.0)
        {
            return Err(Error::Invalid(format!(
                "expected {count} levels of noise, all finite and not negative"
            )));
        }
        self.means(theory, |link, observed, field| {
            link.mean(observed, levels.get(field).copied().unwrap_or(0.0))
        })
    }

    /// The same with the level of I of one noise in the maps of each field, or of none.
    #[doc(hidden)]
    pub fn apply_with_white_noise(
        &self,
        theory: &FieldSpectra,
        noises: &[WhiteNoise],
    ) -> Result<FieldPowers, Error> {
        let none = WhiteNoise::default();
        self.means(theory, |link, observed, field| {
            link.mean_with(observed, noises.get(field).unwrap_or(&none), [0, 0])
        })
    }

    /// `own` gives the mean of a field with itself, which has its noise.
    fn means(
        &self,
        theory: &FieldSpectra,
        own: impl Fn(Link, &Table, usize) -> Result<Table, Error>,
    ) -> Result<FieldPowers, Error> {
        let (theory, mut means) = (self.names.table(theory)?, Table::default());
        for [first, second] in pairs_of(&Vec::from_iter(0..self.plan.given.len())) {
            let link = self.plan.link([first, second]);
            let observed = link.observed(&theory);
            let mean = if first == second { own(link, &observed, first) } else { link.mean(&observed, 0.0) }?;
            mean.iter().for_each(|(both, mean)| means.insert(both, mean.into()));
        }
        Ok(FieldPowers::new(&self.plan, &means))
    }
}
