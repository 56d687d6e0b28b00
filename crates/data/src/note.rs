//! What a reader of a result should know.

use crate::{Message, Spelling};
use std::fmt;

/// One line on how a result came about. A warning says that the result may be wrong.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Note {
    topic: Topic,
    is_warning: bool,
    message: Message,
}

/// What a [`Note`] is about, for programs that act on some.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Topic {
    /// How a file was read.
    Reading,
    /// What the fields were taken for.
    Fields,
    /// Units that were converted, or that differ.
    Unit,
    /// Coordinate frames.
    Frame,
    /// Pixels that are missing or infinite.
    Pixels,
    /// The mask, and the correction for it.
    Mask,
    /// The bands, and their errors.
    Bands,
    /// The monopole and dipole.
    Removal,
    /// The beam.
    Beam,
    /// The level of the noise.
    Noise,
    /// Multipoles that were dropped, aliased or taken as zero.
    Multipoles,
    /// How least squares ended.
    Convergence,
    /// An option that changed nothing.
    UnusedOption,
    /// An ensemble's folder and its realizations.
    Ensemble,
    /// None of these.
    Other,
}

impl Note {
    /// Something worth knowing.
    pub fn new(topic: Topic, message: impl Into<Message>) -> Self {
        Self { topic, is_warning: false, message: message.into() }
    }

    /// Something that may make the result wrong.
    pub fn warning(topic: Topic, message: impl Into<Message>) -> Self {
        Self { topic, is_warning: true, message: message.into() }
    }

    /// What it is about.
    pub fn topic(&self) -> Topic {
        self.topic
    }

    /// Whether the result may be wrong because of it.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// What it says.
    pub fn message(&self) -> &Message {
        &self.message
    }

    /// The line, with options as the user would type them.
    pub fn spelled(&self, spelling: Spelling) -> String {
        self.message.spelled(spelling)
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(f)
    }
}
