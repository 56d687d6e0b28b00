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
    /// A size passes the limits of a grid or of the memory ([`sht::Error::OutOfMemory`]).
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
