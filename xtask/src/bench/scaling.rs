//! fullsky beside itself: threads, instruction sets, batches and awkward sizes.

use super::Bench;
use super::case::{Case, TASKS};
use super::race::{ours, race};
use super::table::{Table, milliseconds, ratio};
use crate::accuracy::errors::Errors;
use anyhow::Result;
use sht::{Arithmetic, Grid, InstructionSet, Rule, Transform};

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

/// Arrays and arithmetic in `f32`, beside both in `f64`.
pub fn single(bench: &Bench) -> Result<Table> {
    let mut table =
        Table::new(&["rings", "threads", "f64's time over f32's: synthesis / analysis", "rms error"]);
    for (rings, threads) in bench.sizes(2048).flat_map(|rings| super::THREADS.map(|threads| (rings, threads)))
    {
        let mut double = Case::scalar(&Grid::ecp(rings)?, threads)?;
        let plan = Transform::builder(&Grid::ecp(rings)?, rings - 1).arithmetic(Arithmetic::F32);
        let (plan, alm) = (plan.threads(threads).build()?, double.alms[0].cast::<f32>()?);
        let (mut map, mut back) = (plan.synthesis(&alm)?, alm.clone());
        let mut gains = Vec::new();
        for task in TASKS {
            let single = ours(|| match task {
                "synthesis" => Ok(plan.synthesis_into(0, &[alm.as_slice()], &mut [map.as_mut_slice()])?),
                _ => Ok(plan.analysis_into(0, &[map.as_slice()], &mut [back.as_mut_slice()]).map(drop)?),
            });
            let times = race(vec![single, ours(|| double.run(task))])?;
            gains.push(ratio(times[1] / times[0]));
        }
        let error = format!("{:.1e}", Errors::of_alms(&[back], &[alm]).rms);
        table.row([rings.to_string(), threads.to_string(), gains.join(" / "), error]);
    }
    Ok(table)
}

/// The adjoint of synthesis, which is what a masked estimate runs, of maps that are zero outside a range of latitudes.
pub fn hidden(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&["seen", "share of the rings", "time over the whole sky's"]);
    let plan =
        Transform::builder(&Grid::healpix(bench.largest / 4)?, bench.largest / 2).rule(Rule::Trapezoid);
    let parts = [
        ("all", [-90.0..90.0, 0.0..0.0]),
        ("beyond ±30°", [-90.0..-30.0, 30.0..90.0]),
        ("from −65° to −45°", [-65.0..-45.0, 0.0..0.0]),
    ];
    let (mut cases, mut shares) = (Vec::new(), Vec::new());
    for (_, latitudes) in &parts {
        let (mut case, mut seen) = (Case::new(plan.clone().threads(1).build()?, 0, 1)?, 0);
        for (ring, pixels) in case.maps[0].rings_mut() {
            if latitudes.iter().any(|it| it.contains(&(90.0 - ring.colatitude().to_degrees()))) {
                seen += 1
            } else {
                pixels.fill(0.0)
            }
        }
        shares.push(100 * seen / case.transform.grid().rings().len());
        cases.push(case);
    }
    let times = race(cases.iter_mut().map(|case| ours(move || case.run("analysis"))).collect())?;
    for k in 1..parts.len() {
        table.row([parts[k].0.into(), format!("{} %", shares[k]), ratio(times[k] / times[0])]);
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
