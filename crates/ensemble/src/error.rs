//! What can go wrong.

use std::{io, ops::Range, path::Path, path::PathBuf};

/// Why an ensemble could not be made, resumed or merged.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense; the text says which and why.
    #[error("{0}")]
    Invalid(String),
    /// The sky, its observation or its analysis was refused.
    #[error(transparent)]
    Spectra(#[from] spectra::Error),
    /// The system refused to read or write.
    #[error("cannot {action} {}: {cause}", .path.display())]
    #[non_exhaustive]
    Io {
        /// What was being done.
        action: &'static str,
        /// To which file or folder.
        path: PathBuf,
        /// The system's answer.
        cause: io::Error,
    },
    /// A configuration, or a record given as bytes, cannot be read.
    #[error("{what} is damaged: {cause}")]
    #[non_exhaustive]
    Damaged {
        /// The file, or what the bytes should have been.
        what: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A checkpoint comes from a later release.
    #[error("{what} has format version {version}, which needs a newer fullsky")]
    #[non_exhaustive]
    NewerFormat {
        /// The file, or what the bytes should have been.
        what: String,
        /// Its version.
        version: u32,
    },
    /// The folder or file holds the work of another configuration.
    #[error("{} belongs to another ensemble: {}", .path.display(), .differences.join("; "))]
    #[non_exhaustive]
    OtherConfiguration {
        /// The folder or file.
        path: PathBuf,
        /// Each difference, in words.
        differences: Vec<String>,
    },
    /// Realizations that a merge needs are not there.
    #[error("{missing} of {count} realizations {} missing: {}", if *.missing == 1 { "is" } else { "are" }, list(.first, *.missing))]
    #[non_exhaustive]
    Missing {
        /// How many are missing.
        missing: u64,
        /// How many there should be.
        count: u64,
        /// The first runs of them.
        first: Vec<Range<u64>>,
    },
}

impl From<sht::Error> for Error {
    fn from(error: sht::Error) -> Self {
        Self::Spectra(error.into())
    }
}

impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        Self::Spectra(error.into())
    }
}

impl Error {
    pub(crate) fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.into(), cause }
    }
}

fn list(runs: &[Range<u64>], total: u64) -> String {
    let name = |run: &Range<u64>| match run.end - run.start {
        1 => run.start.to_string(),
        _ => format!("{}-{}", run.start, run.end - 1),
    };
    let names = runs.iter().map(name).collect::<Vec<_>>().join(", ");
    match total - runs.iter().map(|run| run.end - run.start).sum::<u64>() {
        0 => names,
        more => format!("{names} and {more} more"),
    }
}
