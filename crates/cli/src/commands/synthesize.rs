//! `fullsky synthesize`.

use crate::args::{BeamArgs, GridArgs, MapOutput, ReadArgs};
use crate::outputs::{Outputs, derived};
use crate::{console::Console, inputs, memory};
use anyhow::{Context, Result};
use clap::Args;
use sht::{Real, Transform};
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
        let grid = self.grid.grid()?;
        let mut outputs = Outputs::apart_from([&self.alm].into_iter().chain(&self.beam.beam));
        let output = self.output.claim(&mut outputs)?;
        self.output.check(&output, Some(&grid))?;
        self.reading.fields.check_ordering(&self.alm, None)?;
        memory::reserve(memory::maps::<T>(grid.pixels(), 1))?;

        console.start(3);
        console.step("reading");
        let file = formats::read_alms::<T>(&self.alm, &self.reading.options())?;
        self.reading.fields.check_hdu(&file)?;
        self.reading.check_mmax(&self.alm, &file.contents()[0])?;
        let (mut alm, metadata) = inputs::announced(file, console).into_parts();
        let (fields, held) = (alm.len(), alm[0].lmax());
        let lmax = self.lmax.map_or(held, |lmax| lmax.min(held));
        if self.lmax.is_some_and(|asked| asked > held) {
            console.note(format!("{} ends at l = {held}, which is then lmax", self.alm.display()));
        }
        let mmax = alm[0].mmax().min(lmax);
        if lmax < held {
            alm = alm.into_iter().map(|field| field.resized(lmax, mmax)).collect::<Result<_, _>>()?;
        }
        let transform = Transform::builder(&grid, lmax).mmax(mmax).threads(console.threads).build()?;
        memory::reserve(memory::sky::<T>(&transform, fields) - memory::alm::<T>(&transform, fields))?;
        if let Some(beam) = self.beam.product(&grid, lmax, console)? {
            beam.apply(&mut alm)?;
        }
        console.aliasing(&grid, lmax);

        console.step("synthesis");
        let maps = transform.sky_synthesis(&alm).with_context(|| self.alm.display().to_string())?;
        console.step("writing");
        let choices = [vec![("lmax", lmax.to_string())], self.beam.records()].concat();
        let metadata = derived(metadata, &self.alm, "synthesize", &choices).with_record("lmax", lmax);
        Ok(output.write_maps(&maps, &metadata)?.commit()?)
    }
}
