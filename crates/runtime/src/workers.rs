//! The threads that plans work with.

use crate::Error;
use crate::watch::{self, Counter, checkpoint};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The most threads that one pool may have.
pub const MAX_THREADS: usize = 4096;

/// The calling thread and a pool of helpers. Clones share the pool, and so do the plans that are given one.
///
/// They keep working in a child process after `fork`.
#[derive(Debug, Clone)]
pub struct Workers(Arc<Pool>);

// A panic in a job reaches the caller and leaves the pool as it was.
impl UnwindSafe for Workers {}
impl RefUnwindSafe for Workers {}

#[derive(Debug)]
struct Pool {
    threads: usize,
    helpers: Option<ThreadPool>,
    process: u32,
    /// `fork` copies no threads, so a child process starts its own.
    after_fork: OnceLock<Option<Workers>>,
}

impl Workers {
    /// `threads` in all. 0 is the default: `FULLSKY_THREADS`, or else `OMP_NUM_THREADS`, or else one for each core
    /// that this process may use.
    ///
    /// Fails past 4096, if `FULLSKY_THREADS` is not a number, or if the system will not start them.
    pub fn new(threads: usize) -> Result<Self, Error> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if threads == 0 { threads_from_environment()?.unwrap_or_else(cores) } else { threads };
        if threads > MAX_THREADS {
            return Err(Error::TooManyThreads(threads));
        }
        let helpers = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads - 1).build());
        let helpers = helpers.transpose().map_err(|error| Error::Threads(error.to_string()))?;
        Ok(Self(Arc::new(Pool {
            threads,
            helpers,
            process: std::process::id(),
            after_fork: OnceLock::new(),
        })))
    }

    /// How many threads work, the caller's included.
    pub fn threads(&self) -> usize {
        self.0.threads
    }

    /// Hands out `jobs` in order. Each thread that gets one makes its own state with `init` first.
    ///
    /// Fails, with jobs left undone, if a [`watch`](crate::watch) cancels it.
    pub fn for_each<J, S>(
        &self,
        jobs: impl Iterator<Item = J> + Send,
        init: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, J) + Sync,
    ) -> Result<(), Error> {
        let most = jobs.size_hint().1;
        let helpers = most.unwrap_or(usize::MAX).min(self.threads()).saturating_sub(1);
        let (queue, counter) = (Mutex::new(jobs), Counter::new(most.map(|most| most as u64)));
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        self.run(helpers, &|| {
            let mut state = None;
            while let Some(job) = checkpoint().ok().and_then(|()| next()) {
                work(state.get_or_insert_with(&init), job);
                counter.advance();
            }
        });
        checkpoint()
    }

    fn run(&self, helpers: usize, drain: &(dyn Fn() + Sync)) {
        match &self.0.helpers {
            Some(_) if self.0.process != std::process::id() => {
                match self.0.after_fork.get_or_init(|| Self::new(self.threads()).ok()) {
                    Some(workers) => workers.run(helpers, drain),
                    None => drain(),
                }
            }
            Some(pool) if helpers > 0 => pool.in_place_scope(|scope| {
                // The channel carries nothing: it closes when the last helper is done.
                let watched = watch::current();
                let (busy, finished) = watched.as_ref().map(|_| mpsc::sync_channel::<()>(0)).unzip();
                for busy in std::iter::repeat_n(busy, helpers) {
                    let watched = watched.clone();
                    scope.spawn(move |_| {
                        watch::on_behalf_of(watched, drain);
                        drop(busy);
                    });
                }
                drain();
                // The watcher must be heard during a helper's last job too. One of the pool's own threads cannot
                // wait here, since the job that it waits for may be queued behind it.
                if let Some(finished) = finished.filter(|_| pool.current_thread_index().is_none()) {
                    while finished.recv_timeout(watch::INTERVAL) == Err(RecvTimeoutError::Timeout)
                        && checkpoint().is_ok()
                    {}
                }
            }),
            _ => drain(),
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            // Stopping the pool would take locks that the parent's threads may have held.
            std::mem::forget(self.helpers.take());
        }
    }
}

/// A builder's choice of threads.
#[derive(Debug, Clone)]
pub enum Threads {
    /// A pool of its own, of so many.
    Own(usize),
    /// Another's pool.
    Shared(Workers),
}

impl Default for Threads {
    fn default() -> Self {
        Self::Own(0)
    }
}

impl Threads {
    /// Fails as [`Workers::new`] does.
    pub fn start(&self) -> Result<Workers, Error> {
        match self {
            Self::Own(threads) => Workers::new(*threads),
            Self::Shared(workers) => Ok(workers.clone()),
        }
    }
}

/// The count that the environment asks for, if any. Fails if `FULLSKY_THREADS` is not a number.
pub fn threads_from_environment() -> Result<Option<usize>, Error> {
    let variable = |name| std::env::var_os(name).map(|value| value.to_string_lossy().into_owned());
    asked(variable("FULLSKY_THREADS").as_deref(), variable("OMP_NUM_THREADS").as_deref())
}

/// OpenMP's variable may be a list, whose first item is the outer level. Its faults are not ours to refuse.
fn asked(ours: Option<&str>, openmp: Option<&str>) -> Result<Option<usize>, Error> {
    let count = match ours.map(str::trim).filter(|text| !text.is_empty()) {
        Some(text) => Some(text.parse().map_err(|_| {
            Error::Threads(format!("FULLSKY_THREADS is {text:?}, but must be a whole number"))
        })?),
        None => openmp.and_then(|text| text.split(',').next()?.trim().parse().ok()),
    };
    Ok(count.filter(|&count| count > 0))
}

#[cfg(test)]
mod tests {
    use super::asked;

    #[test]
    fn our_variable_comes_before_openmps() {
        assert_eq!(asked(Some("3"), Some("5")), Ok(Some(3)));
        assert_eq!(asked(Some("0"), Some("5")), Ok(None));
        assert_eq!(asked(Some(""), Some("5,2")), Ok(Some(5)));
        assert_eq!(asked(None, Some("many")), Ok(None));
        assert!(asked(Some("many"), None).unwrap_err().to_string().contains("FULLSKY_THREADS is \"many\""));
    }
}
