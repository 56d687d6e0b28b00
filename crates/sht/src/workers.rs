//! The threads of one plan.

use crate::{Error, error::in_range};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::sync::{Mutex, OnceLock, PoisonError};

const MAX_THREADS: usize = 4096;

/// The calling thread and a private pool of helpers, which share a queue of jobs.
#[derive(Debug)]
pub struct Workers {
    threads: usize,
    pool: Option<ThreadPool>,
    process: u32,
    /// `fork` copies no threads, so a child process starts its own.
    after_fork: OnceLock<Option<Box<Workers>>>,
}

impl Workers {
    /// `threads` in all, or one for each core that this process may use if that is 0.
    pub fn new(threads: usize) -> Result<Self, Error> {
        in_range("the number of threads", threads, 0, MAX_THREADS)?;
        let threads = match threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            given => given,
        };
        let pool = (threads > 1).then(|| ThreadPoolBuilder::new().num_threads(threads - 1).build());
        let pool = pool.transpose().map_err(|error| Error::Threads(error.to_string()))?;
        Ok(Self { threads, pool, process: std::process::id(), after_fork: OnceLock::new() })
    }

    /// How many threads work, the caller's included.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Hands out `jobs` in order. Each thread that gets one makes its own state with `init` first.
    pub fn for_each<J, S>(
        &self,
        jobs: impl Iterator<Item = J> + Send,
        init: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, J) + Sync,
    ) {
        let helpers = jobs.size_hint().1.unwrap_or(usize::MAX).min(self.threads).saturating_sub(1);
        let queue = Mutex::new(jobs);
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        self.run(helpers, &|| {
            let mut state = None;
            while let Some(job) = next() {
                work(state.get_or_insert_with(&init), job);
            }
        });
    }

    fn run(&self, helpers: usize, drain: &(dyn Fn() + Sync)) {
        match &self.pool {
            Some(_) if self.process != std::process::id() => {
                match self.after_fork.get_or_init(|| Self::new(self.threads).ok().map(Box::new)) {
                    Some(workers) => workers.run(helpers, drain),
                    None => drain(),
                }
            }
            Some(pool) if helpers > 0 => pool.in_place_scope(|scope| {
                (0..helpers).for_each(|_| scope.spawn(|_| drain()));
                drain();
            }),
            _ => drain(),
        }
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            // Stopping the pool would take locks that the parent's threads may have held.
            std::mem::forget(self.pool.take());
        }
    }
}
