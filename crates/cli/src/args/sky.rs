//! SKY: what is drawn, and how it is observed.

use super::{BeamArgs, ClArgs};
use crate::{console::Console, inputs::Model, outputs::recording};
use anyhow::{Context, Result, bail};
use clap::Args;
use formats::Metadata;
use sht::Grid;
use spectra::Simulation;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;

#[derive(Debug, Args)]
#[command(next_help_heading = "Sky")]
pub struct SkyArgs {
    /// The spectrum: a file, or the built-in lcdm or scdm
    #[arg(long, value_name = "FILE|lcdm|scdm", default_value = "lcdm")]
    pub cl: PathBuf,
    /// The same seed gives the same sky on any grid and machine [default: chosen, printed and recorded]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The largest multipole [default: the most that the grid determines: rings − 1, or 2·nside]
    #[arg(long, value_name = "L")]
    pub lmax: Option<usize>,
    /// Draw T, E and B, and make I, Q and U
    #[arg(long)]
    pub pol: bool,
    /// White noise in I, in µK·arcmin; Q and U get √2 times as much
    #[arg(long, value_name = "MICROKELVIN_ARCMIN", value_parser = noise)]
    pub noise: Option<f64>,
    #[command(flatten)]
    pub beam: BeamArgs,
    #[command(flatten)]
    pub layout: ClArgs,
}

impl SkyArgs {
    pub fn lmax(&self, grid: &Grid) -> usize {
        self.lmax.unwrap_or_else(|| grid.max_lmax())
    }

    /// 1, or 3 with polarisation.
    pub fn fields(&self) -> usize {
        if self.pol { 3 } else { 1 }
    }

    /// The files that are read.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.cl].into_iter().chain(&self.beam.beam)
    }

    /// The given seed, or a new one that is short enough to type.
    pub fn seed(&self) -> u64 {
        self.seed.unwrap_or_else(|| RandomState::new().hash_one(std::process::id()) >> 33)
    }

    /// The spectrum, with a warning if it ends before `lmax`.
    pub fn model(&self, lmax: usize, console: &Console) -> Result<Model> {
        let model = Model::read(&self.cl, &self.layout, console)?;
        console.past_the_end(&self.cl, model.spectrum.lmax(), lmax);
        Ok(model)
    }

    /// The noise in the model's own unit × arcmin. A model that states no unit is taken to be in µK.
    pub fn noise_level(&self, model: &Model) -> Result<f64> {
        match (self.noise, model.metadata.unit(), model.metadata.microkelvin()) {
            (Some(_), Some(unit), None) => bail!("--noise is in µK·arcmin, but the spectrum is in ({unit})²"),
            (noise, _, microkelvin) => Ok(noise.unwrap_or(0.0) / microkelvin.unwrap_or(1.0)),
        }
    }

    /// The skies of `seed`, and the header that says how they are made.
    pub fn simulation(&self, grid: &Grid, seed: u64, console: &Console) -> Result<(Simulation, Metadata)> {
        let (lmax, pixels) = (self.lmax(grid), self.beam.pixel_window(Some(grid))?);
        let model = self.model(lmax, console)?;
        let mut builder =
            Simulation::builder(&model.spectrum, lmax, seed).pol(self.pol).threads(console.threads);
        if let Some(beam) = self.beam.beam(console)? {
            builder = builder.beam(beam);
        }
        if let Some(grid) = pixels {
            builder = builder.pixel_window(grid);
        }
        let simulation = builder.noise(self.noise_level(&model)?).build();
        let simulation = simulation.with_context(|| format!("cannot draw from {}", self.cl.display()))?;
        Ok((simulation, self.metadata(&model, lmax, seed)))
    }

    /// The unit, and the records from which the skies can be made again.
    pub fn metadata(&self, model: &Model, lmax: usize, seed: u64) -> Metadata {
        let metadata = Metadata::new()
            .with_unit(model.metadata.unit().or(self.noise.map(|_| "uK")))
            .with_record("spectrum", self.cl.display())
            .with_record("seed", seed)
            .with_record("lmax", lmax);
        let noise = self.noise.map(|noise| ("noise", format!("{noise} uK arcmin")));
        recording(metadata, self.beam.records().into_iter().chain(noise))
    }
}

fn noise(text: &str) -> Result<f64, &'static str> {
    let level = text.parse().ok().filter(|level: &f64| level.is_finite() && *level >= 0.0);
    level.ok_or("give a number from 0, in µK·arcmin")
}
