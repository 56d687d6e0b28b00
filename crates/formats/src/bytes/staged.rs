//! Files that appear whole or not at all.

use super::source::CHUNK;
use super::temporary::{Temporaries, Temporary};
use crate::base::error::{Cause, Error, unwritable};
use flate2::{Compression, write::GzEncoder};
use runtime::internal::checkpoint;
use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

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
    /// Bytes since the last checkpoint.
    unchecked: usize,
    /// Kept here, since a caller's encoder may hide the error that it was given.
    cancelled: bool,
}

impl Open {
    /// A `stream` is written in place.
    pub(super) fn new(path: PathBuf, target: PathBuf, stream: bool, gzip: bool) -> Result<Self, Error> {
        let opened = match stream {
            true => OpenOptions::new().append(true).open(&target).map(|file| (file, None)),
            false => Temporary::beside(&target).map(|(file, temporary)| (file, Some(temporary))),
        };
        let (file, temporary) = opened.map_err(|error| unwritable(error).at(&path))?;
        let counted = BufWriter::new(Counted { file, bytes: 0 });
        let sink = match gzip {
            true => Sink::Gzip(Box::new(GzEncoder::new(counted, Compression::fast()))),
            false => Sink::Plain(counted),
        };
        Ok(Self { sink, staged: Staged { path, target, temporary }, unchecked: CHUNK, cancelled: false })
    }

    pub fn fail(&self, cause: Cause) -> Error {
        self.staged.fail(if self.cancelled { runtime::Error::Cancelled.into() } else { cause })
    }

    pub fn close(self) -> Result<Staged, Error> {
        if self.cancelled {
            return Err(self.staged.fail(runtime::Error::Cancelled.into()));
        }
        let Self { sink, staged, .. } = self;
        let finish = || {
            let buffered = match sink {
                Sink::Plain(buffered) => buffered,
                Sink::Gzip(encoder) => encoder.finish()?,
            };
            let Counted { file, bytes } = buffered.into_inner().map_err(io::IntoInnerError::into_error)?;
            close(file)?;
            match &staged.temporary {
                Some(file) if fs::metadata(file.path())?.len() != bytes => {
                    Err(io::Error::new(ErrorKind::WriteZero, "the disk did not take all of the file"))
                }
                _ => Ok(()),
            }
        };
        finish().map_err(|error| staged.fail(error.into()))?;
        Ok(staged)
    }
}

/// A network file system may report a quota or a full disk only on closing, and dropping a file hides that.
#[cfg(unix)]
fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

#[cfg(not(unix))]
fn close(file: File) -> io::Result<()> {
    if file.metadata().is_ok_and(|metadata| metadata.is_file()) { file.sync_data() } else { Ok(()) }
}

impl Write for Open {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.unchecked >= CHUNK {
            checkpoint().inspect_err(|_| self.cancelled = true).map_err(io::Error::other)?;
            self.unchecked = 0;
        }
        let bytes = &bytes[..bytes.len().min(8 * CHUNK)];
        self.unchecked += bytes.len();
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
    path: PathBuf,
    target: PathBuf,
    /// `None` for a stream.
    temporary: Option<Temporary>,
}

impl Staged {
    /// The path that it will have.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives the file its name, in one step. Fails if the system refuses the rename.
    pub fn commit(self) -> Result<(), Error> {
        Self::commit_all([self])
    }

    /// Commits several files. Fails, before any is renamed, if two have the same path.
    pub fn commit_all(files: impl IntoIterator<Item = Self>) -> Result<(), Error> {
        let files: Vec<Self> = files.into_iter().collect();
        let pending = || files.iter().filter_map(|file| Some((file, file.temporary.as_ref()?)));
        let mut targets = std::collections::HashSet::new();
        if let Some((file, _)) = pending().find(|(file, _)| !targets.insert(&file.target)) {
            return Err(file.fail(Cause::Invalid("two outputs have this path".into())));
        }
        // Held over all the renames, so that a signal finds all of the files in place or none.
        let mut live = Temporaries::lock();
        pending().try_for_each(|(file, temporary)| {
            live.rename(temporary, &file.target).map_err(|error| file.fail(error.into()))
        })
    }

    fn fail(&self, cause: Cause) -> Error {
        match cause {
            Cause::Io(error) => unwritable(error).at(self.path()),
            other => other.at(self.path()),
        }
    }
}
