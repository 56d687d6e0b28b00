//! What can go wrong.

/// Why a spectrum, a beam, a mask or an estimate was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense; the text says which and why.
    #[error("{0}")]
    Invalid(String),
    /// A grid, an array or a transform was refused.
    #[error(transparent)]
    Transform(#[from] sht::Error),
}
