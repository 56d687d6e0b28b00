//! The checkpoint: a configuration that is written once, and files of records that only grow.

use crate::frame::{CONFIGURATION_LIMIT, Flaw, HEADER, Header};
use crate::scan::{Found, RecordFile, open_regular};
use crate::writer::{create_unique, sync};
use crate::{Configuration, Error, Inventory, MAX_COUNT, Record, Shard, Writer};
use std::fs::{self, File};
use std::io::{ErrorKind, Read, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

const CONFIGURATION_FILE: &str = "configuration.bin";

/// A folder of one ensemble's records, which any number of processes may fill at once. Cheap to clone.
///
/// The crate's front page has an example.
#[derive(Debug, Clone)]
pub struct Folder {
    path: PathBuf,
    configuration: Configuration,
    repaired: bool,
    /// The identity of the configuration that was asked for, where the folder's stands in for it.
    pub(crate) asked: Option<u32>,
}

impl Folder {
    /// Starts an ensemble of `count` realizations, or resumes the one that is there, with any earlier count.
    ///
    /// A folder keeps the estimator that it began with, and its mask if that differs only by rounding, so make the [`Plan`](crate::Plan) from
    /// [`Folder::configuration`].
    ///
    /// Fails with [`Error::OtherConfiguration`], and changes nothing, if the folder holds another. Also fails if
    /// `count` is not from 1 to [`MAX_COUNT`], or the folder cannot be written.
    pub fn create(path: impl AsRef<Path>, configuration: &Configuration, count: u64) -> Result<Self, Error> {
        Self::join(path.as_ref(), configuration, count, false)
    }

    /// [`Folder::create`] for a seed that was only picked at random. The first process to get here sets the seed,
    /// and all others, then or later, find it in [`Folder::configuration`].
    pub fn create_with_any_seed(
        path: impl AsRef<Path>,
        configuration: &Configuration,
        count: u64,
    ) -> Result<Self, Error> {
        Self::join(path.as_ref(), configuration, count, true)
    }

    /// Opens an ensemble without writing. Fails if its configuration is absent, damaged or of a later release.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        fs::read_dir(path).map_err(Error::io("read the folder", path))?;
        let absent = || {
            Error::Invalid(format!("{} holds no ensemble: it has no {CONFIGURATION_FILE}", path.display()))
        };
        Ok(Self {
            path: path.into(),
            configuration: read_configuration(path)?.ok_or_else(absent)?,
            repaired: false,
            asked: None,
        })
    }

    fn join(path: &Path, wanted: &Configuration, count: u64, any_seed: bool) -> Result<Self, Error> {
        check_count(count)?;
        fs::create_dir_all(path).map_err(Error::io("create the folder", path))?;
        let with_seed =
            |seed| if any_seed && seed != wanted.seed() { wanted.with_seed(seed) } else { wanted.clone() };
        let (configuration, repaired) = match read_configuration(path) {
            Ok(Some(stored)) => (stored, false),
            unusable @ (Ok(None) | Err(Error::Damaged { .. })) => {
                // Records know their seed and their configuration's checksum, so a lost one can be put back.
                let witness = first_record(path)?;
                let proposed = with_seed(witness.as_ref().map_or(wanted.seed(), |record| record.seed));
                let mut versions = [proposed.clone()].into_iter().chain(proposed.in_version_1());
                let fitting =
                    versions.find(|it| witness.iter().all(|record| record.check_belongs_to(it).is_ok()));
                let fits = fitting.is_some();
                if let Some(fitting) = fitting {
                    publish(path, &fitting, unusable.is_err())?;
                }
                // Another process may have been first, even with records of its own by now.
                let lost = || Error::OtherConfiguration {
                    path: path.into(),
                    differences: vec![format!(
                        "its {CONFIGURATION_FILE} is lost or damaged, and its records were made with other choices"
                    )],
                };
                match read_configuration(path) {
                    Err(Error::Damaged { .. }) if !fits => return Err(lost()),
                    stored => (stored?.ok_or_else(lost)?, unusable.is_err()),
                }
            }
            Err(error) => return Err(error),
        };
        let wanted = with_seed(configuration.seed());
        let asked = Some(wanted.identity).filter(|&asked| asked != configuration.identity);
        let wanted = wanted.with_masks_of(&configuration);
        let earlier = configuration.has_first_estimator().then(|| wanted.in_version_1()).flatten();
        let differences = configuration.differences(&earlier.unwrap_or(wanted));
        if !differences.is_empty() {
            return Err(Error::OtherConfiguration { path: path.into(), differences });
        }
        let marker = path.join(format!("count-{count}"));
        match File::create_new(&marker) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(Error::io("write", &marker)(error)),
            _ => Ok(Self { path: path.into(), configuration, repaired, asked }),
        }
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What its records were made with.
    pub fn configuration(&self) -> &Configuration {
        &self.configuration
    }

    /// Whether its configuration file was found damaged, and written again.
    pub fn was_repaired(&self) -> bool {
        self.repaired
    }

    /// The largest count that was asked of it, or 0 if that is lost. Fails if the folder cannot be read, or names a
    /// count above [`MAX_COUNT`].
    pub fn count(&self) -> Result<u64, Error> {
        let names = names(&self.path)?;
        let counts = names.iter().filter_map(|name| name.strip_prefix("count-"));
        let mut counts =
            counts.filter(|digits| !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit()));
        counts.try_fold(0, |most: u64, digits| match digits.parse() {
            Ok(count) if count <= MAX_COUNT => Ok(most.max(count)),
            _ => Err(Error::Invalid(format!(
                "{} names a count above the limit of {MAX_COUNT}: remove that file",
                self.path.join(format!("count-{digits}")).display()
            ))),
        })
    }

    /// Checks every record of a shard, whichever shard wrote it. Other shards' are passed over unread, and files that
    /// [can hold none of its own](Folder::shard_writer) are not opened.
    ///
    /// Fails if a file cannot be read, or is of another ensemble or a later release. Damage is no failure.
    pub fn inventory(&self, shard: Shard) -> Result<Inventory, Error> {
        let mut inventory = Inventory::new(shard);
        for path in record_files(&self.path, shard)? {
            self.scan(
                &path,
                |k| shard.contains(k),
                |found| match found {
                    Found::Record(_, record) => inventory.insert(record.realization),
                    Found::Damage(damage) => inventory.report(damage),
                    Found::Skipped(_) => {}
                },
            )?;
        }
        Ok(inventory)
    }

    /// A way to add records.
    pub fn writer(&self) -> Writer {
        self.shard_writer(Shard::WHOLE)
    }

    /// A way to add one shard's records, in a file that is named for it. Other shards then resume without reading it.
    pub fn shard_writer(&self, shard: Shard) -> Writer {
        Writer::new(self.clone(), shard)
    }

    /// When its configuration was written, if the file system says.
    #[doc(hidden)]
    pub fn started(&self) -> Option<std::time::SystemTime> {
        fs::metadata(self.path.join(CONFIGURATION_FILE)).and_then(|file| file.modified()).ok()
    }

    pub(crate) fn record_files(&self) -> Result<Vec<PathBuf>, Error> {
        record_files(&self.path, Shard::WHOLE)
    }

    /// Goes through one file, refusing records of another ensemble.
    pub(crate) fn scan(
        &self,
        path: &Path,
        wanted: impl Fn(u64) -> bool,
        mut visit: impl FnMut(Found),
    ) -> Result<(), Error> {
        RecordFile::open(path)?.scan(wanted, |found| {
            let foreign = match &found {
                Found::Record(_, record) => record.check_belongs_to(&self.configuration).is_err(),
                Found::Skipped(header) => header.identity != self.configuration.identity,
                Found::Damage(_) => false,
            };
            if foreign {
                let differences =
                    vec![format!("its records were not made with this folder's {CONFIGURATION_FILE}")];
                return Err(Error::OtherConfiguration { path: path.into(), differences });
            }
            visit(found);
            Ok(ControlFlow::Continue(()))
        })
    }
}

