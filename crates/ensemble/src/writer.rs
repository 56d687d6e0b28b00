//! Adding records to a folder.

use crate::frame::{HEADER, RECORD_LIMIT};
use crate::{Error, Folder, Plan, Record, Shard, stored};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{ErrorKind, Write};
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};

/// Appends records to a file of its own, made with the first. No other writer ever touches that file, which is
/// why none needs a lock, and why a kill at any moment can cut short only the record being written.
#[derive(Debug)]
pub struct Writer {
    folder: Folder,
    shard: Shard,
    file: Option<(PathBuf, File)>,
    /// The folder's own plan, once a record has had to be made again. It keeps nothing from one sky to the next,
    /// so a panic cannot leave it spoilt.
    plan: Option<AssertUnwindSafe<Box<Plan>>>,
}

/// A file that nobody else has, named `prefix`, 16 random hexadecimal digits and `suffix`.
pub(crate) fn create_unique(folder: &Path, prefix: &str, suffix: &str) -> Result<(PathBuf, File), Error> {
    loop {
        let random = RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()));
        let path = folder.join(format!("{prefix}{random:016x}{suffix}"));
        match File::create_new(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            created => return Ok((path, created.map_err(Error::io("write in", folder))?)),
        }
    }
}

impl Writer {
    pub(crate) fn new(folder: Folder, shard: Shard) -> Self {
        Self { folder, shard, file: None, plan: None }
    }

    /// Hands the record to the system at once, so that it outlives this process.
    ///
    /// If the folder [has the first estimator](crate::Configuration::has_first_estimator) and the record has
    /// today's, its spectra are first made again with the folder's, so that the two never mix.
    ///
    /// Fails if it was made with another configuration, is another shard's, is larger than 256 MiB, or cannot be written.
    pub fn append(&mut self, record: &Record) -> Result<(), Error> {
        if let Some(cause) = self.folder.configuration().closed() {
            return Err(Error::Invalid(cause.into()));
        }
        if !self.shard.contains(record.realization) {
            return Err(Error::Invalid(format!(
                "realization {} is not in shard {}",
                record.realization, self.shard
            )));
        }
        let bytes = match record.check_belongs_to(self.folder.configuration()) {
            Ok(()) => record.to_bytes(),
            Err(foreign) => self.made_again(record)?.ok_or(foreign)?.to_bytes(),
        };
        if bytes.len() - HEADER > RECORD_LIMIT {
            return Err(Error::Invalid(format!(
                "a record takes {} bytes, but the limit is 256 MiB",
                bytes.len()
            )));
        }
        // After a failed write the file ends in part of a record, so it is given up.
        let (path, mut file) = self
            .file
            .take()
            .map_or_else(|| create_unique(self.folder.path(), &self.shard.file_prefix(), ".bin"), Ok)?;
        file.write_all(&bytes).map_err(Error::io("write", &path))?;
        self.file = Some((path, file));
        Ok(())
    }

    /// The record with the folder's estimator and mask, if only those differ.
    fn made_again(&mut self, record: &Record) -> Result<Option<Record>, Error> {
        let configuration = self.folder.configuration();
        let was_asked = (Some(record.identity), record.seed) == (self.folder.asked, configuration.seed());
        let is_todays = || record.check_belongs_to(&configuration.estimated_with(stored::Weight::Cl)).is_ok();
        if !(was_asked || configuration.has_first_estimator() && is_todays()) {
            return Ok(None);
        }
        let plan = match &mut self.plan {
            Some(plan) => plan,
            empty => empty.insert(AssertUnwindSafe(Box::new(Plan::new(configuration, 1)?))),
        };
        Ok(Some(Record { statistic: record.statistic.clone(), ..plan.record(record.realization)? }))
    }

    /// Waits until the records are on the disk. Fails if they cannot be, which a network file system may say
    /// only now.
    pub fn finish(self) -> Result<(), Error> {
        self.file.map_or(Ok(()), |(path, file)| sync(&file, &path))
    }
}

/// Some file systems cannot be asked to sync, and that is no failure.
pub(crate) fn sync(file: &File, path: &Path) -> Result<(), Error> {
    match file.sync_data() {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => Ok(()),
        synced => synced.map_err(Error::io("write", path)),
    }
}
