//! Seeing how far a job is, and stopping it.
//!
//! A watch belongs to a call, not to a plan, since plans are shared. It is kept in a thread-local for the length
//! of that call, and [`Workers`](crate::Workers) lend it to their helpers.

use crate::Error;
use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How often a watcher is called within a stage.
pub(crate) const INTERVAL: Duration = Duration::from_millis(50);

/// How far a job is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done, such as "analysis". It is empty below the jobs of the `fullsky` crate.
    pub stage: &'static str,
    /// The steps of the present pass that are done. A stage may make several passes.
    pub done: u64,
    /// The steps of the present pass, where they are known.
    pub total: Option<u64>,
}

/// What all the threads of a watched job see.
#[derive(Default)]
pub(crate) struct Shared {
    cancelled: AtomicBool,
    /// Whether a [`Counter`] owns the steps of `progress`.
    counting: AtomicBool,
    progress: Mutex<Progress>,
}

impl Shared {
    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

type Callback = Box<dyn FnMut(&Progress) -> ControlFlow<()>>;

struct Watcher {
    callback: Callback,
    due: Instant,
}

/// One thread's part in a watch. Only the thread that began it has the watcher.
struct Scope {
    shared: Arc<Shared>,
    watcher: Option<Watcher>,
}

thread_local! {
    static SCOPE: RefCell<Option<Scope>> = const { RefCell::new(None) };
}

/// Runs `job`, and calls `watcher` on this thread as each stage begins and about every 50 ms within one.
///
/// Once `watcher` breaks, the fullsky calls in `job` fail with their `Cancelled` error. Their plans stay usable,
/// arrays that they were writing hold nothing of use, and files that they were writing do not appear. A watch
/// within a watch hides the outer one until it ends.
pub fn watch<R>(watcher: impl FnMut(&Progress) -> ControlFlow<()> + 'static, job: impl FnOnce() -> R) -> R {
    let watcher = Watcher { callback: Box::new(watcher), due: Instant::now() + INTERVAL };
    within(Some(Scope { shared: Arc::default(), watcher: Some(watcher) }), job)
}

fn within<R>(scope: Option<Scope>, job: impl FnOnce() -> R) -> R {
    struct Restore(Option<Scope>);
    impl Drop for Restore {
        fn drop(&mut self) {
            SCOPE.set(self.0.take());
        }
    }
    let _outer = Restore(SCOPE.replace(scope));
    job()
}

/// This thread's watch, to lend to a helper.
pub(crate) fn current() -> Option<Arc<Shared>> {
    SCOPE.with_borrow(|scope| Some(scope.as_ref()?.shared.clone()))
}

/// Runs a helper's share of a job under its caller's watch.
pub(crate) fn on_behalf_of(shared: Option<Arc<Shared>>, job: impl FnOnce()) {
    within(shared.map(|shared| Scope { shared, watcher: None }), job);
}

/// Fails if the job is cancelled. Long loops call this between steps; it also lets the watcher look.
pub fn checkpoint() -> Result<(), Error> {
    poll(false)
}

/// Names the stage that begins. Fails as [`checkpoint`] does.
pub fn stage(name: &'static str) -> Result<(), Error> {
    match current() {
        Some(shared) if !shared.counting.load(Relaxed) => {
            *shared.progress() = Progress { stage: name, done: 0, total: None };
            poll(true)
        }
        _ => poll(false),
    }
}

fn poll(at_once: bool) -> Result<(), Error> {
    // The watcher is taken out while it runs, since it may call fullsky itself.
    let state = SCOPE.with_borrow_mut(|scope| {
        let Scope { shared, watcher } = scope.as_mut()?;
        let cancelled = shared.cancelled.load(Relaxed);
        let due = watcher.take_if(|watcher| !cancelled && (at_once || Instant::now() >= watcher.due));
        Some((cancelled, due.map(|watcher| (watcher, shared.clone()))))
    });
    let cancelled = match state {
        None => false,
        Some((cancelled, None)) => cancelled,
        Some((_, Some((mut watcher, shared)))) => {
            let progress = *shared.progress();
            let cancelled = within(None, || (watcher.callback)(&progress)).is_break();
            shared.cancelled.store(cancelled, Relaxed);
            watcher.due = Instant::now() + INTERVAL;
            SCOPE.set(Some(Scope { shared, watcher: Some(watcher) }));
            cancelled
        }
    };
    if cancelled { Err(Error::Cancelled) } else { Ok(()) }
}

/// Counts the steps of a pass. The outermost one speaks for the job, and those made while it lives do nothing.
pub struct Counter(Option<Arc<Shared>>);

impl Counter {
    /// Starts a pass of `total` steps.
    pub fn new(total: Option<u64>) -> Self {
        let counter = Self(current().filter(|shared| !shared.counting.swap(true, Relaxed)));
        counter.update(|progress| (progress.done, progress.total) = (0, total));
        counter
    }

    /// One more step is done.
    pub fn advance(&self) {
        self.update(|progress| progress.done += 1);
    }

    /// So many steps are done.
    pub fn set(&self, done: u64) {
        self.update(|progress| progress.done = done);
    }

    fn update(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(shared) = &self.0 {
            change(&mut shared.progress());
        }
    }
}

impl Drop for Counter {
    fn drop(&mut self) {
        self.0.iter().for_each(|shared| shared.counting.store(false, Relaxed));
    }
}
