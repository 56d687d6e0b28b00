//! `fullsky smooth`.

use crate::args::{AnalysisArgs, BeamArgs, FieldArgs, MapOutput, rule_name};
use crate::outputs::{Outputs, derived};
use crate::{console::Console, failure::WrongCall, inputs, memory};
use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use sht::{Grid, Real};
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
        let mut outputs = Outputs::apart_from([&self.map].into_iter().chain(&self.beam.beam));
        let output = self.output.claim(&mut outputs)?;
        let plan = |grid: &Grid| {
            self.output.check(&output, Some(grid))?;
            self.analysis.plan(grid, self.lmax.unwrap_or(grid.max_lmax()), None, console)
        };
        if let Some(input) = inputs::preview_maps(&self.map, &self.reading) {
            memory::reserve(
                memory::input::<T>(&input) + memory::sky::<T>(&plan(&input.grid)?, input.fields),
            )?;
        }
        console.start(3);
        console.step("reading");
        let (maps, metadata) = inputs::maps::<T>(&self.map, &self.reading, console)?;
        let grid = maps[0].grid();
        let transform = plan(grid)?;
        let lmax = transform.lmax();
        memory::reserve(memory::sky::<T>(&transform, maps.len()))?;
        let beam =
            self.beam.product(grid, lmax, console)?.context(WrongCall("give --fwhm or --beam".into()))?;

        inputs::warn_of_lone_stokes(&self.map, &metadata, console);
        console.step("smoothing");
        let smoothed = spectra::smooth(&transform, &maps, &beam);
        let (smoothed, convergence) =
            smoothed.with_context(|| format!("cannot smooth {}", self.map.display()))?;
        console.convergence(&convergence);
        if let missing @ 1.. = inputs::missing(&maps) {
            console.warn(format!(
                "missing pixels ({missing}) stay missing, and pull those within a beam of them toward zero"
            ));
        }
        console.step("writing");
        let analysis = vec![("lmax", lmax.to_string()), ("rule", rule_name(&transform).into())];
        let metadata = derived(metadata, &self.map, "smooth", &[self.beam.records(), analysis].concat());
        Ok(output.write_maps(&smoothed, &metadata.with_record("lmax", lmax))?.commit()?)
    }
}
