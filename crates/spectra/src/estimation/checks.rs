//! What can leave bands wrong after the correction for a mask, judged on the sky at hand.

use super::master::Master;
use super::wigner::{Kernel, Sums};
use crate::{Band, BandPowers, Error, Note, Pair, Remove, Spectrum, Weight, Windows};
use ndarray::Array1;
use std::f64::consts::PI;

/// Whether a `bias` matters in a band of this `power` and `error`: past the error, or a tenth of the power and a
/// third of the error, but never below 2 %.
fn noticeable(bias: f64, power: f64, error: f64) -> bool {
    bias.abs() > (0.1 * power.abs()).clamp(error / 3.0, error).max(0.02 * power.abs())
}

/// Whether a sky with these C_0 and C_1 leaks them into its temperature's `powers`.
pub(crate) fn leaking_offset(
    windows: &Windows,
    offsets: [f64; 2],
    powers: &[f64],
    modes: &[f64],
) -> Result<Option<Note>, Error> {
    let Some(master) = windows.master() else { return Ok(None) };
    let mut found: Option<(Remove, f64, usize)> = None;
    for (l, what, amplitude) in [(0, Remove::Monopole, 1.0), (1, Remove::Dipole, 3.0)] {
        if offsets[l] == 0.0 || l < windows.settings().removed() {
            continue;
        }
        let leaks = master.response(Kernel::Scalar, &Sums::one(l, |at| f64::from(at == l) * offsets[l]))?;
        let spoiled = |&b: &usize| {
            let rest = (powers[b] - leaks[[b, 0]]).abs();
            windows.bands()[b].first() > l && noticeable(leaks[[b, 0]], rest, rest * (2.0 / modes[b]).sqrt())
        };
        if let Some(last) = (0..powers.len()).rfind(spoiled).map(|b| windows.bands()[b].last()) {
            let last = found.map_or(last, |found| found.2.max(last));
            found = Some((what, amplitude * (offsets[l] / (4.0 * PI)).sqrt(), last));
        }
    }
    Ok(found.map(|(what, amplitude, l)| Note::LeakingOffset { what, amplitude, l }))
}

/// Whether power past lmax that is not solved for raises the last bands. It is taken to go on as they end.
pub(crate) fn leaking_tail(
    windows: &Windows,
    master: &Master,
    pseudo: &Spectrum,
    powers: &BandPowers,
) -> Result<Option<Note>, Error> {
    let Some(&last) = master.layout().bands.last() else { return Ok(None) };
    let end = |pair| last.mean(|l| pseudo.at(pair, l)) / master.mask().mean_square();
    let mut leaks = Vec::new();
    if pseudo.cl(Pair::TT).is_some() {
        let level = master.unsolved_level(Kernel::Scalar, |l| pseudo.at(Pair::TT, l))?.min(end(Pair::TT));
        if level > 0.0 {
            leaks.push((Pair::TT, master.response_past_reach(Kernel::Scalar)? * level));
        }
    }
    if pseudo.cl(Pair::EE).is_some() {
        let (sum, difference) =
            ((end(Pair::EE) + end(Pair::BB)) / 2.0, (end(Pair::EE) - end(Pair::BB)) / 2.0);
        let both = |l| (pseudo.at(Pair::EE, l) + pseudo.at(Pair::BB, l)) / 2.0;
        let level = master.unsolved_level(Kernel::Same, both)?.min(sum);
        if level > 0.0 {
            let same = master.response_past_reach(Kernel::Same)? * level;
            let opposite = master.response_past_reach(Kernel::Opposite)? * (level * difference / sum);
            leaks.extend([(Pair::EE, &same + &opposite), (Pair::BB, same - opposite)]);
        }
    }
    let first = leaks.iter().filter_map(|(pair, leak)| {
        let (cl, errors) = (powers.cl(*pair)?, powers.cl_errors(*pair)?);
        (0..cl.len()).find(|&b| noticeable(leak[b], cl[b], errors[b]))
    });
    Ok(first.min().map(|b| Note::PowerPastLmax { l: windows.bands()[b].first() }))
}