pub(crate) fn check_count(count: u64) -> Result<(), Error> {
    if (1..=MAX_COUNT).contains(&count) {
        return Ok(());
    }
    Err(Error::Invalid(format!("the count is {count}, but must be from 1 to {MAX_COUNT}")))
}

fn names(folder: &Path) -> Result<Vec<String>, Error> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.collect::<Result<Vec<_>, _>>());
    let entries = entries.map_err(Error::io("read the folder", folder))?;
    Ok(entries.iter().filter_map(|entry| entry.file_name().into_string().ok()).collect())
}

/// Those that can hold records of `shard`.
fn record_files(folder: &Path, shard: Shard) -> Result<Vec<PathBuf>, Error> {
    let mut names = names(folder)?;
    names.retain(|name| {
        name.starts_with("records-") && name.ends_with(".bin") && shard.meets(Shard::of_file(name))
    });
    names.sort();
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

fn first_record(folder: &Path) -> Result<Option<Record>, Error> {
    let mut first = None;
    for path in record_files(folder, Shard::WHOLE)? {
        RecordFile::open(&path)?.scan(
            |_| true,
            |found| {
                let Found::Record(_, record) = found else { return Ok(ControlFlow::Continue(())) };
                first = Some(record);
                Ok(ControlFlow::Break(()))
            },
        )?;
        if first.is_some() {
            break;
        }
    }
    Ok(first)
}

fn read_configuration(folder: &Path) -> Result<Option<Configuration>, Error> {
    let path = folder.join(CONFIGURATION_FILE);
    let (failed, flawed) = (Error::io("read", &path), |flaw: Flaw| flaw.of(path.display()));
    let file = match open_regular(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        opened => opened.map_err(&failed)?,
    };
    let mut bytes = Vec::new();
    (&file).take(HEADER as u64).read_to_end(&mut bytes).map_err(&failed)?;
    let length = Header::parse(&bytes).map_err(flawed)?.length;
    if length > CONFIGURATION_LIMIT as u64
        || file.metadata().map_err(&failed)?.len() != HEADER as u64 + length
    {
        return Err(flawed(Flaw::damaged("its length is wrong")));
    }
    runtime::ensure_memory(4 * length)?;
    (&file).take(length).read_to_end(&mut bytes).map_err(&failed)?;
    Configuration::parse(&bytes).map(Some).map_err(flawed)
}

/// Puts the configuration in place whole, unless one is there and is not to be replaced.
fn publish(folder: &Path, configuration: &Configuration, replace: bool) -> Result<(), Error> {
    let (path, (draft, mut file)) =
        (folder.join(CONFIGURATION_FILE), create_unique(folder, ".configuration-", ".tmp")?);
    let written = file
        .write_all(&configuration.to_bytes())
        .map_err(Error::io("write", &path))
        .and_then(|()| sync(&file, &path));
    drop(file);
    // A hard link is atomic and never replaces, on network file systems too. Where there are none, two processes
    // could both rename; their records would then be refused as another ensemble's, never mixed.
    let placed = written.and_then(|()| {
        let taken = |error: std::io::Error| error.kind() == ErrorKind::AlreadyExists || path.exists();
        if !replace && fs::hard_link(&draft, &path).err().is_none_or(taken) {
            return Ok(());
        }
        fs::rename(&draft, &path).map_err(Error::io("write", &path))
    });
    let _ = fs::remove_file(&draft);
    placed
}
