//! `fullsky project`.

use crate::args::{FieldArgs, GridArgs, MapOutput, SamplingName, frame};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::{Args, ValueEnum};
use data::Frame;
use pipeline::{Job, Target, project};
use projections::Projection;
use sht::{GridKind, Real};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --seed 1 -o sky.fits
  fullsky project sky.fits --to healpix -o healpix.fits
  fullsky project healpix.fits --to ecp -o back.fits
  fullsky project sky.fits --to mollweide --rings 300 -o mollweide.fits";

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum To {
    /// The equidistant cylindrical grid
    Ecp,
    /// The HEALPix grid
    Healpix,
    /// An image of Mollweide's ellipse, with --rings rows
    Mollweide,
    /// A cylindrical equal-area image, with --rings rows
    Cea,
}

/// Move a map to another grid or an equal-area image, or back
///
/// With no size given, the output has the input's resolution.
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Project {
    /// A map or an equal-area image: I; Q, U; or I, Q, U
    map: PathBuf,
    /// The layout of the output
    #[arg(long)]
    to: To,
    #[command(flatten)]
    output: MapOutput,
    /// How values are found between the input's pixels [default: harmonic, but masks, counts and maps with gaps change frame by pixels]
    #[arg(long)]
    sampling: Option<SamplingName>,
    /// Rotate to this frame on the way
    #[arg(long, value_name = "galactic|equatorial|ecliptic", value_parser = frame)]
    frame: Option<Frame>,
    /// The frame that the input is in, whatever it says
    #[arg(long, visible_alias = "from", value_name = "FRAME", value_parser = frame)]
    from_frame: Option<Frame>,
    /// The largest multipole that is kept [default: the most that both grids hold]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    reading: FieldArgs,
}

impl Project {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let to = match self.to {
            To::Ecp => Target::Kind(GridKind::Ecp),
            To::Healpix => Target::Kind(GridKind::Healpix),
            To::Mollweide => Target::Image(Projection::Mollweide),
            To::Cea => Target::Image(Projection::CylindricalEqualArea),
        };
        let output = self.output.claim(&mut Outputs::apart_from([&self.map]))?;
        let job = project::<T>(self.reading.file(&self.map), to).size(self.grid.size());
        let mut job =
            job.frame(self.frame).from_frame(self.from_frame).lmax(self.lmax).output(output.clone());
        if let Some(sampling) = self.sampling {
            job = job.sampling(sampling.into());
        }
        Ok(write(&job.context(&console.context).run()?, output)?.commit()?)
    }
}
