//! `fullsky evaluate`.

use crate::args::{ReadArgs, frame, point_sampling, point_tolerance};
use crate::console::Console;
use crate::outputs::Outputs;
use anyhow::Result;
use clap::Args;
use data::Frame;
use pipeline::{At, Job, evaluate, internal::blame};
use projections::Sampling;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --nside 32 --pol --seed 1 -o sky.fits
  echo 83.63 22.01 > crab.txt && fullsky evaluate sky.fits --at crab.txt -o values.txt";

/// Add a sky's values to a catalogue of directions
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Evaluate {
    /// A map or coefficients
    input: PathBuf,
    /// A table with longitudes and latitudes in degrees, as text or FITS
    #[arg(long, value_name = "CATALOGUE")]
    at: PathBuf,
    /// The catalogue to write, with a new column for each field (.txt, .csv or .fits)
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// The catalogue's two columns, by name or by number from 0 [default: by their names, or else the first two]
    #[arg(long, value_name = "LON,LAT")]
    lonlat: Option<String>,
    /// The catalogue's frame [default: the one that its columns are named for, or else the sky's]
    #[arg(long, value_name = "FRAME", value_parser = frame)]
    frame: Option<Frame>,
    /// How a map's values are found [default: by pixels for masks, counts and maps with gaps, or else harmonic]
    #[arg(long, value_name = "harmonic|bilinear|nearest", value_parser = point_sampling)]
    sampling: Option<Sampling>,
    /// The rms error over the sky's rms, from 1e-13 to 1e-4 [default: 1e-10]
    #[arg(long, value_name = "ERROR", value_parser = point_tolerance)]
    tolerance: Option<f64>,
    #[command(flatten)]
    reading: ReadArgs,
}

impl Evaluate {
    pub fn run(self, console: &Console) -> Result<()> {
        let output = Outputs::apart_from([&self.input, &self.at])
            .claim_any(&self.output)?
            .holding_catalogue()
            .map_err(blame)?;
        let job =
            evaluate(self.reading.file(&self.input), At::Catalogue(self.at)).lonlat(self.lonlat.as_deref());
        let job = job.frame(self.frame).sampling(self.sampling).tolerance(self.tolerance);
        Ok(job.context(&console.context).run()?.write(output)?.commit()?)
    }
}
