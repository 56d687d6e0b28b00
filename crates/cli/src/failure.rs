//! How a command ends badly: a wrong call (status 2), or a failure (status 1).

use data::Spelling;
use pipeline::Error;

/// The exit status that goes with an error: 2 for a mistake in the arguments themselves.
pub fn status(error: &anyhow::Error) -> u8 {
    if matches!(error.downcast_ref(), Some(Error::Unused { .. } | Error::Options(_))) { 2 } else { 1 }
}

/// The error with its causes, each once: some errors quote their source and also return it.
pub fn cause(error: &anyhow::Error) -> String {
    let mut parts: Vec<String> = Vec::new();
    let spelled = |cause: &(dyn std::error::Error + 'static)| {
        cause
            .downcast_ref::<Error>()
            .map_or_else(|| cause.to_string(), |error| error.spelled(Spelling::Flags))
    };
    for part in error.chain().map(spelled) {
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
