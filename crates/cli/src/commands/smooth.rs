//! `fullsky smooth`.

use crate::args::{AnalysisArgs, BeamArgs, FieldArgs, MapOutput};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::{ArgGroup, Args};
use pipeline::{Job, smooth};
use sht::Real;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --pol --seed 1 -o sky.fits
  fullsky smooth sky.fits --fwhm 5deg -o smooth.fits";

/// Smooth a map with a beam
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("kernel").args(["fwhm", "beam", "pixel_window"]).required(true).multiple(true)))]
pub struct Smooth {
    /// A map: I; Q, U; or I, Q, U
    map: PathBuf,
    #[command(flatten)]
    output: MapOutput,
    /// The largest multipole that is kept [default: the most that the grid determines]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    #[command(flatten)]
    beam: BeamArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
    #[command(flatten)]
    reading: FieldArgs,
}

impl Smooth {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let output =
            self.output.claim(&mut Outputs::apart_from([&self.map].into_iter().chain(&self.beam.beam)))?;
        let job = smooth::<T>(self.reading.file(&self.map)).lmax(self.lmax).output(output.clone());
        let job = self.analysis.apply(self.beam.apply(job));
        Ok(write(&job.context(&console.context).run()?, output)?.commit()?)
    }
}
