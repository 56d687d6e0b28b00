//! From bytes to lines of plain text.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;

/// A spreadsheet's failed cells, which must not pass for comments.
const FAILED: [&str; 6] = ["#DIV/0!", "#N/A", "#NUM!", "#VALUE!", "#REF!", "#NAME?"];

/// The text as it is, and the name of its encoding.
///
/// Only comments can hold anything but ASCII, so any legacy code page may stand for the others.
pub(super) fn unicode(bytes: Vec<u8>) -> (String, &'static str) {
    let zeros =
        |parity: usize| bytes.iter().take(512).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let quarter = bytes.len().min(512) / 4;
    let encoding = match Encoding::for_bom(&bytes) {
        Some((encoding, _)) => encoding,
        None if zeros(1) > quarter && zeros(0) < quarter => UTF_16LE,
        None if zeros(0) > quarter && zeros(1) < quarter => UTF_16BE,
        None if str::from_utf8(&bytes).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    let text: Cow<str> = if encoding == WINDOWS_1252 {
        // One stray byte does not spoil the UTF-8 around it.
        bytes
            .utf8_chunks()
            .flat_map(|chunk| [chunk.valid().into(), encoding.decode_without_bom_handling(chunk.invalid()).0])
            .collect::<String>()
            .into()
    } else {
        encoding.decode(&bytes).0
    };
    (text.into_owned(), if encoding == WINDOWS_1252 { "a legacy code page" } else { encoding.name() })
}

/// [`unicode`], with `\n` for every line end, and with plain signs and spaces.
pub(super) fn decode(bytes: Vec<u8>) -> (String, &'static str) {
    let (text, name) = unicode(bytes);
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '\r' if characters.peek() == Some(&'\n') => {}
            '\r' => plain.push('\n'),
            // A terminal's colour code.
            '\x1b' if characters.next_if_eq(&'[').is_some() => {
                characters.find(|c| !c.is_ascii_digit() && *c != ';');
            }
            '\u{feff}' | '\u{200b}' | '\x1a' => {}
            '\0' => plain.push(' '),
            '−' | '–' => plain.push('-'),
            _ => plain.push(c),
        }
    }
    for failed in FAILED {
        if plain.contains(failed) {
            plain = plain.replace(failed, "nan");
        }
    }
    (plain, name)
}
