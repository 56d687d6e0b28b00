//! An internal linear combination of nine channels, beside the transforms that it cannot do without.

use super::Bench;
use super::race::{peak_rise, timed};
use super::table::{Table, ratio};
use ::ilc::{Channel, Ilc, Method, Weights, galaxy, internal::band_grid};
use anyhow::Result;
use sht::{Alm, Angle, Grid, Map, Transform, Workers};
use spectra::{Beam, Simulation, Spectrum};

/// Planck's frequencies in GHz, and beams in arcmin.
const CHANNELS: [(f64, f64); 9] = [
    (30.0, 32.0),
    (44.0, 27.0),
    (70.0, 13.0),
    (100.0, 9.7),
    (143.0, 7.3),
    (217.0, 5.0),
    (353.0, 4.9),
    (545.0, 4.8),
    (857.0, 4.6),
];

/// In µK·arcmin.
const NOISE: f64 = 30.0;

/// From noisy HEALPix temperature maps to the cleaned map, once for each method, on two threads.
///
/// The transforms are each map's analysis (least squares, as it was timed within the run), the result's synthesis, and
/// for each band with local weights a synthesis of each of its channels and one analysis, timed alone. The columns
/// between coefficients leave out the first two kinds, which would hide a slow ILC. The memory includes the nine maps.
pub fn nine_channels(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "nside",
        "method",
        "seconds",
        "over its transforms",
        "between coefficients: seconds",
        "its bands' transforms",
        "peak rise, MiB",
    ]);
    let (grid, workers) = (Grid::healpix(bench.largest / 4)?, Workers::new(2)?);
    let lmax = grid.max_lmax();
    let plan = Transform::builder(&grid, lmax).workers(&workers).build()?;
    let sky = Simulation::builder(&Spectrum::lcdm(), lmax, 1).noise(NOISE).workers(&workers).build()?;
    let beam = |arcmin| Beam::gaussian(Angle::from_arcmin(arcmin));
    let mut maps: Vec<Map> = Vec::new();
    for (realization, (ghz, arcmin)) in (0..).zip(CHANNELS) {
        let mut alm = galaxy(ghz, lmax, false, &workers)?;
        alm[0]
            .as_mut_slice()
            .iter_mut()
            .zip(sky.alm::<f64>(0)?[0].as_slice())
            .for_each(|(sum, cmb)| *sum += cmb);
        beam(arcmin)?.apply(&mut alm)?;
        let mut map = plan.sky_synthesis(&alm)?;
        sky.add_noise(realization, &mut map)?;
        maps.extend(map);
    }
    for method in [Method::Harmonic, Method::Needlet] {
        let ((weights, [outer, inner]), peak) = peak_rise(std::process::id(), || {
            let given = maps.clone();
            let channel =
                |(map, (_, arcmin))| Ok(Channel::new(vec![plan.analysis(map)?]).beam(beam(arcmin)?));
            let (channels, analyses) =
                timed(|| given.iter().zip(CHANNELS).map(channel).collect::<Result<Vec<_>>>())?;
            let ((cleaned, weights), inner) =
                timed(|| Ok(Ilc::new().method(method).run(&channels, &workers)?))?;
            let (_, synthesis) = timed(|| Ok(plan.synthesis(&cleaned[0])?))?;
            Ok((weights, [analyses + synthesis, inner]))
        })?;
        let bands = band_transforms(&weights, &workers)?;
        table.row([
            grid.nside().unwrap_or(0).to_string(),
            method.to_string(),
            format!("{:.1}", outer + inner),
            ratio((outer + inner) / (outer + bands)),
            format!("{inner:.2}"),
            format!("{bands:.2}"),
            peak,
        ]);
    }
    Ok(table)
}

/// The seconds that the local bands' transforms take, with warm plans and arrays.
fn band_transforms(weights: &Weights, workers: &Workers) -> Result<f64> {
    let mut seconds = 0.0;
    for band in weights.fields()[0].bands().iter().filter(|band| band.is_local()) {
        let top = *band.multipoles().end();
        let plan = Transform::builder(&band_grid(top)?, top).workers(workers).build()?;
        let mut alm: Alm = spectra::draw(&Spectrum::lcdm(), top, 1)?;
        let mut map = plan.synthesis(&alm)?;
        plan.analysis(&map)?;
        let synthesis =
            timed(|| Ok(plan.synthesis_into(0, &[alm.as_slice()], &mut [map.as_mut_slice()])?))?.1;
        let analysis = timed(|| Ok(plan.analysis_into(0, &[map.as_slice()], &mut [alm.as_mut_slice()])?))?.1;
        seconds += band.channels().len() as f64 * synthesis + analysis;
    }
    Ok(seconds)
}
