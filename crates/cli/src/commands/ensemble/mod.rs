//! `fullsky ensemble`.

mod launcher;

use crate::args::{EstimationArgs, GridArgs, SkyArgs};
use crate::outputs::{self, Outputs, recording};
use crate::{console::Console, failure::refuse_unused, inputs::Model, memory};
use anyhow::{Context, Result};
use clap::Args;
use ensemble::{Configuration, ConfigurationBuilder, Folder, MAX_COUNT, Plan, Record, Shard};
use formats::{Kind, Metadata, Table};
use launcher::Launch;
use sht::{Map, Transform};
use std::{path::PathBuf, time::Instant};

/// The input spectrum, whose header gives `merge` the unit and the names of the files that were used.
pub const INPUT_FILE: &str = "ensemble-input.txt";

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
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    sky: SkyArgs,
    #[command(flatten)]
    estimation: EstimationArgs,
}

impl Ensemble {
    pub fn run(self, console: &Console) -> Result<()> {
        let (shard, threads) = self.share(console)?;
        // An unwritable folder is reported before the plan is made, and a refused plan leaves no folder.
        let _made = outputs::Folder::create(&self.out_dir)?;
        let (configuration, model) = self.configuration(console)?;
        let plan = Plan::new(&configuration, threads)?;
        let folder = match self.sky.seed {
            Some(_) => Folder::create(&self.out_dir, &configuration, self.count),
            None => Folder::create_with_any_seed(&self.out_dir, &configuration, self.count),
        }?;
        let seed = folder.configuration().seed();
        if self.sky.seed.is_none() && (shard.index() == 0 || self.shard.is_some()) {
            console.print(format!("seed {seed}\n"))?;
        }
        if folder.was_repaired() {
            console.warn(format!(
                "the configuration in {} was damaged, and is written again",
                self.out_dir.display()
            ));
        }
        let metadata = self.sky.metadata(&model, configuration.lmax(), seed);
        let described = self.out_dir.join(INPUT_FILE);
        if !described.exists() {
            let header = recording(metadata.clone(), self.estimation.records());
            self.outputs()
                .claim(&described, Kind::Spectrum)?
                .write_table(&Table::from(configuration.spectrum()), &header)?
                .commit()?;
        }
        self.fill(&folder, &plan.with_seed(seed)?, shard, &metadata, console)
    }

    /// This process's shard, and its threads.
    fn share(&self, console: &Console) -> Result<(Shard, usize)> {
        let launch = if self.shard.is_none() { Launch::detect()? } else { None };
        let Some(launch) = launch else { return Ok((self.shard.unwrap_or(Shard::WHOLE), console.threads)) };
        if launch.shard.index() == 0 && launch.shard.shards() > 1 {
            console.note(format!("{} ranks share the work, by {}", launch.shard.shards(), launch.source));
        }
        Ok((launch.shard, if console.threads == 0 { launch.threads() } else { console.threads }))
    }

    fn configuration(&self, console: &Console) -> Result<(Configuration, Model)> {
        let (grid, estimation) = (self.grid.grid()?, &self.estimation);
        let (lmax, beam) = (self.sky.lmax(&grid), &self.sky.beam);
        let masked = estimation.mask.is_some() || estimation.latitude_cut.is_some();
        refuse_unused(&[("--pseudo", estimation.pseudo && !masked)], "nothing is masked")?;
        refuse_unused(&[("--keep-beam", self.keep_beam && beam.records().is_empty())], "there is no beam")?;
        let transform = Transform::builder(&grid, lmax).threads(1).build()?;
        transform.check_analysis()?;
        let weights = if masked { memory::maps::<f64>(grid.pixels(), 2) } else { 0 };
        memory::reserve(memory::sky::<f64>(&transform, self.sky.fields()) + weights)?;

        let model = self.sky.model(lmax, console)?;
        let mut builder = Configuration::builder(&grid, &model.spectrum, self.sky.seed())
            .lmax(lmax)
            .pol(self.sky.pol)
            .noise(self.sky.noise_level(&model)?)
            .pixel_window(beam.pixel_window(Some(&grid))?.is_some())
            .keep_beam(self.keep_beam)
            .pseudo(estimation.pseudo);
        let mask = estimation.mask(
            &grid,
            estimation.read_mask(&grid, "the ensemble", console)?,
            Vec::new(),
            console,
        )?;
        builder = mask.into_iter().fold(builder, ConfigurationBuilder::mask);
        builder = beam.beam(console)?.into_iter().fold(builder, ConfigurationBuilder::beam);
        builder = estimation.bin.into_iter().fold(builder, ConfigurationBuilder::bin);
        let configuration =
            estimation.remove.into_iter().fold(builder, ConfigurationBuilder::remove).build()?;
        if let (None, Some([band, ..])) = (estimation.bin, configuration.bands()) {
            console.note(format!("bins of width {} were chosen for the correction", band.width()));
        }
        Ok((configuration, model))
    }

    /// Makes the shard's realizations that are not there yet.
    fn fill(
        &self,
        folder: &Folder,
        plan: &Plan,
        shard: Shard,
        metadata: &Metadata,
        console: &Console,
    ) -> Result<()> {
        let inventory = folder.inventory(shard)?;
        inventory
            .damage(self.count)
            .iter()
            .for_each(|damage| console.warn(format!("{damage}; it is redone")));
        let map_path = |k: u64| self.out_dir.join(format!("map-{k:06}.fits"));
        let lacks_map = |k: u64| self.save_maps && !map_path(k).exists();
        let unsaved: Vec<u64> = inventory.done(self.count).filter(|&k| lacks_map(k)).collect();
        let reused = (inventory.done(self.count).count() - unsaved.len()) as u64;
        let to_do = shard.share(self.count) - reused;

        console.start(to_do);
        console.step("skies");
        let save = |k: u64, maps: &[Map]| -> Result<_> {
            if self.save_maps {
                let output = self.outputs().claim(&map_path(k), Kind::Map)?.single_precision(self.f32);
                output.write_maps(maps, &metadata.clone().with_record("realization", k))?.commit()?;
            }
            Ok(None)
        };
        let (mut writer, mut unconverged, start) = (folder.writer(), 0, Instant::now());
        let keep = |record: Record| -> Result<()> {
            console.step("skies");
            unconverged += u64::from(!record.converged());
            Ok(if inventory.contains(record.realization()) { Ok(()) } else { writer.append(&record) }?)
        };
        plan.run(unsaved.into_iter().chain(inventory.pending(self.count)), save, keep)?;
        writer.finish().context("the last records may be lost")?;

        if unconverged > 0 {
            console
                .warn(format!("least squares did not converge for {unconverged} of the skies; lower --lmax"));
        }
        let who = if shard.shards() > 1 { format!("shard {shard}: ") } else { String::new() };
        console.note(format!(
            "{who}{to_do} made in {:.1} s, {reused} already done",
            start.elapsed().as_secs_f64()
        ));
        Ok(())
    }

    fn outputs(&self) -> Outputs {
        Outputs::apart_from(self.sky.inputs().chain(&self.estimation.mask))
    }
}
