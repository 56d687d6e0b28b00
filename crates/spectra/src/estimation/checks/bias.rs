//! Power that leaks into the bands unsolved, and bands that distort a spectrum.

use super::{knox, noticeable};
use crate::estimation::coupling::kernel::{Kind, Route};
use crate::estimation::coupling::wigner::Sums;
use crate::estimation::plan::link::Link;
use crate::estimation::plan::measure::Measured;
use crate::estimation::table::{Part, Table, at};
use crate::{Band, Error, Note, Pair, Remove, Weight};
use ndarray::Array1;
use std::f64::consts::PI;

/// Whether a field of spin 0 with these C_0 and C_1 leaks them into its band `powers`.
pub(super) fn leaking_offset(link: Link, offsets: [f64; 2], powers: &Table) -> Result<Option<Note>, Error> {
    let Some(master) = link.master() else { return Ok(None) };
    let (bands, powers, modes) = (&link.plan.bands, powers.get(link.both([Part::E; 2])), knox::modes(link)?);
    let mut found: Option<(Remove, f64, usize)> = None;
    for (l, what, amplitude) in [(0, Remove::Monopole, 1.0), (1, Remove::Dipole, 3.0)] {
        if offsets[l] == 0.0 || l < link.first_l() {
            continue;
        }
        let leaks = master
            .response(master.kernel(Kind::Same), &Sums::one(l, |at| f64::from(at == l) * offsets[l]))?;
        let spoiled = |&b: &usize| {
            let rest = (powers[b] - leaks[[b, 0]]).abs();
            bands[b].first() > l && noticeable(leaks[[b, 0]], rest, rest * (2.0 / modes[b]).sqrt())
        };
        if let Some(last) = (0..powers.len()).rfind(spoiled).map(|b| bands[b].last()) {
            let last = found.map_or(last, |found| found.2.max(last));
            found = Some((what, amplitude * (offsets[l] / (4.0 * PI)).sqrt(), last));
        }
    }
    Ok(found.map(|(what, amplitude, l)| Note::LeakingOffset { what, amplitude, l }))
}

/// The pseudo-spectrum that adds up to the covariance at zero lag: a scalar's own, or the mean of EE and BB.
fn summing(link: Link, pseudo: &Table) -> Vec<f64> {
    Route::all(link.spins(), [Part::E; 2])[0]
        .combine(link.analysed() + 1, |parts| pseudo.get(link.both(parts)))
}

/// From which l power past lmax that is not solved for raises the bands. It is taken to go on as they end.
pub(super) fn leaking_tail(link: Link, measured: &Measured) -> Result<Option<usize>, Error> {
    let Some(master) = link.master().filter(|master| master.overlap.masks.shares_grid()) else {
        return Ok(None);
    };
    let Some(&last) = master.layout().bands.last() else { return Ok(None) };
    let end = |cl: &[f64]| last.mean(|l| at(cl, l)) / master.mean_weight();
    let (cl, same) = (summing(link, &measured.pseudo), master.kernel(Kind::Same));
    let level = master.unsolved_level(same, |l| cl[l])?.min(end(&cl));
    if level <= 0.0 {
        return Ok(None);
    }
    let mut first = None;
    for output in link.outputs().into_iter().filter(|[x, y]| x.on_sky() == y.on_sky()) {
        let mut leak = Array1::zeros(link.plan.bands.len());
        for route in Route::all(link.spins(), output) {
            let own = route.combine(link.analysed(), |parts| measured.pseudo.get(link.both(parts)));
            leak.scaled_add(level * end(&own) / end(&cl), &master.response_past_reach(route.kernel)?);
        }
        let (powers, errors) =
            (measured.totals.get(link.both(output)), knox::errors(measured, link.both(output))?);
        first = first
            .into_iter()
            .chain((0..powers.len()).find(|&b| noticeable(leak[b], powers[b], errors[b])))
            .min();
    }
    Ok(first.map(|b| link.plan.bands[b].first()))
}

