//! The `# key: value` lines that head our text tables and follow our `.npy` arrays, and the escaping
//! that keeps any text inside one value.

use super::metadata::{CREATOR, Metadata, RESERVED};
use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use std::{fmt::Write, str::FromStr};

/// No file of ours has more; the rest are ignored.
pub(crate) const MAX_LABELS: usize = 1000;

#[derive(Debug, Clone, Default)]
pub(crate) struct Labels(Vec<(String, String)>);

impl Labels {
    pub fn new(holds: &str) -> Self {
        Self::default().with("creator", Some(CREATOR)).with("holds", Some(holds))
    }

    pub fn with(mut self, key: &str, value: Option<impl ToString>) -> Self {
        self.0.extend(value.map(|value| (key.to_owned(), value.to_string())));
        self
    }

    /// Adds the frame and the records. The unit is the caller's, since a spectrum's is squared.
    pub fn with_metadata(self, metadata: &Metadata) -> Self {
        let labels = self.with("frame", metadata.frame());
        metadata.records().fold(labels, |labels, (key, value)| labels.with(key, Some(value)))
    }

    /// From lines with their `#` removed. `None` unless we wrote them.
    pub fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> Option<Self> {
        let label = |line: &str| {
            let (key, value) = line.split_once(':')?;
            Some((key.trim().to_owned(), unescape(value.trim())))
        };
        let labels = Self(lines.filter_map(label).take(MAX_LABELS).collect());
        labels.get("creator")?.starts_with("fullsky ").then_some(labels)
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|label| label.0 == key).map(|label| label.1.as_str())
    }

    pub fn number<N: FromStr>(&self, key: &str) -> Result<Option<N>, Cause> {
        let Some(text) = self.get(key) else { return Ok(None) };
        match text.parse() {
            Ok(number) => Ok(Some(number)),
            Err(_) => {
                refuse!(Malformed, "the header gives {key} as {}, which is no such number", quoted(text))
            }
        }
    }

    /// Sets the creator, the frame and the records.
    pub fn fill(&self, metadata: &mut Metadata) {
        metadata.creator = self.get("creator").map(str::to_owned);
        metadata.frame = self.get("frame").and_then(|frame| frame.parse().ok());
        for (key, value) in self.0.iter().filter(|label| !RESERVED.contains(&label.0.as_str())) {
            metadata.set_record(key, value.clone());
        }
    }

    pub fn to_text(&self) -> String {
        self.0.iter().map(|(key, value)| format!("# {key}: {}\n", escape(value))).collect()
    }
}

/// Printable ASCII that [`unescape`] turns back. Also escaped is whatever a reader would trim or join at
/// either end: spaces, a spreadsheet's separators and quotes, and FITS's `&`.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for (at, c) in text.char_indices() {
        let at_an_end = at == 0 || at + 1 == text.len();
        if !(' '..='~').contains(&c) || text[at..].starts_with("\\u{") || at_an_end && " ,;\"&".contains(c) {
            let _ = write!(escaped, "{}", c.escape_unicode());
        } else {
            escaped.push(c);
        }
    }
    escaped
}

pub(crate) fn unescape(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some((before, after)) = text.split_once("\\u{") {
        plain.push_str(before);
        let digits = after.bytes().take(7).position(|byte| byte == b'}');
        let code = digits.and_then(|end| Some((u32::from_str_radix(&after[..end], 16).ok()?, end)));
        match code.and_then(|(code, end)| Some((char::from_u32(code)?, end))) {
            Some((c, end)) => {
                plain.push(c);
                text = &after[end + 1..];
            }
            None => {
                plain.push_str("\\u{");
                text = after;
            }
        }
    }
    plain + text
}
