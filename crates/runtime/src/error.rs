//! What can go wrong.

use crate::workers::MAX_THREADS;

/// Why work was not started, or not finished.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The job does not fit in the memory that this process may use.
    #[error("{}", lack_of_memory(*.needed, *.available))]
    #[non_exhaustive]
    OutOfMemory {
        /// Bytes needed.
        needed: u64,
        /// Bytes left, where the system says.
        available: Option<u64>,
    },
    /// `FULLSKY_MEMORY` has this value, which is no size.
    #[error("FULLSKY_MEMORY is {0:?}, but must be a size such as 16G, or unlimited")]
    MemoryLimit(String),
    /// More threads were asked for than a pool may have.
    #[error("the number of threads is {0}, but must be from 0 to {MAX_THREADS}")]
    TooManyThreads(usize),
    /// The system would not start the worker threads, or `FULLSKY_THREADS` is not a number.
    #[error("cannot start the worker threads: {0}")]
    Threads(String),
    /// The function given to [`watch`](crate::watch) stopped the job.
    #[error("the job was cancelled")]
    Cancelled,
}

/// The words of a refusal for want of memory.
pub fn lack_of_memory(needed: u64, available: Option<u64>) -> String {
    let left = available.map(|bytes| {
        format!("only {} is available (FULLSKY_MEMORY sets another limit)", byte_size(bytes as f64))
    });
    let left = left.unwrap_or_else(|| "the system refused it".into());
    format!("this needs {} of memory, but {left}", byte_size(needed as f64))
}

/// In binary units, to one decimal.
pub fn byte_size(bytes: f64) -> String {
    let units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = ((bytes.max(1.0).log2() / 10.0) as usize).min(units.len() - 1);
    let value = bytes / 1024f64.powi(power as i32);
    if value < 1024.0 { format!("{value:.1} {}", units[power]) } else { format!("{value:.1e} EiB") }
}
