//! Files that appear whole or not at all.

use crate::base::error::{Cause, Error, refuse, shown};
use crate::model::options::{Kind, Ordering};
use flate2::{Compression, write::GzEncoder};
use sht::Grid;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use tempfile::{NamedTempFile, TempPath};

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
            return Err(io::Error::new(ErrorKind::IsADirectory, "this is a folder, not a file"));
        }
        // These stay streams when a shell has pointed them at a file.
        let descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|name| path.starts_with(name));
        let stream = existing.as_ref().is_some_and(|metadata| descriptor || !metadata.is_file());
        let target = if stream { path.to_owned() } else { resolve(path)? };
        let output = Self { path: path.to_owned(), target, stream, single: false, ordering: Ordering::Ring };
        if !stream {
            match OpenOptions::new().write(true).open(&output.target) {
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => drop(output.temporary()?),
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

    /// Stores maps, images and coefficients as `f32`, even if they are given as `f64`.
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
        let opened = match self.stream {
            true => OpenOptions::new().append(true).open(&self.target).map(|file| (file, None)),
            false => self.temporary().map(NamedTempFile::into_parts).map(|(file, path)| (file, Some(path))),
        };
        let (file, temporary) = opened.map_err(|error| unwritable(error).at(&self.path))?;
        let counted = BufWriter::new(Counted { file, bytes: 0 });
        let sink = match self.name().ends_with(".gz") {
            true => Sink::Gzip(Box::new(GzEncoder::new(counted, Compression::fast()))),
            false => Sink::Plain(counted),
        };
        Ok(Open { sink, staged: Staged { output: self, temporary } })
    }

    pub(crate) fn extension(&self, kind: Kind) -> Result<Extension, Cause> {
        let name = self.name();
        let extension = match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.').map(|split| split.1)
        {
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

    fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    fn is(&self, other: &Path) -> bool {
        // Opening a pipe to compare it would block, or use it up.
        let same_file = || other.is_file() && same_file::is_same_file(&self.target, other).unwrap_or(false);
        !self.stream && (resolve(other).is_ok_and(|other| other == self.target) || same_file())
    }

    /// With the permissions of the file it replaces, or else those of any new file.
    fn temporary(&self) -> io::Result<NamedTempFile> {
        let folder = self.target.parent().unwrap_or(Path::new("."));
        let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
        let file = tempfile::Builder::new().prefix(".fullsky-").suffix(".tmp").make_in(folder, create)?;
        if let Ok(earlier) = fs::metadata(&self.target) {
            // Some file systems have no permissions to set.
            let _ = file.as_file().set_permissions(earlier.permissions());
        }
        Ok(file)
    }
}

fn unwritable(error: io::Error) -> Cause {
    Cause::Io(io::Error::new(error.kind(), format!("cannot write: {error}")))
}

/// The absolute path with no links in it. The file, or the link's target, need not exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..40 {
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { break };
        let folder = folder.canonicalize().map_err(|error| match error.kind() {
            ErrorKind::NotFound => {
                io::Error::new(error.kind(), format!("there is no folder {}", shown(folder)))
            }
            _ => error,
        })?;
        match fs::read_link(folder.join(name)) {
            Ok(link) => path = folder.join(link),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(io::Error::new(ErrorKind::InvalidInput, "the path leads to no file"))
}

#[derive(Debug)]
struct Counted {
    file: File,
    bytes: u64,
}

impl Write for Counted {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes).inspect(|&count| self.bytes += count as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

#[derive(Debug)]
enum Sink {
    Plain(BufWriter<Counted>),
    Gzip(Box<GzEncoder<BufWriter<Counted>>>),
}

/// An output that is being written. The file is closed before it is removed, as Windows needs.
#[derive(Debug)]
pub(crate) struct Open {
    sink: Sink,
    staged: Staged,
}

impl Open {
    pub fn fail(&self, cause: Cause) -> Error {
        self.staged.fail(cause)
    }

    pub fn close(self) -> Result<Staged, Error> {
        let Self { sink, staged } = self;
        let close = || {
            let buffered = match sink {
                Sink::Plain(buffered) => buffered,
                Sink::Gzip(encoder) => encoder.finish()?,
            };
            let Counted { file, bytes } = buffered.into_inner().map_err(io::IntoInnerError::into_error)?;
            // A network file system may find its disk full only on closing, which reports nothing.
            drop(file);
            match &staged.temporary {
                Some(path) if fs::metadata(path)?.len() != bytes => {
                    Err(io::Error::new(ErrorKind::WriteZero, "the disk did not take all of the file"))
                }
                _ => Ok(()),
            }
        };
        close().map_err(|error| staged.fail(error.into()))?;
        Ok(staged)
    }
}

impl Write for Open {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.sink {
            Sink::Plain(to) => to.write(bytes),
            Sink::Gzip(to) => to.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.sink {
            Sink::Plain(to) => to.flush(),
            Sink::Gzip(to) => to.flush(),
        }
    }
}

/// A whole file under a temporary name. Dropping it removes the file.
#[derive(Debug)]
#[must_use = "the file appears only when it is committed"]
pub struct Staged {
    output: Output,
    temporary: Option<TempPath>,
}

impl Staged {
    /// The path that it will have.
    pub fn path(&self) -> &Path {
        &self.output.path
    }

    /// Gives the file its name, in one step. Fails if the system refuses the rename.
    pub fn commit(mut self) -> Result<(), Error> {
        let Some(temporary) = self.temporary.take() else { return Ok(()) };
        temporary.persist(&self.output.target).map_err(|failure| self.fail(failure.error.into()))
    }

    /// Commits several files. Fails, before any is renamed, if two have the same path.
    pub fn commit_all(files: impl IntoIterator<Item = Self>) -> Result<(), Error> {
        let files: Vec<Self> = files.into_iter().collect();
        let mut targets = std::collections::HashSet::new();
        if let Some(file) =
            files.iter().find(|file| !file.output.stream && !targets.insert(&file.output.target))
        {
            return Err(file.fail(Cause::Invalid("two outputs have this path".into())));
        }
        files.into_iter().try_for_each(Self::commit)
    }

    fn fail(&self, cause: Cause) -> Error {
        match cause {
            Cause::Io(error) => unwritable(error).at(self.path()),
            other => other.at(self.path()),
        }
    }
}
