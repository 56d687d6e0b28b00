//! The instrument's beam, and the pixels' window.

use crate::{console::Console, failure::refuse_unused, inputs};
use anyhow::Result;
use clap::Args;
use formats::ReadOptions;
use sht::{Angle, Grid};
use spectra::Beam;
use std::path::PathBuf;

#[derive(Debug, Args)]
#[command(next_help_heading = "Beam")]
pub struct BeamArgs {
    /// A Gaussian beam of this full width at half maximum: 5arcmin, 0.5deg, ...
    #[arg(long, value_name = "ANGLE", value_parser = super::angle, allow_hyphen_values = true)]
    pub fwhm: Option<Angle>,
    /// A table of b_l, for T or for T, E and B
    #[arg(long, value_name = "FILE", conflicts_with = "fwhm")]
    pub beam: Option<PathBuf>,
    /// The HEALPix pixel window, as well as any beam
    #[arg(long)]
    pub pixel_window: bool,
}

impl BeamArgs {
    /// The Gaussian or tabulated beam, without the pixel window.
    pub fn beam(&self, console: &Console) -> Result<Option<Beam>> {
        let Some(path) = &self.beam else { return Ok(self.fwhm.map(Beam::gaussian).transpose()?) };
        let file = inputs::announced(formats::read_beam(path, &ReadOptions::new())?, console);
        let mut tables = file.into_contents().into_iter();
        let (temperature, e, b) = (tables.next().unwrap_or_default(), tables.next(), tables.next());
        let peak = temperature.iter().fold(0.0, |peak, value| value.abs().max(peak));
        if !(0.5..=2.0).contains(&peak) {
            console.warn(format!(
                "{}: a beam peaks near 1, but this peaks at {peak:.2e}: is it a spectrum? It is used as it is",
                path.display()
            ));
        }
        if b.is_some() && e != b {
            console.warn(format!("{}: its beams for E and B differ; E's is used for both", path.display()));
        }
        Ok(Some(Beam::tabulated(temperature, e)?))
    }

    /// The grid whose pixel window was asked for. Fails unless it is HEALPix.
    pub fn pixel_window<'a>(&self, grid: Option<&'a Grid>) -> Result<Option<&'a Grid>> {
        let healpix = grid.filter(|grid| grid.nside().is_some());
        refuse_unused(
            &[("--pixel-window", self.pixel_window && healpix.is_none())],
            "the grid is not HEALPix",
        )?;
        Ok(healpix.filter(|_| self.pixel_window))
    }

    /// The beam times the pixel window, up to `lmax`.
    pub fn product(&self, grid: &Grid, lmax: usize, console: &Console) -> Result<Option<Beam>> {
        let window = self.pixel_window(Some(grid))?.map(Beam::pixel_window).transpose()?;
        let (beam, window) = match (self.beam(console)?, window) {
            (Some(beam), Some(window)) => (beam, window),
            (beam, window) => return Ok(beam.or(window)),
        };
        let times = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a * b).collect();
        let temperature = times(beam.temperature(lmax)?, window.temperature(lmax)?);
        Ok(Some(Beam::tabulated(temperature, Some(times(beam.pol(lmax)?, window.pol(lmax)?)))?))
    }

    /// Each flag, and whether it was given.
    pub fn flags(&self) -> [(&'static str, bool); 3] {
        [
            ("--fwhm", self.fwhm.is_some()),
            ("--beam", self.beam.is_some()),
            ("--pixel-window", self.pixel_window),
        ]
    }

    /// What was given, as records for a file's header.
    pub fn records(&self) -> Vec<(&'static str, String)> {
        let records = [
            self.fwhm.map(|fwhm| ("fwhm", fwhm.to_string())),
            self.beam.as_ref().map(|path| ("beam", path.display().to_string())),
            self.pixel_window.then(|| ("pixel window", "yes".into())),
        ];
        records.into_iter().flatten().collect()
    }
}
