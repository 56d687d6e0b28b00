//! What can go wrong.

use super::quote::printable;
use std::io;
use std::path::{Path, PathBuf};

/// A file that could not be read or written. It prints as one line: the path, then the cause.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", shown(.path))]
pub struct Error {
    path: PathBuf,
    cause: Cause,
}

impl Error {
    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What went wrong with it.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    /// The system's number for the failure, if it was the system that refused: 28 for a full disk on Linux.
    pub fn raw_os_error(&self) -> Option<i32> {
        if let Cause::Io(error) = &self.cause { os_number(error) } else { None }
    }
}

/// Why a file was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The system refused: no such file, no permission, a full disk.
    #[error(transparent)]
    Io(io::Error),
    /// The file ends before its contents do.
    #[error("the file is cut short: {0}")]
    Truncated(String),
    /// The file breaks the rules of its format.
    #[error("{0}")]
    Malformed(String),
    /// The file may be sound, but is in a form, or of a size, that is not handled.
    #[error("{0}")]
    Unsupported(String),
    /// The file can be read in more than one way; the text names the option that settles it.
    #[error("{0}")]
    Ambiguous(String),
    /// The file holds another kind of thing than was asked for.
    #[error("expected {expected}, but the file holds {found}")]
    #[non_exhaustive]
    WrongKind {
        /// What was asked for.
        expected: String,
        /// What is there.
        found: String,
    },
    /// Two files are on different grids, or in different frames.
    #[error("{0}")]
    Mismatch(String),
    /// An option, an output's name, or what was to be written makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// Values are too large or too small for the precision in which they are read or written.
    #[error("{0}")]
    OutOfRange(String),
    /// A size passes the limits of a grid or of the memory ([`sht::Error::OutOfMemory`]), or the job was
    /// cancelled ([`sht::Error::Cancelled`]).
    #[error(transparent)]
    Sht(#[from] sht::Error),
}

impl Cause {
    pub(crate) fn at(self, path: &Path) -> Error {
        Error { path: path.to_owned(), cause: self }
    }
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<runtime::Error> for Cause {
    fn from(error: runtime::Error) -> Self {
        Self::Sht(sht::Error::runtime(error))
    }
}

/// An error of the system's in other words, which [`io::Error`] cannot hold together with its number.
#[derive(Debug, thiserror::Error)]
#[error("{text}")]
struct Reworded {
    text: String,
    number: Option<i32>,
}

fn os_number(error: &io::Error) -> Option<i32> {
    error.raw_os_error().or_else(|| error.get_ref()?.downcast_ref::<Reworded>()?.number)
}

pub(crate) fn reworded(error: &io::Error, text: String) -> io::Error {
    io::Error::new(error.kind(), Reworded { text, number: os_number(error) })
}

pub(crate) fn unwritable(error: io::Error) -> Cause {
    Cause::Io(reworded(&error, format!("cannot write: {error}")))
}

/// `refusal` is what the system said on being asked to treat the folder as a file.
pub(crate) fn a_folder(refusal: Option<io::Error>) -> io::Error {
    let kind = io::ErrorKind::IsADirectory;
    let error = refusal.filter(|error| error.kind() == kind).unwrap_or(kind.into());
    reworded(&error, "this is a folder, not a file".into())
}

pub(crate) fn from_spectra(error: spectra::Error) -> Cause {
    match error {
        spectra::Error::Sht(error) => Cause::Sht(error),
        other => Cause::Malformed(other.to_string()),
    }
}

/// A path on one line.
pub(crate) fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}

/// Returns with a [`Cause`] that carries formatted text.
macro_rules! refuse {
    ($cause:ident, $($text:tt)*) => { return Err($crate::base::error::Cause::$cause(format!($($text)*))) };
}
pub(crate) use refuse;
