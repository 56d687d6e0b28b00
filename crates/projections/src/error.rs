//! What can go wrong.

/// Why a map or an image was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense; the text says which and why.
    #[error("{0}")]
    Invalid(String),
    /// A grid, a transform or an allocation was refused.
    #[error(transparent)]
    Sht(#[from] sht::Error),
}

impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        Self::Sht(sht::Error::runtime(error))
    }
}
