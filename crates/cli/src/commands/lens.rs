//! `fullsky lens`.

use crate::args::{GridArgs, MapOutput, ReadArgs, point_tolerance};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::Args;
use pipeline::{File, Job, lens};
use sht::Real;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --cl lcdm-unlensed --rings 128 --pol --seed 1 -o sky.fits --alm-out teb.fits --potential-out phi.fits
  fullsky lens teb.fits --potential phi.fits --nside 64 -o lensed.fits";

/// Make the lensed map of coefficients, given those of a lensing potential
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Lens {
    /// Unlensed coefficients: T; E, B; or T, E, B
    alm: PathBuf,
    /// The coefficients of the potential, whose gradient is the deflection
    #[arg(long, value_name = "ALM")]
    potential: PathBuf,
    #[command(flatten)]
    output: MapOutput,
    /// The rms error over the sky's rms, from 1e-13 to 1e-4 [default: 1e-10]
    #[arg(long, value_name = "ERROR", value_parser = point_tolerance)]
    tolerance: Option<f64>,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    reading: ReadArgs,
}

impl Lens {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let grid = self.grid.size().grid()?;
        let output = self.output.claim_for(&grid, &mut Outputs::apart_from([&self.alm, &self.potential]))?;
        let job = lens::<T>(self.reading.file(&self.alm), File::new(&self.potential), &grid)
            .tolerance(self.tolerance);
        Ok(write(&job.context(&console.context).run()?, output)?.commit()?)
    }
}
