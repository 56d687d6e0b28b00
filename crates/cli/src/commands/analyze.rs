//! `fullsky analyze`.

use crate::args::{AnalysisArgs, FieldArgs};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::Args;
use formats::Kind;
use pipeline::{Job, analyze};
use sht::Real;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --seed 1 -o sky.fits
  fullsky analyze sky.fits -o alm.fits
  fullsky analyze sky.fits --rule trapezoid --lmax 128 -o paper.npy";

/// Find the harmonic coefficients of a map
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Analyze {
    /// A map: I; Q, U; or I, Q, U
    map: PathBuf,
    /// The coefficients to write (.fits or .npy)
    #[arg(long, short, value_name = "ALM")]
    output: PathBuf,
    /// The largest multipole [default: the most that the grid determines: rings − 1, or 2·nside]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    /// The largest order [default: lmax]
    #[arg(long, value_name = "M")]
    mmax: Option<usize>,
    /// Take missing pixels as zero, which gives the coefficients of the masked sky
    #[arg(long)]
    zero_missing: bool,
    /// Work and write in single precision, in half the memory
    #[arg(long)]
    f32: bool,
    #[command(flatten)]
    analysis: AnalysisArgs,
    #[command(flatten)]
    reading: FieldArgs,
}

impl Analyze {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let output = Outputs::apart_from([&self.map]).claim(&self.output, Kind::Alm)?;
        let job = analyze::<T>(self.reading.file(&self.map)).lmax(self.lmax).mmax(self.mmax);
        let job = self.analysis.apply(job).zero_missing(self.zero_missing);
        Ok(write(&job.context(&console.context).run()?, output)?.commit()?)
    }
}
