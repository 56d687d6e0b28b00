//! Results on standard output; notes, warnings and progress on standard error.

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use sht::{Convergence, Grid};
use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

/// What a running command says, and how many threads it may use.
pub struct Console {
    /// 0 is one for each core that the process may use.
    pub threads: usize,
    quiet: bool,
    bar: Option<ProgressBar>,
    held: Mutex<Vec<String>>,
}

impl Console {
    pub fn new(threads: usize, quiet: bool) -> Self {
        let bar = (!quiet && io::stderr().is_terminal()).then(ProgressBar::no_length);
        Self { threads, quiet, bar, held: Mutex::default() }
    }

    /// Starts a progress bar of so many steps, if standard error is a terminal.
    pub fn start(&self, steps: u64) {
        if let Some(bar) = &self.bar {
            let style = ProgressStyle::with_template("{spinner} [{bar:30}] {pos}/{len} {elapsed} {wide_msg}");
            bar.set_style(style.expect("the template is valid").progress_chars("=> "));
            bar.set_length(steps);
            bar.enable_steady_tick(Duration::from_millis(100));
        }
    }

    /// Names the step that begins; the one before it is done.
    pub fn step(&self, name: &'static str) {
        self.aside(|| ());
        if let Some(bar) = &self.bar {
            bar.inc(u64::from(!bar.message().is_empty()));
            bar.set_message(name);
        }
    }

    /// Something worth knowing. `--quiet` hides it.
    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            self.aside(|| say("note", message));
        }
    }

    /// A note that waits for the next step or message, so that a refusal before then is the only line.
    pub fn note_later(&self, message: String) {
        if !self.quiet {
            self.held.lock().unwrap_or_else(PoisonError::into_inner).push(message);
        }
    }

    /// Something that may make the result wrong. It is always shown.
    pub fn warn(&self, message: impl Display) {
        self.aside(|| say("warning", message));
    }

    /// Says how least squares went, if it was used.
    pub fn convergence(&self, convergence: &Convergence) {
        let (iterations, residual) = (convergence.iterations(), convergence.residual());
        let outcome = format!("residual {residual:.1e} after {iterations} iterations");
        if !convergence.converged() {
            self.warn(format!("least squares did not converge: {outcome}; lower --lmax"));
        } else if iterations > 0 {
            self.note(format!("least squares converged: {outcome}"));
        }
    }

    /// Says so if a map is made from more multipoles than its grid determines.
    pub fn aliasing(&self, grid: &Grid, lmax: usize) {
        let limit = grid.max_lmax();
        if lmax > limit {
            self.note(format!(
                "{grid} determines l ≤ {limit}: with lmax {lmax} each pixel is exact, but analysis will alias"
            ));
        }
    }

    /// Warns if a spectrum whose `last` multipole is below lmax is continued with zeros.
    pub fn past_the_end(&self, name: &Path, last: usize, lmax: usize) {
        if last < lmax {
            self.warn(format!(
                "{} ends at l = {last}: from there to lmax {lmax} the power is zero",
                name.display()
            ));
        }
    }

    /// Writes a result to standard output. A reader that has gone away is not a failure.
    pub fn print(&self, text: impl AsRef<[u8]>) -> Result<()> {
        let mut out = io::stdout().lock();
        match self.aside(|| out.write_all(text.as_ref()).and_then(|()| out.flush())) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write to standard output"),
        }
    }

    /// Writes the notes that were waiting, and then the caller's text, clear of the progress bar.
    fn aside<R>(&self, write: impl FnOnce() -> R) -> R {
        let held = std::mem::take(&mut *self.held.lock().unwrap_or_else(PoisonError::into_inner));
        let write = || {
            held.iter().for_each(|note| say("note", note));
            write()
        };
        match self.bar.as_ref().filter(|bar| bar.length().is_some()) {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// One line on standard error. If that is closed there is nobody left to tell.
pub fn say(kind: &str, message: impl Display) {
    let _ = io::stderr().write_all(format!("{kind}: {}\n", one_line(message)).as_bytes());
}

/// The text with its control characters spelled out, so that a file's name or header cannot break a line.
pub fn one_line(text: impl Display) -> String {
    let spelled = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    text.to_string().chars().map(spelled).collect()
}
