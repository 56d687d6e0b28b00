//! What can go wrong.

/// Why a grid, an array or a transform was refused.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A size is outside its limits.
    #[error("{name} is {value}, but must be from {min} to {max}")]
    #[non_exhaustive]
    OutOfRange {
        /// Which size.
        name: &'static str,
        /// What was given.
        value: usize,
        /// The least that is allowed.
        min: usize,
        /// The most that is allowed.
        max: usize,
    },
    /// An argument makes no sense; the text says which and why.
    #[error("{0}")]
    Invalid(String),
    /// Arrays, grids or band limits do not fit together.
    #[error("expected {expected}, but got {found}")]
    #[non_exhaustive]
    Mismatch {
        /// What would have fitted.
        expected: String,
        /// What was given.
        found: String,
    },
    /// Analysis was asked for more multipoles than the grid determines.
    #[error("lmax {lmax} is more than the grid determines: the limit is {limit} for {grid}")]
    #[non_exhaustive]
    BeyondGrid {
        /// What was asked for.
        lmax: usize,
        /// The most that can be had.
        limit: usize,
        /// The grid, in words.
        grid: String,
    },
    /// An input holds NaN, an infinity, or HEALPix's mark for a missing pixel.
    #[error("{what} {index} is {value:e}, which is not a usable number")]
    #[non_exhaustive]
    NotFinite {
        /// `"pixel"` or `"coefficient"`.
        what: &'static str,
        /// Where the first such value is in its array.
        index: usize,
        /// The value.
        value: f64,
    },
    /// Least squares stopped short of its tolerance.
    #[error(
        "least squares did not converge: residual {residual:.1e} after {iterations} iterations; lower lmax"
    )]
    #[non_exhaustive]
    NotConverged {
        /// Iterations made.
        iterations: usize,
        /// Relative residual of the normal equations.
        residual: f64,
    },
    /// The job does not fit in the memory that this process may use.
    #[error("{}", runtime::internal::lack_of_memory(*.needed, *.available))]
    #[non_exhaustive]
    OutOfMemory {
        /// Bytes needed.
        needed: u64,
        /// Bytes left, where the system says.
        available: Option<u64>,
    },
    /// The system would not start the worker threads.
    #[error("cannot start the worker threads: {0}")]
    Threads(String),
    /// The function given to [`runtime::watch`] stopped the job.
    #[error("the job was cancelled")]
    Cancelled,
}

impl Error {
    /// No `From` does this: callers' closures rely on there being only one way to make this type with `?`.
    #[doc(hidden)]
    pub fn runtime(error: runtime::Error) -> Self {
        match error {
            runtime::Error::OutOfMemory { needed, available, .. } => Self::OutOfMemory { needed, available },
            runtime::Error::TooManyThreads(value) => {
                let max = runtime::internal::MAX_THREADS;
                Self::OutOfRange { name: "the number of threads", value, min: 0, max }
            }
            runtime::Error::Threads(cause) => Self::Threads(cause),
            runtime::Error::Cancelled => Self::Cancelled,
            other => Self::Invalid(other.to_string()),
        }
    }

    pub(crate) fn ring(error: ring_fft::Error) -> Self {
        Self::Invalid(error.to_string())
    }

    pub(crate) fn mismatch(expected: impl ToString, found: impl ToString) -> Self {
        Self::Mismatch { expected: expected.to_string(), found: found.to_string() }
    }
}

pub(crate) fn in_range(name: &'static str, value: usize, min: usize, max: usize) -> Result<(), Error> {
    if (min..=max).contains(&value) { Ok(()) } else { Err(Error::OutOfRange { name, value, min, max }) }
}
