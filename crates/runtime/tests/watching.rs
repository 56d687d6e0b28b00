//! Progress and cancelling, as a watcher sees them.

use runtime::internal::{Counter, checkpoint, stage};
use runtime::{Error, Progress, Workers, watch};
use std::collections::HashSet;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Barrier, Mutex, mpsc};
use std::{thread, time::Duration};

#[test]
fn cancelling_reaches_a_helper_after_the_caller_has_run_out_of_jobs() {
    let (workers, caller, both) = (Workers::new(2).unwrap(), thread::current().id(), Barrier::new(2));
    let work = |(): &mut (), _| {
        both.wait();
        while thread::current().id() != caller && checkpoint().is_ok() {}
    };
    assert_eq!(watch(|_| Break(()), || workers.for_each(0..2, || (), work)), Err(Error::Cancelled));

    let done = AtomicUsize::new(0);
    workers.for_each(0..100, || (), |(), _| _ = done.fetch_add(1, Relaxed)).unwrap();
    assert_eq!(done.into_inner(), 100);
}

#[test]
fn the_outermost_pass_speaks_for_the_job() {
    let (send, seen) = mpsc::channel::<Progress>();
    let workers = Workers::new(1).unwrap();
    let job = || {
        stage("skies")?;
        let skies = Counter::new(Some(3));
        skies.advance();
        stage("inner")?;
        workers.for_each(0..2, || (), |(), _| thread::sleep(Duration::from_millis(60)))
    };
    watch(move |progress| send.send(*progress).map_or(Break(()), Continue), job).unwrap();
    let seen: Vec<_> = seen.iter().map(|progress| (progress.stage, progress.done, progress.total)).collect();
    assert_eq!(seen[0], ("skies", 0, None));
    assert!(seen.len() >= 3 && seen[1..].iter().all(|&seen| seen == ("skies", 1, Some(3))), "{seen:?}");
}

#[test]
fn clones_share_their_threads_and_can_be_nested_under_a_watch() {
    let (workers, threads) = (Workers::new(2).unwrap(), Mutex::new(HashSet::new()));
    let inner = |(): &mut (), _| _ = threads.lock().unwrap().insert(thread::current().id());
    let outer = |(): &mut (), _| workers.clone().for_each(0..50, || (), inner).unwrap();
    watch(|_| Continue(()), || workers.for_each(0..50, || (), outer)).unwrap();
    assert!((1..=2).contains(&threads.into_inner().unwrap().len()));
}
