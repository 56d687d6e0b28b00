//! Summing up records.

use crate::context::Run;
use crate::error::{About, Error, Result};
use data::{Labels, Note, Power, Topic, internal::option, message};
use ensemble::{Configuration, Plan, Record, Statistics};
use ndarray::{Array2, Array3, ArrayD, Axis};
use spectra::Windows;
use std::sync::{Arc, OnceLock};
use std::{collections::BTreeMap, ops::Range};

/// An ensemble is long if it would repay the planning of compressed tables so many times.
const LONG: u64 = 4;

/// What a [`Summary`] keeps beside the mean and the scatter.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Keep {
    pub covariance: bool,
    pub spectra: bool,
}

/// Sums up records in order of realization, which is what fixes the result's last bits.
#[derive(Debug)]
pub(super) struct Tally {
    summary: Summary,
    /// Records that came before their turn.
    early: BTreeMap<u64, Record>,
}

/// An ensemble, summed up.
#[derive(Debug)]
pub struct Summary {
    configuration: Configuration,
    plan: OnceLock<Arc<Plan>>,
    statistics: Statistics,
    has_covariance: bool,
    realizations: Vec<Range<u64>>,
    spectra: Option<Array3<f64>>,
    observed: Option<ArrayD<f64>>,
    labels: Labels,
    run: Run,
}

impl Tally {
    /// For `count` skies. A `plan` that is at hand saves computing the coupling again.
    pub(super) fn new(
        configuration: &Configuration,
        plan: Option<Arc<Plan>>,
        count: u64,
        keep: Keep,
        labels: Labels,
        run: Run,
    ) -> Result<Self> {
        let statistics = Statistics::new(configuration);
        let statistics = if keep.covariance { statistics.with_covariance()? } else { statistics };
        let (pairs, rows) = statistics.mean().dim();
        if keep.spectra {
            // An array doubles as it grows.
            runtime::ensure_memory(count.saturating_mul((16 * pairs * rows) as u64))?;
        }
        let summary = Summary {
            configuration: configuration.clone(),
            plan: plan.map_or_else(OnceLock::new, OnceLock::from),
            statistics,
            has_covariance: keep.covariance,
            realizations: Vec::new(),
            spectra: keep.spectra.then(|| Array3::zeros((0, pairs, rows))),
            observed: None,
            labels,
            run,
        };
        Ok(Self { summary, early: BTreeMap::new() })
    }

    /// Takes realizations 0, 1, 2, … in any order. Fails if one is another ensemble's, or the caller's statistic
    /// changes its shape.
    pub fn add(&mut self, record: Record) -> Result<()> {
        self.early.insert(record.realization(), record);
        while let Some(due) = self.early.remove(&self.summary.statistics.count()) {
            self.add_next(&due)?;
        }
        Ok(())
    }

    /// Takes a record that comes after all the earlier ones, gap or not.
    pub(super) fn add_next(&mut self, record: &Record) -> Result<()> {
        let (summary, realization) = (&mut self.summary, record.realization());
        summary.statistics.add(record)?;
        match summary.realizations.last_mut() {
            Some(run) if run.end == realization => run.end += 1,
            _ => summary.realizations.push(realization..realization + 1),
        }
        if let Some(spectra) = &mut summary.spectra {
            spectra.push(Axis(0), record.cl()).map_err(|error| Error::Invalid(error.to_string().into()))?;
        }
        let Some(value) = record.statistic() else { return Ok(()) };
        let all = summary.observed.get_or_insert_with(|| ArrayD::zeros([&[0], value.shape()].concat()));
        if all.shape()[1..] != *value.shape() {
            let (first, own) = (&all.shape()[1..], value.shape());
            return Err(Error::Invalid(
                format!("the statistic had shape {first:?}, but has {own:?} for sky {realization}").into(),
            ));
        }
        all.push(Axis(0), value).map_err(|error| Error::Invalid(error.to_string().into()))
    }

    /// Fails if a realization is still waiting for one before it.
    pub fn finish(self) -> Result<Summary> {
        let Self { mut summary, early } = self;
        let count = summary.statistics.count();
        if !early.is_empty() {
            return Err(Error::Invalid(
                format!("realization {count} is missing, but later ones are there").into(),
            ));
        }
        summary.run.tell(unconverged(summary.statistics.unconverged()));
        Ok(summary)
    }
}

/// The warning for so many skies on which least squares fell short, if there are any.
pub(super) fn unconverged(skies: u64) -> Option<Note> {
    let text = format!("least squares did not converge for {skies} of the skies; lower ");
    (skies > 0).then(|| Note::warning(Topic::Convergence, message![text, option("lmax")]))
}

