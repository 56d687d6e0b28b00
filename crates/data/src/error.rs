//! What can go wrong.

use crate::Frame;

/// Why labelled data were refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense; the text says which and why.
    #[error("{0}")]
    Invalid(String),
    /// An input is another kind of thing than the job takes.
    #[error("expected {expected}, but {name} holds {found}")]
    #[non_exhaustive]
    WrongKind {
        /// What messages call the input.
        name: String,
        /// What the job takes.
        expected: &'static str,
        /// What it is.
        found: &'static str,
    },
    /// Two inputs are in different coordinate frames.
    #[error("{}: its frame is {}, but that of {} is {}; {} skies cannot be combined",
        .names[1], .frames[1], .names[0], .frames[0], listed(*.frames))]
    #[non_exhaustive]
    DifferentFrames {
        /// What messages call the two.
        names: [String; 2],
        /// Their frames.
        frames: [Frame; 2],
    },
    /// A grid or an array was refused.
    #[error(transparent)]
    Sht(#[from] sht::Error),
    /// A spectrum was refused.
    #[error(transparent)]
    Spectra(#[from] spectra::Error),
}

impl Error {
    /// [`Error::WrongKind`].
    #[doc(hidden)]
    pub fn wrong_kind(name: &str, expected: &'static str, found: &'static str) -> Self {
        Self::WrongKind { name: name.into(), expected, found }
    }
}

fn listed(frames: [Frame; 2]) -> String {
    let mut names = frames.map(Frame::name);
    names.sort_unstable();
    names.join(" and ")
}
