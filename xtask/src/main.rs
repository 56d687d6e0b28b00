//! The project's automation: `cargo xtask --help`.

mod process;
mod venv;

use clap::Parser;

/// fullsky's checks, benchmarks and study.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {}

fn main() -> anyhow::Result<()> {
    match Task::parse() {}
}
