//! The crate's promises, checked through its public interface.

mod checkpoints;
mod compression;
mod estimators;
mod fields;
mod format;
mod results;
mod surveys;

use ensemble::{Configuration, ConfigurationBuilder, Error, Folder, Merge, Plan, Record, Shard, Statistics};
use std::path::{Path, PathBuf};

fn small() -> ConfigurationBuilder {
    Configuration::builder(&sht::Grid::ecp(6).unwrap(), &spectra::Spectrum::lcdm(), 1)
}

/// Does what is left of a shard, and returns which realizations that was.
fn run(path: &Path, configuration: &Configuration, count: u64, shard: Shard, threads: usize) -> Vec<u64> {
    let folder = Folder::create(path, configuration, count).unwrap();
    let (pending, mut writer) =
        (Vec::from_iter(folder.inventory(shard).unwrap().pending(count)), folder.writer());
    let plan = Plan::new(configuration, threads).unwrap();
    plan.run(pending.clone(), |_, _| Ok(None), |record| writer.append(&record)).unwrap();
    writer.finish().unwrap();
    pending
}

fn merge(path: &Path) -> Merge {
    Merge::new(&Folder::open(path).unwrap()).unwrap()
}

fn records(merge: &Merge) -> Vec<Record> {
    let mut records = Vec::new();
    let keep = |record: &Record| {
        records.push(record.clone());
        Ok::<_, Error>(())
    };
    merge.for_each(keep).unwrap();
    records
}

fn record_files(path: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.file_name().unwrap().to_str().unwrap().starts_with("records-")).collect()
}

/// The largest miss of the mean, in its own standard errors.
fn miss(plan: &Plan, count: u64) -> f64 {
    let mut statistics = Statistics::new(plan.configuration());
    plan.run(0..count, |_, _| Ok(None), |record| statistics.add(&record)).unwrap();
    let misses = (plan.expected().unwrap().unwrap() - statistics.mean()) / statistics.scatter();
    misses.iter().map(|miss| miss.abs()).max_by(f64::total_cmp).unwrap() * (count as f64).sqrt()
}
