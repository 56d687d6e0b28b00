//! A path that has been checked for writing.

use super::staged::{Open, Staged};
use super::temporary::Temporary;
use crate::base::error::{Cause, Error, a_folder, refuse, reworded, shown, unwritable};
use crate::model::options::{Kind, Ordering};
use sht::Grid;
use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Extension {
    Fits,
    Npy,
    Text,
}

/// A path that has been checked for writing. Make it before the long work, and write to it after.
///
/// Writing fills a temporary file beside the path and gives a [`Staged`] file, whose `commit` renames it.
/// Until then an earlier file of that name is untouched. The format follows the extension.
///
/// ```
/// use formats::{Kind, Metadata, Output};
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("sky.fits");
/// let output = Output::new(&path)?.holding(Kind::Map)?.apart_from(["cl.txt"])?;
/// let map: sht::Map = sht::Map::zeros(&sht::Grid::ecp(8)?)?;
/// let staged = output.write_maps(&[map], &Metadata::new().with_unit("uK"))?;
/// assert!(!path.exists());
/// staged.commit()?;
/// assert!(path.exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Output {
    path: PathBuf,
    /// The path with its links resolved, so that a link stays a link.
    target: PathBuf,
    /// A pipe or a device, which is written in place.
    stream: bool,
    pub(crate) single: bool,
    pub(crate) ordering: Ordering,
}

impl Output {
    /// Fails if the folder is missing or read-only, or the path is a folder or a read-only file. It leaves
    /// nothing on disk.
    pub fn new(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::check(path).map_err(|error| unwritable(error).at(path))
    }

