//! How a command ends badly: a wrong call (status 2), or a failure (status 1).

use std::fmt;

/// A mistake in the arguments themselves. Every other error is a failure.
#[derive(Debug)]
pub struct WrongCall(pub String);

impl fmt::Display for WrongCall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for WrongCall {}

/// Returns a [`WrongCall`] with a formatted message.
macro_rules! wrong_call {
    ($($message:tt)*) => {
        return Err($crate::failure::WrongCall(format!($($message)*)).into())
    };
}
pub(crate) use wrong_call;

/// Refuses the first of `flags` that was given, since `reason` makes it meaningless.
pub fn refuse_unused(flags: &[(&str, bool)], reason: impl fmt::Display) -> anyhow::Result<()> {
    match flags.iter().find(|(_, given)| *given) {
        Some((flag, _)) => wrong_call!("{flag} does not apply: {reason}"),
        None => Ok(()),
    }
}

/// The exit status that goes with an error.
pub fn status(error: &anyhow::Error) -> u8 {
    if error.is::<WrongCall>() { 2 } else { 1 }
}

/// The error with its causes, each once: some errors quote their source and also return it.
pub fn cause(error: &anyhow::Error) -> String {
    let mut parts: Vec<String> = Vec::new();
    for part in error.chain().map(ToString::to_string) {
        if !parts.last().is_some_and(|last| last.contains(&part)) {
            parts.push(part);
        }
    }
    parts.join(": ")
}

/// The parser's complaint and its tips on one line, without the usage that follows them.
pub fn complaint(error: &clap::Error) -> String {
    let text = error.to_string();
    let is_cause = |part: &&str| !part.starts_with("Usage:") && !part.starts_with("For more information");
    let words = |part: &str| part.split_whitespace().collect::<Vec<_>>().join(" ");
    let parts: Vec<_> = text.split("\n\n").take_while(is_cause).map(words).collect();
    format!("{} (see --help)", parts.join("; ").trim_start_matches("error: "))
}
