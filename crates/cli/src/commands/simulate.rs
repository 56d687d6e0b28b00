//! `fullsky simulate`.

use crate::args::{ArithmeticArgs, GridArgs, MapOutput, SkyArgs};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use anyhow::Result;
use clap::Args;
use formats::{Kind, Staged};
use pipeline::{Job, Model, WithDraw, draw, simulate};
use sht::Real;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 256 --seed 1 -o sky.fits
  fullsky simulate --nside 64 --pol --fwhm 1deg --noise 30 --seed 1 -o iqu.fits --alm-out teb.fits";

/// Draw a Gaussian sky from a spectrum, and write its map
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Simulate {
    #[command(flatten)]
    output: MapOutput,
    /// Also write the sky's coefficients, with the beam and without noise (.fits or .npy)
    #[arg(long, value_name = "ALM")]
    alm_out: Option<PathBuf>,
    /// Also write the coefficients of the sky's lensing potential, which --lensed uses (.fits or .npy)
    #[arg(long, value_name = "ALM")]
    potential_out: Option<PathBuf>,
    /// Which of the seed's skies; the same as in `fullsky ensemble`
    #[arg(long, value_name = "K", default_value_t = 0)]
    realization: u64,
    /// The largest order [default: lmax]
    #[arg(long, value_name = "M")]
    mmax: Option<usize>,
    #[command(flatten)]
    arithmetic: ArithmeticArgs,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    sky: SkyArgs,
}

impl Simulate {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let (grid, mut outputs) = (self.grid.size().grid()?, Outputs::apart_from(self.sky.inputs()));
        let map_out = self.output.claim_for(&grid, &mut outputs)?;
        let alm_out = outputs.claim_optional(&self.alm_out, Kind::Alm)?;
        let potential_out = outputs.claim_optional(&self.potential_out, Kind::Alm)?;
        // A spectrum that two jobs need is read once, since it may come through a pipe.
        let model = Model::from(self.sky.model());
        let model = if potential_out.is_some() { model.read(&console.context)?.into() } else { model };
        let job = self.sky.apply(simulate(model.clone(), &grid)).realization(self.realization);
        let (map, alm) =
            self.arithmetic.apply(job).mmax(self.mmax).context(&console.context).run_in::<T>()?;

        let mut files = vec![write(&map, map_out)?];
        files.extend(alm_out.map(|output| write(&alm, output)).transpose()?);
        if let Some(output) = potential_out {
            let record = |key| map.labels().record(key).and_then(|value| value.parse::<u64>().ok());
            let lmax = record("unlensed lmax").or(record("lmax")).map(|lmax| lmax as usize);
            let job = draw(model).seed(record("seed")).realization(self.realization).lmax(lmax);
            files.push(write(&job.threads(console.threads).potential::<T>()?, output)?);
        }
        if let (None, Some(seed)) = (self.sky.seed, map.labels().record("seed")) {
            console.print(format!("seed {seed}\n"))?;
        }
        Ok(Staged::commit_all(files)?)
    }
}
