//! The realizations that are still to make, and where their records go.

use super::described;
use super::merge::Merging;
use super::tally::{Keep, Summary, Tally, result_labels, tell_of, tell_of_compression, unconverged};
use crate::context::Run;
use crate::error::{Error, Result};
use crate::history::Records;
use data::{Labels, Note, Topic};
use ensemble::{Configuration, Folder, Inventory, Plan, Record, Shard, Writer};
use formats::{Metadata, Output, ReadOptions, internal::preview_with_header};
use runtime::internal::{Counter, stage};
use sht::{Budget, Map};
use std::{path::PathBuf, sync::Arc};

/// The folder that was asked for.
#[derive(Debug)]
pub(super) struct Store {
    pub path: PathBuf,
    /// Whether the folder's own seed will do.
    pub any_seed: bool,
    /// Whether its own budget for compression will.
    pub any_budget: bool,
    pub shard: Shard,
    /// If maps are saved, whether in single precision.
    pub maps: Option<bool>,
    /// Files that no output may replace.
    pub inputs: Vec<PathBuf>,
}

impl Store {
    /// Starts or resumes the folder, and gives the plan whatever the folder settles.
    fn open(&self, mut plan: Plan, count: u64, run: &Run) -> Result<(Folder, Plan)> {
        let create = |plan: &Plan| match self.any_seed {
            true => Folder::create_with_any_seed(&self.path, plan.configuration(), count),
            false => Folder::create(&self.path, plan.configuration(), count),
        };
        let mut created = create(&plan);
        if self.any_budget
            && matches!(created, Err(ensemble::Error::OtherConfiguration { .. }))
            && let Some(bytes) = Folder::open(&self.path).ok().and_then(|it| it.configuration().budget())
        {
            plan = plan.with_budget(Budget::Bytes(bytes))?;
            created = create(&plan);
        }
        let folder = created?;
        plan = plan.with_seed(folder.configuration().seed())?;
        if plan.configuration() != folder.configuration() {
            plan = Plan::new(folder.configuration(), run.workers.threads())?;
        }
        Ok((folder, plan))
    }

    /// The file of each of a realization's splits, with its header.
    fn map_files(
        &self,
        realization: u64,
        configuration: &Configuration,
        labels: &Labels,
    ) -> Vec<(PathBuf, Metadata)> {
        let file = |ending, labels: &Labels| {
            let path = self.path.join(format!("map-{realization:06}{ending}.fits"));
            (path, Metadata::from(labels).with_record("realization", realization))
        };
        let channel = labels.record("channel").and_then(|channel| channel.parse::<u64>().ok()).unwrap_or(0);
        let second = || file("-2", &labels.clone().with_record("channel", channel + 1));
        [file("", labels)].into_iter().chain(configuration.has_splits().then(second)).collect()
    }

    /// Whether a saved map is whole and this ensemble's, as far as its header, size and age tell.
    fn has_map(&self, (path, expected): &(PathBuf, Metadata), folder: &Folder) -> bool {
        let configuration = folder.configuration();
        let Some((sky, header)) = preview_with_header(path, &ReadOptions::new()) else { return false };
        let Ok(file) = path.metadata() else { return false };
        let fields = configuration.pairs().len().min(3);
        let bytes =
            (configuration.grid().pixels() * fields * if self.maps == Some(true) { 4 } else { 8 }) as u64;
        (sky.grid.pixels(), sky.fields) == (configuration.grid().pixels(), fields)
            && header.records().eq(expected.records())
            && file.len() > bytes
            && file.modified().ok() >= folder.started()
    }
}

#[derive(Debug)]
#[allow(clippy::large_enum_variant)]
enum Destination {
    Memory(Tally),
    Folder { folder: Folder, inventory: Inventory, writer: Writer, store: Arc<Store> },
}

/// An ensemble that is planned, from [`Ensemble::start`](crate::Ensemble::start).
///
/// [`Batch::fill`] makes its skies here. A caller who has them made elsewhere takes [`Batch::pending`], and hands
/// each record to [`Batch::keep`].
#[derive(Debug)]
pub struct Batch {
    plan: Arc<Plan>,
    count: u64,
    labels: Labels,
    keep: Keep,
    /// Those with a record, but without the map that was asked for.
    unsaved: Vec<u64>,
    reused: u64,
    destination: Destination,
    run: Run,
}

