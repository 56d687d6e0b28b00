//! Pieces of a file, made safe for a message.

/// Text that stays on one line of a terminal, and does nothing to it.
pub(crate) fn printable(text: &str) -> String {
    let show = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    text.chars().map(show).collect()
}

/// A short piece of a file, for a message.
pub(crate) fn quoted(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("\"{}{}\"", printable(&start), if start.len() < text.len() { "…" } else { "" })
}

/// The first few of some names, for a message.
pub(crate) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let short = |name: &str| printable(&name.chars().take(40).collect::<String>());
    let mut names: Vec<String> = names.into_iter().take(21).map(|name| short(name.as_ref())).collect();
    if let Some(last) = names.get_mut(20) {
        *last = "…".into();
    }
    names.join(", ")
}
