//! `cargo xtask install-check`: every way of installing, tried outside the checkout.

use crate::ci::maturin;
use crate::process::{cargo, command, root, run};
use crate::venv::Venv;
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use std::{env, fs, process::Command};

const VERSION: &str = env!("CARGO_PKG_VERSION");

const RUST_ROUND_TRIP: &str = r#"use sht::{Alm, Complex, Grid, Transform};

fn main() -> Result<(), sht::Error> {
    let transform = Transform::new(&Grid::ecp(64)?, 63)?;
    let mut alm: Alm = Alm::zeros(63, 63)?;
    alm.order_mut(2).fill(Complex::new(1.0, -0.5));
    let back = transform.analysis(&transform.synthesis(&alm)?)?;
    assert!(back.as_slice().iter().zip(alm.as_slice()).all(|(a, b)| (a - b).norm() < 1e-13));
    Ok(())
}
"#;

const PYTHON_ROUND_TRIP: &str = r#"import importlib.metadata

import fullsky

t = fullsky.Transform(fullsky.Grid.ecp(2048), lmax=2047, threads=2)
alm = fullsky.synalm(fullsky.lcdm()[0], lmax=2047, seed=1)
sky = t.synthesis(alm, spin=0, out=None)
back = t.analysis(sky, spin=0, out=None)
assert t.adjoint_synthesis(sky, spin=0, out=None).shape == alm.shape
assert abs(fullsky.alm2cl(back)[2:] / fullsky.alm2cl(alm)[2:] - 1).max() < 1e-11

files = {file.name for file in importlib.metadata.files("fullsky")}
assert {"LICENSE-APACHE", "LICENSE-MIT", "py.typed", "core.pyi"} <= files
"#;

/// Packages and installs fullsky in every supported way, and runs each result. Git installs take the last commit.
#[derive(clap::Args)]
pub struct Arguments {
    /// Try only these ways. The default is all.
    ways: Vec<Way>,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Way {
    /// `cargo package --workspace`, then `cargo install` from those crates.
    Crates,
    /// `cargo install --git`.
    CargoGit,
    /// A new project that depends on fullsky-sht alone.
    Library,
    /// `pip install` of a wheel.
    Wheel,
    /// `pip install` of a source archive.
    Sdist,
    /// `pip install git+file://…`.
    PipGit,
}

pub fn check(arguments: &Arguments) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let all = <Way as clap::ValueEnum>::value_variants();
    for way in if arguments.ways.is_empty() { all } else { &arguments.ways } {
        let trial =
            Trial { folder: scratch.path().join(format!("{way:?}")), target: scratch.path().join("target") };
        fs::create_dir_all(&trial.folder)?;
        match way {
            Way::Crates => trial.crates()?,
            Way::CargoGit => trial.cargo_install(cargo("install --locked fullsky --git").arg(git_url()))?,
            Way::Library => trial.library()?,
            Way::Wheel => trial.pip_install(&trial.archive(&["build", "--release", "--locked"])?)?,
            Way::Sdist => trial.pip_install(&trial.archive(&["sdist"])?)?,
            Way::PipGit => {
                trial.pip_install(format!("git+{}#subdirectory=crates/python", git_url()).as_ref())?
            }
        }
        eprintln!("{way:?} works\n");
    }
    Ok(())
}

fn git_url() -> String {
    let path = root().to_string_lossy().replace('\\', "/").replace('%', "%25").replace(' ', "%20");
    format!("file:///{}", path.trim_start_matches('/'))
}

/// An empty folder for one way. All share a target folder, so that each dependency is compiled once.
struct Trial {
    folder: PathBuf,
    target: PathBuf,
}

impl Trial {
    fn run(&self, command: &mut Command) -> Result<()> {
        run(command.current_dir(&self.folder).env("CARGO_TARGET_DIR", &self.target))
    }

    fn crates(&self) -> Result<()> {
        run(cargo("package --workspace --locked --allow-dirty").env("CARGO_TARGET_DIR", &self.target))?;
        let mut install = cargo("install --path");
        install.arg(format!("fullsky-{VERSION}"));
        for entry in fs::read_dir(self.target.join("package"))? {
            let archive = entry?.path();
            let file = archive.file_name().unwrap_or_default().to_string_lossy();
            let Some(name) = file.strip_suffix(&format!("-{VERSION}.crate")) else { continue };
            if ["xtask", "fullsky-python"].contains(&name) {
                continue;
            }
            self.run(command("tar").arg("-xzf").arg(&archive))?;
            let unpacked = self.folder.join(format!("{name}-{VERSION}"));
            for licence in ["LICENSE-APACHE", "LICENSE-MIT"] {
                let shipped = fs::read(unpacked.join(licence)).ok();
                ensure!(shipped == Some(fs::read(root().join(licence))?), "{name} does not ship {licence}");
            }
            // Nothing is published, so the unpacked crates stand in for the registry's.
            if name != "fullsky" {
                install.arg("--config").arg(format!("patch.crates-io.{name}.path={unpacked:?}"));
            }
        }
        self.cargo_install(&mut install)
    }

    fn cargo_install(&self, install: &mut Command) -> Result<()> {
        self.run(install.arg("--root").arg(&self.folder))?;
        self.main_job(&self.folder.join("bin").join(format!("fullsky{}", env::consts::EXE_SUFFIX)))
    }

    fn library(&self) -> Result<()> {
        self.run(&mut cargo("init --vcs none --name newcomer"))?;
        self.run(cargo("add fullsky-sht --git").arg(git_url()))?;
        fs::write(self.folder.join("src").join("main.rs"), RUST_ROUND_TRIP)?;
        self.run(&mut cargo("run --release"))?;
        let lock = fs::read_to_string(self.folder.join("Cargo.lock"))?;
        for unwanted in ["clap", "fullsky-formats", "fullsky-plot", "pyo3"] {
            ensure!(!lock.contains(&format!("name = {unwanted:?}")), "fullsky-sht brings in {unwanted}");
        }
        Ok(())
    }

    fn archive(&self, arguments: &[&str]) -> Result<PathBuf> {
        let builder = Venv::at(self.target.join("builder"))?;
        builder.install(["maturin"])?;
        maturin(
            builder.command("maturin").args(arguments).env("CARGO_TARGET_DIR", &self.target),
            &self.folder.join("dist"),
        )
    }

    fn pip_install(&self, source: &Path) -> Result<()> {
        let venv = Venv::at(self.folder.join("venv"))?;
        self.run(venv.command("python").args(["-m", "pip", "install", "--quiet"]).arg(source))?;
        fs::write(self.folder.join("example.py"), PYTHON_ROUND_TRIP)?;
        self.run(venv.command("python").arg("example.py"))?;
        self.main_job(&venv.program("fullsky"))
    }

    fn main_job(&self, program: &Path) -> Result<()> {
        self.run(command(program).arg("roundtrip"))?;
        for name in ["sky.fits", "sky.png", "cl.txt", "cl.png"] {
            let written = fs::metadata(self.folder.join("fullsky-out").join(name));
            ensure!(written.is_ok_and(|file| file.len() > 0), "`fullsky roundtrip` did not write {name}");
        }
        Ok(())
    }
}
