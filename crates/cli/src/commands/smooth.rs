//! `fullsky smooth`.

use crate::args::{AnalysisArgs, BeamArgs, FieldArgs, MapOutput, angle};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::{ArgGroup, Args};
use pipeline::{File, Job, smooth};
use sht::{Angle, Real};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --pol --seed 1 -o sky.fits
  fullsky smooth sky.fits --fwhm 5deg -o smooth.fits
  fullsky smooth smooth.fits --from-fwhm 5deg --fwhm 8deg -o smoother.fits";

/// Smooth a map with a beam, or from one beam to another
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("kernel").args(["fwhm", "beam", "pixel_window"]).required(true).multiple(true)))]
pub struct Smooth {
    /// A map: I; Q, U; or I, Q, U
    map: PathBuf,
    #[command(flatten)]
    output: MapOutput,
    /// The largest multipole that is kept [default: the most that the grid holds: rings − 1, or 3·nside − 1]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    #[command(flatten)]
    beam: BeamArgs,
    /// The Gaussian beam that the map has now, which the new one replaces
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true, help_heading = "Beam")]
    from_fwhm: Option<Angle>,
    /// The same as a table of b_l
    #[arg(long, value_name = "FILE", conflicts_with = "from_fwhm", help_heading = "Beam")]
    from_beam: Option<PathBuf>,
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
        let output = self.output.claim(&mut Outputs::apart_from(
            [&self.map].into_iter().chain(&self.beam.beam).chain(&self.from_beam),
        ))?;
        let job = smooth::<T>(self.reading.file(&self.map)).lmax(self.lmax).output(output.clone());
        let job = job.from_fwhm(self.from_fwhm).from_beam_file(self.from_beam.as_ref().map(File::new));
        let job = self.analysis.apply(self.beam.apply(job));
        Ok(write(&job.context(&console.context).run()?, output)?.commit()?)
    }
}
