//! Writing a FITS header, and how metadata are kept in one.

use super::frame;
use super::header::{BLOCK, Header};
use crate::bytes::encoder::Encoder;
use crate::model::labels::{MAX_LABELS, escape};
use crate::model::metadata::{CREATOR, Frame, Metadata, SYSTEM};
use std::{fmt::Display, io};

/// Records with a keyword of their own. Any other is `RECn = 'key: value'`.
const KEYWORDS: &[(&str, &str)] = &[
    ("seed", "SEED"),
    ("realization", "REALIZ"),
    ("spectrum", "SPECTRUM"),
    ("lmax", "LMAX"),
    ("noise", "NOISE"),
    ("mask", "MASK"),
    ("input", "INPUT"),
    ("rule", "RULE"),
    ("command", "COMMAND"),
    ("frequency", "FREQ"),
];

/// Where other programs state a channel's frequency. The first is the most exact: Planck's FREQ is the band's name.
const FREQUENCIES: [&str; 4] = ["RESTFRQ", "RESTFREQ", "FREQ", "FREQUENC"];

/// A header in the making: cards of 80 ASCII characters.
#[derive(Clone, Default)]
pub(super) struct Cards {
    text: String,
    continued: bool,
}

impl Cards {
    /// A primary header. The axes are fastest first.
    pub fn primary(bitpix: i32, axes: &[usize]) -> Self {
        Self::default().plain("SIMPLE", "T").shape(bitpix, axes)
    }

    /// The header before a table, which has no data.
    pub fn empty_primary(metadata: &Metadata) -> Self {
        Self::primary(8, &[]).plain("EXTEND", "T").metadata(metadata)
    }

    /// A binary table. Each column is a name, a TFORM and a unit.
    pub fn table(width: usize, rows: usize, columns: &[(&str, &str, Option<&str>)]) -> Self {
        let mut cards = Self::default().text("XTENSION", "BINTABLE").shape(8, &[width, rows]);
        cards = cards.plain("PCOUNT", 0).plain("GCOUNT", 1).plain("TFIELDS", columns.len());
        for (n, (name, form, unit)) in (1..).zip(columns) {
            cards = cards.text(&format!("TTYPE{n}"), name).text(&format!("TFORM{n}"), form);
            cards = cards.optional(&format!("TUNIT{n}"), *unit);
        }
        cards
    }

    fn shape(self, bitpix: i32, axes: &[usize]) -> Self {
        let cards = self.plain("BITPIX", bitpix).plain("NAXIS", axes.len());
        (1..).zip(axes).fold(cards, |cards, (n, axis)| cards.plain(&format!("NAXIS{n}"), axis))
    }

    /// An integer or a logical.
    pub fn plain(self, key: &str, value: impl Display) -> Self {
        self.card(&format!("{key:8}= {value:>20}"))
    }

    /// With all the digits that it needs to be read back.
    pub fn real(self, key: &str, value: f64) -> Self {
        let text = format!("{value:?}").to_uppercase();
        self.plain(key, if text.contains('.') { text } else { text.replace('E', ".0E") })
    }

    /// Any text, continued over several cards if it is long.
    pub fn text(mut self, key: &str, value: &str) -> Self {
        let mut pieces = vec![String::new()];
        for c in escape(value).chars() {
            let piece = if c == '\'' { "''".into() } else { c.to_string() };
            match pieces.last_mut() {
                Some(last) if last.len() + piece.len() <= 67 => last.push_str(&piece),
                _ => pieces.push(piece),
            }
        }
        self.continued |= pieces.len() > 1;
        for (n, piece) in pieces.iter().enumerate() {
            let start = if n == 0 { format!("{key:8}=") } else { "CONTINUE ".into() };
            let piece = if n + 1 < pieces.len() { format!("{piece}&") } else { format!("{piece:8}") };
            self = self.card(&format!("{start} '{piece}'"));
        }
        self
    }

    pub fn optional(self, key: &str, value: Option<&str>) -> Self {
        value.into_iter().fold(self, |cards, value| cards.text(key, value))
    }

    /// The release, the frame, the convention for U, and the records.
    pub fn metadata(self, metadata: &Metadata) -> Self {
        let frame = metadata.frame().map(|frame| match frame {
            Frame::Equatorial => "C",
            Frame::Galactic => "G",
            Frame::Ecliptic => "E",
        });
        let mut cards = self.text("CREATOR", CREATOR).optional("COORDSYS", frame).text("POLCCONV", "COSMO");
        if let Some(system) = metadata.record(SYSTEM) {
            let (name, year) = system.split_once(' ').unwrap_or((system, ""));
            cards = cards.text("RADESYS", name);
            if let Some(year) = year.parse().ok().filter(|year: &f64| year.is_finite()) {
                cards = cards.real("EQUINOX", year);
            }
        }
        for (n, (key, value)) in (1..).zip(metadata.records()) {
            let whole = value.parse::<u64>().is_ok_and(|number| number.to_string() == value);
            cards = match KEYWORDS.iter().find(|known| known.0 == key) {
                Some((_, keyword)) if whole => cards.plain(keyword, value),
                Some((_, "FREQ")) if value.parse().is_ok_and(f64::is_finite) => {
                    cards.plain("FREQ", value.to_uppercase())
                }
                Some((_, keyword)) => cards.text(keyword, value),
                None => cards.text(&format!("REC{n}"), &format!("{key}: {value}")),
            };
        }
        cards
    }

    pub fn card(mut self, card: &str) -> Self {
        self.text += &format!("{card:80}");
        self
    }

    pub fn write(self, to: &mut Encoder) -> io::Result<()> {
        let convention = self.continued.then_some("OGIP 1.0");
        let text = self.optional("LONGSTRN", convention).card("END").text;
        let padding = text.len().next_multiple_of(BLOCK as usize) - text.len();
        to.bytes((text + &" ".repeat(padding)).as_bytes())
    }
}

/// The creator, the frame, the frequency and, in a file of ours, the records.
pub(super) fn read_metadata(header: &Header, metadata: &mut Metadata) {
    metadata.creator = header.text("CREATOR").map(str::to_owned);
    metadata.frame = frame::named(header);
    if metadata.is_ours() {
        read_records(header, metadata);
    }
    if let Some(ghz) = FREQUENCIES.iter().find_map(|keyword| data::internal::gigahertz(header.text(keyword)?))
    {
        metadata.set_record("frequency", ghz.to_string());
    }
}

fn read_records(header: &Header, metadata: &mut Metadata) {
    let record = |(keyword, value)| match KEYWORDS.iter().find(|known| known.1 == keyword) {
        Some((key, _)) => Some((*key, value)),
        None => str::strip_prefix(keyword, "REC")?.parse::<usize>().ok().and(str::split_once(value, ": ")),
    };
    for (key, value) in header.cards().into_iter().filter_map(record).take(MAX_LABELS) {
        metadata.set_record(key, value.into());
    }
}
