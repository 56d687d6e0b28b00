//! `cargo xtask compat`: what worked with the release still works.

mod api;
mod differences;
mod python;
mod rust;

use crate::process::{command, root, run};
use anyhow::{Context, Result, ensure};
use differences::Differences;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

/// The commit that the working tree is held to.
const RELEASE: &str = "c0df45b";

/// Whether each test passed, by name.
type Outcomes = BTreeMap<String, bool>;

/// Holds the working tree to the last release: its files, its Rust and Python tests, and its API.
#[derive(clap::Args)]
pub struct Arguments {
    /// Run only these parts. The default is all, in this order.
    parts: Vec<Part>,
    /// An environment that already has today's fullsky and the tests' requirements. Nothing is then built or installed.
    #[arg(long, value_name = "FOLDER")]
    venv: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
enum Part {
    /// Today's command opens, resumes and merges what the release wrote.
    Files,
    /// The release's integration tests, against today's crates and command.
    Rust,
    /// The release's Python tests, against today's wheel.
    Python,
    /// cargo-semver-checks, on each released library.
    Api,
}

pub fn check(arguments: &Arguments) -> Result<()> {
    let differences = Differences::read()?;
    let all = <Part as clap::ValueEnum>::value_variants();
    let mut faults = Vec::new();
    for &part in if arguments.parts.is_empty() { all } else { &arguments.parts } {
        let outcomes = match part {
            Part::Files => rust::files(),
            Part::Rust => rust::released_tests(),
            Part::Python => python::released_tests(arguments.venv.as_deref()),
            Part::Api => api::breaks(),
        };
        match outcomes {
            Ok(outcomes) => {
                let passed = outcomes.values().filter(|&&passed| passed).count();
                eprintln!("{part:?}: {passed} passed, {} failed\n", outcomes.len() - passed);
                faults.extend(differences.judge(part, &outcomes));
            }
            Err(error) => faults.push(format!("the part {part:?} could not run: {error:#}")),
        }
    }
    ensure!(
        faults.is_empty(),
        "against release {RELEASE} and {}:\n  {}",
        differences::FILE,
        faults.join("\n  ")
    );
    eprintln!("Every difference from release {RELEASE} is a listed one.");
    Ok(())
}

/// A place under target/compat.
fn scratch(name: &str) -> PathBuf {
    root().join("target").join("compat").join(name)
}

/// Makes `folder`, with nothing in it. Links in it are not followed.
fn empty(folder: &Path) -> Result<()> {
    match fs::remove_dir_all(folder) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error.into()),
        _ => Ok(fs::create_dir_all(folder)?),
    }
}

/// Writes the release's files into `folder`. They get the commit's date, so what was built from them stays fresh.
fn unpack(folder: &Path) -> Result<()> {
    empty(folder)?;
    let archive = folder.join("release.tar");
    run(command("git").args(["archive", RELEASE, "--output"]).arg(&archive))
        .context("this needs a clone that has the release's commit")?;
    run(command("tar").args(["-xf", "release.tar"]).current_dir(folder))?;
    Ok(fs::remove_file(archive)?)
}

/// [`unpack`], for running the release's tests.
///
/// Some of them look for each flag and name in the manual, and new ones are only in today's. So today's text is added
/// to each page, without its fences: the examples that run are the release's alone.
fn unpack_with_todays_names(folder: &Path) -> Result<()> {
    unpack(folder)?;
    for name in ["cli.md", "ensembles.md", "python.md"] {
        let [released, today] = [folder, root()].map(|tree| tree.join("docs").join(name));
        fs::write(
            &released,
            fs::read_to_string(&released)? + &fs::read_to_string(today)?.replace("```", ""),
        )?;
    }
    Ok(())
}
