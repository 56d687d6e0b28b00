//! One line of text, and its measure in the embedded font.

use ab_glyph::{Font, FontRef, GlyphId};
use std::sync::LazyLock;

pub(crate) static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is valid"));

/// More than fits across any picture.
const MAX_CHARACTERS: usize = 400;

/// Where a span stands on the line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Script {
    Normal,
    Sub,
    Super,
}

impl Script {
    /// The span's size and its rise, in units of the line's size.
    pub fn metrics(self) -> (f64, f64) {
        match self {
            Self::Normal => (1.0, 0.0),
            Self::Sub => (0.75, -0.2),
            Self::Super => (0.75, 0.36),
        }
    }
}

/// A line of text. No character in it has a special meaning; line breaks and controls become spaces.
#[derive(Debug, Clone, PartialEq, Default)]
pub struct Text {
    pub(crate) spans: Vec<(Script, String)>,
}

impl<S: AsRef<str>> From<S> for Text {
    fn from(text: S) -> Self {
        Self::default().then(text.as_ref())
    }
}

impl Text {
    /// Adds plain text.
    pub fn then(self, text: &str) -> Self {
        self.with(Script::Normal, text)
    }

    /// Adds a subscript.
    pub fn subscript(self, text: &str) -> Self {
        self.with(Script::Sub, text)
    }

    /// Adds a superscript.
    pub fn superscript(self, text: &str) -> Self {
        self.with(Script::Super, text)
    }

    fn with(mut self, script: Script, text: &str) -> Self {
        let unfit =
            |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
        let clean: String =
            text.chars().take(MAX_CHARACTERS).map(|c| if unfit(c) { ' ' } else { c }).collect();
        if !clean.is_empty() {
            self.spans.push((script, clean));
        }
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.spans.is_empty()
    }

    /// Calls `place(glyph, x, rise, scale of font units)` for each glyph, and returns the width.
    pub(crate) fn lay_out(&self, size: f64, mut place: impl FnMut(GlyphId, f64, f64, f64)) -> f64 {
        let mut x = 0.0;
        for (script, span) in &self.spans {
            let (shrink, rise) = script.metrics();
            let scale = size * shrink / f64::from(FONT.units_per_em().unwrap_or(2048.0));
            let mut previous = None;
            for glyph in span.chars().map(|c| FONT.glyph_id(c)) {
                x += scale
                    * previous
                        .replace(glyph)
                        .map_or(0.0, |before| f64::from(FONT.kern_unscaled(before, glyph)));
                place(glyph, x, rise * size, scale);
                x += scale * f64::from(FONT.h_advance_unscaled(glyph));
            }
        }
        x
    }

    pub(crate) fn width(&self, size: f64) -> f64 {
        self.lay_out(size, |_, _, _, _| ())
    }

    /// The text and its size, made to fit: first by shrinking, then by cutting its end.
    pub(crate) fn fitted(mut self, size: f64, room: f64) -> (Self, f64) {
        let size = (size * room / self.width(size)).clamp(0.65 * size, size);
        if self.width(size) <= room * 1.001 {
            return (self, size);
        }
        while let Some((_, span)) = self.spans.last_mut() {
            if span.pop().is_none() {
                self.spans.pop();
            } else if self.width(size) + size <= room {
                break;
            }
        }
        (self.then("…"), size)
    }
}

/// The characters of `text` that a PNG would show as empty boxes, each once.
pub fn missing_glyphs(text: &str) -> String {
    let shown = Text::from(text).spans.pop().map(|span| span.1).unwrap_or_default();
    let lacks = |&(at, c): &(usize, char)| FONT.glyph_id(c) == GlyphId(0) && !shown[..at].contains(c);
    shown.char_indices().filter(lacks).map(|(_, c)| c).collect()
}

/// A unit as a picture spells it.
pub fn shown_unit(unit: &str) -> String {
    unit.strip_prefix("uK").map_or_else(|| unit.to_owned(), |rest| format!("µK{rest}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_font_has_the_symbols_of_the_field() {
        assert_eq!(missing_glyphs("ℓµμ²θφ′″°π×−±σΔΛ…\n宇宙宇"), "宇宙");
    }

    #[test]
    fn a_long_line_is_made_to_fit() {
        for length in [1, 20, 30, 100_000] {
            let (text, size) = Text::from("m".repeat(length)).fitted(10.0, 200.0);
            assert!(!text.is_empty() && text.width(size) <= 200.3, "{length} letters");
        }
    }
}
