//! fullsky beside ducc0, SHTns and healpy.

use super::case::{Case, TASKS};
use super::peer::Peer;
use super::race::{ours, peak_rise, race, timed};
use super::table::{Table, milliseconds, ratio};
use super::{Bench, THREADS};
use crate::venv::Venv;
use anyhow::{Result, ensure};
use sht::{Grid, InstructionSet, Transform};

/// The times of fullsky and then each peer, for synthesis and for analysis.
type Times = [Vec<f64>; 2];

/// The ECP with lmax = rings − 1, as (rings, threads, times).
pub type Scalar = Vec<(usize, usize, Times)>;

/// Plans a peer and checks that it computes what fullsky does. Returns it with its round-trip error.
pub fn checked(venv: &Venv, name: &'static str, case: &Case) -> Result<(Peer, f64)> {
    let mut peer = if name == "shtns" {
        // SHTns is fastest, and exact with this few rings, on its Gauss grid.
        let grid = Grid::gauss_legendre(case.transform.grid().rings().len())?;
        Peer::start(venv, name, &Case::scalar(&grid, case.transform.threads())?)?
    } else {
        Peer::start(venv, name, case)?
    };
    peer.ask("plan")?;
    let (map_error, alm_error) = (peer.ask("check synthesis")?, peer.ask("check analysis")?);
    // By default healpy stops after three iterations, and SHTns drops λ below 1e-10.
    let limit = if name == "healpy" { 1e-3 } else { 1e-8 };
    ensure!(
        map_error < 1e-8 && alm_error < limit,
        "{name} differs from fullsky by {map_error:e} and {alm_error:e}"
    );
    Ok((peer, alm_error))
}

/// The times, and each contender's largest round-trip error.
fn contest(venv: &Venv, case: &mut Case, names: &[&'static str]) -> Result<(Times, String)> {
    let (mut peers, errors): (Vec<_>, Vec<_>) =
        names.iter().map(|name| checked(venv, name, case)).collect::<Result<_>>()?;
    let errors = std::iter::once(case.round_trip_error()?).chain(errors).map(|error| format!("{error:.0e}"));
    let mut times = Times::default();
    for (task, times) in TASKS.into_iter().zip(&mut times) {
        let theirs = peers.iter_mut().map(|peer| peer.contender(task));
        *times = race(std::iter::once(ours(|| case.run(task))).chain(theirs).collect())?;
    }
    Ok((times, errors.collect::<Vec<_>>().join(" / ")))
}

/// fullsky's time and the ratio of each peer's to it, for both directions.
fn cells(times: &Times) -> impl Iterator<Item = String> {
    times.iter().flat_map(|times| {
        std::iter::once(milliseconds(times[0])).chain(times[1..].iter().map(|time| ratio(time / times[0])))
    })
}

pub fn scalar(bench: &Bench) -> Result<(Table, Scalar)> {
    let mut table = Table::new(&[
        "rings",
        "threads",
        "synthesis, ms",
        "ducc0",
        "SHTns",
        "analysis, ms",
        "ducc0",
        "SHTns",
        "largest error: ours / ducc0 / SHTns",
    ]);
    let mut results = Vec::new();
    for rings in bench.sizes(128) {
        for threads in THREADS {
            let (times, errors) =
                contest(&bench.venv, &mut Case::scalar(&Grid::ecp(rings)?, threads)?, &["ducc0", "shtns"])?;
            table.row(
                [rings, threads].map(|n| n.to_string()).into_iter().chain(cells(&times)).chain([errors]),
            );
            results.push((rings, threads, times));
        }
    }
    Ok((table, results))
}

/// Both libraries with AVX2 alone, as most clusters have it.
pub fn avx2(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&["rings", "threads", "synthesis, ms", "SHTns", "analysis, ms", "SHTns"]);
    if !InstructionSet::available().contains(&InstructionSet::Avx2) {
        return Ok(table);
    }
    let venv = Venv::in_target("bench-venv-avx2")?;
    venv.install(["numpy"])?;
    let build = "-m pip install --quiet --no-cache-dir --no-binary shtns shtns";
    crate::process::run(
        venv.command("python")
            .args(build.split(' '))
            .env("CC", "cc -mno-avx512f")
            .env("CFLAGS", "-mno-avx512f"),
    )?;
    for rings in bench.sizes(128) {
        for threads in THREADS {
            let plan =
                Transform::builder(&Grid::ecp(rings)?, rings - 1).instruction_set(InstructionSet::Avx2);
            let (times, _) =
                contest(&venv, &mut Case::new(plan.threads(threads).build()?, 0, 1)?, &["shtns"])?;
            table.row([rings, threads].map(|n| n.to_string()).into_iter().chain(cells(&times)));
        }
    }
    Ok(table)
}

