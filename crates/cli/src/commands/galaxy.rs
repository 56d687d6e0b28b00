//! `fullsky galaxy`.

use crate::args::{BeamArgs, GridArgs, MapOutput, noise};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::Args;
use pipeline::{File, Job, Noise, galaxy};
use sht::Real;
use std::path::PathBuf;

const EXAMPLES: &str = "\
It has about the real Galaxy's brightness and none of its features: for real work use PySM.

Examples:
  fullsky galaxy --frequency 353 --nside 32 --pol -o dust.fits
  fullsky galaxy --frequency 143 --nside 32 --cmb lcdm --seed 1 --fwhm 2deg --noise 10 -o 143.fits";

/// Make a toy Galaxy at one frequency, with the CMB and noise if asked
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Galaxy {
    /// The channel's frequency
    #[arg(long, value_name = "GHZ")]
    frequency: f64,
    #[command(flatten)]
    output: MapOutput,
    /// The largest multipole [default: the most that the grid determines: rings − 1, or 2·nside]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    /// Make I, Q and U
    #[arg(long)]
    pol: bool,
    /// Add the sky that `fullsky simulate` draws from this spectrum and the seed
    #[arg(long, value_name = "FILE|lcdm|scdm")]
    cmb: Option<PathBuf>,
    /// White noise in I, in µK·arcmin unless it has a unit; it is independent between frequencies
    #[arg(long, value_name = "MICROKELVIN_ARCMIN", value_parser = noise)]
    noise: Option<Noise>,
    /// Of the CMB and the noise; give every channel the same
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    beam: BeamArgs,
}

impl Galaxy {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let grid = self.grid.size().grid()?;
        let output =
            self.output.claim_for(&grid, &mut Outputs::apart_from(self.cmb.iter().chain(&self.beam.beam)))?;
        let mut job =
            galaxy(self.frequency, &grid).lmax(self.lmax).pol(self.pol).seed(self.seed).noise(self.noise);
        if let Some(spectrum) = &self.cmb {
            job = job.cmb(File::new(spectrum));
        }
        Ok(write(&self.beam.apply(job).context(&console.context).run_in::<T>()?, output)?.commit()?)
    }
}
