//! Whole jobs: a masked spectrum, an ensemble, and a transform called from Python.

use super::case::{Case, TASKS};
use super::peer::Peer;
use super::race::{ours, peak_rise, race};
use super::table::{Table, milliseconds, ratio};
use super::{Bench, THREADS};
use crate::ci;
use anyhow::{Result, ensure};
use ensemble::{Configuration, Plan};
use sht::{Angle, Grid};
use spectra::{Estimator, Mask, Spectrum};

/// Skies in one timed run of an ensemble.
const SKIES: u64 = 8;

/// A temperature spectrum in bands of 20, with and without a 20° cut.
pub fn masks(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "rings",
        "threads",
        "unmasked, ms",
        "masked, ms",
        "masked over unmasked",
        "peak rise, MiB",
    ]);
    let grid = Grid::ecp(bench.largest / 2)?;
    let mask = Mask::latitude_cut(&grid, Angle::from_degrees(20.0))?;
    for threads in THREADS {
        let case = Case::scalar(&grid, threads)?;
        let estimate = |mask: Option<&Mask>| {
            let estimator = Estimator::builder(grid.max_lmax()).bin(20).threads(threads);
            let estimator = mask.cloned().into_iter().fold(estimator, |estimator, mask| estimator.mask(mask));
            Ok(estimator.build()?.of_maps(&case.transform, &case.maps)?)
        };
        let (_, peak) = peak_rise(std::process::id(), || estimate(Some(&mask)))?;
        let times = race(vec![ours(|| estimate(None)), ours(|| estimate(Some(&mask)))])?;
        table.row([
            grid.rings().len().to_string(),
            threads.to_string(),
            milliseconds(times[0]),
            milliseconds(times[1]),
            ratio(times[1] / times[0]),
            peak,
        ]);
    }
    Ok(table)
}

/// Drawing a sky, making its map, analysing it and taking its spectrum.
pub fn ensembles(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&["rings", "threads", "skies a second", "pixell's", "ratio"]);
    for rings in [bench.largest / 8, bench.largest / 2] {
        let (grid, threads) = (Grid::ecp(rings)?, 2);
        let plan = Plan::new(&Configuration::builder(&grid, &Spectrum::lcdm(), 1).build()?, threads)?;
        let mut pixell = Peer::start(&bench.venv, "pixell", &Case::scalar(&grid, threads)?)?;
        pixell.ask("plan")?;
        let skies = ours(|| Ok(plan.run::<ensemble::Error>(0..SKIES, |_, _| Ok(None), |_| Ok(()))?));
        let times = race(vec![skies, pixell.contender("sky")])?;
        let rates = [SKIES as f64 / times[0], 1.0 / times[1]];
        let [own, theirs] = rates.map(|rate| format!("{rate:.1}"));
        table.row([rings.to_string(), threads.to_string(), own, theirs, ratio(rates[0] / rates[1])]);
    }
    Ok(table)
}

pub fn python(bench: &Bench) -> Result<Table> {
    install_package(bench)?;
    let mut table = Table::new(&["rings", "threads", "Python's time over Rust's: synthesis", "analysis"]);
    for threads in THREADS {
        let mut case = Case::scalar(&Grid::ecp(1024)?, threads)?;
        let mut python = Peer::start(&bench.venv, "fullsky", &case)?;
        python.ask("plan")?;
        let mut row = vec!["1024".to_owned(), threads.to_string()];
        for task in TASKS {
            ensure!(python.ask(&format!("check {task}"))? < 1e-12, "Python's {task} is not Rust's");
            let times = race(vec![ours(|| case.run(task)), python.contender(task)])?;
            row.push(ratio(times[1] / times[0]));
        }
        table.row(row);
    }
    Ok(table)
}

/// healpy's own calls, with their defaults, on a noise map of I, Q and U.
pub fn healpy_compat(bench: &Bench) -> Result<Table> {
    install_package(bench)?;
    let mut table = Table::new(&["call", "nside", "threads", "ms", "healpy", "largest difference"]);
    for threads in THREADS {
        let sizes = [bench.largest / 8, threads].map(|number| number.to_string());
        let start = || Peer::of_script(&bench.venv, "peers_healpy.py", &sizes, &[]);
        let (mut first, mut second) = (start()?, start()?);
        for call in ["anafast", "smoothing"] {
            let difference = first.ask(&format!("check {call}"))?;
            ensure!(difference < 1e-9, "{call} differs from healpy's by {difference:e}");
            let tasks = ["ours", "healpy"].map(|side| format!("{side}-{call}"));
            let times = race(vec![first.contender(&tasks[0]), second.contender(&tasks[1])])?;
            let figures = [milliseconds(times[0]), ratio(times[1] / times[0]), format!("{difference:.0e}")];
            table.row([call.to_owned()].into_iter().chain(sizes.clone()).chain(figures));
        }
    }
    Ok(table)
}

fn install_package(bench: &Bench) -> Result<()> {
    bench.venv.install(["maturin"])?;
    ci::install_wheel(&bench.venv)
}
