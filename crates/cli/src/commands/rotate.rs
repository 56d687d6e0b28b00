//! `fullsky rotate`.

use crate::args::{MapOutput, ReadArgs, frame, point_sampling};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::{ArgGroup, Args};
use data::Frame;
use pipeline::{Job, internal::check_output, rotate};
use projections::Sampling;
use sht::{Angle, Real};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --nside 32 --pol --seed 1 -o sky.fits --alm-out alm.fits
  fullsky rotate sky.fits --from galactic --to equatorial -o equatorial.fits
  fullsky rotate alm.fits --euler 10deg,30deg,-45deg -o turned.fits";

/// Rotate a map or coefficients to another frame, or by Euler angles
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
#[command(group(ArgGroup::new("rotation").args(["to", "euler"]).required(true)))]
#[command(mut_arg("output", |arg| arg.value_name("FILE").help("The map or coefficients to write (.fits or .npy)")))]
pub struct Rotate {
    /// A map, an equal-area image or coefficients
    input: PathBuf,
    /// The new frame
    #[arg(long, value_name = "galactic|equatorial|ecliptic", value_parser = frame)]
    to: Option<Frame>,
    /// The frame that the input is in, whatever it says
    #[arg(long, visible_alias = "from-frame", value_name = "FRAME", value_parser = frame, conflicts_with = "euler")]
    from: Option<Frame>,
    /// Turn by PSI about z, THETA about y, then PHI about z, as healpy's rotate_alm does: 10deg,30deg,0.5rad
    #[arg(long, value_name = "PSI,THETA,PHI", value_parser = euler, allow_hyphen_values = true)]
    euler: Option<[Angle; 3]>,
    #[command(flatten)]
    output: MapOutput,
    /// How a map's values are found [default: by pixels for masks, counts and maps with gaps, or else harmonic]
    #[arg(long, value_name = "harmonic|bilinear|nearest", value_parser = point_sampling)]
    sampling: Option<Sampling>,
    /// The largest multipole of a map that is kept [default: the most that its grid holds]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    #[command(flatten)]
    reading: ReadArgs,
}

impl Rotate {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let output = self.output.claim(&mut Outputs::apart_from([&self.input]))?;
        let job =
            rotate::<T>(self.reading.file(&self.input)).to(self.to).from_frame(self.from).euler(self.euler);
        let sky = job
            .sampling(self.sampling)
            .lmax(self.lmax)
            .output(output.clone())
            .context(&console.context)
            .run()?;
        check_output(Some(&output), sky.grid())?;
        Ok(write(&sky, output)?.commit()?)
    }
}

fn euler(text: &str) -> Result<[Angle; 3], String> {
    let angle = |text: &str| if text.trim() == "0" { Ok(Angle::default()) } else { text.parse() };
    let angles = text.split(',').map(angle).collect::<Result<Vec<Angle>, sht::Error>>();
    angles
        .map_err(|error| error.to_string())?
        .try_into()
        .map_err(|_| "give three angles, as in 10deg,30deg,0".into())
}
