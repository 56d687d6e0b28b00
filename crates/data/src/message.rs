//! Text that names options, which each front end spells in its own way.

use std::fmt;

/// How messages spell the options and jobs that they name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Spelling {
    /// `` `pixel_window` ``, for Rust.
    #[default]
    Methods,
    /// `--pixel-window`, for a command line.
    Flags,
    /// `pixel_window`, for Python.
    Keywords,
}

/// One line for the user. It displays with [`Spelling::Methods`].
///
/// Options are kept apart from the text, so nothing in a file's name or header can be taken for one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Message(Vec<Part>);

/// A piece of a [`Message`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Part {
    /// Plain words.
    Text(String),
    /// An option by the name of its Rust method, perhaps with a value.
    Option(&'static str, Option<String>),
    /// A job by the name of its Rust function.
    Job(&'static str),
}

/// Names an option.
pub fn option(name: &'static str) -> Message {
    Message(vec![Part::Option(name, None)])
}

/// Names an option with a value.
pub fn setting(name: &'static str, value: impl fmt::Display) -> Message {
    Message(vec![Part::Option(name, Some(value.to_string()))])
}

/// Names a job.
pub fn job(name: &'static str) -> Message {
    Message(vec![Part::Job(name)])
}

/// A [`Message`] from pieces of text and other messages.
#[doc(hidden)]
#[macro_export]
macro_rules! message {
    ($($piece:expr),* $(,)?) => {
        [$($crate::Message::from($piece)),*].into_iter().collect::<$crate::Message>()
    };
}

impl Message {
    /// The line, with options as the user would type them.
    pub fn spelled(&self, spelling: Spelling) -> String {
        let spell = |part: &Part| match (part, spelling) {
            (Part::Text(text), _) => text.clone(),
            (Part::Option(name, None), Spelling::Methods) => format!("`{name}`"),
            (Part::Option(name, None), Spelling::Flags) => format!("--{}", name.replace('_', "-")),
            (Part::Option(name, None), Spelling::Keywords) => (*name).into(),
            (Part::Option(name, Some(value)), Spelling::Methods) => format!("`{name}` set to {value}"),
            (Part::Option(name, Some(value)), Spelling::Flags) => {
                format!("--{} {value}", name.replace('_', "-"))
            }
            (Part::Option(name, Some(value)), Spelling::Keywords) => match value.parse::<f64>() {
                Ok(_) => format!("{name}={value}"),
                Err(_) => format!("{name}={value:?}"),
            },
            (Part::Job(name), Spelling::Methods) => format!("`fullsky::{name}`"),
            (Part::Job(name), Spelling::Flags) => format!("`fullsky {name}`"),
            (Part::Job(name), Spelling::Keywords) => format!("fullsky.{name}"),
        };
        self.0.iter().map(spell).collect()
    }

    /// The options that it names, each by its Rust method.
    pub fn options(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().filter_map(|part| if let Part::Option(name, _) = part { Some(*name) } else { None })
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(vec![Part::Text(text)])
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl FromIterator<Message> for Message {
    fn from_iter<I: IntoIterator<Item = Self>>(pieces: I) -> Self {
        Self(pieces.into_iter().flat_map(|piece| piece.0).collect())
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(Spelling::Methods))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_spelled_and_text_is_left_alone() {
        let message = message![
            "a_b.fits: ",
            option("zero_missing"),
            ", ",
            setting("weight", "dl"),
            ", ",
            job("spectrum")
        ];
        assert_eq!(
            message.spelled(Spelling::Flags),
            "a_b.fits: --zero-missing, --weight dl, `fullsky spectrum`"
        );
        assert_eq!(
            message.spelled(Spelling::Keywords),
            "a_b.fits: zero_missing, weight=\"dl\", fullsky.spectrum"
        );
        assert!(message.options().eq(["zero_missing", "weight"]));
    }
}
