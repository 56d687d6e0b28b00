//! Results on standard output; notes, warnings and progress on standard error.

use anyhow::{Context as _, Result};
use data::{Note, Spelling, Topic};
use indicatif::{ProgressBar, ProgressStyle};
use pipeline::{Context, Job};
use runtime::Progress;
use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};

/// What a running command says, and the context in which its jobs say theirs.
pub struct Console {
    /// 0 is the default count.
    pub threads: usize,
    pub context: Context,
    screen: Arc<Screen>,
}

struct Screen {
    quiet: bool,
    /// Only on a terminal.
    bar: Option<ProgressBar>,
    /// How files were read. These wait for the next stage or message, so that a refusal before then is the only line.
    held: Mutex<Vec<String>>,
}

impl Console {
    pub fn new(threads: usize, quiet: bool) -> Self {
        let style = ProgressStyle::with_template("{spinner} [{bar:30}] {percent:>3} % {elapsed} {wide_msg}");
        let style = style.expect("the template is valid").progress_chars("=> ");
        let bar = (!quiet && io::stderr().is_terminal()).then(|| ProgressBar::no_length().with_style(style));
        let screen = Arc::new(Screen { quiet, bar, held: Mutex::default() });
        let listener = screen.clone();
        let context = Context::new()
            .threads(threads)
            .spelling(Spelling::Flags)
            .on_note(move |note| listener.tell(note));
        Self { threads, context, screen }
    }

    /// Runs a command under the progress bar.
    pub fn watch(&self, command: impl FnOnce() -> Result<()>) -> Result<()> {
        let screen = self.screen.clone();
        let outcome = runtime::watch(move |progress| screen.show(progress), command);
        self.screen.bar.iter().for_each(ProgressBar::finish_and_clear);
        outcome.inspect(|()| self.screen.aside(|| ()))
    }

    /// Something worth knowing. `--quiet` hides it.
    pub fn note(&self, message: String) {
        self.screen.tell(&Note::new(Topic::Other, message));
    }

    pub fn warn(&self, message: String) {
        self.screen.tell(&Note::warning(Topic::Other, message));
    }

    /// Writes a result to standard output. A reader that has gone away is not a failure.
    pub fn print(&self, text: impl AsRef<[u8]>) -> Result<()> {
        let mut out = io::stdout().lock();
        match self.screen.aside(|| out.write_all(text.as_ref()).and_then(|()| out.flush())) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write to standard output"),
        }
    }
}

impl Screen {
    fn tell(&self, note: &Note) {
        let text = note.spelled(Spelling::Flags);
        match note.topic() {
            _ if note.is_warning() => self.aside(|| say("warning", text)),
            _ if self.quiet => {}
            Topic::Reading => self.held.lock().unwrap_or_else(PoisonError::into_inner).push(text),
            _ => self.aside(|| say("note", text)),
        }
    }

    fn show(&self, progress: &Progress) -> ControlFlow<()> {
        if progress.stage != "reading" && !self.held.lock().unwrap_or_else(PoisonError::into_inner).is_empty()
        {
            self.aside(|| ());
        }
        if let Some(bar) = &self.bar {
            bar.set_length(progress.total.unwrap_or(u64::MAX));
            bar.set_position(progress.done);
            bar.set_message(progress.stage);
        }
        ControlFlow::Continue(())
    }

    /// Writes the notes that were waiting, and then the caller's text, clear of the progress bar.
    fn aside<R>(&self, write: impl FnOnce() -> R) -> R {
        let held = std::mem::take(&mut *self.held.lock().unwrap_or_else(PoisonError::into_inner));
        let write = || {
            held.iter().for_each(|note| say("note", note));
            write()
        };
        match self.bar.as_ref().filter(|bar| bar.length().is_some() && !bar.is_finished()) {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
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
