//! Values at directions, rotation and lensing, against ducc0 and lenspyx.

use super::Bench;
use super::peer::Peer;
use super::race::{ours, peak_rise, race};
use super::table::{Table, milliseconds, ratio};
use anyhow::{Result, ensure};
use points::{Planner, Rotation};
use sht::{Alm, Angle, Grid, Workers};
use spectra::{Potential, Simulation, Spectrum};
use std::f64::consts::TAU;

const THREADS: usize = 2;

/// Each library's plan is timed with its work, since the peers have none. `xtask/peers_directions.py` has the same tolerances.
pub fn directions(bench: &Bench) -> Result<Table> {
    bench.venv.install(["lenspyx"])?;
    let columns = ["task", "lmax", "ms", "peer", "its time over ours", "rms error: ours / its"];
    let (mut table, workers) = (Table::new(&columns), Workers::new(THREADS)?);
    let lmax = bench.largest / 2 - 1;
    let (grid, planner) = (Grid::healpix(bench.largest / 4)?, Planner::new(lmax).workers(&workers));
    let white = Spectrum::new([(spectra::Pair::TT, vec![1.0; lmax + 1])])?;
    let (alm, unlensed) = ([spectra::draw(&white, lmax, 1)?], Spectrum::lcdm_unlensed());
    let teb: Vec<Alm> = Simulation::builder(&unlensed, lmax, 1).pol(true).build()?.alm(0)?;
    let potential: Alm = Potential::lcdm().draw(&unlensed, lmax, (1, 0), &workers)?;
    let mut uniform = super::case::uniform();
    let direction = |_| ((2.0 * uniform() - 1.0).acos(), TAU * uniform());
    let (theta, phi): (Vec<f64>, Vec<f64>) = (0..2 * (lmax + 1).pow(2)).map(direction).unzip();
    let [a, b, c] = [0.4, 2.1, -1.3].map(Angle::from_radians);
    let rotation = Rotation::from_euler(a, b, c)?;

    let flat = |alms: &[Alm]| {
        alms.iter().flat_map(|alm| bytemuck::cast_slice::<_, f64>(alm.as_slice())).copied().collect()
    };
    let points = |tolerance: f64| planner.clone().tolerance(tolerance).points(&theta, &phi);
    let values = points(1e-13)?.evaluate(0, &alm)?.remove(0);
    let evaluate = || Ok(points(1e-10)?.evaluate(0, &alm)?.remove(0));
    let adjoint = |tolerance| Ok::<_, anyhow::Error>(points(tolerance)?.adjoint(0, &[&values])?);
    let rotate = || Ok(planner.clone().rotator()?.rotate(&rotation, &alm)?);
    let lens = |tolerance: f64| {
        Ok::<_, anyhow::Error>(planner.clone().tolerance(tolerance).lens(&grid)?.apply(&teb, &potential)?)
    };
    let pixels =
        |maps: Vec<sht::Map>| maps.iter().flat_map(|map| map.as_slice()).copied().collect::<Vec<f64>>();
    let (back, lensed, rotated): (Vec<f64>, _, Vec<f64>) =
        (flat(&adjoint(1e-13)?), pixels(lens(1e-13)?), flat(&rotate()?));
    let inputs: [Vec<f64>; 3] = [flat(&alm), flat(&teb), flat(std::slice::from_ref(&potential))];
    let files = [
        ("alm", &inputs[0]),
        ("teb", &inputs[1]),
        ("potential", &inputs[2]),
        ("theta", &theta),
        ("phi", &phi),
        ("evaluate", &values),
        ("adjoint", &back),
        ("rotate", &rotated),
        ("lens", &lensed),
    ];
    let arguments = [grid.nside().unwrap_or(0), lmax, THREADS].map(|number| number.to_string());
    let mut peer = Peer::of_script(&bench.venv, "peers_directions.py", &arguments, &files)?;

    let error = |ours: &[f64], right: &[f64]| {
        let squares = ours
            .iter()
            .zip(right)
            .fold([0.0; 2], |[off, size], (a, b)| [off + (a - b).powi(2), size + b * b]);
        format!("{:.0e}", (squares[0] / squares[1]).sqrt())
    };
    let rows = [
        ("evaluate", "values, to 1e-10", "ducc0", error(&evaluate()?, &values), ours(evaluate)),
        ("adjoint", "their adjoint", "ducc0", error(&flat(&adjoint(1e-10)?), &back), ours(|| adjoint(1e-10))),
        ("rotate", "rotation", "ducc0", "–".into(), ours(rotate)),
        (
            "lens",
            "lensed I, Q, U, to 1e-7",
            "lenspyx",
            error(&pixels(lens(1e-7)?), &lensed),
            ours(|| lens(1e-7)),
        ),
    ];
    for (task, name, library, own, contender) in rows {
        let theirs = peer.ask(&format!("check {task}"))?;
        ensure!(theirs < 1e-6, "{library} and fullsky differ by {theirs:e} in {task}");
        let times = race(vec![contender, peer.contender(task)])?;
        let (time, errors) = (milliseconds(times[0]), format!("{own} / {theirs:.0e}"));
        table.row([name.into(), lmax.to_string(), time, library.into(), ratio(times[1] / times[0]), errors]);
    }
    Ok(table)
}

/// The time and the peak memory of one large lensed sky.
pub fn lensed_sky(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&["nside", "lmax", "unlensed lmax", "seconds", "peak rise, MiB"]);
    let (nside, lmax) = (bench.largest / 2, bench.largest);
    let sky = || {
        let builder =
            Simulation::builder(&Spectrum::lcdm_unlensed(), lmax, 1).pol(true).lensed(Potential::lcdm());
        let transform = sht::Transform::builder(&Grid::healpix(nside)?, lmax).threads(THREADS).build()?;
        Ok(builder.threads(THREADS).build()?.maps::<f64>(&transform, 0)?)
    };
    let ((_, seconds), peak) = peak_rise(std::process::id(), || super::race::timed(sky))?;
    let sizes = [nside, lmax, Simulation::unlensed_lmax_for(lmax)].map(|size| size.to_string());
    table.row(sizes.into_iter().chain([format!("{seconds:.0}"), peak]));
    Ok(table)
}
