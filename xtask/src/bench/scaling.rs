//! fullsky beside itself: threads, instruction sets, batches and awkward sizes.

use super::Bench;
use super::case::{Case, TASKS};
use super::race::{ours, race};
use super::table::{Table, milliseconds, ratio};
use anyhow::Result;
use sht::{Grid, InstructionSet, Transform};

/// Each case's time for synthesis and for analysis.
fn times(cases: &mut [Case]) -> Result<Vec<[f64; 2]>> {
    cases.iter_mut().try_for_each(|case| case.round_trip_error().map(drop))?;
    let mut direction = |task| race(cases.iter_mut().map(|case| ours(move || case.run(task))).collect());
    Ok(direction(TASKS[0])?.into_iter().zip(direction(TASKS[1])?).map(Into::into).collect())
}

fn both(cell: impl Fn(usize) -> String) -> String {
    format!("{} / {}", cell(0), cell(1))
}

pub fn threads(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&["rings", "2 threads over 1: synthesis / analysis", "serial fraction"]);
    for rings in bench.sizes(1024) {
        let grid = Grid::ecp(rings)?;
        let times = times(&mut [Case::scalar(&grid, 1)?, Case::scalar(&grid, 2)?])?;
        let gain = |k: usize| times[0][k] / times[1][k];
        // Karp and Flatt's, which also counts the cores' contention for memory.
        let serial = |k| format!("{:.1} %", 100.0 * (2.0 / gain(k) - 1.0));
        table.row([rings.to_string(), both(|k| ratio(gain(k))), both(serial)]);
    }
    Ok(table)
}

pub fn instruction_sets(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "instruction set",
        "rings",
        "ms: synthesis / analysis",
        "peak, GFMA/s",
        "share of the peak",
    ]);
    for set in InstructionSet::available() {
        let Some(peak) = super::peak::fma_rate(set)? else { continue };
        for rings in bench.sizes(2048) {
            let transform =
                Transform::builder(&Grid::ecp(rings)?, rings - 1).instruction_set(set).threads(1).build()?;
            let times = times(&mut [Case::new(transform, 0, 1)?])?[0];
            // Two for each l, m and pair of rings above the turning point m = l sin θ.
            let needed = (rings as f64).powi(3) / std::f64::consts::PI;
            let share = |k: usize| format!("{:.0} %", 100.0 * needed / times[k] / peak);
            let (time, peak) = (both(|k| milliseconds(times[k])), format!("{:.1}", peak / 1e9));
            table.row([set.to_string(), rings.to_string(), time, peak, both(share)]);
        }
    }
    Ok(table)
}

/// One map transformed again and again stays partly in the cache, which eight cannot, so both are timed.
pub fn batches(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "rings",
        "threads",
        "a batch of 8 over the same maps one by one: synthesis / analysis",
        "over one map 8 times",
    ]);
    for rings in bench.sizes(1024) {
        for threads in super::THREADS {
            let plan = || Transform::builder(&Grid::ecp(rings)?, rings - 1).threads(threads).build();
            let mut cases = [Case::new(plan()?, 0, 8)?, Case::new(plan()?, 0, 8)?, Case::new(plan()?, 0, 1)?];
            cases[1].batch = 1;
            let times = times(&mut cases)?;
            let (one_by_one, repeated) =
                (|k: usize| times[0][k] / times[1][k], |k: usize| times[0][k] / times[2][k] / 8.0);
            table.row([
                rings.to_string(),
                threads.to_string(),
                both(|k| ratio(one_by_one(k))),
                both(|k| ratio(repeated(k))),
            ]);
        }
    }
    Ok(table)
}

pub fn awkward_sizes() -> Result<Table> {
    let mut table = Table::new(&["grid", "over the cubic trend from 2048 rings: synthesis / analysis"]);
    let grids = [Grid::ecp(2048)?, Grid::ecp(2160)?, Grid::ecp(2053)?, Grid::ecp(2048)?.with_columns(4099)?];
    let times = times(&mut grids.iter().map(|grid| Case::scalar(grid, 1)).collect::<Result<Vec<_>>>()?)?;
    for (grid, time) in grids.iter().zip(&times).skip(1) {
        let trend = (grid.rings().len() as f64 / 2048.0).powi(3);
        table.row([grid.to_string(), both(|k| ratio(time[k] / times[0][k] / trend))]);
    }
    Ok(table)
}