/// Tells what holds for all of a plan's skies, but for what the configuration says already.
pub(super) fn tell_of(plan: &Plan, run: &mut Run) -> Result<()> {
    run.tell(plan.notes()?.into_iter().filter(|note| note.is_warning() || note.topic() != Topic::Mask));
    Ok(())
}

/// For a process that has so many `skies` to make: what its tables hold, or that it would gain from some.
pub(super) fn tell_of_compression(plan: &Plan, skies: u64, run: &mut Run) -> Result<()> {
    if skies > 0 && plan.configuration().budget().is_some() {
        plan.compress()
            .about("the compressed tables")?
            .iter()
            .for_each(|held| run.note(Topic::Other, held.to_string()));
    } else if let Some((forecast, after)) = plan.forecast().filter(|(_, after)| skies >= LONG * after) {
        let size = runtime::internal::byte_size(forecast.bytes as f64);
        let text = format!(
            " would make this faster, in a new ensemble: its tables take about {size}, and pay after some {after} skies"
        );
        run.note(Topic::Other, message![option("compress"), text]);
    }
    Ok(())
}

/// The labels of an ensemble's results, from those of its skies.
pub(super) fn result_labels(skies: Labels, configuration: &Configuration, count: u64) -> Labels {
    let setting = configuration.to_string().replace('×', "x");
    skies
        .with_record("seed", configuration.seed())
        .with_record("ensemble", setting)
        .with_record("realizations", count)
}

impl Summary {
    /// What each sky is, and how it was analysed.
    pub fn configuration(&self) -> &Configuration {
        &self.configuration
    }

    /// The count, and the mean and the scatter as arrays.
    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// The covariance of the mean's values from sky to sky, pair after pair, if it was asked for.
    pub fn covariance(&self) -> Result<Option<Array2<f64>>> {
        Ok(self.has_covariance.then(|| self.statistics.covariance()).transpose()?)
    }

    /// The realizations that it has, rising.
    pub fn realizations(&self) -> impl Iterator<Item = u64> {
        self.realizations.iter().cloned().flatten()
    }

    /// Each one's spectra, as realization × pair × multipole or band, if they were kept.
    pub fn spectra(&self) -> Option<&Array3<f64>> {
        self.spectra.as_ref()
    }

    /// Each one's value of the caller's statistic, along the first axis, if there is one.
    pub fn observed(&self) -> Option<&ArrayD<f64>> {
        self.observed.as_ref()
    }

    /// The unit, and how the skies were made.
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    /// What a reader of it should know.
    pub fn notes(&self) -> &[Note] {
        &self.run.notes
    }

    /// The mean spectra, whose errors are the scatter of one sky. The mean's own are √count times smaller. Fails for
    /// named fields, whose spectra are in [`Summary::statistics`].
    pub fn mean(&self) -> Result<Power> {
        let (mut scatter, mut run) = (self.statistics.scatter(), self.run.clone());
        if self.statistics.count() == 1 {
            run.warn(Topic::Ensemble, "one sky has no scatter: the errors are 0");
            scatter.fill(0.0);
        }
        let labels = self
            .labels
            .clone()
            .with_record("values", "the mean over realizations, and as sigma the scatter of one");
        Ok(self
            .configuration
            .power(self.statistics.mean(), Some(scatter.view()))?
            .with_labels(labels)
            .with_notes(run.notes))
    }

    /// The windows of its bands. `None` without bands, for pseudo-spectra under a mask, or for named fields.
    pub fn windows(&self) -> Result<Option<Windows>> {
        Ok(if self.configuration.bands().is_some() { self.plan()?.windows().cloned() } else { None })
    }

    fn plan(&self) -> Result<&Plan> {
        if let Some(plan) = self.plan.get() {
            return Ok(plan);
        }
        let plan = Plan::new(&self.configuration, self.run.workers.threads())?;
        Ok(self.plan.get_or_init(|| Arc::new(plan)))
    }

    /// [`Summary::expected`] in the shape of [`Statistics::mean`], which serves named fields too.
    pub fn expected_values(&self) -> Result<Option<Array2<f64>>> {
        Ok(self.plan()?.expected()?)
    }

    /// What the mean tends to: the input plus any noise that is not subtracted, through the bands' windows. `None` for pseudo-spectra under a
    /// mask.
    pub fn expected(&self) -> Result<Option<Power>> {
        let labels = self.labels.clone().with_record("values", "what the mean tends to");
        let power =
            |table: Array2<f64>| Ok(self.configuration.power(table.view(), None)?.with_labels(labels));
        self.expected_values()?.map(power).transpose()
    }
}
