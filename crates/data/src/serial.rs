//! `serde`. Each type has a stored form, and is read back through the constructor that checks it.

use crate::{Error, Field, Frame, Labels, Note, Power, Sky, Topic, Values};
use projections::Image;
use serde::{Deserialize, Serialize};
use sht::{Alm, Map, Real, stored_as};
use spectra::{BandPowers, Pair, Spectrum};
use std::borrow::Cow;

stored_as! {
    /// `"galactic"`.
    Frame,
    |frame: &Frame| frame.name(),
    |name: String| name.parse::<Frame>(),
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Field", deny_unknown_fields)]
struct StoredField {
    name: String,
    spin: usize,
}

stored_as! {
    /// `{"name": "P", "spin": 2}`.
    Field,
    |field: &Field| StoredField { name: field.name().into(), spin: field.spin() },
    |stored: StoredField| Ok::<_, Error>(Field::new(&stored.name, stored.spin)),
}

#[derive(Default, Serialize, Deserialize)]
#[serde(rename = "Labels", default, deny_unknown_fields)]
struct StoredLabels {
    name: Option<String>,
    unit: Option<String>,
    frame: Option<Frame>,
    frame_is_assumed: bool,
    records: Vec<(String, String)>,
}

stored_as! {
    /// `name`, `unit`, `frame`, `frame_is_assumed`, and `records` as a list of `[key, value]`.
    Labels,
    |labels: &Labels| StoredLabels {
        name: labels.name().map(Into::into),
        unit: labels.unit().map(Into::into),
        frame: labels.frame(),
        frame_is_assumed: labels.frame_is_assumed(),
        records: labels.records().map(|(key, value)| (key.into(), value.into())).collect(),
    },
    |stored: StoredLabels| {
        let labels = Labels::new().with_name(stored.name.as_deref()).with_unit(stored.unit.as_deref());
        let labels = labels.with_records(stored.records.iter().map(|(key, value)| (key.as_str(), value)));
        match (stored.frame, stored.frame_is_assumed) {
            (frame, false) => Ok(labels.with_frame(frame)),
            (Some(frame), true) => Ok(labels.with_assumed_frame(frame)),
            (None, true) => Err("the frame is said to be assumed, but there is none"),
        }
    },
}

/// Formats with no names store a variant's place, so a new one goes last.
#[derive(Serialize, Deserialize)]
#[serde(remote = "Topic", rename = "Topic", rename_all = "snake_case")]
enum StoredTopic {
    Other,
    Reading,
    Fields,
    Unit,
    Frame,
    Pixels,
    Mask,
    Bands,
    Removal,
    Beam,
    Noise,
    Multipoles,
    Convergence,
    UnusedOption,
    Ensemble,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Note", deny_unknown_fields)]
struct StoredNote {
    #[serde(with = "StoredTopic")]
    topic: Topic,
    is_warning: bool,
    message: String,
}

stored_as! {
    /// `topic`, `is_warning` and `message`. The message is plain text, in which options keep their Rust spelling.
    Note,
    |note: &Note| StoredNote { topic: note.topic(), is_warning: note.is_warning(), message: note.to_string() },
    |stored: StoredNote| match stored.is_warning {
        true => Ok::<_, Error>(Note::warning(stored.topic, stored.message)),
        false => Ok(Note::new(stored.topic, stored.message)),
    },
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Sky", bound = "", deny_unknown_fields)]
struct StoredSky<'a, T: Real> {
    fields: Vec<Field>,
    values: StoredValues<'a, T>,
    labels: Labels,
    notes: Vec<Note>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Values", bound = "", rename_all = "snake_case")]
enum StoredValues<'a, T: Real> {
    Maps(Cow<'a, [Map<T>]>),
    Images(Cow<'a, [Image<T>]>),
    Alms(Cow<'a, [Alm<T>]>),
}

impl<'a, T: Real> StoredSky<'a, T> {
    fn new(sky: &'a Sky<T>) -> Self {
        let values = match sky.values() {
            Values::Maps(maps) => StoredValues::Maps(maps.into()),
            Values::Images(images) => StoredValues::Images(images.into()),
            Values::Alms(alms) => StoredValues::Alms(alms.into()),
        };
        Self { fields: sky.fields().into(), values, labels: sky.labels().clone(), notes: sky.notes().into() }
    }

    fn restore(self) -> Result<Sky<T>, Error> {
        let values = match self.values {
            StoredValues::Maps(maps) => Values::Maps(maps.into_owned()),
            StoredValues::Images(images) => Values::Images(images.into_owned()),
            StoredValues::Alms(alms) => Values::Alms(alms.into_owned()),
        };
        Ok(Sky::of_fields(self.fields, values)?.with_labels(self.labels).with_notes(self.notes))
    }
}

stored_as! {
    /// `fields`; `values` as `{"maps": […]}`, `{"images": […]}` or `{"alms": […]}`; `labels`; and `notes`.
    Sky<T>,
    StoredSky::new,
    StoredSky::restore,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Power", deny_unknown_fields)]
struct StoredPower {
    values: StoredRows,
    labels: Labels,
    notes: Vec<Note>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Rows", rename_all = "snake_case", deny_unknown_fields)]
enum StoredRows {
    Multipoles { cl: Spectrum, errors: Option<Spectrum> },
    Bands(BandPowers),
}

impl StoredPower {
    fn new(power: &Power) -> Self {
        let errors = Pair::ALL.iter().filter_map(|&pair| Some((pair, power.errors(pair)?.to_vec())));
        let values = match power.spectrum() {
            // The errors were checked as a spectrum, so this fails only if there are none.
            Some(cl) => StoredRows::Multipoles { cl: cl.clone(), errors: Spectrum::new(errors).ok() },
            None => {
                StoredRows::Bands(power.band_powers().expect("what is not at every l is in bands").clone())
            }
        };
        let lost = power.windows().map(|_| Note::new(Topic::Bands, "the bands' windows were not stored"));
        let lost = lost.into_iter().chain(
            power.potential().map(|_| Note::new(Topic::Fields, "the lensing potential was not stored")),
        );
        Self {
            values,
            labels: power.labels().clone(),
            notes: power.notes().iter().cloned().chain(lost).collect(),
        }
    }

    fn restore(self) -> Result<Power, Error> {
        let power = match self.values {
            StoredRows::Multipoles { cl, errors: None } => cl.into(),
            StoredRows::Multipoles { cl, errors: Some(errors) } => {
                Power::from(cl).with_errors(errors.iter().map(|(pair, errors)| (pair, errors.to_vec())))?
            }
            StoredRows::Bands(powers) => powers.into(),
        };
        Ok(power.with_labels(self.labels).with_notes(self.notes))
    }
}

stored_as! {
    /// `values` as `{"multipoles": {"cl": …, "errors": …}}` or `{"bands": …}`; `labels`; and `notes`. Windows and a lensing
    /// potential are not stored, and a note then says so.
    Power,
    StoredPower::new,
    StoredPower::restore,
}
