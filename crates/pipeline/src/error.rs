//! What can go wrong.

use data::internal::{job, option, setting};
use data::{Message, Spelling, message};
use std::fmt;

/// Why a job was refused, or did not finish. It displays with [`Spelling::Methods`].
///
/// A lack of memory and a cancelled job are [`Error::OutOfMemory`] and [`Error::Cancelled`] whichever crate found
/// them. `about` is the input, or the step, at fault.
#[derive(Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    /// An option would change nothing. It is named by its method.
    #[non_exhaustive]
    Unused { option: &'static str, reason: Message },
    /// The options make no sense together, or one that is needed is missing.
    Options(Message),
    /// The data make no sense for this job; the text says why.
    Invalid(Message),
    /// A map that is to be analysed lacks `missing` of its `pixels`, of which `first` is the first.
    #[non_exhaustive]
    MissingPixels { about: String, missing: usize, pixels: usize, first: usize },
    /// Two inputs are on different grids.
    DifferentGrids(Message),
    /// An ensemble's folder lacks realizations; `present` is how many it has.
    #[non_exhaustive]
    MissingRealizations { about: String, present: u64, cause: ensemble::Error },
    /// The job needs more bytes than this process may use.
    #[non_exhaustive]
    OutOfMemory { about: Option<String>, needed: u64, available: Option<u64> },
    /// The function given to [`runtime::watch`] stopped the job.
    Cancelled,
    /// A file could not be read or written.
    File(formats::Error),
    /// A folder could not be made.
    #[non_exhaustive]
    Folder { about: String, cause: std::io::Error },
    /// An input is of the wrong kind, or in another frame.
    Data(data::Error),
    /// A grid, an array or a transform was refused.
    #[non_exhaustive]
    Transform { about: Option<String>, cause: sht::Error },
    /// A spectrum, a beam, a mask or an estimate was refused.
    #[non_exhaustive]
    Spectra { about: Option<String>, cause: spectra::Error },
    /// A resampling was refused.
    #[non_exhaustive]
    Projection { about: Option<String>, cause: projections::Error },
    /// An ensemble or its folder was refused.
    Ensemble(ensemble::Error),
    /// A picture was refused.
    Plot(plot::Error),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    /// [`Error::Unused`], for a front end's own options.
    #[doc(hidden)]
    pub fn unused(option: &'static str, reason: impl Into<Message>) -> Self {
        Self::Unused { option, reason: reason.into() }
    }

    /// The cause in one line, with options as the user would type them.
    pub fn spelled(&self, spelling: Spelling) -> String {
        self.message().spelled(spelling)
    }

    pub(crate) fn message(&self) -> Message {
        let after = |about: &Option<String>, cause: &dyn fmt::Display| match about {
            Some(about) => Message::from(format!("{about}: {cause}")),
            None => cause.to_string().into(),
        };
        match self {
            Self::Unused { option: name, reason } => {
                message![option(name), " does not apply: ", reason.clone()]
            }
            Self::Options(text) | Self::Invalid(text) | Self::DifferentGrids(text) => text.clone(),
            Self::MissingPixels { about, missing, pixels, first } => message![
                format!(
                    "{about}: missing (NaN or UNSEEN) pixels, {missing} of {pixels}, from pixel {first} on, "
                ),
                "leave its coefficients unknown; ",
                option("zero_missing"),
                " takes them as zero, and ",
                job("spectrum"),
                " corrects for them",
            ],
            Self::MissingRealizations { about, present: 0, cause } => {
                message![format!("{about}: {cause}; run "), job("ensemble")]
            }
            Self::MissingRealizations { about, cause, .. } => message![
                format!("{about}: {cause}; run "),
                job("ensemble"),
                " again, or give ",
                option("allow_missing"),
                " or ",
                option("count"),
            ],
            Self::OutOfMemory { about, needed, available } => {
                after(about, &runtime::internal::lack_of_memory(*needed, *available))
            }
            Self::Cancelled => runtime::Error::Cancelled.to_string().into(),
            Self::File(cause) => cause.to_string().into(),
            Self::Folder { about, cause } => format!("{about}: cannot make this folder: {cause}").into(),
            Self::Data(cause @ data::Error::DifferentFrames { frames, .. }) => message![
                format!("{cause} until "),
                job("rotate"),
                " with ",
                setting("to", frames[0].name()),
                " has turned the second",
            ],
            Self::Data(cause) => cause.to_string().into(),
            Self::Transform { about, cause } => after(about, cause),
            Self::Spectra { about, cause } => after(about, cause),
            Self::Projection { about, cause } => after(about, cause),
            Self::Ensemble(cause) => cause.to_string().into(),
            Self::Plot(cause) => cause.to_string().into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message().fmt(f)
    }
}

/// The message quotes its cause, so there is no further source.
impl std::error::Error for Error {}

/// Refuses the first of `options` that was given, since `reason` makes it meaningless.
pub(crate) fn refuse_unused(options: &[(&'static str, bool)], reason: impl Into<Message>) -> Result<()> {
    options.iter().find(|(_, given)| *given).map_or(Ok(()), |(name, _)| Err(Error::unused(name, reason)))
}

/// Names what a numerical crate's error is about, which it cannot know itself.
pub(crate) trait About<T> {
    fn about(self, subject: impl fmt::Display) -> Result<T>;
}

impl<T, E: Into<Error>> About<T> for Result<T, E> {
    fn about(self, subject: impl fmt::Display) -> Result<T> {
        self.map_err(Into::into).map_err(|mut error| {
            if let Error::Transform { about, .. }
            | Error::Spectra { about, .. }
            | Error::Projection { about, .. }
            | Error::OutOfMemory { about, .. } = &mut error
            {
                about.get_or_insert_with(|| subject.to_string());
            }
            error
        })
    }
}

impl From<runtime::Error> for Error {
    fn from(error: runtime::Error) -> Self {
        sht::Error::runtime(error).into()
    }
}

impl From<sht::Error> for Error {
    fn from(error: sht::Error) -> Self {
        match error {
            sht::Error::OutOfMemory { needed, available, .. } => {
                Self::OutOfMemory { about: None, needed, available }
            }
            sht::Error::Cancelled => Self::Cancelled,
            cause => Self::Transform { about: None, cause },
        }
    }
}

impl From<spectra::Error> for Error {
    fn from(error: spectra::Error) -> Self {
        match error {
            spectra::Error::Sht(error) => error.into(),
            cause => Self::Spectra { about: None, cause },
        }
    }
}

impl From<projections::Error> for Error {
    fn from(error: projections::Error) -> Self {
        match error {
            projections::Error::Sht(error) => error.into(),
            cause => Self::Projection { about: None, cause },
        }
    }
}

impl From<data::Error> for Error {
    fn from(error: data::Error) -> Self {
        match error {
            data::Error::Sht(error) => error.into(),
            data::Error::Spectra(error) => error.into(),
            other => Self::Data(other),
        }
    }
}

impl From<formats::Error> for Error {
    fn from(error: formats::Error) -> Self {
        match *error.cause() {
            formats::Cause::Sht(sht::Error::Cancelled) => Self::Cancelled,
            formats::Cause::Sht(sht::Error::OutOfMemory { needed, available, .. }) => {
                Self::OutOfMemory { about: Some(error.path().display().to_string()), needed, available }
            }
            _ => Self::File(error),
        }
    }
}

impl From<ensemble::Error> for Error {
    fn from(error: ensemble::Error) -> Self {
        match error {
            ensemble::Error::Spectra(error) => error.into(),
            other => Self::Ensemble(other),
        }
    }
}

impl From<plot::Error> for Error {
    fn from(error: plot::Error) -> Self {
        match error {
            plot::Error::Sht(error) => error.into(),
            other => Self::Plot(other),
        }
    }
}