    fn check(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        let slash = path.to_string_lossy().ends_with(std::path::is_separator);
        if slash || existing.as_ref().is_some_and(fs::Metadata::is_dir) {
            return Err(a_folder(OpenOptions::new().write(true).open(path).err()));
        }
        // These stay streams when a shell has pointed them at a file.
        let descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name));
        let stream = existing.as_ref().is_some_and(|metadata| descriptor || !metadata.is_file());
        let target = if stream { path.to_owned() } else { resolve(path)? };
        let output = Self { path: path.to_owned(), target, stream, single: false, ordering: Ordering::Ring };
        if !stream {
            match OpenOptions::new().write(true).open(&output.target) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => drop(Temporary::beside(&output.target)?),
            }
        }
        Ok(output)
    }

    /// Fails if the path is one of `inputs`, by any name or link. Other outputs' paths may be among them.
    pub fn apart_from(self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        match inputs.into_iter().find(|input| self.is(input.as_ref())) {
            Some(input) => {
                let text = format!(
                    "the output would replace {}, which is in use as an input or another output",
                    shown(input.as_ref())
                );
                Err(Cause::Invalid(text).at(&self.path))
            }
            None => Ok(self),
        }
    }

    /// Fails now, rather than at writing, if the extension names no format for this kind of thing.
    pub fn holding(self, kind: Kind) -> Result<Self, Error> {
        self.extension(kind).map_err(|cause| cause.at(&self.path))?;
        Ok(self)
    }

    /// Stores maps, images and coefficients as `f32`, even if they are given as `f64`. Writing then fails
    /// with [`Cause::OutOfRange`] if `f32` cannot hold them.
    pub fn single_precision(self, single: bool) -> Self {
        Self { single, ..self }
    }

    /// The order in which a HEALPix map's pixels are stored. The default is RING; the maps that are handed
    /// over are in RING order either way. NESTED needs a `.fits` and an nside that is a power of two.
    ///
    /// ```
    /// use formats::{Ordering, Output};
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("sky.fits");
    /// let output = Output::new(&path)?.ordering(Ordering::Nested);
    /// output.check_grid(&sht::Grid::healpix(64)?)?;
    /// assert!(output.check_grid(&sht::Grid::healpix(48)?).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn ordering(self, ordering: Ordering) -> Self {
        Self { ordering, ..self }
    }

    /// Fails now, rather than at writing, if maps on this grid cannot be stored with this extension and
    /// [ordering](Output::ordering).
    pub fn check_grid(&self, grid: &Grid) -> Result<(), Error> {
        self.check_ordering(grid.nside()).map_err(|cause| cause.at(&self.path))
    }

    pub(crate) fn check_ordering(&self, nside: Option<usize>) -> Result<(), Cause> {
        match (self.extension(Kind::Map)?, nside) {
            _ if !self.ordering.is_nested() => Ok(()),
            (_, None) => refuse!(Invalid, "only a HEALPix map has a NESTED order"),
            (_, Some(nside)) if !nside.is_power_of_two() => {
                refuse!(Invalid, "a NESTED map's nside must be a power of two, not {nside}")
            }
            (Extension::Fits, _) => Ok(()),
            _ => refuse!(Invalid, "a NESTED map's name must end in .fits, whose header states the order"),
        }
    }

    /// The path, as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes bytes in any format, such as a picture's. Fails if `write` or the disk does.
    pub fn write_with(self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Staged, Error> {
        self.stage(|to| Ok(write(to)?))
    }

    pub(crate) fn stage(
        self,
        write: impl FnOnce(&mut dyn Write) -> Result<(), Cause>,
    ) -> Result<Staged, Error> {
        let mut open = self.open()?;
        write(&mut open).map_err(|cause| open.fail(cause))?;
        open.close()
    }

    pub(crate) fn open(self) -> Result<Open, Error> {
        let gzip = self.name().ends_with(".gz");
        Open::new(self.path, self.target, self.stream, gzip)
    }

    pub(crate) fn extension(&self, kind: Kind) -> Result<Extension, Cause> {
        let extension = match self.suffix().as_deref() {
            Some("fits" | "fit" | "fts") => Some(Extension::Fits),
            Some("npy") => Some(Extension::Npy),
            Some("txt" | "dat") => Some(Extension::Text),
            _ if self.stream && kind == Kind::Spectrum => Some(Extension::Text),
            _ if self.stream && kind == Kind::Array => Some(Extension::Npy),
            _ => self.stream.then_some(Extension::Fits),
        };
        match (kind, extension) {
            (_, Some(found @ Extension::Npy))
            | (Kind::Map | Kind::Alm, Some(found @ Extension::Fits))
            | (Kind::Spectrum, Some(found)) => Ok(found),
            (Kind::Map, _) => refuse!(Invalid, "a map's name must end in .fits or .npy"),
            (Kind::Alm, _) => refuse!(Invalid, "a coefficient file's name must end in .fits or .npy"),
            (Kind::Spectrum, _) => refuse!(Invalid, "a spectrum's name must end in .txt, .fits or .npy"),
            (Kind::Array, _) => refuse!(Invalid, "an array's name must end in .npy"),
        }
    }

    /// What follows the name's last dot, in lower case, before any `.gz`.
    pub(crate) fn suffix(&self) -> Option<String> {
        let name = self.name();
        name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.').map(|split| split.1.to_owned())
    }

    pub(crate) fn is_stream(&self) -> bool {
        self.stream
    }

    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    fn is(&self, other: &Path) -> bool {
        // Opening a pipe to compare it would block, or use it up.
        let same_file = || other.is_file() && same_file::is_same_file(&self.target, other).unwrap_or(false);
        !self.stream && (resolve(other).is_ok_and(|other| other == self.target) || same_file())
    }
}

/// The absolute path with no links in it. The file, or the link's target, need not exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..40 {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { break };
        let folder = folder.canonicalize().map_err(|error| match error.kind() {
            ErrorKind::NotFound => reworded(&error, format!("there is no folder {}", shown(folder))),
            _ => error,
        })?;
        match fs::read_link(folder.join(name)) {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(io::Error::new(ErrorKind::InvalidInput, "the path leads to no file"))
}
