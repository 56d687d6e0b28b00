//! Reading a folder's records back in order.

use crate::folder::check_count;
use crate::scan::{Found, RecordFile};
use crate::{Damage, Error, Folder, Inventory, MAX_COUNT, Record, Shard, Statistics};
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::PathBuf;

/// The places of this many realizations are held at once; each such stretch takes one pass over the files.
const STRETCH: u64 = if cfg!(test) { 4 } else { 1 << 20 };
/// Files that are kept open, well under any system's limit.
const OPEN_FILES: usize = 128;

/// The records of a folder, each realization once and in order, whoever wrote them and when.
///
/// The crate's front page has an example.
#[derive(Debug, Clone)]
#[must_use]
pub struct Merge {
    folder: Folder,
    inventory: Inventory,
    count: u64,
    /// If not, a damaged record with no name may have been one more.
    count_is_known: bool,
    allow_missing: bool,
    covariance: bool,
}

impl Merge {
    /// Checks every record. Fails as [`Folder::inventory`] does.
    pub fn new(folder: &Folder) -> Result<Self, Error> {
        let inventory = folder.inventory(Shard::WHOLE)?;
        let (asked, damaged) =
            (folder.count()?, inventory.all_damage().iter().filter_map(Damage::realization));
        let begun = inventory.done(MAX_COUNT).chain(damaged.filter(|&k| k < MAX_COUNT));
        let count = asked.max(begun.max().map_or(1, |last| last + 1));
        Ok(Self {
            folder: folder.clone(),
            inventory,
            count,
            count_is_known: asked == count,
            allow_missing: false,
            covariance: false,
        })
    }

    /// Takes realizations 0 to `count` − 1. The default is [`Folder::count`], or as far as the records go.
    pub fn count(self, count: u64) -> Self {
        Self { count, count_is_known: true, ..self }
    }

    /// Whether to go on without realizations that are not there, rather than fail.
    pub fn allow_missing(self, allow_missing: bool) -> Self {
        Self { allow_missing, ..self }
    }

    /// Whether the statistics include [`Statistics::covariance`].
    pub fn covariance(self, covariance: bool) -> Self {
        Self { covariance, ..self }
    }

    /// How many realizations there should be.
    pub fn requested(&self) -> u64 {
        self.count
    }

    /// The realizations that will be merged, rising.
    pub fn realizations(&self) -> impl Iterator<Item = u64> {
        self.inventory.done(self.count)
    }

    /// Fails with [`Error::Missing`], which names them, if any are missing, even if that is allowed.
    pub fn check_complete(&self) -> Result<(), Error> {
        check_count(self.count)?;
        self.inventory.check_complete(self.count)
    }

    /// The first damaged records that may be why some are missing.
    pub fn damage(&self) -> Vec<&Damage> {
        self.inventory.damage(if self.count_is_known { self.count } else { MAX_COUNT })
    }

    /// Sums up the records. Fails if some are missing and that is not allowed, if all are, or if a file cannot
    /// be read.
    pub fn statistics(&self) -> Result<Statistics, Error> {
        self.for_each(|_| Ok(()))
    }

    /// [`Merge::statistics`], showing each record to `visit` on the way. Only one is in memory at a time.
    pub fn for_each<E: From<Error>>(
        &self,
        mut visit: impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<Statistics, E> {
        match self.check_complete() {
            Err(Error::Missing { missing, count, .. }) if self.allow_missing && missing < count => {}
            checked => checked?,
        }
        let mut statistics = Statistics::new(self.folder.configuration());
        if self.covariance {
            statistics = statistics.with_covariance()?;
        }
        let files = self.folder.record_files()?;
        let (mut open, mut places, mut stretch) = (HashMap::new(), HashMap::new(), None);
        for realization in self.realizations() {
            if stretch.replace(realization / STRETCH) != stretch {
                places = self.places(&files, realization / STRETCH)?;
            }
            let place = places.get(&realization).copied();
            let record = place.map(|place| read(&files, &mut open, place)).transpose()?.flatten();
            let gone = || {
                Error::Invalid(format!("the record of realization {realization} changed during the merge"))
            };
            let record = record.filter(|record| record.realization == realization).ok_or_else(gone)?;
            statistics.add(&record)?;
            visit(&record)?;
        }
        Ok(statistics)
    }

    /// The file and offset of the first whole record of each realization in a stretch.
    fn places(&self, files: &[PathBuf], stretch: u64) -> Result<HashMap<u64, (usize, u64)>, Error> {
        let mut places = HashMap::new();
        for (file, path) in files.iter().enumerate() {
            self.folder.scan(
                path,
                |k| k < self.count && k / STRETCH == stretch,
                |found| {
                    if let Found::Record(offset, record) = found {
                        places.entry(record.realization).or_insert((file, offset));
                    }
                },
            )?;
        }
        Ok(places)
    }
}

fn read(
    files: &[PathBuf],
    open: &mut HashMap<usize, RecordFile>,
    (file, offset): (usize, u64),
) -> Result<Option<Record>, Error> {
    let room = open.len() < OPEN_FILES;
    let (found, _) = match open.entry(file) {
        Entry::Occupied(entry) => entry.into_mut().at(offset, |_| true)?,
        Entry::Vacant(entry) if room => entry.insert(RecordFile::open(&files[file])?).at(offset, |_| true)?,
        Entry::Vacant(_) => RecordFile::open(&files[file])?.at(offset, |_| true)?,
    };
    Ok(if let Found::Record(_, record) = found { Some(record) } else { None })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Configuration, Plan};

    #[test]
    fn order_holds_across_stretches_and_more_files_than_stay_open() {
        let grid = sht::Grid::ecp(3).unwrap();
        let configuration = Configuration::builder(&grid, &spectra::Spectrum::lcdm(), 1).build().unwrap();
        let path = tempfile::tempdir().unwrap();
        let folder = Folder::create(&path, &configuration, 140).unwrap();
        let keep = |record| folder.writer().append(&record);
        Plan::new(&configuration, 1).unwrap().run((0..140).rev(), |_, _| Ok(None), keep).unwrap();
        let mut seen = Vec::new();
        let visit = |record: &Record| {
            seen.push(record.realization());
            Ok::<_, Error>(())
        };
        Merge::new(&folder).unwrap().for_each(visit).unwrap();
        assert_eq!(seen, Vec::from_iter(0..140));
    }
}