/// Spin 2, and a grid with twice the rings that lmax needs.
pub fn other_shapes(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "case",
        "threads",
        "synthesis, ms",
        "ducc0",
        "analysis, ms",
        "ducc0",
        "largest error: ours / ducc0",
    ]);
    let spin_2 = bench.sizes(1024).map(|rings| (format!("spin 2, {rings} rings"), rings, rings - 1, 2));
    let oversampled =
        |rings: usize| (format!("{rings} rings, lmax {}", rings / 2 - 1), rings, rings / 2 - 1, 0);
    for (name, rings, lmax, spin) in spin_2.chain([bench.largest, 2 * bench.largest].map(oversampled)) {
        for threads in THREADS {
            let transform = Transform::builder(&Grid::ecp(rings)?, lmax).threads(threads).build()?;
            let (times, errors) =
                contest(&bench.venv, &mut Case::new(transform, spin, spin.max(1))?, &["ducc0"])?;
            table.row([name.clone(), threads.to_string()].into_iter().chain(cells(&times)).chain([errors]));
        }
    }
    Ok(table)
}

pub fn healpix(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "nside",
        "threads",
        "synthesis, ms",
        "ducc0",
        "healpy",
        "analysis, ms",
        "ducc0",
        "healpy",
        "largest error: ours / ducc0 / healpy",
    ]);
    let nside = bench.largest / 4;
    for threads in THREADS {
        let transform = Transform::builder(&Grid::healpix(nside)?, 2 * nside).threads(threads).build()?;
        let (times, errors) = contest(&bench.venv, &mut Case::new(transform, 0, 1)?, &["ducc0", "healpy"])?;
        table.row([nside, threads].map(|n| n.to_string()).into_iter().chain(cells(&times)).chain([errors]));
    }
    Ok(table)
}

/// What a single transform costs, with nothing made beforehand but the arrays.
pub fn planning(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "rings",
        "threads",
        "plan, ms",
        "SHTns's plan, ms",
        "plan + synthesis, ms",
        "ducc0",
        "peak scratch, MiB: ours / ducc0 / SHTns",
        "map, MiB",
    ]);
    let grid = Grid::ecp(bench.largest / 2)?;
    for threads in THREADS {
        let mut case = Case::scalar(&grid, threads)?;
        case.replan()?;
        let mut peers =
            [Peer::start(&bench.venv, "ducc0", &case)?, Peer::start(&bench.venv, "shtns", &case)?];
        let (plan, peak) = peak_rise(std::process::id(), || {
            let ((), plan) = timed(|| case.replan())?;
            TASKS.into_iter().try_for_each(|task| case.run(task)).map(|()| plan)
        })?;
        let mut costs = vec![(plan, peak)];
        for peer in &mut peers {
            costs.push(peak_rise(peer.id(), || {
                let plan = peer.ask("plan")?;
                TASKS
                    .into_iter()
                    .try_for_each(|task| peer.ask(&format!("time {task} 0")).map(drop))
                    .map(|()| plan)
            })?);
        }
        let from_nothing = ours(|| case.replan().and_then(|()| case.run("synthesis")));
        let times = race(vec![from_nothing, peers[0].contender("synthesis")])?;
        let peaks: Vec<_> = costs.iter().map(|(_, peak)| peak.as_str()).collect();
        table.row([
            grid.rings().len().to_string(),
            threads.to_string(),
            milliseconds(costs[0].0),
            milliseconds(costs[2].0),
            milliseconds(times[0]),
            ratio(times[1] / times[0]),
            peaks.join(" / "),
            (grid.pixels() >> 17).to_string(),
        ]);
    }
    Ok(table)
}
