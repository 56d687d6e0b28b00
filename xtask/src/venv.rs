//! Python virtual environments, so that no task touches the user's own.

use crate::process::{command, root, run};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::{env, ffi::OsStr, process::Command};

const PROGRAMS: &str = if cfg!(windows) { "Scripts" } else { "bin" };

/// A virtual environment.
pub struct Venv {
    programs: PathBuf,
}

impl Venv {
    /// The environment `name` under `target/`, made if it is not there yet.
    pub fn in_target(name: &str) -> Result<Self> {
        Self::at(root().join("target").join(name))
    }

    /// The environment in `folder`, made with `$PYTHON` or the system's Python if it is not there yet.
    pub fn at(folder: PathBuf) -> Result<Self> {
        let venv = Self { programs: folder.join(PROGRAMS) };
        if !venv.program("pip").exists() {
            let python =
                env::var_os("PYTHON").unwrap_or(if cfg!(windows) { "python" } else { "python3" }.into());
            run(command(python).args(["-m", "venv"]).arg(&folder))
                .context("this needs Python 3.11 or later")?;
        }
        Ok(venv)
    }

    /// The environment in `folder`, as it is.
    pub fn existing(folder: &Path) -> Result<Self> {
        let venv = Self { programs: std::path::absolute(folder)?.join(PROGRAMS) };
        ensure!(venv.program("python").exists(), "{} is not a Python environment", folder.display());
        Ok(venv)
    }

    /// Where the environment has, or would have, the program `name`.
    pub fn program(&self, name: &str) -> PathBuf {
        self.programs.join(format!("{name}{}", env::consts::EXE_SUFFIX))
    }

    /// One of the environment's programs, with the others first on its PATH.
    pub fn command(&self, name: &str) -> Command {
        let inherited = env::var_os("PATH").unwrap_or_default();
        let path =
            env::join_paths(std::iter::once(self.programs.clone()).chain(env::split_paths(&inherited)));
        let mut command = command(self.program(name));
        command.env("PATH", path.unwrap_or(inherited));
        command
    }

    /// `pip install`.
    pub fn install(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<()> {
        run(self.command("python").args(["-m", "pip", "install", "--quiet"]).args(arguments))
    }
}
