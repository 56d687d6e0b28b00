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
        let alm = case.alms.iter().flat_map(|alm| bytemuck::cast_slice(alm.as_slice())).copied().collect();
        let map = case.maps.iter().flat_map(|map| map.as_slice()).copied().collect();
        let (transform, grid) = (&case.transform, case.transform.grid());
        let (kind, size) = grid.nside().map_or(("rings", grid.rings().len()), |nside| ("healpix", nside));
        let numbers =
            [size, transform.lmax(), case.spin, transform.threads()].map(|number| number.to_string());
        let arguments = [&[name.into(), kind.into()], &numbers[..]].concat();
        let mut peer = Self::of_script(venv, "peers.py", &arguments, &[("alm", &alm), ("map", &map)])?;
        peer.name = name;
        Ok(peer)
    }

    /// Starts a script of `xtask`, whose last argument is a folder of these arrays.
    pub fn of_script(
        venv: &Venv,
        name: &'static str,
        arguments: &[String],
        files: &[(&str, &Vec<f64>)],
    ) -> Result<Self> {
        let folder = tempfile::tempdir_in(root().join("target"))?;
        for (file, values) in files {
            std::fs::write(folder.path().join(file), bytemuck::cast_slice::<_, u8>(values))?;
        }
        let mut command = venv.command("python");
        command.arg(format!("xtask/{name}")).args(arguments).arg(folder.path());
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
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
