//! `fullsky roundtrip`.

mod report;

use crate::args::{AnalysisArgs, ChartArgs, GridArgs, SkyArgs, rule_name};
use crate::console::Console;
use crate::memory;
use crate::outputs::{Folder, Outputs, Picture};
use crate::power::Power;
use anyhow::{Context, Result};
use clap::Args;
use formats::{Kind, Staged};
use plot::MapPlot;
use report::Report;
use runtime::Workers;
use sht::{Alm, Real};
use spectra::Estimator;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky roundtrip --rings 256 --seed 1
  fullsky roundtrip --rings 256 --cl scdm --rule trapezoid --lmax 256 --out-dir paper
  fullsky roundtrip --nside 64 --pol --out-dir healpix";

const FILES: [&str; 4] = ["sky.fits", "sky.png", "cl.txt", "cl.png"];

/// Draw a sky, make its map, invert it, and print the times and errors
///
/// It writes the map (sky.fits, sky.png) and the recovered spectrum (cl.txt, cl.png). The default grid is the
/// paper's: 2048 rings, with pixels of about 5′.
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Roundtrip {
    /// The folder for the four files
    #[arg(long, value_name = "DIR", default_value = "fullsky-out")]
    out_dir: PathBuf,
    /// Work and write in single precision, in half the memory
    #[arg(long)]
    f32: bool,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    sky: SkyArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
}

impl Roundtrip {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let mut report = Report::new(console);
        let grid = self.grid.grid()?;
        let (lmax, fields, seed) = (self.sky.lmax(&grid), self.sky.fields(), self.sky.seed());
        let transform = self.analysis.plan(&grid, lmax, None, console)?;
        // The pictures are drawn when only the maps are left.
        let transforms = memory::analysis::<T>(&transform, fields) + memory::alm::<T>(&transform, fields);
        memory::reserve(memory::maps::<T>(grid.pixels(), fields) + transforms.max(memory::PICTURES))?;
        let (simulation, metadata) = self.sky.simulation(&grid, seed, console)?;
        let metadata = metadata.with_record("realization", 0);
        report.setting::<T>(&self.sky, seed, &transform);

        let _folder = Folder::create(&self.out_dir)?;
        let mut outputs = Outputs::apart_from(self.sky.inputs());
        let [sky_fits, sky_png, cl_txt, cl_png] = FILES.map(|name| self.out_dir.join(name));
        let (sky_fits, sky_png) = (outputs.claim(&sky_fits, Kind::Map)?, outputs.claim_picture(&sky_png)?);
        let (cl_txt, cl_png) = (outputs.claim(&cl_txt, Kind::Spectrum)?, outputs.claim_picture(&cl_png)?);

        console.start(5);
        let drawn = report.timed("draw", || simulation.alm::<T>(0))?;
        let mut maps = report.timed("synthesis", || transform.sky_synthesis(&drawn))?;
        simulation.add_noise(0, &mut maps)?;
        let (recovered, convergence) = report.timed("analysis", || transform.sky_analysis(&maps))?;
        console.convergence(&convergence);
        let recovered_by = metadata.clone().with_record("rule", rule_name(&transform));
        drop(transform);

        let estimator = Estimator::builder(lmax).threads(console.threads).build()?;
        let spectrum =
            |alm: &[Alm<T>]| estimator.of_alm(alm)?.spectrum().cloned().context("the estimate is in bands");
        let (before, after) =
            report.timed("spectra", || anyhow::Ok((spectrum(&drawn)?, spectrum(&recovered)?)))?;
        report.errors(
            [&drawn, &recovered],
            [&before, &after],
            self.sky.noise.is_some_and(|level| level > 0.0),
        );
        drop((drawn, recovered));

        let power = Power::Multipoles(after, None);
        let plot = MapPlot::new(&maps).unit(Picture::unit(&metadata)).threads(console.threads);
        let table = power.table(power.table_pairs(false), false)?;
        let writers: [Writer; 4] = [
            Box::new(|| sky_png.write(|format| plot.render(format))),
            Box::new(|| Ok(sky_fits.write_maps(&maps, &metadata)?)),
            Box::new(|| ChartArgs::default().draw(&power, Some(simulation.expected()), &metadata, cl_png)),
            Box::new(|| Ok(cl_txt.write_table(&table, &recovered_by)?)),
        ];
        let files = report.timed("files", || side_by_side(writers, console))?;
        console.print(report.finish(format!("{} in {}", FILES.join(", "), self.out_dir.display())))?;
        Ok(Staged::commit_all(files)?)
    }
}

type Writer<'a> = Box<dyn FnOnce() -> Result<Staged> + Send + 'a>;

/// Each file is mostly the work of one thread, and together they take longer than a transform.
fn side_by_side<const N: usize>(writers: [Writer; N], console: &Console) -> Result<Vec<Staged>> {
    let mut files = [const { None }; N];
    let jobs = writers.into_iter().zip(&mut files);
    Workers::new(console.threads)?.for_each(jobs, || (), |(), (write, file)| *file = Some(write()))?;
    files.into_iter().flatten().collect()
}
