//! An internal linear combination of nine channels, beside the transforms that it cannot do without.

use super::Bench;
use super::race::{peak_rise, timed};
use super::table::{Table, ratio};
use ::ilc::{Band, Method, internal::band_grid};
use anyhow::Result;
use pipeline::{Job, Noise, WithBeam, arcmin, degrees, galaxy, ilc};
use sht::{Alm, Grid, Map, Transform, Workers};
use spectra::Spectrum;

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

/// The user's whole job, from noisy HEALPix temperature maps in memory to the cleaned map, once and on two threads.
///
/// The transforms that it needs are timed apart, with warm plans and arrays. They are each map's analysis and the
/// result's synthesis; a synthesis of each channel in each band whose covariance is local or masked; and an analysis
/// for each band whose weights are local. The memory includes the nine maps.
pub fn nine_channels(bench: &Bench) -> Result<Table> {
    let mut table = Table::new(&[
        "nside",
        "method",
        "latitude cut",
        "seconds",
        "the maps' transforms",
        "the bands'",
        "over its transforms",
        "peak rise, MiB",
    ]);
    let (grid, workers) = (Grid::healpix(bench.largest / 4)?, Workers::new(2)?);
    let observe = |&(ghz, fwhm): &(f64, f64)| {
        let sky = galaxy(ghz, &grid).cmb("lcdm").seed(1).noise(Noise::microkelvin_arcmin(NOISE));
        sky.fwhm(arcmin(fwhm)).workers(&workers).run()
    };
    let skies = CHANNELS.iter().map(observe).collect::<Result<Vec<_>, _>>()?;
    let mut of_maps = 0.0;
    let plan = Transform::builder(&grid, grid.max_lmax()).workers(&workers).build()?;
    for (channel, sky) in skies.iter().enumerate() {
        let [synthesis, analysis] = warm_times(&plan, sky.maps()?[0].clone())?;
        of_maps += if channel == 0 { synthesis + analysis } else { analysis };
    }
    drop(plan);

    for (method, cut) in
        [Method::Harmonic, Method::Needlet].into_iter().flat_map(|it| [(it, false), (it, true)])
    {
        let ((cleaned, seconds), peak) = peak_rise(std::process::id(), || {
            let given = skies.clone();
            let job = ilc(&given).fwhm(CHANNELS.map(|channel| arcmin(channel.1))).method(method);
            timed(|| Ok(job.latitude_cut(cut.then(|| degrees(10.0))).workers(&workers).run()?))
        })?;
        let bands = cleaned.weights.weights().fields()[0].bands().iter().filter(|it| cut || it.is_local());
        let of_bands =
            bands.map(|band| band_seconds(band, &workers)).try_fold(0.0, |sum, it| it.map(|it| sum + it))?;
        table.row([
            grid.nside().unwrap_or(0).to_string(),
            method.to_string(),
            if cut { "10°" } else { "none" }.into(),
            format!("{seconds:.1}"),
            format!("{of_maps:.1}"),
            format!("{of_bands:.1}"),
            ratio(seconds / (of_maps + of_bands)),
            peak,
        ]);
    }
    Ok(table)
}

fn band_seconds(band: &Band, workers: &Workers) -> Result<f64> {
    let top = *band.multipoles().end();
    let plan = Transform::builder(&band_grid(top)?, top).workers(workers).build()?;
    let [synthesis, analysis] =
        warm_times(&plan, plan.synthesis(&spectra::draw(&Spectrum::lcdm(), top, 1)?)?)?;
    Ok(band.channels().len() as f64 * synthesis + if band.is_local() { analysis } else { 0.0 })
}

/// The best of two times for a synthesis, and for an analysis of `map`.
fn warm_times(plan: &Transform, map: Map) -> Result<[f64; 2]> {
    let (mut alm, mut copy) = (Alm::zeros(plan.lmax(), plan.lmax())?, map.clone());
    let mut best = [f64::INFINITY; 2];
    for _ in 0..2 {
        let analysis = timed(|| Ok(plan.analysis_into(0, &[map.as_slice()], &mut [alm.as_mut_slice()])?))?.1;
        let synthesis =
            timed(|| Ok(plan.synthesis_into(0, &[alm.as_slice()], &mut [copy.as_mut_slice()])?))?.1;
        best = [best[0].min(synthesis), best[1].min(analysis)];
    }
    Ok(best)
}
