//! What surrounds every job: its threads, and who hears its notes.

use crate::error::{Result, refuse_unused};
use data::{Message, Note, Spelling, Topic};
use runtime::{Workers, internal::Threads};
use sht::{Arithmetic, Convergence, Grid, Transform, TransformBuilder};
use std::{fmt, sync::Arc};

type Listener = Arc<dyn Fn(&Note) + Send + Sync>;

/// The threads of jobs, and who hears their notes. One can serve any number of jobs, through [`Job::context`].
///
/// ```
/// use pipeline::{Context, Job, WithDraw, simulate};
/// let context = Context::new().workers(&sht::Workers::new(2)?).on_note(|note| eprintln!("{note}"));
/// let sky = simulate("lcdm", &sht::Grid::ecp(8)?).lmax(20).seed(1).context(&context).run()?;
/// assert!(sky.notes()[0].to_string().contains("will alias"));
/// # Ok::<(), pipeline::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Context {
    threads: Threads,
    listener: Option<Listener>,
    spelling: Spelling,
    lenient: bool,
    arithmetic: Arithmetic,
}

impl Context {
    /// The default threads, and nobody listening.
    pub fn new() -> Self {
        Self::default()
    }

    /// Calls `listener` with each note as it is made, which is before the long work where that can be. The result
    /// has the notes too, but a job that fails has no result.
    pub fn on_note(self, listener: impl Fn(&Note) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    plain! {
        /// How the messages about a file spell the options of its reading.
        spelling: Spelling;
        /// Whether an option that can be ignored gives a warning, rather than [`Error::Unused`](crate::Error::Unused).
        lenient: bool;
    }

    /// For work that has no use for more threads.
    pub(crate) fn start_alone(&self) -> Result<Run> {
        self.clone().threads(1).start()
    }

    pub(crate) fn start(&self) -> Result<Run> {
        let mut run = Run { workers: self.threads.start()?, context: self.clone(), notes: Vec::new() };
        if self.arithmetic == Arithmetic::F32 {
            let text = "the sums over l are in f32: errors are about 3e-7 of the rms, so scales with 1e-13 of the power are lost";
            run.note(Topic::Other, text);
        }
        Ok(run)
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("threads", &self.threads).finish_non_exhaustive()
    }
}

/// The options of every job.
pub trait Job: Sized {
    #[doc(hidden)]
    fn context_mut(&mut self) -> &mut Context;

    /// How many threads work. The default, 0, is that of [`Workers::new`]. No result depends on it.
    fn threads(mut self, threads: usize) -> Self {
        self.context_mut().threads = Threads::Own(threads);
        self
    }

    /// Works with these threads, which other jobs and plans may share, rather than with its own.
    fn workers(mut self, workers: &Workers) -> Self {
        self.context_mut().threads = Threads::Shared(workers.clone());
        self
    }

    /// Takes the threads and the listener from `context`.
    fn context(mut self, context: &Context) -> Self {
        *self.context_mut() = Context { arithmetic: self.context_mut().arithmetic, ..context.clone() };
        self
    }
}

/// The option of the jobs whose work is transforms.
pub trait WithArithmetic: Job {
    /// The precision of the sums over l. The default is [`Arithmetic::F64`], whatever that of the sky is.
    fn arithmetic(mut self, arithmetic: impl Into<Option<Arithmetic>>) -> Self {
        self.context_mut().arithmetic = arithmetic.into().unwrap_or_default();
        self
    }
}

impl Job for Context {
    fn context_mut(&mut self) -> &mut Context {
        self
    }
}

/// A job under way.
#[derive(Debug, Clone)]
pub(crate) struct Run {
    context: Context,
    pub workers: Workers,
    pub notes: Vec<Note>,
}

impl Run {
    pub fn spelling(&self) -> Spelling {
        self.context.spelling
    }

    pub fn tell(&mut self, notes: impl IntoIterator<Item = Note>) {
        for note in notes {
            self.context.listener.iter().for_each(|listener| listener(&note));
            self.notes.push(note);
        }
    }

    pub fn note(&mut self, topic: Topic, message: impl Into<Message>) {
        self.tell([Note::new(topic, message)]);
    }

    pub fn warn(&mut self, topic: Topic, message: impl Into<Message>) {
        self.tell([Note::warning(topic, message)]);
    }

    /// [`refuse_unused`] for options that a lenient context lets pass with a warning.
    pub fn ignores(&mut self, options: &[(&'static str, bool)], reason: impl Into<Message>) -> Result<()> {
        match refuse_unused(options, reason) {
            Err(unused) if self.context.lenient => self.warn(Topic::UnusedOption, unused.message()),
            strict => strict?,
        }
        Ok(())
    }

    pub fn transform(&self, grid: &Grid, lmax: usize) -> TransformBuilder {
        Transform::builder(grid, lmax).arithmetic(self.arithmetic()).workers(&self.workers)
    }

    pub fn arithmetic(&self) -> Arithmetic {
        self.context.arithmetic
    }

    /// What a header says of the arithmetic, unless that is the default.
    pub fn arithmetic_record(&self) -> Option<(&'static str, String)> {
        (self.arithmetic() != Arithmetic::F64).then(|| ("arithmetic", self.arithmetic().to_string()))
    }

    pub fn convergence(&mut self, convergence: &Convergence) {
        self.tell(Note::of_convergence(convergence));
    }

    /// Says so if a map is made from more multipoles than its grid determines.
    pub fn aliasing(&mut self, grid: &Grid, lmax: usize) {
        let limit = grid.max_lmax();
        if lmax > limit {
            let text = format!(
                "{grid} determines l ≤ {limit}: with lmax {lmax} each pixel is exact, but analysis will alias"
            );
            self.note(Topic::Multipoles, text);
        }
    }

    /// Warns if a spectrum whose `last` multipole is below lmax is continued with zeros.
    pub fn past_the_end(&mut self, name: &str, last: usize, lmax: usize) {
        if last < lmax {
            self.warn(
                Topic::Multipoles,
                format!("{name} ends at l = {last}: from there to lmax {lmax} the power is zero"),
            );
        }
    }
}

/// A share from 0 to 1, for a note.
pub(crate) fn percent(share: f64) -> String {
    if share >= 1e-4 { format!("{:.2} %", 100.0 * share) } else { format!("{share:.1e}") }
}
