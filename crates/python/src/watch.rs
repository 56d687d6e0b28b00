//! Work without the GIL that still hears Ctrl-C, and shows its progress.

use crate::error::{Error, Result};
use fullsky::{Note, Progress, Spelling};
use pyo3::prelude::*;
use std::time::{Duration, Instant};
use std::{cell::Cell, ops::ControlFlow, rc::Rc};

/// A shorter call never takes the GIL back.
const QUICK: Duration = Duration::from_millis(40);

/// Each note's text, and whether it is a warning.
pub type Notes = Vec<(String, bool)>;

pub fn notes(notes: &[Note]) -> Notes {
    notes.iter().map(|note| (note.spelled(Spelling::Keywords), note.is_warning())).collect()
}

/// Runs `job`. An exception from a signal handler cancels it, and is raised in its place.
pub fn watched<R: Send, E: Into<Error>>(
    py: Python,
    job: impl FnOnce() -> std::result::Result<R, E> + Send,
) -> Result<R> {
    py.detach(|| {
        let (start, raised) = (Instant::now(), Rc::new(Cell::new(None)));
        let (slot, tell) =
            (raised.clone(), move |progress: Option<&Progress>| show(progress, start.elapsed()));
        let watcher = move |progress: &Progress| {
            let Err(error) = tell(Some(progress)) else { return ControlFlow::Continue(()) };
            slot.set(Some(error));
            ControlFlow::Break(())
        };
        let outcome = fullsky::watch(watcher, job);
        raised.take().map_or(Ok(()), Err).and(tell(None))?;
        outcome.map_err(Into::into)
    })
}

/// `None` is the end of the job.
fn show(progress: Option<&Progress>, elapsed: Duration) -> PyResult<()> {
    let call = |py: Python| {
        let state = progress.map(|progress| (progress.stage, progress.done, progress.total));
        py.check_signals()?;
        py.import("fullsky._progress")?.call_method1("show", (state, elapsed.as_secs_f64())).map(drop)
    };
    if elapsed < QUICK { Ok(()) } else { Python::try_attach(call).unwrap_or(Ok(())) }
}