impl Batch {
    /// `labels` are those of a sky, and the records of its estimate.
    pub(super) fn new(
        plan: Plan,
        count: u64,
        (labels, records): (Labels, Records),
        store: Option<Store>,
        keep: Keep,
        mut run: Run,
    ) -> Result<Self> {
        let Some(store) = store else {
            tell_of(&plan, &mut run)?;
            tell_of_compression(&plan, count, &mut run)?;
            let plan = Arc::new(plan);
            let all = result_labels(labels.clone().with_records(records), plan.configuration(), count);
            let tally = Tally::new(plan.configuration(), Some(plan.clone()), count, keep, all, run.clone())?;
            return Ok(Self {
                plan,
                count,
                labels,
                keep,
                unsaved: Vec::new(),
                reused: 0,
                destination: Destination::Memory(tally),
                run,
            });
        };
        let (folder, plan) = store.open(plan, count, &run)?;
        // What holds for the whole ensemble is said once, not by each of a thousand ranks.
        if store.shard.index() == 0 {
            tell_of(&plan, &mut run)?;
        }
        if folder.was_repaired() {
            run.warn(
                Topic::Ensemble,
                format!("the configuration in {} was damaged, and is written again", store.path.display()),
            );
        }
        let budget = folder.configuration().budget().map(|bytes| ("compress", bytes));
        let labels = labels.with_record("seed", folder.configuration().seed()).with_records(budget);
        described::write(&folder, &labels.clone().with_records(records), &store.inputs)?;

        let inventory = folder.inventory(store.shard)?;
        inventory
            .damage(count)
            .iter()
            .for_each(|damage| run.warn(Topic::Ensemble, format!("{damage}; it is redone")));
        let lacking = |k: u64| {
            let files = store.map_files(k, folder.configuration(), &labels).into_iter();
            files.filter(|file| !store.has_map(file, &folder)).map(|(path, _)| path)
        };
        let lacks_map = |&k: &u64| store.maps.is_some() && lacking(k).next().is_some();
        let unsaved: Vec<u64> = inventory.done(count).filter(lacks_map).collect();
        let mut unfit = unsaved.iter().flat_map(|&k| lacking(k)).filter(|path| path.exists());
        if let Some(first) = unfit.next() {
            let (first, all) = (first.display(), unfit.count() + 1);
            let text =
                format!("saved maps that are damaged or not this ensemble's are redone: {all}, from {first}");
            run.warn(Topic::Ensemble, text);
        }
        let reused = (inventory.done(count).count() - unsaved.len()) as u64;
        // A folder that has skies cannot turn to compression.
        if store.shard.index() == 0 && (reused == 0 || budget.is_some()) {
            tell_of_compression(
                &plan,
                (unsaved.len() + inventory.pending(count).take(1 << 20).count()) as u64,
                &mut run,
            )?;
        }
        let destination = Destination::Folder {
            writer: folder.shard_writer(store.shard),
            folder,
            inventory,
            store: Arc::new(store),
        };
        Ok(Self { plan: Arc::new(plan), count, labels, keep, unsaved, reused, destination, run })
    }

    /// What makes its skies. Its configuration has the seed, which may be the folder's.
    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// What has been noticed so far.
    pub fn notes(&self) -> &[Note] {
        &self.run.notes
    }

    /// How many of the shard's realizations the folder had already.
    pub fn reused(&self) -> u64 {
        self.reused
    }

    /// The realizations that were still to make when it started, as runs.
    pub fn pending(&self) -> Vec<std::ops::Range<u64>> {
        let Destination::Folder { inventory, .. } = &self.destination else {
            return std::iter::once(0..self.count).collect();
        };
        let mut runs: Vec<std::ops::Range<u64>> = Vec::new();
        for realization in self.unsaved.iter().copied().chain(inventory.pending(self.count)) {
            match runs.last_mut() {
                Some(run) if run.end == realization => run.end += 1,
                _ => runs.push(realization..realization + 1),
            }
        }
        runs
    }

    /// Takes one record. Fails if it is another ensemble's, or the disk does.
    pub fn keep(&mut self, record: Record) -> Result<()> {
        match &mut self.destination {
            Destination::Memory(tally) => tally.add(record),
            Destination::Folder { inventory, .. } if inventory.contains(record.realization()) => Ok(()),
            Destination::Folder { writer, .. } => Ok(writer.append(&record)?),
        }
    }

    /// Makes the pending realizations, and returns their number. Those that are done are kept even if it fails.
    pub fn fill(&mut self) -> Result<u64> {
        let (plan, pending, labels) = (self.plan.clone(), self.pending(), self.labels.clone());
        if !pending.is_empty() {
            plan.compress()?;
        }
        stage("skies")?;
        let store = if let Destination::Folder { store, .. } = &self.destination {
            Some(store.clone())
        } else {
            None
        };
        let save = |k: u64, maps: &[Map]| -> Result<_> {
            if let Some((store, single)) = store.as_ref().and_then(|store| Some((store, store.maps?))) {
                let files = store.map_files(k, plan.configuration(), &labels);
                for ((path, header), maps) in files.iter().zip(maps.chunks(maps.len() / files.len())) {
                    let output = Output::new(path)?.apart_from(&store.inputs)?.single_precision(single);
                    output.write_maps(maps, header)?.commit()?;
                }
            }
            Ok(None)
        };
        let total = pending.iter().map(|run| run.end - run.start).sum();
        let (counter, mut short) = (Counter::new(Some(total)), 0);
        let made = plan.run(pending.into_iter().flatten(), save, |record| {
            counter.advance();
            short += u64::from(!record.converged());
            self.keep(record)
        });
        made.and(self.flush())?;
        if store.is_some() {
            self.run.tell(unconverged(short));
        }
        Ok(total)
    }

    /// Puts the records that were kept safely on the disk.
    pub fn flush(&mut self) -> Result<()> {
        let Destination::Folder { folder, writer, store, .. } = &mut self.destination else { return Ok(()) };
        Ok(std::mem::replace(writer, folder.shard_writer(store.shard)).finish()?)
    }

    /// Sums up all `count` realizations. Fails with [`Error::MissingRealizations`] if the folder lacks some.
    pub fn finish(mut self) -> Result<Summary> {
        self.flush()?;
        match self.destination {
            Destination::Memory(tally) => tally.finish(),
            Destination::Folder { folder, .. } => {
                Merging::new(&folder, Some(self.plan), Some(self.count), false, self.keep, self.run)?
                    .run(|_| Ok::<_, Error>(()))
            }
        }
    }
}
