//! The project's automation: `cargo xtask --help`.

mod bench;
mod process;
mod venv;

use clap::Parser;

/// fullsky's checks, benchmarks and study.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    Bench(bench::Arguments),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Bench(arguments) => bench::run(&arguments),
    }
}
