//! Reading a FITS header.

use crate::base::error::{Cause, refuse};
use crate::base::number::parse_number;
use crate::base::quote::quoted;
use crate::bytes::source::Source;
use crate::model::labels::unescape;
use std::collections::HashMap;

pub(super) const BLOCK: u64 = 2880;
const MAX_BLOCKS: usize = 1000;

/// Keywords that an extension takes from the primary header, if it has none of its own.
const INHERITED: &[&str] = &[
    "POLCCONV", "POLCONV", "COORDSYS", "BUNIT", "ORDERING", "NSIDE", "CREATOR", "SKYCOORD", "RADESYS",
    "RADECSYS", "EQUINOX", "EPOCH", "PIXRESOL", "RESTFRQ", "RESTFREQ", "FREQ", "FREQUENC",
];

/// Each keyword's place in the header, and its value as text. Of two with one name, the first counts.
#[derive(Debug, Clone, Default)]
pub(super) struct Header(HashMap<String, (usize, String)>);

impl Header {
    /// `None` if what comes next does not start with `first`: the end, or bytes that are no HDU.
    pub fn read(source: &mut Source, first: &str) -> Result<Option<Self>, Cause> {
        let mut cards: Vec<(String, String)> = Vec::new();
        for count in 0..MAX_BLOCKS {
            let block = source.read_up_to(BLOCK)?;
            let start = &block[..block.len().min(first.len())];
            if count == 0 && (block.is_empty() || !first.as_bytes().starts_with(start)) {
                let text = block.iter().all(|byte| (b' '..=b'~').contains(byte));
                if text && block.len() == BLOCK as usize && block[80..].starts_with(b"BITPIX") {
                    refuse!(Malformed, "a FITS header does not start with {first}");
                }
                return Ok(None);
            }
            if block.len() < BLOCK as usize {
                refuse!(Truncated, "it ends at byte {}, inside a FITS header", source.position());
            }
            for card in block.chunks(80) {
                let ascii = |&byte: &u8| match byte {
                    b' '..=b'~' => char::from(byte),
                    0..b' ' => ' ',
                    // The last byte of µ in Latin-1 and in UTF-8; dropping it would turn µK into K.
                    0xb5 | 0xbc => 'u',
                    _ => '\0',
                };
                let card: String = card.iter().map(ascii).collect();
                let (key, rest) = card.split_at(8);
                match (key.trim(), cards.last_mut()) {
                    ("END", _) => return Ok(Some(Self::from_cards(cards))),
                    ("CONTINUE", Some((_, earlier))) if earlier.ends_with('&') => {
                        earlier.pop();
                        earlier.push_str(&value(rest));
                    }
                    ("COMMENT" | "HISTORY" | "", _) => {}
                    (key, _) => {
                        cards.extend(rest.strip_prefix('=').map(|rest| (key.to_uppercase(), value(rest))))
                    }
                }
            }
        }
        refuse!(Malformed, "a FITS header has no END in its first {} cards", 36 * MAX_BLOCKS)
    }

    fn from_cards(cards: Vec<(String, String)>) -> Self {
        let entry = |(place, (key, value)): (usize, (String, String))| (key, (place, unescape(value.trim())));
        Self(cards.into_iter().enumerate().rev().map(entry).collect())
    }

    pub fn inherit(&mut self, primary: &Self) {
        let own_convention = self.polarisation().is_some();
        for key in INHERITED.iter().filter(|key| !(own_convention && key.starts_with("POL"))) {
            if let Some(entry) = primary.0.get(*key) {
                self.0.entry((*key).into()).or_insert_with(|| entry.clone());
            }
        }
    }

    /// Keywords and values, in the header's order.
    pub fn cards(&self) -> Vec<(&str, &str)> {
        let mut cards: Vec<_> = self.0.iter().collect();
        cards.sort_by_key(|(key, (place, _))| (*place, *key));
        cards.into_iter().map(|(key, (_, value))| (key.as_str(), value.as_str())).collect()
    }

    pub fn has(&self, key: &str) -> bool {
        self.text(key).is_some()
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|entry| entry.1.as_str()).filter(|text| !text.is_empty())
    }

    pub fn polarisation(&self) -> Option<&str> {
        self.text("POLCCONV").or(self.text("POLCONV"))
    }

    pub fn real(&self, key: &str) -> Result<Option<f64>, Cause> {
        let Some(text) = self.text(key) else { return Ok(None) };
        match parse_number(text) {
            Some(value) if value.is_finite() => Ok(Some(value)),
            _ => refuse!(Malformed, "{key} is {}, but must be a number", quoted(text)),
        }
    }

    pub fn integer(&self, key: &str) -> Result<Option<i64>, Cause> {
        match self.real(key)? {
            Some(value) if value.fract() != 0.0 => {
                refuse!(Malformed, "{key} is {value:?}, but must be whole")
            }
            value => Ok(value.map(|value| value as i64)),
        }
    }

    /// BLANK or TNULLn, with all of its 64 bits.
    pub fn null(&self, key: &str) -> Result<Option<i64>, Cause> {
        match self.text(key).and_then(|text| text.parse().ok()) {
            Some(exact) => Ok(Some(exact)),
            None => Ok(self.real(key)?.filter(|value| value.fract() == 0.0).map(|value| value as i64)),
        }
    }

    /// A logical, which Planck writes as the text `.true.`.
    pub fn is_true(&self, key: &str) -> bool {
        self.text(key).is_some_and(|text| text.trim_start_matches('.').starts_with(['T', 't']))
    }

    /// A count that must be there.
    pub fn size(&self, key: &str) -> Result<u64, Cause> {
        match self.integer(key)? {
            Some(size @ 0..) => Ok(size as u64),
            Some(size) => refuse!(Malformed, "{key} is {size}, but must not be negative"),
            None => refuse!(Malformed, "the FITS header lacks {key}"),
        }
    }
}

/// A card's value, without its quotes or its comment.
fn value(field: &str) -> String {
    let Some(mut rest) = field.trim_start().strip_prefix('\'') else {
        return field.split('/').next().unwrap_or_default().trim().into();
    };
    let mut text = String::new();
    while let Some((before, after)) = rest.split_once('\'') {
        text += before;
        let Some(after) = after.strip_prefix('\'') else {
            rest = "";
            break;
        };
        text.push('\'');
        rest = after;
    }
    (text + rest).trim_end().replace('\0', "")
}
