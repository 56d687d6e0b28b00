//! `fullsky ensemble`.

mod launcher;

use crate::args::{ArithmeticArgs, CompressionArgs, EstimationArgs, GridArgs, SkyArgs};
use crate::console::Console;
use anyhow::Result;
use clap::Args;
use ensemble::{MAX_COUNT, Shard};
use launcher::Launch;
use pipeline::Job;
use runtime::internal::{MemoryShare, threads_from_environment};
use std::path::PathBuf;
use std::time::Instant;

const EXAMPLES: &str = "\
Examples:
  fullsky ensemble --rings 64 --seed 1 --count 100 --out-dir skies
  fullsky ensemble --rings 64 --seed 1 --count 200 --out-dir skies --shard 0/2
  fullsky ensemble --rings 64 --seed 1 --count 200 --out-dir skies --shard 1/2
  fullsky merge skies -o mean.txt";

/// Simulate many skies and keep their spectra, in one process or under mpirun or srun
///
/// Realization k is the sky of `fullsky simulate --realization k`, and its spectrum is that of `fullsky spectrum`
/// with the same mask and beam. The same command resumes, with any count or number of shards.
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Ensemble {
    /// How many skies: realizations 0 to N − 1
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_COUNT))]
    count: u64,
    /// The folder of checkpoints, which all shards share
    #[arg(long, value_name = "DIR")]
    out_dir: PathBuf,
    /// Make only the realizations k with k mod N = I [default: the rank from Open MPI, MPICH or Slurm]
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Also write each sky, unmasked, as DIR/map-K.fits
    #[arg(long)]
    save_maps: bool,
    /// Write those maps in single precision
    #[arg(long, requires = "save_maps")]
    f32: bool,
    /// Leave the beam and the pixel window in the spectra, rather than divide them out
    #[arg(long)]
    keep_beam: bool,
    /// Observe each sky in --channel and in the next, each with the whole of the noise, and keep their cross-spectra
    #[arg(long)]
    splits: bool,
    #[command(flatten)]
    arithmetic: ArithmeticArgs,
    #[command(flatten)]
    compression: CompressionArgs,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    sky: SkyArgs,
    #[command(flatten)]
    estimation: EstimationArgs,
}

impl Ensemble {
    pub fn run(self, console: &Console) -> Result<()> {
        let launch = if self.shard.is_none() { Launch::detect(console)? } else { None };
        let shard = launch.as_ref().map(|launch| launch.shard).or(self.shard).unwrap_or(Shard::WHOLE);
        let is_chosen = console.threads > 0 || threads_from_environment()?.is_some();
        let threads = launch.as_ref().filter(|_| !is_chosen).map_or(console.threads, Launch::threads);
        let _share = launch.map(|launch| MemoryShare::among(launch.neighbours));
        let job = pipeline::ensemble(self.sky.model(), &self.grid.size().grid()?, self.count);
        let job = self.estimation.apply(self.sky.apply(job)).keep_beam(self.keep_beam).splits(self.splits);
        let job =
            job.out_dir(&*self.out_dir).shard(shard).save_maps(self.save_maps).single_precision(self.f32);
        let mut batch = self
            .compression
            .apply(self.arithmetic.apply(job))
            .context(&console.context)
            .threads(threads)
            .start()?;
        if self.sky.seed.is_none() && (shard.index() == 0 || self.shard.is_some()) {
            console.print(format!("seed {}\n", batch.plan().configuration().seed()))?;
        }
        let (start, made) = (Instant::now(), batch.fill()?);
        let who = if shard.shards() > 1 { format!("shard {shard}: ") } else { String::new() };
        let (seconds, reused) = (start.elapsed().as_secs_f64(), batch.reused());
        console.note(format!("{who}{made} made in {seconds:.1} s, {reused} already done"));
        Ok(())
    }
}
