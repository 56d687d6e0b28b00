//! What can go wrong.

/// Why a picture was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense; the text says which and why.
    #[error("{0}")]
    Invalid(String),
    /// The encoder failed.
    #[error("cannot encode the picture: {0}")]
    Encoding(String),
    /// Memory or threads were refused.
    #[error(transparent)]
    Sht(#[from] sht::Error),
}

impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        Self::Sht(sht::Error::runtime(error))
    }
}
