//! `fullsky analyze`.

use crate::args::{AnalysisArgs, FieldArgs, rule_name};
use crate::outputs::{Outputs, derived};
use crate::{console::Console, inputs, memory};
use anyhow::{Context, Result, bail};
use clap::Args;
use formats::Kind;
use sht::{Grid, Real};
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
        let plan =
            |grid: &Grid| self.analysis.plan(grid, self.lmax.unwrap_or(grid.max_lmax()), self.mmax, console);
        if let Some(input) = inputs::preview_maps(&self.map, &self.reading) {
            memory::reserve(memory::sky::<T>(&plan(&input.grid)?, input.fields))?;
        }
        console.start(3);
        console.step("reading");
        let (mut maps, metadata) = inputs::maps::<T>(&self.map, &self.reading, console)?;
        let (grid, name) = (maps[0].grid().clone(), self.map.display());
        let transform = plan(&grid)?;
        let lmax = transform.lmax();
        memory::reserve(memory::analysis::<T>(&transform, maps.len()))?;
        let mut choices = vec![("lmax", lmax.to_string()), ("rule", rule_name(&transform).into())];

        let missing = inputs::missing(&maps);
        if missing > 0 && !self.zero_missing {
            bail!(
                "{name}: missing (NaN or UNSEEN) pixels, {missing} of {}, leave its coefficients unknown; \
                 --zero-missing takes them as zero, and `fullsky spectrum` corrects for them",
                grid.pixels()
            );
        } else if missing > 0 {
            let pixels = maps.iter_mut().flat_map(|map| map.as_mut_slice());
            pixels.filter(|pixel| pixel.to_f64().is_nan()).for_each(|pixel| *pixel = T::default());
            console.note(format!("missing pixels taken as zero: {missing}"));
            choices.push(("missing pixels as zero", missing.to_string()));
        }

        inputs::warn_of_lone_stokes(&self.map, &metadata, console);
        console.step("analysis");
        let (alm, convergence) = transform.sky_analysis(&maps).with_context(|| name.to_string())?;
        console.convergence(&convergence);
        console.step("writing");
        let metadata = derived(metadata, &self.map, "analyze", &choices).with_record("lmax", lmax);
        Ok(output.write_alms(&alm, &metadata)?.commit()?)
    }
}
