//! What every ensemble is asked: how many realizations, and what is kept of them where.

use super::batch::{Batch, Store};
use super::tally::Keep;
use crate::context::Run;
use crate::error::{Error, Result, refuse_unused};
use crate::history::Records;
use crate::options::compression::Compressing;
use crate::output::NewFolder;
use data::{Labels, Topic, internal::option, message};
use ensemble::{Configuration, MAX_COUNT, Plan, Shard};
use sht::Budget;
use std::path::PathBuf;

#[derive(Debug, Clone, Default)]
pub(super) struct Keeping {
    pub count: u64,
    pub statistic: Option<String>,
    pub out_dir: Option<PathBuf>,
    pub shard: Option<Shard>,
    pub keep: Keep,
    pub compressing: Compressing,
}

/// What a job's own options come to.
pub(super) struct Described {
    pub configuration: Configuration,
    /// Those of a sky, and the records of its estimate.
    pub labels: (Labels, Records),
    pub has_chosen_seed: bool,
    pub has_chosen_bands: bool,
    /// The files that were read.
    pub inputs: Vec<PathBuf>,
}

impl Keeping {
    /// `maps` is whether saved maps are in single precision, if any are saved.
    pub fn start(
        &self,
        maps: Option<bool>,
        mut run: Run,
        describe: impl FnOnce(&mut Run) -> Result<Described>,
    ) -> Result<Batch> {
        if !(1..=MAX_COUNT).contains(&self.count) {
            return Err(Error::Options(message![option("count"), format!(" must be from 1 to {MAX_COUNT}")]));
        }
        let for_folders = [("shard", self.shard.is_some()), ("save_maps", maps.is_some())];
        if self.out_dir.is_none() {
            refuse_unused(&for_folders, message!["there is no ", option("out_dir")])?;
        }
        // An unwritable folder is reported before the plan is made, and a refused plan leaves no folder.
        let _made = self.out_dir.as_deref().map(NewFolder::create).transpose()?;
        let Described { configuration, labels, has_chosen_seed, has_chosen_bands, inputs } =
            describe(&mut run)?;
        if let (false, Some([band, ..])) = (has_chosen_bands, configuration.bands()) {
            run.note(Topic::Bands, format!("bins of width {} were chosen for the correction", band.width()));
        }
        let plan = Plan::new(&configuration, run.workers.threads())?;
        let plan = self.compressing.budget.into_iter().try_fold(plan, Plan::with_budget)?;
        let store = self.out_dir.clone().map(|path| Store {
            path,
            any_seed: !has_chosen_seed,
            any_budget: self.compressing.budget == Some(Budget::Auto),
            shard: self.shard.unwrap_or(Shard::WHOLE),
            maps,
            inputs,
        });
        Batch::new(plan, self.count, labels, store, self.keep, run)
    }
}

/// The methods of a job that has a [`Keeping`] in its field `keeping`, and a method `start`.
macro_rules! keeping {
    () => {
        /// A folder of checkpoints. The same job resumes, with any count or number of shards; another is refused.
        pub fn out_dir<'a>(mut self, folder: impl Into<Option<&'a std::path::Path>>) -> Self {
            self.keeping.out_dir = folder.into().map(ToOwned::to_owned);
            self
        }

        /// Makes only this share of the folder's realizations, through [`Batch::fill`].
        pub fn shard(mut self, shard: impl Into<Option<ensemble::Shard>>) -> Self {
            self.keeping.shard = shard.into();
            self
        }

        /// Names a statistic that the caller will find through [`Batch::plan`], so that a folder refuses another.
        pub fn statistic(mut self, statistic: impl Into<Option<String>>) -> Self {
            self.keeping.statistic = statistic.into();
            self
        }

        /// Whether to find the covariance of the spectra too.
        pub fn covariance(mut self, covariance: bool) -> Self {
            self.keeping.keep.covariance = covariance;
            self
        }

        /// Whether to keep each sky's spectra in memory.
        pub fn keep_spectra(mut self, keep_spectra: bool) -> Self {
            self.keeping.keep.spectra = keep_spectra;
            self
        }

        /// Makes whatever is not in the folder yet, and sums up. Fails as [`Self::start`] does, or if other shards
        /// have not done their part.
        pub fn run(self) -> Result<$crate::jobs::ensemble::tally::Summary> {
            let mut batch = self.start()?;
            batch.fill()?;
            batch.finish()
        }
    };
}
pub(super) use keeping;
