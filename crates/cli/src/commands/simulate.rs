//! `fullsky simulate`.

use crate::args::{GridArgs, MapOutput, SkyArgs};
use crate::outputs::{Outputs, recording};
use crate::{console::Console, memory};
use anyhow::Result;
use clap::Args;
use formats::{Kind, Staged};
use sht::{Alm, Real, Transform};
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
    /// Which of the seed's skies; the same as in `fullsky ensemble`
    #[arg(long, value_name = "K", default_value_t = 0)]
    realization: u64,
    /// The largest order [default: lmax]
    #[arg(long, value_name = "M")]
    mmax: Option<usize>,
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
        let grid = self.grid.grid()?;
        let mut outputs = Outputs::apart_from(self.sky.inputs());
        let map_out = self.output.claim(&mut outputs)?;
        self.output.check(&map_out, Some(&grid))?;
        let alm_out = self.alm_out.as_ref().map(|path| outputs.claim(path, Kind::Alm)).transpose()?;
        let (lmax, fields, seed) = (self.sky.lmax(&grid), self.sky.fields(), self.sky.seed());
        let mmax = self.mmax.unwrap_or(lmax);
        let transform = Transform::builder(&grid, lmax).mmax(mmax).threads(console.threads).build()?;
        memory::reserve(memory::sky::<T>(&transform, fields))?;
        let (simulation, metadata) = self.sky.simulation(&grid, seed, console)?;
        let metadata = metadata.with_record("realization", self.realization);
        let metadata = recording(metadata, self.mmax.map(|mmax| ("largest order", mmax)));
        console.aliasing(&grid, lmax);

        console.start(3);
        console.step("drawing");
        let mut alm = (0..fields).map(|_| Alm::<T>::zeros(lmax, mmax)).collect::<Result<Vec<_>, _>>()?;
        simulation.alm_into(self.realization, &mut alm)?;
        console.step("synthesis");
        let mut maps = transform.sky_synthesis(&alm)?;
        simulation.add_noise(self.realization, &mut maps)?;

        console.step("writing");
        let mut files = vec![map_out.write_maps(&maps, &metadata)?];
        if let Some(output) = alm_out {
            let noiseless = self.sky.noise.map(|_| ("noise", "none in these coefficients"));
            files.push(output.write_alms(&alm, &recording(metadata, noiseless))?);
        }
        if self.sky.seed.is_none() {
            console.print(format!("seed {seed}\n"))?;
        }
        Ok(Staged::commit_all(files)?)
    }
}
