//! What can go wrong.

/// Why channels, options or stored weights were refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument makes no sense; the text says which and why.
    #[error("{0}")]
    Invalid(String),
    /// A beam was refused.
    #[error(transparent)]
    Spectra(spectra::Error),
    /// A grid, an array or a transform was refused.
    #[error(transparent)]
    Sht(#[from] sht::Error),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

pub(crate) fn invalid<T>(text: impl Into<String>) -> Result<T> {
    Err(Error::Invalid(text.into()))
}

impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        Self::Sht(sht::Error::runtime(error))
    }
}

impl From<spectra::Error> for Error {
    fn from(error: spectra::Error) -> Self {
        match error {
            spectra::Error::Sht(error) => Self::Sht(error),
            other => Self::Spectra(other),
        }
    }
}
