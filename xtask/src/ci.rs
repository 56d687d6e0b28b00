//! `cargo xtask ci`: every check that a change must pass.

use crate::process::{cargo, command, root, run};
use crate::venv::Venv;
use crate::{accuracy, layers};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{fs, process::Command, thread, time::Instant};

/// The features that the Rust tests run with: all that need no Python. Data's `serde` turns on the others'.
pub const TEST_FEATURES: [&str; 2] = ["--features", "fullsky-data/serde"];

/// Runs every check: formatting, layers, lints, docs, Rust tests, accuracy, the wheel and its tests.
#[derive(clap::Args)]
pub struct Arguments {
    /// Run only these steps. The default is all, two at a time.
    steps: Vec<Step>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Step {
    Fmt,
    Layers,
    Clippy,
    Doc,
    Test,
    Arm,
    Accuracy,
    PythonLint,
    PythonTest,
}

pub fn check(arguments: &Arguments) -> Result<()> {
    let (start, failed) = (Instant::now(), AtomicBool::new(false));
    let in_turn = |steps: &[Step]| {
        steps.iter().take_while(|_| !failed.load(Relaxed)).try_for_each(|step| {
            let outcome = step.run().inspect_err(|_| failed.store(true, Relaxed));
            outcome.with_context(|| format!("the step {step:?} failed"))?;
            eprintln!("{step:?} done, {} s from the start\n", start.elapsed().as_secs());
            Ok(())
        })
    };
    if !arguments.steps.is_empty() {
        return in_turn(&arguments.steps);
    }
    in_turn(&[Step::Fmt, Step::Layers])?;
    // The two lists build into different folders, and each fills the cores that the other leaves idle.
    thread::scope(|scope| {
        let release = scope.spawn(|| in_turn(&[Step::PythonLint, Step::Accuracy, Step::PythonTest]));
        let debug = in_turn(&[Step::Test, Step::Clippy, Step::Doc, Step::Arm]);
        debug.and(release.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

impl Step {
    fn run(self) -> Result<()> {
        match self {
            Self::Fmt => run(&mut cargo("fmt --all --check")),
            Self::Layers => layers::check(&layers::Arguments::default()),
            Self::Clippy => {
                run(&mut cargo("clippy --locked --workspace --all-targets --all-features -- -D warnings"))
            }
            Self::Doc => run(cargo("doc --locked --workspace --no-deps")
                .args(TEST_FEATURES)
                .env("RUSTDOCFLAGS", "-D warnings")),
            Self::Test => run(cargo("test --locked --workspace").args(TEST_FEATURES)),
            Self::Arm => arm(),
            Self::Accuracy => accuracy::run(&accuracy::Arguments::default()),
            Self::PythonLint => python_lint(&environment()?),
            Self::PythonTest => python_test(&environment()?),
        }
    }
}

/// The folder of the Python package.
pub fn package() -> PathBuf {
    root().join("crates").join("python")
}

/// Runs `maturin build` or `maturin sdist` into an emptied folder, and returns the file that it makes.
pub fn maturin(maturin: &mut Command, out: &Path) -> Result<PathBuf> {
    if out.exists() {
        fs::remove_dir_all(out)?;
    }
    run(maturin.arg("--out").arg(out).current_dir(package()))?;
    Ok(fs::read_dir(out)?.next().context("maturin made no file")??.path())
}

/// Type-checks the NEON kernels, which an x86 build leaves out.
fn arm() -> Result<()> {
    let installed = |target: &&str| {
        let folder = command("rustc").args(["--print", "target-libdir", "--target", target]).output();
        folder.is_ok_and(|folder| Path::new(String::from_utf8_lossy(&folder.stdout).trim()).is_dir())
    };
    match ["aarch64-unknown-linux-gnu", "aarch64-apple-darwin"].into_iter().find(installed) {
        Some(target) => run(cargo("check --locked --package fullsky-sht --target").arg(target)),
        None => {
            eprintln!(
                "SKIPPED: no ARM target is installed; `rustup target add aarch64-unknown-linux-gnu` adds one"
            );
            Ok(())
        }
    }
}

/// The environment of the Python steps, with the tests' requirements.
pub fn environment() -> Result<Venv> {
    let venv = Venv::in_target("ci-venv")?;
    venv.install([
        "--disable-pip-version-check",
        "--no-compile",
        "--requirement",
        "crates/python/tests/requirements.txt",
    ])?;
    Ok(venv)
}

fn python_lint(venv: &Venv) -> Result<()> {
    run(venv.command("ruff").args(["check", "."]))?;
    run(venv.command("ruff").args(["format", "--check", "."]))?;
    run(venv.command("mypy").args(["--strict", "crates/python/python"]))?;
    // The scripts import packages that CI has no other use for.
    let scripts = ["testdata", "xtask", "crates/formats/examples"];
    run(venv
        .command("mypy")
        .args(["--strict", "--ignore-missing-imports", "--no-warn-unused-ignores"])
        .args(scripts))
}

/// Builds the release wheel, and installs it.
pub fn install_wheel(venv: &Venv) -> Result<()> {
    let out = root().join("target").join("ci-wheel");
    let wheel = maturin(venv.command("maturin").args(["build", "--release", "--locked"]), &out)?;
    venv.install(["--force-reinstall".as_ref(), "--no-deps".as_ref(), wheel.as_os_str()])
}

fn python_test(venv: &Venv) -> Result<()> {
    install_wheel(venv)?;
    run(venv.command("python").args(["-m", "mypy.stubtest", "--ignore-missing-stub", "_fullsky.core"]))?;
    run(venv.command("python").args(["-m", "pytest", "--quiet"]).env_remove("FULLSKY").current_dir(package()))
}
