//! Pictures of spectra.

use super::ClArgs;
use crate::{console::Console, inputs::Model, outputs::Picture, power::Power};
use anyhow::Result;
use clap::Args;
use formats::{Metadata, Staged};
use plot::SpectrumPlot;
use spectra::Spectrum;
use std::path::{Path, PathBuf};

#[derive(Debug, Default, Args)]
#[command(next_help_heading = "Picture")]
pub struct ChartArgs {
    /// A line of text above the picture
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
    /// The picture's width, from 200 to 8192 [default: 1600]
    #[arg(long, value_name = "PIXELS", value_parser = clap::value_parser!(u16).range(200..=8192))]
    pub width: Option<u16>,
    /// A spectrum to draw too, with its cosmic variance [default: a built-in one that the input records]
    #[arg(long, value_name = "FILE|lcdm|scdm|none")]
    pub model: Option<PathBuf>,
    /// Logarithmic axes for a spectrum
    #[arg(long)]
    pub log: bool,
}

impl ChartArgs {
    /// The model in the unit of the data, which `metadata` describes.
    pub fn model(&self, metadata: &Metadata, layout: &ClArgs, console: &Console) -> Result<Option<Spectrum>> {
        let recorded =
            metadata.record("spectrum").map(Path::new).filter(|name| Model::built_in(name).is_some());
        let Some(name) = self.model.as_deref().or(recorded).filter(|name| name.as_os_str() != "none") else {
            return layout.refuse("no spectrum file is read").map(|()| None);
        };
        let model = Model::read(name, layout, console)?;
        let factor = match (model.metadata.microkelvin(), metadata.microkelvin()) {
            (Some(from), Some(to)) => (from / to).powi(2),
            _ => 1.0,
        };
        let scaled = |(pair, cl): (_, &[f64])| (pair, cl.iter().map(|cl| cl * factor).collect());
        Ok(Some(Spectrum::new(model.spectrum.iter().map(scaled))?))
    }

    pub fn draw(
        &self,
        power: &Power,
        model: Option<&Spectrum>,
        metadata: &Metadata,
        to: Picture,
    ) -> Result<Staged> {
        let power = power.without_empty_pairs()?;
        let chart = match &power {
            Power::Multipoles(spectrum, _) => SpectrumPlot::new(spectrum),
            Power::Bands(powers) => SpectrumPlot::from_band_powers(powers),
        };
        let mut chart = chart.model(model).logarithmic(self.log).unit(Picture::unit(metadata));
        if let Some(width) = self.width {
            chart = chart.width(width.into());
        }
        to.write(|format| chart.title(self.title.as_deref().unwrap_or_default()).render(format))
    }

    /// Each flag, and whether it was given. The first two are for spectra alone.
    pub fn flags(&self) -> [(&'static str, bool); 4] {
        [
            ("--model", self.model.is_some()),
            ("--log", self.log),
            ("--title", self.title.is_some()),
            ("--width", self.width.is_some()),
        ]
    }
}
