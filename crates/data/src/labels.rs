//! What is known about the numbers of a sky or a spectrum.

use crate::{Error, Frame, Note, Topic, unit};
use std::{fmt::Display, str::FromStr};

/// The unit, the frame, a name for messages, and a record of how the data were made. Any text is safe to give.
///
/// ```
/// let labels = data::Labels::new().with_unit("µK").with_record("seed", 1);
/// assert_eq!((labels.unit(), labels.record("seed")), (Some("uK"), Some("1")));
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Labels {
    name: Option<String>,
    unit: Option<String>,
    frame: Option<Frame>,
    frame_is_assumed: bool,
    records: Vec<(String, String)>,
}

impl Labels {
    /// Nothing known.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets what messages and histories call the data: usually their file.
    pub fn with_name<'a>(self, name: impl Into<Option<&'a str>>) -> Self {
        Self { name: name.into().map(str::to_owned), ..self }
    }

    /// Sets the unit of the field. A spectrum is in its square. `µ` is kept as `u`, as FITS spells it.
    pub fn with_unit<'a>(self, unit: impl Into<Option<&'a str>>) -> Self {
        let known = |unit: &&str| !unit.is_empty() && !unit.eq_ignore_ascii_case("unknown");
        Self {
            unit: unit.into().map(str::trim).filter(known).map(|unit| unit.replace(['µ', 'μ'], "u")),
            ..self
        }
    }

    /// Sets the frame.
    pub fn with_frame(self, frame: impl Into<Option<Frame>>) -> Self {
        Self { frame: frame.into(), frame_is_assumed: false, ..self }
    }

    /// Sets a frame that may be only another program's default, so that a clash with it is a warning.
    pub fn with_assumed_frame(self, frame: Frame) -> Self {
        Self { frame: Some(frame), frame_is_assumed: true, ..self }
    }

    /// Records how the data were made, replacing any record with that key. Files keep the records.
    pub fn with_record(mut self, key: &str, value: impl Display) -> Self {
        match self.records.iter_mut().find(|record| record.0 == key) {
            Some(record) => record.1 = value.to_string(),
            None => self.records.push((key.to_owned(), value.to_string())),
        }
        self
    }

    /// [`Labels::with_record`] for each key and value.
    pub fn with_records<'a>(self, records: impl IntoIterator<Item = (&'a str, impl Display)>) -> Self {
        records.into_iter().fold(self, |labels, (key, value)| labels.with_record(key, value))
    }

    /// Records the channel's frequency in GHz, as `frequency`.
    pub fn with_frequency(self, ghz: f64) -> Self {
        self.with_record("frequency", ghz)
    }

    /// The same with no records.
    pub fn without_records(self) -> Self {
        Self { records: Vec::new(), ..self }
    }

    /// What messages call the data.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The unit of the field, such as `uK` or `K_CMB`. A spectrum is in its square.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    /// How many µK the unit is, if it is a temperature: 1000 for `mK`.
    pub fn microkelvin(&self) -> Option<f64> {
        unit::microkelvin(self.unit()?)
    }

    /// How many thermodynamic µK the unit is in a narrow band at `ghz`, if it is a temperature, a Rayleigh–Jeans
    /// temperature such as `K_RJ`, or an intensity such as `MJy/sr`.
    pub fn microkelvin_at(&self, ghz: f64) -> Option<f64> {
        unit::microkelvin_at(self.unit()?, ghz)
    }

    /// The channel's frequency in GHz, from the record `frequency`.
    pub fn frequency(&self) -> Option<f64> {
        unit::gigahertz(self.record("frequency")?)
    }

    /// The factor that takes a field in this unit to the `other`'s, if both are temperatures.
    pub fn factor_to(&self, other: &Self) -> Option<f64> {
        Some(self.microkelvin()? / other.microkelvin()?)
    }

    /// The coordinate frame.
    pub fn frame(&self) -> Option<Frame> {
        self.frame
    }

    /// Whether the frame was set by [`Labels::with_assumed_frame`].
    pub fn frame_is_assumed(&self) -> bool {
        self.frame_is_assumed
    }

    /// The record with this key.
    pub fn record(&self, key: &str) -> Option<&str> {
        self.records().find(|record| record.0 == key).map(|record| record.1)
    }

    /// Each record's key and value, in the order they were made.
    pub fn records(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.records.iter().map(|(key, value)| (key.as_str(), value.as_str()))
    }

    /// Fails with [`Error::DifferentFrames`] if each states a frame and the two differ. If either is only assumed,
    /// that is a warning instead. `roles` are what to call the two if they have no names.
    pub fn check_frame(&self, other: &Self, roles: [&str; 2]) -> Result<Option<Note>, Error> {
        let Some((ours, theirs)) = self.frame.zip(other.frame).filter(|(ours, theirs)| ours != theirs) else {
            return Ok(None);
        };
        let names = [self.name().unwrap_or(roles[0]), other.name().unwrap_or(roles[1])];
        if !(self.frame_is_assumed || other.frame_is_assumed) {
            return Err(Error::DifferentFrames { names: names.map(str::to_owned), frames: [ours, theirs] });
        }
        let ([first, second], ours, theirs) = (names, ours.name(), theirs.name());
        let text = format!(
            "{first} is labelled {ours} and {second} {theirs}: unless one label is only a default, the result \
             compares different parts of the sky"
        );
        Ok(Some(Note::warning(Topic::Frame, text)))
    }
}

impl FromStr for Frame {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.trim().to_lowercase().as_str() {
            "c" | "q" | "celestial" | "equatorial" | "equ" | "cel" | "icrs" | "fk5" => Ok(Self::Equatorial),
            "g" | "gal" | "galactic" => Ok(Self::Galactic),
            "e" | "ecl" | "ecliptic" => Ok(Self::Ecliptic),
            _ => Err(Error::Invalid(format!("{text:?} is not one of equatorial, galactic and ecliptic"))),
        }
    }
}
