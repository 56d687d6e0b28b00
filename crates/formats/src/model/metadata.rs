//! What a file says about its numbers.

use crate::base::error::Cause;
use data::Labels;
pub(crate) use data::internal::{POWER_UNIT, QUANTITY, SYSTEM};
use std::{fmt, str::FromStr};

/// What this release writes as a file's creator.
pub(crate) const CREATOR: &str = concat!("fullsky ", env!("CARGO_PKG_VERSION"));

/// Keys that describe the data, and so are never a record's.
pub(crate) const RESERVED: &[&str] = &[
    "creator",
    "holds",
    "unit",
    "frame",
    "field",
    "polcconv",
    "grid",
    "first longitude",
    "projection",
    "mmax",
    "rows",
    "band width",
    "band ranges",
];

/// A frame that a file can name, which converts into [`data::Frame`]. Parses from its name or from HEALPix's letter: G, C (or Q), E.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Frame {
    /// Right ascension and declination.
    Equatorial,
    /// Galactic longitude and latitude.
    Galactic,
    /// Ecliptic longitude and latitude.
    Ecliptic,
}

impl From<Frame> for data::Frame {
    fn from(frame: Frame) -> Self {
        match frame {
            Frame::Equatorial => Self::Equatorial,
            Frame::Galactic => Self::Galactic,
            Frame::Ecliptic => Self::Ecliptic,
        }
    }
}

impl Frame {
    /// `None` for a frame that no file format can name.
    fn of(frame: data::Frame) -> Option<Self> {
        [Self::Equatorial, Self::Galactic, Self::Ecliptic].into_iter().find(|&own| frame == own.into())
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        data::Frame::from(*self).fmt(f)
    }
}

impl FromStr for Frame {
    type Err = Cause;

    fn from_str(text: &str) -> Result<Self, Cause> {
        let frame = text.parse::<data::Frame>().map_err(|error| Cause::Invalid(error.to_string()))?;
        Self::of(frame).ok_or_else(|| Cause::Unsupported(format!("no file format names the frame {frame}")))
    }
}

/// A file's header: its [`Labels`], to and from which it converts, the names of its fields, and its creator.
///
/// Pass an input's metadata on to an output, and the unit and the frame carry through. Writers add the
/// release and the polarisation convention themselves. Any text is safe to give.
///
/// ```
/// use formats::{Frame, Metadata};
/// let metadata = Metadata::new().with_unit("µK").with_frame(Frame::Galactic).with_record("seed", 1);
/// assert_eq!((metadata.unit(), metadata.record("seed")), (Some("uK"), Some("1")));
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Metadata {
    /// The unit and the records.
    labels: Labels,
    pub(crate) frame: Option<Frame>,
    pub(crate) fields: Vec<String>,
    pub(crate) creator: Option<String>,
}

impl From<&Labels> for Metadata {
    fn from(labels: &Labels) -> Self {
        let metadata = Self::new().with_unit(labels.unit()).with_frame(labels.frame().and_then(Frame::of));
        let unnamed = labels.frame().filter(|_| metadata.frame.is_none());
        let metadata = match unnamed {
            Some(frame) => metadata.with_record("coordinates", frame),
            None => metadata,
        };
        labels.records().fold(metadata, |metadata, (key, value)| metadata.with_record(key, value))
    }
}

impl From<&Metadata> for Labels {
    fn from(metadata: &Metadata) -> Self {
        metadata.labels.clone().with_frame(metadata.frame.map(data::Frame::from))
    }
}

impl Metadata {
    /// Nothing known.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the unit of the field. A spectrum is in its square. `µ` is kept as `u`, as FITS spells it.
    pub fn with_unit<'a>(mut self, unit: impl Into<Option<&'a str>>) -> Self {
        self.set_unit(unit.into());
        self
    }

    /// Sets the frame.
    pub fn with_frame(self, frame: impl Into<Option<Frame>>) -> Self {
        Self { frame: frame.into(), ..self }
    }

    /// Names the fields. Writers use this for a lone field: two are always Q, U, and three I, Q, U.
    pub fn with_fields(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { fields: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Records how the file was made, replacing any record with that key. The usual keys are `seed`,
    /// `realization`, `spectrum`, `lmax`, `fwhm`, `noise`, `mask` and `input`.
    ///
    /// The key is kept in lower case, with `_` for all but ASCII letters, digits and inner spaces. A key
    /// that headers use for themselves, such as `unit`, gains a final `_`.
    pub fn with_record(mut self, key: &str, value: impl fmt::Display) -> Self {
        self.set_record(key, value.to_string());
        self
    }

    /// The same unit, frame and fields, with no records.
    pub fn without_records(self) -> Self {
        Self { labels: self.labels.without_records(), ..self }
    }

    /// The unit of the field, such as `uK` or `K_CMB`. A spectrum is in its square.
    pub fn unit(&self) -> Option<&str> {
        self.labels.unit()
    }

    /// How many µK the unit is, if it is a temperature: 1000 for `mK`.
    pub fn microkelvin(&self) -> Option<f64> {
        self.labels.microkelvin()
    }

    /// The coordinate frame.
    pub fn frame(&self) -> Option<Frame> {
        self.frame
    }

    /// The name of each field that was read: `I`, `Q`, `U`; `T`, `E`, `B`; or the file's own.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }

    /// The name of a spectrum that is not the CMB's, such as `gg` or `PP`. Its values are held as TT.
    ///
    /// This is the record `quantity`, so it goes wherever the records go, and tables name their column for it.
    pub fn quantity(&self) -> Option<&str> {
        self.record(QUANTITY)
    }

    /// The program that wrote the file, such as `fullsky 0.1.0`.
    pub fn creator(&self) -> Option<&str> {
        self.creator.as_deref()
    }

    /// The record with this key.
    pub fn record(&self, key: &str) -> Option<&str> {
        self.labels.record(&normal_key(key))
    }

    /// Each record's key and value, in the order they were made.
    pub fn records(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.labels.records()
    }

    pub(crate) fn set_unit(&mut self, unit: Option<&str>) {
        self.labels = std::mem::take(&mut self.labels).with_unit(unit);
    }

    pub(crate) fn set_record(&mut self, key: &str, value: String) {
        self.labels = std::mem::take(&mut self.labels).with_record(&normal_key(key), value);
    }

    /// The unit of a spectrum, as it is written: `uK^2`.
    pub(crate) fn squared_unit(&self) -> Option<String> {
        let simple = |unit: &str| unit.chars().all(|c| c.is_alphanumeric() || c == '_');
        let square = |unit| if simple(unit) { format!("{unit}^2") } else { format!("({unit})^2") };
        self.unit().map(square).or(self.record(POWER_UNIT).map(str::to_owned))
    }

    pub(crate) fn set_squared_unit(&mut self, square: &str) {
        self.set_unit(
            data::internal::square_root(square).filter(|_| self.record(POWER_UNIT) != Some(square)),
        );
    }

    pub(crate) fn is_ours(&self) -> bool {
        self.creator().is_some_and(|creator| creator.starts_with("fullsky "))
    }
}

fn normal_key(key: &str) -> String {
    let keep = |c: char| if c.is_ascii_alphanumeric() || c == ' ' { c.to_ascii_lowercase() } else { '_' };
    let key: String = key.trim().chars().map(keep).collect();
    if key.is_empty() || RESERVED.contains(&key.as_str()) { key + "_" } else { key }
}
