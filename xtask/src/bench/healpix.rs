//! HEALPix at the sizes that users have.

use super::case::{Case, TASKS};
use super::peer::Peer;
use super::race::{ours, peak_rise, race};
use super::table::{Table, milliseconds, ratio};
use super::{Bench, THREADS};
use crate::accuracy::errors::Errors;
use anyhow::{Result, ensure};
use sht::{Grid, Map, Transform};
use spectra::{Simulation, Spectrum};

/// Uniform white noise, which is not band-limited.
pub fn noise(grid: &Grid, rms: f64) -> Result<Map> {
    let mut uniform = super::case::uniform();
    Ok(Map::from_vec(grid, (0..grid.pixels()).map(|_| rms * 12_f64.sqrt() * (uniform() - 0.5)).collect())?)
}

/// The one-pass analysis of white noise less the one that iterates on the whole grid, over the coefficients' rms.
pub fn distance_from_iterated(grid: &Grid, lmax: usize) -> Result<Errors> {
    let noise = noise(grid, (grid.pixels() as f64 / (4.0 * std::f64::consts::PI)).sqrt())?;
    // A tolerance below what one pass holds makes it iterate.
    let iterated = Transform::builder(grid, lmax).tolerance(5e-14).build()?.analysis(&noise)?;
    Ok(Errors::of_alms(&[Transform::new(grid, lmax)?.analysis(&noise)?], &[iterated]))
}

pub fn sizes(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "nside",
        "lmax",
        "threads",
        "synthesis, ms",
        "ducc0",
        "analysis, in syntheses",
        "largest error: band-limited / noise",
        "scratch, in maps",
    ]);
    let largest = bench.largest;
    for (nside, lmax) in [
        (largest / 16, largest / 8),
        (largest / 4, largest / 2),
        (largest / 2, largest),
        (largest / 2, largest * 125 / 256),
    ] {
        let grid = Grid::healpix(nside)?;
        let distance = distance_from_iterated(&grid, lmax)?.max;
        for threads in THREADS {
            let mut case = Case::new(Transform::builder(&grid, lmax).threads(threads).build()?, 0, 1)?;
            case.replan()?;
            let (error, peak) = peak_rise(std::process::id(), || case.round_trip_error())?;
            let scratch = peak
                .parse()
                .map_or(peak, |mib: f64| format!("{:.1}", mib * 131_072.0 / grid.pixels() as f64));
            let mut peer = Peer::start(&bench.venv, "ducc0", &case)?;
            peer.ask("plan")?;
            ensure!(peer.ask("check synthesis")? < 1e-8, "ducc0's map differs from fullsky's");
            let case = std::cell::RefCell::new(case);
            let own = TASKS.map(|task| {
                ours({
                    let case = &case;
                    move || case.borrow_mut().run(task)
                })
            });
            let times = race(own.into_iter().chain([peer.contender("synthesis")]).collect())?;
            let figures =
                [milliseconds(times[0]), ratio(times[2] / times[0]), format!("{:.2}", times[1] / times[0])];
            let sizes = [nside, lmax, threads].map(|n| n.to_string());
            table.row(
                sizes.into_iter().chain(figures).chain([format!("{error:.0e} / {distance:.0e}"), scratch]),
            );
        }
    }
    Ok(table)
}

/// At healpy's default lmax, where the two regularise in their own ways.
pub fn beyond(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&["map", "nside", "lmax", "threads", "analysis, ms", "healpy"]);
    let (nside, lmax) = (bench.largest / 4, 3 * bench.largest / 4 - 1);
    let grid = Grid::healpix(nside)?;
    let (white, mut observed) = (
        noise(&grid, 20.0)?,
        Transform::new(&grid, lmax)?
            .synthesis(&Simulation::builder(&Spectrum::lcdm(), lmax, 1).build()?.alm(0)?[0])?,
    );
    observed.as_mut_slice().iter_mut().zip(white.as_slice()).for_each(|(pixel, noise)| *pixel += noise);
    for (name, map) in [("white noise", white), ("ΛCDM and noise", observed)] {
        let threads = THREADS[1];
        let mut case = Case::new(Transform::builder(&grid, lmax).threads(threads).build()?, 0, 1)?;
        case.maps = vec![map];
        let mut peer = Peer::start(&bench.venv, "healpy", &case)?;
        peer.ask("plan")?;
        let times = race(vec![ours(|| case.run("analysis")), peer.contender("analysis")])?;
        let sizes = [nside, lmax, threads].map(|n| n.to_string());
        table.row(
            [name.into()]
                .into_iter()
                .chain(sizes)
                .chain([milliseconds(times[0]), ratio(times[1] / times[0])]),
        );
    }
    Ok(table)
}
