//! The project's automation: `cargo xtask --help`.

mod accuracy;
mod bench;
mod ci;
mod compat;
mod fit;
mod install_check;
mod layers;
mod page;
mod process;
mod study;
mod venv;
mod workspace;

use clap::Parser;

/// fullsky's checks, benchmarks and study.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    Accuracy(accuracy::Arguments),
    Bench(bench::Arguments),
    Ci(ci::Arguments),
    Compat(compat::Arguments),
    InstallCheck(install_check::Arguments),
    Layers(layers::Arguments),
    Study(study::Arguments),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Accuracy(arguments) => accuracy::run(&arguments),
        Task::Bench(arguments) => bench::run(&arguments),
        Task::Ci(arguments) => ci::check(&arguments),
        Task::Compat(arguments) => compat::check(&arguments),
        Task::InstallCheck(arguments) => install_check::check(&arguments),
        Task::Layers(arguments) => layers::check(&arguments),
        Task::Study(arguments) => study::run(&arguments),
    }
}
