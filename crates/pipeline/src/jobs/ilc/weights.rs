//! An ILC's weights as a file, a picture and maps.

use crate::error::{Error, Result};
use crate::output::Picture;
use data::{Field as SkyField, Labels, Sky};
use formats::{Metadata, Output, Staged};
use ilc::{Field, FieldWeights, Weights};
use plot::Format;
use plot::internal::{Axis, COLOURS, Chart, Figure, Mark, Pen};
use std::path::Path;

/// The weights that [`ilc`](fn@crate::ilc) found, with the channels' beams and frequencies, and the frame.
///
/// [`Ilc::weights`](crate::Ilc::weights) applies them to other maps.
#[derive(Debug, Clone, PartialEq)]
pub struct IlcWeights {
    pub(super) weights: Weights,
    pub(super) labels: Labels,
}

impl IlcWeights {
    /// The weights of the `ilc` crate, with labels that give their frame.
    pub fn new(weights: Weights, labels: Labels) -> Self {
        Self { weights, labels }
    }

    /// Reads what [`IlcWeights::write`] wrote. Fails for any other file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let file = formats::read_array(&path)?;
        let numbers = file.contents().as_slice().filter(|_| file.contents().ndim() == 1);
        let weights = Weights::from_numbers(numbers.unwrap_or_default());
        let named = |error| Error::Invalid(format!("{}: {error}", path.as_ref().display()).into());
        Ok(Self { weights: weights.map_err(named)?, labels: file.labels() })
    }

    /// Writes a `.npy`, which appears whole or not at all.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(self.stage(Output::new(path)?)?.commit()?)
    }

    /// [`IlcWeights::write`], for a file that appears once it is committed.
    pub fn stage(&self, output: Output) -> Result<Staged> {
        let numbers = self.weights.to_numbers();
        Ok(output.write_array(&[numbers.len()], &numbers, &Metadata::from(&self.labels))?)
    }

    /// Their bands and numbers.
    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    /// The frame, and how they were made.
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    /// Those of one field. Fails if it was not cleaned.
    pub fn field(&self, field: Field) -> Result<&FieldWeights> {
        let found = self.weights.fields().iter().find(|weights| weights.field() == field);
        found.ok_or_else(|| Error::Invalid(format!("there are no weights for {field}").into()))
    }

    /// One channel's weight over the sky in one band, on a coarse ECP. Both count from 0. Fails if there is no such one.
    pub fn map(&self, field: Field, band: usize, channel: usize) -> Result<Sky> {
        let (bands, channels) = (self.field(field)?.bands(), self.weights.frequencies().len());
        let Some(band) = bands.get(band).filter(|_| channel < channels) else {
            let (bands, channels) = (bands.len() - 1, channels - 1);
            let text = format!(
                "there is no band {band} of channel {channel}: {field} has bands 0 to {bands}, and channels 0 to {channels}"
            );
            return Err(Error::Invalid(text.into()));
        };
        let (first, last) = band.multipoles().into_inner();
        let labels =
            Labels::new().with_frame(self.labels.frame()).with_record("channel", self.channel_name(channel));
        let sky = Sky::of_fields(vec![SkyField::new("WEIGHT", 0)], band.map(channel)?)?;
        Ok(sky.with_labels(labels.with_record("band", format!("{field}, l = {first} to {last}"))))
    }

    /// Draws each channel's weight against l, averaged over the sky, into a `.png` or `.svg`.
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(Picture::new(Output::new(path)?)?.write(|format| self.render(format))?.commit()?)
    }

    /// The bytes of that picture.
    pub fn render(&self, format: Format) -> Result<Vec<u8>> {
        let chart = |field: &FieldWeights| {
            let line = |(channel, weights): (usize, Vec<f64>)| {
                let points = weights.into_iter().enumerate().skip(2).map(|(l, weight)| (l as f64, weight));
                let pen = Pen::new(COLOURS[channel % COLOURS.len()], 1.4);
                let pen = if channel / COLOURS.len() % 2 == 1 { pen.dashed() } else { pen };
                (self.channel_name(channel).into(), Mark::Line(points.collect(), pen))
            };
            Chart {
                x: Axis { label: "multipole l".into(), whole: true, ..Axis::default() },
                y: Axis { label: format!("weight in {}", field.field()).into(), ..Axis::default() },
                marks: field.by_multipole().into_iter().enumerate().map(line).collect(),
                ..Chart::default()
            }
        };
        let charts = Vec::from_iter(self.weights.fields().iter().map(chart));
        let panel_height = if charts.len() == 1 { 360.0 } else { 200.0 };
        let title = "ILC weights, averaged over the sky".into();
        Ok(Figure { title, charts, columns: 1, panel_height, width: 1600 }.render(format)?)
    }

    fn channel_name(&self, channel: usize) -> String {
        self.weights.frequencies()[channel].map_or(format!("map {}", channel + 1), |ghz| format!("{ghz} GHz"))
    }
}
