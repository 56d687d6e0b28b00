//! Another library, in a Python process that runs `xtask/peers.py`.

use super::case::Case;
use super::race::Contender;
use crate::process::root;
use crate::venv::Venv;
use anyhow::{Context, Result, bail};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

pub struct Peer {
    pub name: &'static str,
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Peer {
    /// Starts the Python module `name` on a copy of the case's arrays.
    pub fn start(venv: &Venv, name: &'static str, case: &Case) -> Result<Self> {
        let folder = tempfile::tempdir_in(root().join("target"))?;
        for (file, fields) in [
            ("alm", case.alms.iter().map(|alm| bytemuck::cast_slice(alm.as_slice())).collect::<Vec<&[u8]>>()),
            ("map", case.maps.iter().map(|map| bytemuck::cast_slice(map.as_slice())).collect()),
        ] {
            std::fs::write(folder.path().join(file), fields.concat())?;
        }
        let (transform, grid) = (&case.transform, case.transform.grid());
        let (kind, size) = grid.nside().map_or(("rings", grid.rings().len()), |nside| ("healpix", nside));
        let mut command = venv.command("python");
        command.args(["xtask/peers.py", name, kind]);
        command
            .args([size, transform.lmax(), case.spin, transform.threads()].map(|number| number.to_string()));
        let mut process = command.arg(folder.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(process.stdout.take().context("no pipe from Python")?);
        let mut peer = Self { name, process, answers };
        peer.answer()?;
        Ok(peer)
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    pub fn ask(&mut self, request: &str) -> Result<f64> {
        writeln!(self.process.stdin.as_mut().context("no pipe to Python")?, "{request}")?;
        self.answer()
    }

    pub fn contender<'a>(&'a mut self, task: &'a str) -> Contender<'a> {
        Box::new(move |seconds| self.ask(&format!("time {task} {seconds}")))
    }

    /// The next answer, past whatever the library prints for itself.
    fn answer(&mut self) -> Result<f64> {
        for line in (&mut self.answers).lines() {
            if let Some(answer) = line?.strip_prefix('=') {
                return Ok(answer.parse()?);
            }
        }
        bail!("{} stopped; its error is above", self.name)
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        let _ = self.process.wait();
    }
}
