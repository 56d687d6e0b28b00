//! Which exception each error becomes.

use fullsky::{Error as Job, Spelling, data, ensemble, formats, projections, sht, spectra};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pub type Result<T> = std::result::Result<T, Error>;

/// An exception that `?` can make from any of the crates' errors, with or without the GIL.
pub struct Error(PyErr);

impl Error {
    pub fn value(message: impl ToString) -> Self {
        Self(PyValueError::new_err(message.to_string()))
    }

    /// The subclass of OSError for this kind, with its `errno`.
    fn os(cause: &std::io::Error, number: Option<i32>, text: String) -> Self {
        let error = PyErr::from(std::io::Error::new(cause.kind(), text));
        Self(Python::attach(|py| error.value(py).setattr("errno", number).err()).unwrap_or(error))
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

impl From<formats::Cause> for Error {
    fn from(cause: formats::Cause) -> Self {
        Self::value(cause)
    }
}

impl From<Job> for Error {
    fn from(error: Job) -> Self {
        let text = error.spelled(Spelling::Keywords);
        match &error {
            Job::OutOfMemory { .. } => Self(PyMemoryError::new_err(text)),
            Job::Cancelled | Job::Transform { cause: sht::Error::Threads(_), .. } => {
                Self(PyRuntimeError::new_err(text))
            }
            Job::Transform { cause: sht::Error::NotFinite { what: "pixel", value, .. }, .. }
                if sht::is_missing(*value) =>
            {
                Self::value(format!(
                    "{text}: set masked and missing pixels to zero, or use fullsky.spectrum, which corrects for them"
                ))
            }
            Job::Folder { cause, .. } | Job::Ensemble(ensemble::Error::Io { cause, .. }) => {
                Self::os(cause, cause.raw_os_error(), text)
            }
            Job::File(file) => match file.cause() {
                formats::Cause::Io(cause) => Self::os(cause, file.raw_os_error(), text),
                _ => Self::value(text),
            },
            _ => Self::value(text),
        }
    }
}

macro_rules! as_a_jobs_error {
    ($($from:ty),*) => {$(
        impl From<$from> for Error {
            fn from(error: $from) -> Self {
                Job::from(error).into()
            }
        }
    )*};
}
as_a_jobs_error!(
    runtime::Error,
    sht::Error,
    spectra::Error,
    projections::Error,
    data::Error,
    formats::Error,
    ensemble::Error
);
