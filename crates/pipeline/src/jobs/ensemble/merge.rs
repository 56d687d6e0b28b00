//! A folder of checkpoints, summed up.

use super::described::{self, INPUT_FILE};
use super::tally::{Keep, Summary, Tally, result_labels, tell_of};
use crate::context::{Context, Run};
use crate::error::{Error, Result};
use data::{Labels, Topic};
use ensemble::{Configuration, Folder, Plan, Record};
use runtime::internal::{Counter, checkpoint, stage};
use std::{path::PathBuf, sync::Arc};

/// Sums up the ensemble in a folder that [`ensemble`](fn@crate::ensemble) filled, from Rust, Python or the command.
///
/// ```
/// use pipeline::{WithDraw, ensemble, merge};
/// let folder = tempfile::tempdir()?;
/// ensemble("lcdm", &sht::Grid::ecp(8)?, 20).seed(1).out_dir(folder.path()).run()?;
/// assert!(merge(folder.path()).count(5).run()?.realizations().eq(0..5));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn merge(folder: impl Into<PathBuf>) -> Merge {
    Merge {
        folder: folder.into(),
        count: None,
        allow_missing: false,
        covariance: false,
        keep_spectra: false,
        context: Context::new(),
    }
}

/// The options of [`merge`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Merge {
    folder: PathBuf,
    count: Option<u64>,
    allow_missing: bool,
    covariance: bool,
    keep_spectra: bool,
    context: Context,
}

shares!([] Merge: Job in context);

impl Merge {
    optional! {
        /// Merges realizations 0 to `count` − 1. The default is the largest count that was asked of the folder.
        count: u64;
    }

    plain! {
        /// Whether to go on, with a warning, without realizations that are missing.
        allow_missing: bool;
        /// Whether to find the covariance of the spectra too.
        covariance: bool;
        /// Whether to keep each sky's spectra in memory.
        keep_spectra: bool;
    }

    /// Fails with [`Error::MissingRealizations`], or if the folder is not an ensemble's.
    pub fn run(self) -> Result<Summary> {
        self.open()?.run(|_| Ok::<_, Error>(()))
    }

    /// The checks of [`Merge::run`], for a caller who wants to see each record.
    pub fn open(self) -> Result<Merging> {
        let keep = Keep { covariance: self.covariance, spectra: self.keep_spectra };
        Merging::new(
            &Folder::open(&self.folder)?,
            None,
            self.count,
            self.allow_missing,
            keep,
            self.context.start()?,
        )
    }
}

/// A folder that is complete enough to merge.
#[derive(Debug)]
pub struct Merging {
    configuration: Configuration,
    records: ensemble::Merge,
    present: u64,
    labels: Labels,
    tally: Tally,
}

impl Merging {
    pub(super) fn new(
        folder: &Folder,
        mut plan: Option<Arc<Plan>>,
        count: Option<u64>,
        allow_missing: bool,
        keep: Keep,
        mut run: Run,
    ) -> Result<Self> {
        stage("checking")?;
        let (configuration, mut records) = (folder.configuration().clone(), ensemble::Merge::new(folder)?);
        if let Some(count) = count {
            records = records.count(count);
        }
        records.damage().iter().for_each(|damage| run.warn(Topic::Ensemble, damage.to_string()));
        let present = records.realizations().count() as u64;
        let described = described::read(folder);
        if described.is_none() && folder.path().join(INPUT_FILE).exists() {
            let text = format!(
                "{INPUT_FILE} is damaged or another ensemble's, so the unit and the inputs' names are unknown"
            );
            run.warn(Topic::Ensemble, text);
        }
        let mut labels = result_labels(described.unwrap_or_default(), &configuration, present);
        match records.check_complete() {
            Ok(()) => {}
            Err(missing) if allow_missing && present > 0 => {
                run.warn(Topic::Ensemble, missing.to_string());
                labels = labels.with_record("left out", missing);
            }
            Err(cause) => {
                return Err(Error::MissingRealizations {
                    about: folder.path().display().to_string(),
                    present,
                    cause,
                });
            }
        }
        if plan.is_none() && (configuration.corrects_for_mask() || configuration.has_first_estimator()) {
            stage("coupling")?;
            // A merge needs little memory itself, and may run where the skies could not.
            match Plan::new(&configuration, run.workers.threads()).map_err(Error::from) {
                Ok(made) => tell_of(plan.insert(Arc::new(made)), &mut run)?,
                Err(cause @ Error::OutOfMemory { .. }) => {
                    run.warn(Topic::Ensemble, format!("the bands were not checked for bias: {cause}"));
                }
                Err(other) => return Err(other),
            }
        }
        let tally = Tally::new(&configuration, plan, present, keep, labels.clone(), run)?;
        Ok(Self { configuration, records: records.allow_missing(allow_missing), present, labels, tally })
    }

    /// What each sky is, and how it was analysed.
    pub fn configuration(&self) -> &Configuration {
        &self.configuration
    }

    /// How many realizations there should be.
    pub fn requested(&self) -> u64 {
        self.records.requested()
    }

    /// How many of those there are.
    pub fn present(&self) -> u64 {
        self.present
    }

    /// Those of the result.
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    /// Sums up, and shows `visit` each record, in order. Fails if it does, or a file has changed since the checks.
    pub fn run<E: From<Error>>(
        mut self,
        mut visit: impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<Summary, E> {
        stage("summing").map_err(Error::from)?;
        let (counter, mut failure) = (Counter::new(Some(self.present)), None);
        let summed = self.records.for_each(|record| {
            checkpoint()?;
            counter.advance();
            self.tally.add_next(record)?;
            visit(record).map_err(|error| {
                failure = Some(error);
                Error::Cancelled
            })
        });
        failure.map_or(Ok(()), Err)?;
        Ok(summed.and_then(|_| self.tally.finish())?)
    }
}
