//! `fullsky roundtrip`.

mod report;

use crate::args::{AnalysisArgs, CompressionArgs, GridArgs, SkyArgs};
use crate::console::Console;
use crate::outputs::Outputs;
use anyhow::Result;
use clap::Args;
use formats::{Kind, Staged};
use pipeline::internal::NewFolder;
use pipeline::{Job, ToFile, roundtrip};
use sht::{Real, Workers};
use std::path::PathBuf;
use std::time::Instant;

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
    compression: CompressionArgs,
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
        let (start, grid, workers) =
            (Instant::now(), self.grid.size().grid()?, Workers::new(console.threads)?);
        let _folder = NewFolder::create(&self.out_dir)?;
        let mut outputs = Outputs::apart_from(self.sky.inputs());
        let [sky_fits, sky_png, cl_txt, cl_png] = FILES.map(|name| self.out_dir.join(name));
        let (sky_fits, sky_png) = (outputs.claim(&sky_fits, Kind::Map)?, outputs.claim_picture(&sky_png)?);
        let (cl_txt, cl_png) = (outputs.claim(&cl_txt, Kind::Spectrum)?, outputs.claim_picture(&cl_png)?);

        let job = self.analysis.apply(self.sky.apply(roundtrip(self.sky.model(), &grid)));
        let mut trip = self.compression.apply(job).context(&console.context).workers(&workers).run::<T>()?;

        runtime::internal::stage("writing")?;
        let (map, chart) = (trip.sky.plot().threads(console.threads), trip.recovered.plot().threads(1));
        let writers: [Writer; 4] = [
            Box::new(|| Ok(sky_png.write(|format| Ok(map.render(format)?.0))?)),
            Box::new(|| Ok(sky_fits.write_sky(&trip.sky)?)),
            Box::new(|| Ok(cl_png.write(|format| Ok(chart.model(&trip.expected).render(format)?.0))?)),
            Box::new(|| Ok(cl_txt.write_power(&trip.recovered, false)?)),
        ];
        let (writing, files) = (Instant::now(), side_by_side(writers, &workers)?);
        trip.times.extend([("files", writing.elapsed()), ("total", start.elapsed())]);
        let written = format!("{} in {}", FILES.join(", "), self.out_dir.display());
        console.print(report::report(&trip, workers.threads(), written))?;
        Ok(Staged::commit_all(files)?)
    }
}

type Writer<'a> = Box<dyn FnOnce() -> Result<Staged> + Send + 'a>;

/// Each file is mostly the work of one thread, and together they take longer than a transform.
fn side_by_side<const N: usize>(writers: [Writer; N], workers: &Workers) -> Result<Vec<Staged>> {
    let mut files = [const { None }; N];
    let jobs = writers.into_iter().zip(&mut files);
    workers.for_each(jobs, || (), |(), (write, file)| *file = Some(write()))?;
    files.into_iter().flatten().collect()
}
