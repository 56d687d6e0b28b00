//! Knox's formula for the errors of band powers, and where it is known to give too little.

use crate::{BandPowers, Error, Pair, Spectrum, Windows};

/// An error bar is marked once the scatter is predicted to be this many times as large.
const TOO_SMALL: f64 = 1.4;
/// What leaks between E and B lies along the mask's edges, in few modes, so it scatters this much more than as
/// much power on the open sky. Both numbers are set by the simulations in this crate's tests.
const EDGE_MODES: f64 = 3.0;

/// One sky's own pseudo-spectra and band powers.
pub(crate) struct Own<'a> {
    pub pseudo: &'a Spectrum,
    pub powers: &'a BandPowers,
}

/// ν of each band: its Σ(2l+1) times the sky fraction, over the decoupling's gain (K⁻¹)_bb·⟨w²⟩.
pub(crate) fn modes(windows: &Windows, sky_fraction: f64) -> Result<Vec<f64>, Error> {
    let gain = windows.master().map(|it| it.gain().map(|gain| gain * it.mask().mean_square())).transpose()?;
    let kept = |index: usize| sky_fraction / gain.as_ref().map_or(1.0, |gain| gain[index]);
    let bands = windows.bands().iter().enumerate();
    Ok(bands.map(|(index, band)| kept(index) * (2.0 * band.mean_l() + 1.0) * band.width() as f64).collect())
}

/// σ² = (C^XX·C^YY + (C^XY)²)/ν for a spectrum that is flat across the coupling, from the estimates themselves.
pub(crate) fn knox(powers: &BandPowers, own: &[Own; 2], modes: &[f64]) -> Vec<(Pair, Vec<f64>)> {
    let root = |sky: usize, field: usize, band: usize| {
        own[sky].powers.cl(Pair::ALL[field]).map_or(0.0, |cl| cl[band].abs().sqrt())
    };
    let column = |(pair, cl): (Pair, &[f64])| {
        let (x, y) = pair.fields();
        (
            pair,
            (0..cl.len()).map(|b| (root(0, x, b) * root(1, y, b)).hypot(cl[b]) / modes[b].sqrt()).collect(),
        )
    };
    powers.iter().map(column).collect()
}

/// For each pair and band, whether [`knox`] is known to be too small.
pub(crate) fn too_small(
    windows: &Windows,
    pairs: &[Pair],
    own: &[Own; 2],
) -> Result<Vec<(Pair, Vec<bool>)>, Error> {
    let factors =
        |own: &Own| (0..3).map(|field| shortfall(windows, own, field)).collect::<Result<Vec<_>, _>>();
    let (first, second) = (factors(&own[0])?, factors(&own[1])?);
    let column = |&pair: &Pair| {
        let (x, y) = pair.fields();
        // The edges' few modes count only where both fields have them.
        let factor = |&[level, leak]: &[f64; 2]| level + if x == y { EDGE_MODES * leak } else { 0.0 };
        let factors = first[x].iter().map(factor).zip(second[y].iter().map(factor));
        (pair, factors.map(|(x, y)| (x * y).sqrt() > TOO_SMALL).collect())
    };
    Ok(pairs.iter().map(column).collect())
}

/// For each band of a field, the power that scatters and the part that came from E or B, over the band's own.
///
/// What scatters is the pseudo-spectrum, with all that has leaked into it, and each multipole with its own weight.
fn shortfall(windows: &Windows, own: &Own, field: usize) -> Result<Vec<[f64; 2]>, Error> {
    let (pair, master, settings) = (Pair::ALL[field], windows.master(), windows.settings());
    let Some(powers) = own.powers.cl(pair) else { return Ok(Vec::new()) };
    let beam = |l| settings.transfer.power((field, field), l);
    let leaks = match master.filter(|_| field > 0) {
        Some(master) => {
            // What a field gains from the other, beyond what it loses to it.
            let surplus = |l| own.pseudo.at(Pair::ALL[3 - field], l) - own.pseudo.at(pair, l);
            master.leak_between_e_and_b(surplus)?.to_vec()
        }
        None => vec![0.0; powers.len()],
    };
    let factors = windows.bands().iter().zip(powers).zip(leaks).map(|((&band, power), leak)| {
        let coupled = master.map(|master| master.mask().mean_square() * band.mean(beam));
        let variance = |l: usize| match own.pseudo.at(pair, l) {
            0.0 => 0.0,
            cl => {
                (settings.weight.factor(band, l) * cl / coupled.unwrap_or(beam(l))).powi(2)
                    / (2 * l + 1) as f64
            }
        };
        let level = (band.mean(variance) * (2.0 * band.mean_l() + 1.0)).sqrt();
        // Negative power is all scatter, or all leak.
        let leak = if *power < 0.0 { f64::INFINITY } else { coupled.map_or(0.0, |it| leak.max(0.0) / it) };
        [level, leak].map(|part| part / power.abs())
    });
    Ok(factors.collect())
}
