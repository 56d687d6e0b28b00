//! `fullsky synthesize`.

use crate::args::{ArithmeticArgs, BeamArgs, GridArgs, MapOutput, ReadArgs};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::Args;
use pipeline::{Job, synthesize};
use sht::Real;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --seed 1 -o sky.fits --alm-out alm.fits
  fullsky synthesize alm.fits --nside 64 -o healpix.fits
  fullsky synthesize alm.fits --resolution 1deg --poles --fwhm 3deg -o smooth.fits";

/// Make the map of harmonic coefficients
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Synthesize {
    /// Coefficients: T; E, B; or T, E, B
    alm: PathBuf,
    #[command(flatten)]
    output: MapOutput,
    /// Leave out the multipoles above this [default: the file's lmax]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    #[command(flatten)]
    arithmetic: ArithmeticArgs,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    beam: BeamArgs,
    #[command(flatten)]
    reading: ReadArgs,
}

impl Synthesize {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let grid = self.grid.size().grid()?;
        let mut outputs = Outputs::apart_from([&self.alm].into_iter().chain(&self.beam.beam));
        let output = self.output.claim_for(&grid, &mut outputs)?;
        let job = self.beam.apply(synthesize::<T>(self.reading.file(&self.alm), &grid)).lmax(self.lmax);
        Ok(write(&self.arithmetic.apply(job).context(&console.context).run()?, output)?.commit()?)
    }
}
