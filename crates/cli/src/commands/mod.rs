//! The commands, one to a file. Each claims its outputs, runs its job, and only then lets its files appear.

mod analyze;
mod completions;
mod ensemble;
mod evaluate;
mod galaxy;
mod ilc;
mod info;
mod lens;
mod merge;
mod plot;
mod project;
mod rotate;
mod roundtrip;
mod simulate;
mod smooth;
mod spectrum;
mod synthesize;

use crate::console::Console;
use anyhow::Result;
use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  fullsky roundtrip --rings 256 --seed 1
  fullsky info fullsky-out/sky.fits
  fullsky help spectrum";

/// From a CMB spectrum to a full-sky map and back, fast and exactly
#[derive(Debug, Parser)]
#[command(name = "fullsky", bin_name = "fullsky", version, after_help = EXAMPLES)]
pub struct Call {
    #[command(subcommand)]
    command: Command,
    /// Threads to work with [default: FULLSKY_THREADS, OMP_NUM_THREADS, or the cores that this process may use]
    #[arg(long, global = true, value_name = "N", help_heading = "Every command")]
    threads: Option<usize>,
    /// No notes or progress; results, warnings and errors remain
    #[arg(long, short, global = true, help_heading = "Every command")]
    quiet: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    Roundtrip(roundtrip::Roundtrip),
    Simulate(simulate::Simulate),
    Synthesize(synthesize::Synthesize),
    Analyze(analyze::Analyze),
    Spectrum(Box<spectrum::Spectrum>),
    Smooth(smooth::Smooth),
    Project(project::Project),
    Rotate(rotate::Rotate),
    Evaluate(evaluate::Evaluate),
    Lens(lens::Lens),
    Ilc(ilc::Ilc),
    Galaxy(galaxy::Galaxy),
    Plot(plot::Plot),
    Ensemble(ensemble::Ensemble),
    Merge(merge::Merge),
    Info(info::Info),
    Completions(completions::Completions),
}

impl Call {
    pub fn run(self) -> Result<()> {
        let console = &Console::new(self.threads.unwrap_or(0), self.quiet);
        console.watch(|| match self.command {
            Command::Roundtrip(command) => command.run(console),
            Command::Simulate(command) => command.run(console),
            Command::Synthesize(command) => command.run(console),
            Command::Analyze(command) => command.run(console),
            Command::Spectrum(command) => command.run(console),
            Command::Smooth(command) => command.run(console),
            Command::Project(command) => command.run(console),
            Command::Rotate(command) => command.run(console),
            Command::Evaluate(command) => command.run(console),
            Command::Lens(command) => command.run(console),
            Command::Ilc(command) => command.run(console),
            Command::Galaxy(command) => command.run(console),
            Command::Plot(command) => command.run(console),
            Command::Ensemble(command) => command.run(console),
            Command::Merge(command) => command.run(console),
            Command::Info(command) => command.run(console),
            Command::Completions(command) => command.run(console),
        })
    }
}