/// Whether noise in HEALPix pixels lowers the bands above 2·nside. The coupling there holds the aliasing of a
/// band-limited sky, which adds to its pseudo-spectrum, but not to that of noise.
pub(super) fn aliased_noise(link: Link, measured: &Measured) -> Result<Option<Note>, Error> {
    let Some(master) = link.master().filter(|master| master.overlap.masks.shares_grid()) else {
        return Ok(None);
    };
    let (limit, both, bands) =
        (master.overlap.masks.masks[0].grid().max_lmax(), link.both([Part::E; 2]), &link.plan.bands);
    if master.layout().reach <= limit {
        return Ok(None);
    }
    let (pseudo, cl, errors) =
        (summing(link, &measured.pseudo), measured.totals.get(both), knox::errors(measured, both)?);
    let shifts = master.unsolved_noise(master.kernel(Kind::Same), |l| pseudo[l])?;
    let lowered =
        |&b: &usize| bands[b].last() > limit && shifts[b] < 0.0 && noticeable(shifts[b], cl[b], errors[b]);
    Ok((0..cl.len()).find(lowered).map(|b| Note::AliasedNoise { l: bands[b].first() }))
}

/// Whether the bands of a scalar or of E like `sky`, which is C_l before the beam, are far from its means over
/// them, which is a warning if this link `decides`; and whether the shape of E leaks into `b_modes`, which are
/// band powers.
pub(super) fn distorted_bands(
    link: Link,
    sky: &[f64],
    b_modes: &[f64],
    modes: &[f64],
    decides: bool,
) -> Result<[Option<Note>; 2], Error> {
    let (weight, spin) = (link.plan.settings.weight, link.spins()[0]);
    // Only across these can a spectrum change by much, and be seen through the beam.
    let seen = |l: usize| link.beam(l.max(spin)) > 0.1 * link.beam(spin);
    let wide = |band: &Band| band.width() > 1 && 5 * band.width() >= band.first() && seen(band.first());
    let (Some(master), Some(count)) =
        (link.master(), link.plan.bands.iter().rposition(wide).map(|last| last + 1))
    else {
        return Ok([None, None]);
    };
    let (bands, last) = (&link.plan.bands[..count], link.plan.bands[count - 1].last());
    let cl = |l| if l < 2 { 0.0 } else { at(sky, l) };
    let response = |output: Part| {
        let mut mean = Array1::zeros(modes.len());
        for route in Route::all(link.spins(), [output; 2]) {
            let factor = route.factor([Part::E; 2]).unwrap_or(0.0);
            mean += &master
                .response(route.kernel, &Sums::one(last, |l| factor * cl(l) * link.beam(l)))?
                .column(0);
        }
        Ok::<_, Error>(mean)
    };
    // From each band's shift as a share of its power.
    let note = |pair, shares: Vec<f64>, decides: bool| {
        let sized = shares.into_iter().zip(modes).map(|(share, modes)| (share.abs(), (2.0 / modes).sqrt()));
        let (&band, (share, error)) = (link.plan.bands.iter().zip(sized))
            .filter(|&(_, (share, error))| share.is_finite() && noticeable(share, 1.0, error))
            .max_by(|(_, a), (_, b)| (a.0 / a.1).total_cmp(&(b.0 / b.1)))?;
        let steep = bands.iter().any(|&band| falls_steeply(band, cl));
        let better = match weight {
            Weight::Cl => steep.then_some(Weight::Dl),
            Weight::Dl => (!steep).then_some(Weight::Cl),
        };
        let serious = decides && better == Some(Weight::Dl) && share > (2.0 * error).max(0.05);
        Some(Note::DistortedBands { pair, band, weight, better, serious })
    };

    let shares =
        response(Part::E)?.into_iter().zip(bands).map(|(mean, &band)| mean / weight.mean(band, cl) - 1.0);
    let own = note(if spin == 0 { Pair::TT } else { Pair::EE }, shares.collect(), decides);
    if b_modes.is_empty() {
        return Ok([own, None]);
    }
    let shares = response(Part::B)?.into_iter().zip(b_modes).map(|(leak, own)| leak / own);
    Ok([own, note(Pair::BB, shares.collect(), false)])
}

/// Whether C_l falls by half from the lower half of a band to the upper, or is nearer to a flat D_l than to flat.
fn falls_steeply(band: Band, cl: impl Fn(usize) -> f64) -> bool {
    let (first, half) = (band.first().max(2), (band.last() + 1).saturating_sub(band.first().max(2)) / 2);
    let fall = |cl: &dyn Fn(usize) -> f64| {
        (first..first + half).map(cl).sum::<f64>()
            / (band.last() + 1 - half..=band.last()).map(cl).sum::<f64>()
    };
    let flat_dl = fall(&|l| Weight::Dl.shape(band, l));
    flat_dl > 1.8 && fall(&cl) > flat_dl.sqrt().min(2.0)
}
