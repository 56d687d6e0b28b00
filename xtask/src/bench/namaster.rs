//! Masked spectra and their covariance against NaMaster, both called from Python.

use super::Bench;
use super::peer::Peer;
use super::race::race;
use super::table::{Table, milliseconds, ratio};
use crate::ci;
use crate::process::{command, root, run};
use crate::venv::Venv;
use anyhow::{Context, Result, ensure};

const THREADS: usize = 2;

/// NaMaster has no wheels, so it comes from conda-forge, in an environment of its own.
fn start(bench: &Bench, count: usize) -> Result<Vec<Peer>> {
    let folder = root().join("target").join("namaster-env");
    if !folder.exists() {
        let create =
            ["create", "--yes", "--quiet", "--channel", "conda-forge", "namaster", "pip", "--prefix"];
        run(command("micromamba").args(create).arg(&folder))
            .context("NaMaster is installed with micromamba")?;
    }
    let environment = Venv::existing(&folder)?;
    environment.install(["maturin"])?;
    ci::install_wheel(&environment)?;
    let sizes = [bench.largest / 8, THREADS].map(|number| number.to_string());
    (0..count).map(|_| Peer::of_script(&environment, "peers_namaster.py", &sizes, &[])).collect()
}

/// Each from the masks on, so with its couplings.
pub fn spectra(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "task",
        "nside",
        "ms",
        "NaMaster's time over ours",
        "largest difference, in error bars",
    ]);
    let [first, second] = &mut start(bench, 2)?[..] else { unreachable!("two were started") };
    for (task, name) in [
        ("spectra", "six spectra"),
        ("purified", "the same, with pure B"),
        ("covariance", "the analytic covariance of EE, EB and BB"),
        ("simulated", "the same, with simulations where it fails"),
    ] {
        let difference = first.ask(&format!("check {task}"))?;
        ensure!(difference < 0.5, "{name}: NaMaster differs by {difference} of the error bar");
        let tasks = ["ours", "theirs"].map(|side| format!("{side}-{task}"));
        let times = race(vec![first.contender(&tasks[0]), second.contender(&tasks[1])])?;
        let figures = [milliseconds(times[0]), ratio(times[1] / times[0]), format!("{difference:.0e}")];
        table.row([name.into(), (bench.largest / 8).to_string()].into_iter().chain(figures));
    }
    Ok(table)
}

/// The time and the peak memory of the whole process, whose maps and masks count too.
pub fn ten_fields(bench: &Bench) -> Result<Table> {
    let (mut table, peer) = (Table::new(&["nside", "seconds", "peak memory, GiB"]), &mut start(bench, 1)?[0]);
    let figures = [peer.ask("check ten-fields")?, peer.ask("check peak")?].map(|it| format!("{it:.1}"));
    table.row([(bench.largest / 4).to_string()].into_iter().chain(figures));
    Ok(table)
}
