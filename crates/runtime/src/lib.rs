//! Threads, the memory check, progress and cancelling, for every fullsky crate.
//!
//! [`Workers`] are threads that several plans can share. [`watch`] runs any fullsky call with a function that sees
//! its [`Progress`] and can stop it.
//!
//! ```
//! use std::ops::ControlFlow;
//! let workers = runtime::Workers::new(2)?;
//! let endless = || workers.for_each(0.., || (), |(), _: u64| ());
//! assert_eq!(runtime::watch(|_| ControlFlow::Break(()), endless), Err(runtime::Error::Cancelled));
//! # Ok::<(), runtime::Error>(())
//! ```

mod error;
mod memory;
mod watch;
mod workers;

pub use error::Error;
pub use memory::ensure_memory;
pub use watch::{Progress, watch};
pub use workers::Workers;

/// Shared with the other fullsky crates, which pin this one exactly. Free to change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::{byte_size, lack_of_memory};
    pub use crate::memory::{MemoryShare, available, parse_size, zeroed};
    pub use crate::watch::{Counter, checkpoint, stage};
    pub use crate::workers::{MAX_THREADS, Threads, threads_from_environment};
}
