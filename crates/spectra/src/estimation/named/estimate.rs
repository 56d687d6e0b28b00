//! What an estimator of named fields returns.

use super::Names;
use crate::estimation::checks;
use crate::estimation::covariance::Scatter;
use crate::estimation::plan::Plan;
use crate::estimation::plan::measure::Measured;
use crate::estimation::table::{Both, Component, Table};
use crate::{Band, Error, FieldWindows, Note, Weight};
use ndarray::Array2;
use std::sync::Arc;

/// Raw C_l in each band, between every two components of named fields. The order within a pair does not matter.
#[derive(Debug, Clone)]
pub struct FieldPowers {
    names: Names,
    bands: Vec<Band>,
    weight: Weight,
    cl: Table,
}

impl FieldPowers {
    pub(super) fn new(plan: &Plan, reported: &Table) -> Self {
        let cl = reported.iter().map(|(both, cl)| (both.map(Component::on_sky), cl.to_vec())).collect();
        Self { names: Names::of(&plan.given), bands: plan.bands.clone(), weight: plan.settings.weight, cl }
    }

    /// The components, in the order of their fields.
    pub fn names(&self) -> Vec<&str> {
        self.names.list()
    }

    /// The bands, rising.
    pub fn bands(&self) -> &[Band] {
        &self.bands
    }

    /// What was averaged in each band.
    pub fn weight(&self) -> Weight {
        self.weight
    }

    /// C_l in each band. Fails if a name is unknown.
    pub fn cl(&self, first: &str, second: &str) -> Result<&[f64], Error> {
        Ok(self.cl.get(self.names.both((first, second))?))
    }

    /// Each pair once, with its C_l: the first component with itself and each later one, then the second, and so on.
    pub fn iter(&self) -> impl Iterator<Item = ((&str, &str), &[f64])> {
        self.cl.iter().map(|([first, second], cl)| ((self.names.name(first), self.names.name(second)), cl))
    }
}

/// The Gaussian covariance of named fields' band powers, found as [`Covariance`](crate::Covariance) is. Cheap to
/// clone. Nothing is computed until it is asked for.
#[derive(Debug, Clone)]
pub struct FieldCovariance {
    scatter: Arc<Scatter>,
    names: Names,
}

impl FieldCovariance {
    pub(super) fn new(scatter: Scatter) -> Self {
        Self { names: Names::of(&scatter.plan.given), scatter: Arc::new(scatter) }
    }

    /// Between C_l in each band of the spectrum `first` (the row) and in each band of `second`.
    ///
    /// Fails if a name is unknown, or for want of memory.
    pub fn between(&self, first: (&str, &str), second: (&str, &str)) -> Result<Array2<f64>, Error> {
        self.scatter.between(self.both(first)?, self.both(second)?)
    }

    /// The standard error of one spectrum's C_l in each band. Fails as [`FieldCovariance::between`] does.
    pub fn errors(&self, first: &str, second: &str) -> Result<Vec<f64>, Error> {
        self.scatter.errors(self.both((first, second))?)
    }

    /// What it assumes, and which bands it simulates. Fails for want of memory.
    pub fn note(&self) -> Result<Note, Error> {
        self.scatter.note(&self.scatter.plan.spectra(self.scatter.fields()))
    }

    fn both(&self, pair: (&str, &str)) -> Result<Both, Error> {
        Ok(self.names.both(pair)?.map(|it| self.scatter.plan.reported(it)))
    }
}

/// The spectra of named fields, with notes on how they were made. [`FieldEstimator`](crate::FieldEstimator) has an
/// example.
#[derive(Debug, Clone)]
pub struct FieldEstimate {
    powers: FieldPowers,
    windows: FieldWindows,
    covariance: FieldCovariance,
    notes: Vec<Note>,
}

impl FieldEstimate {
    pub(super) fn new(measured: Measured) -> Result<Self, Error> {
        let measured = Arc::new(measured);
        let (plan, mut notes) = (&measured.plan, measured.notes.clone());
        let powers = measured.totals.iter().map(|(both, _)| Ok((both, measured.power(both)?)));
        let powers = FieldPowers::new(plan, &powers.collect::<Result<_, Error>>()?);
        for (index, field) in plan.given.iter().enumerate().filter(|_| plan.settings.checks) {
            notes.extend(
                checks::judge(&measured, &[index], &[plan.link([index; 2])])?
                    .into_iter()
                    .map(|note| note.of(field)),
            );
        }
        let covariance = FieldCovariance::new(Scatter::of_estimate(&measured));
        Ok(Self { powers, windows: FieldWindows::new(plan), covariance, notes })
    }

    /// The band powers, less the known noise.
    pub fn powers(&self) -> &FieldPowers {
        &self.powers
    }

    /// The bands' windows, missing pixels included.
    pub fn windows(&self) -> &FieldWindows {
        &self.windows
    }

    /// The covariance of the bands, for fields like the smoothed estimate, noise included.
    pub fn covariance(&self) -> &FieldCovariance {
        &self.covariance
    }

    /// What a reader of the result should know.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}
