//! Compressed plans beside dense ones and the peers, and what their tables cost.

use super::against_peers::checked;
use super::case::{Case, TASKS};
use super::race::{ours, race_for};
use super::table::{Table, milliseconds, ratio};
use super::{Bench, THREADS};
use crate::fit::exponent;
use anyhow::{Context, Result};
use sht::{Budget, Compression, Grid, Transform};

/// Room for every table that gains, at the largest size.
const BUDGET: Budget = Budget::Bytes(8 << 30);

/// One size on some threads. Times are for each of the [`TASKS`].
struct Measured {
    rings: usize,
    threads: usize,
    held: Compression,
    /// The compressed plan's time and its rival's, in the race with the dense plan, with ducc0 and with SHTns.
    races: [[[f64; 2]; 2]; 3],
    /// The largest of a round trip, compressed and dense.
    errors: [f64; 2],
}

impl Measured {
    /// Each rival has a race of its own, since at the largest size they do not fit in memory together.
    fn new(bench: &Bench, rings: usize, threads: usize) -> Result<Self> {
        let (grid, rounds) = (Grid::ecp(rings)?, if rings > 4096 { 2 } else { 5 });
        let mut case = Case::scalar(&grid, threads)?;
        // SHTns's tuning takes much memory for a while, so it comes before the tables.
        let mut shtns = Some(checked(&bench.venv, "shtns", &case)?.0);
        case.transform = Transform::builder(&grid, rings - 1).threads(threads).compress(BUDGET).build()?;
        let held = case.transform.compression().context("the plan has no tables")?;
        let (error, mut races) = (case.round_trip_error()?, [[[0.0; 2]; 2]; 3]);
        for times in races[1..].iter_mut().rev() {
            let mut peer =
                shtns.take().map_or_else(|| anyhow::Ok(checked(&bench.venv, "ducc0", &case)?.0), Ok)?;
            for (task, times) in TASKS.into_iter().zip(times) {
                times
                    .copy_from_slice(&race_for(rounds, vec![ours(|| case.run(task)), peer.contender(task)])?);
            }
        }
        let mut dense = Case::scalar(&grid, threads)?;
        let errors = [error, dense.round_trip_error()?];
        for (task, times) in TASKS.into_iter().zip(&mut races[0]) {
            times
                .copy_from_slice(&race_for(rounds, vec![ours(|| case.run(task)), ours(|| dense.run(task))])?);
        }
        Ok(Self { rings, threads, held, races, errors })
    }

    fn speeds(&self) -> impl Iterator<Item = String> {
        let task = |task: usize| {
            let ratios = self.races.map(|race| ratio(race[task][1] / race[task][0]));
            std::iter::once(milliseconds(self.races[0][task][0])).chain(ratios)
        };
        [self.rings, self.threads].map(|n| n.to_string()).into_iter().chain((0..2).flat_map(task))
    }

    fn costs(&self) -> [String; 8] {
        let [compressed, dense] = [0, 1].map(|plan| (self.races[0][0][plan] + self.races[0][1][plan]) / 2.0);
        let planning = self.held.time.as_secs_f64();
        [
            self.rings.to_string(),
            self.threads.to_string(),
            format!("{} of {}", self.held.compressed, self.held.panels),
            (self.held.bytes >> 20).to_string(),
            format!("{planning:.1}"),
            format!("{:.0}", planning / dense),
            if self.held.compressed > 0 && compressed < dense {
                format!("{:.0}", planning / (dense - compressed))
            } else {
                "never".into()
            },
            format!("{:.1e} / {:.1e}", self.errors[0], self.errors[1]),
        ]
    }
}

pub fn compressed(bench: &Bench) -> Result<Table> {
    let rivals = |time| [time, "dense", "ducc0", "SHTns"];
    let mut speeds =
        Table::new(&[&["rings", "threads"][..], &rivals("synthesis, ms"), &rivals("analysis, ms")].concat());
    let mut all = Vec::new();
    for rings in [2048, 3000, 4096, 8192].map(|rings| rings * bench.largest / 4096) {
        for threads in THREADS {
            let measured = Measured::new(bench, rings, threads)?;
            speeds.row(measured.speeds());
            all.push(measured);
        }
    }
    let mut costs = Table::new(&[
        "rings",
        "threads",
        "panels compressed",
        "tables, MiB",
        "planning, s",
        "in dense transforms",
        "pays after, transforms",
        "largest error: compressed / dense",
    ]);
    all.iter().for_each(|measured| costs.row(measured.costs()));
    let mut exponents =
        Table::new(&["plan", "exponent of time against rings, on one thread: synthesis", "analysis"]);
    for (plan, name) in ["compressed", "dense"].into_iter().enumerate() {
        let alone = all.iter().filter(|it| it.threads == 1);
        let of = |task: usize| exponent(alone.clone().map(|it| (it.rings as f64, it.races[0][task][plan])));
        exponents.row([name.into(), format!("{:.2}", of(0)), format!("{:.2}", of(1))]);
    }
    Ok(speeds.above(&costs).above(&exponents))
}