/// Whether noise in HEALPix pixels lowers the bands above 2·nside. The coupling there holds the aliasing of a
/// band-limited sky, which adds to its pseudo-spectrum, but not to that of noise.
pub(crate) fn aliased_noise(
    master: &Master,
    pseudo: &Spectrum,
    powers: &BandPowers,
) -> Result<Option<Note>, Error> {
    let (limit, pair) = (master.mask().grid().max_lmax(), powers.pairs()[0]);
    let (Some(cl), Some(errors), true) =
        (powers.cl(pair), powers.cl_errors(pair), master.layout().reach > limit)
    else {
        return Ok(None);
    };
    let shifts = match pair {
        Pair::TT => master.unsolved_noise(Kernel::Scalar, |l| pseudo.at(pair, l))?,
        Pair::EE => {
            master.unsolved_noise(Kernel::Same, |l| (pseudo.at(pair, l) + pseudo.at(Pair::BB, l)) / 2.0)?
        }
        _ => return Ok(None),
    };
    let lowered = |&b: &usize| {
        powers.bands()[b].last() > limit && shifts[b] < 0.0 && noticeable(shifts[b], cl[b], errors[b])
    };
    Ok((0..cl.len()).find(lowered).map(|b| Note::AliasedNoise { l: powers.bands()[b].first() }))
}

/// Whether the bands of a sky like `sky`, which gives C_l before the beam, are far from its means over them.
///
/// The first of TT and EE that is among `pairs` decides on a warning. BB is judged apart, against its band
/// powers `b_modes`, by what the shape of EE leaks into it.
pub(crate) fn distorted_bands(
    windows: &Windows,
    master: &Master,
    pairs: &[Pair],
    sky: impl Fn(Pair, usize) -> f64,
    b_modes: Option<&[f64]>,
    modes: &[f64],
) -> Result<Vec<Note>, Error> {
    let (settings, weight) = (windows.settings(), windows.weight());
    // Only across these can a spectrum change by much, and be seen through the beam.
    let seen = |l| settings.transfer.power((0, 0), l) > 0.1 * settings.transfer.power((0, 0), 0);
    let wide = |band: &Band| band.width() > 1 && 5 * band.width() >= band.first() && seen(band.first());
    let Some(count) = windows.bands().iter().rposition(wide).map(|last| last + 1) else {
        return Ok(Vec::new());
    };
    let (bands, last) = (&windows.bands()[..count], windows.bands()[count - 1].last());
    let cl = |pair, l| if l < 2 { 0.0 } else { sky(pair, l) };
    let response = |output, input: Pair| {
        let mut mean = Array1::zeros(modes.len());
        for &(kernel, factor) in Kernel::between(output, input) {
            let observed = |l| factor * cl(input, l) * settings.transfer.power(input.fields(), l);
            mean += &master.response(kernel, &Sums::one(last, observed))?.column(0);
        }
        Ok::<_, Error>(mean)
    };
    // From each band's shift as a share of its power, which the shape of `cause` makes.
    let note = |pair, cause, shares: Vec<f64>, decides: bool| {
        let sized = shares.into_iter().zip(modes).map(|(share, modes)| (share.abs(), (2.0 / modes).sqrt()));
        let (&band, (share, error)) = (windows.bands().iter().zip(sized))
            .filter(|&(_, (share, error))| share.is_finite() && noticeable(share, 1.0, error))
            .max_by(|(_, a), (_, b)| (a.0 / a.1).total_cmp(&(b.0 / b.1)))?;
        let steep = bands.iter().any(|&band| falls_steeply(band, |l| cl(cause, l)));
        let better = match weight {
            Weight::Cl => steep.then_some(Weight::Dl),
            Weight::Dl => (!steep).then_some(Weight::Cl),
        };
        let serious = decides && better == Some(Weight::Dl) && share > (2.0 * error).max(0.05);
        Some(Note::DistortedBands { pair, band, weight, better, serious })
    };

    let mut notes = Vec::new();
    for (rank, pair) in [Pair::TT, Pair::EE].into_iter().filter(|pair| pairs.contains(pair)).enumerate() {
        let share = |(mean, &band): (f64, &Band)| mean / weight.mean(band, |l| cl(pair, l)) - 1.0;
        if notes.is_empty() {
            notes.extend(note(
                pair,
                pair,
                response(pair, pair)?.into_iter().zip(bands).map(share).collect(),
                rank == 0,
            ));
        }
    }
    if let Some(b_modes) = b_modes.filter(|_| pairs.contains(&Pair::EE)) {
        let shares = response(Pair::BB, Pair::EE)?.into_iter().zip(b_modes).map(|(leak, own)| leak / own);
        notes.extend(note(Pair::BB, Pair::EE, shares.collect(), false));
    }
    Ok(notes)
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
