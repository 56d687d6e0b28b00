//! Which exception each error becomes.

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Error>;

/// An exception that `?` can make from any of the crates' errors, with or without the GIL.
pub struct Error(PyErr);

impl Error {
    pub fn value(message: impl ToString) -> Self {
        Self(PyValueError::new_err(message.to_string()))
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        error.0
    }
}

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<numpy::BorrowError> for Error {
    fn from(_: numpy::BorrowError) -> Self {
        Self::value("an array is being written by one call while another call uses it")
    }
}

impl From<sht::Error> for Error {
    fn from(error: sht::Error) -> Self {
        match error {
            sht::Error::OutOfMemory { .. } => Self(PyMemoryError::new_err(error.to_string())),
            sht::Error::Threads(_) => Self(PyRuntimeError::new_err(error.to_string())),
            sht::Error::NotFinite { what: "pixel", .. } => Self::value(format!(
                "{error}: set masked and missing pixels to zero, or use fullsky.spectrum, which corrects for them"
            )),
            _ => Self::value(error),
        }
    }
}

impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        sht::Error::runtime(error).into()
    }
}

impl From<spectra::Error> for Error {
    fn from(error: spectra::Error) -> Self {
        match error {
            spectra::Error::Sht(error) => error.into(),
            _ => Self::value(error),
        }
    }
}

impl From<projections::Error> for Error {
    fn from(error: projections::Error) -> Self {
        match error {
            projections::Error::Sht(error) => error.into(),
            _ => Self::value(error),
        }
    }
}

impl From<formats::Cause> for Error {
    fn from(cause: formats::Cause) -> Self {
        Self::value(cause)
    }
}

impl From<formats::Error> for Error {
    fn from(error: formats::Error) -> Self {
        match error.cause() {
            formats::Cause::Io(cause) => Self(std::io::Error::new(cause.kind(), error.to_string()).into()),
            formats::Cause::Sht(sht::Error::OutOfMemory { .. }) => {
                Self(PyMemoryError::new_err(error.to_string()))
            }
            _ => Self::value(error),
        }
    }
}

impl From<ensemble::Error> for Error {
    fn from(error: ensemble::Error) -> Self {
        match error {
            ensemble::Error::Spectra(error) => error.into(),
            ensemble::Error::Io { ref cause, .. } => {
                Self(std::io::Error::new(cause.kind(), error.to_string()).into())
            }
            _ => Self::value(error),
        }
    }
}
