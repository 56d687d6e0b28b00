//! The Knox formula for quick errors of band powers, and where it is known to give too little.

use crate::Error;
use crate::estimation::plan::link::Link;
use crate::estimation::plan::measure::Measured;
use crate::estimation::table::{Both, Component, Part, at};

/// An error bar is marked once the scatter is predicted to be this many times as large.
const TOO_SMALL: f64 = 1.4;
/// What leaks between E and B lies along the mask's edges, in few modes, so it scatters this much more than as
/// much power on the open sky. Both numbers are set by the simulations in this crate's tests.
const EDGE_MODES: f64 = 3.0;

/// ν of each band: its Σ(2l+1) times the sky fraction, over the decoupling's gain (K⁻¹)_bb·⟨w²⟩.
pub(crate) fn modes(link: Link) -> Result<Vec<f64>, Error> {
    let gain =
        link.master().map(|master| master.gain().map(|gain| gain * master.mean_weight())).transpose()?;
    let kept = |index: usize| link.sky_fraction() / gain.as_ref().map_or(1.0, |gain| gain[index]);
    let bands = link.plan.bands.iter().enumerate();
    Ok(bands.map(|(index, band)| kept(index) * (2.0 * band.mean_l() + 1.0) * band.width() as f64).collect())
}

/// σ² = (C^XX·C^YY + (C^XY)²)/ν for a spectrum that is flat across the coupling, from the estimates themselves.
pub(crate) fn errors(measured: &Measured, both: Both) -> Result<Vec<f64>, Error> {
    let (cl, modes) = (measured.totals.get(both), modes(measured.plan.link_of(both).0)?);
    let [x, y] = both.map(|it| measured.totals.get([it; 2]));
    Ok((0..cl.len())
        .map(|b| (x[b].abs().sqrt() * y[b].abs().sqrt()).hypot(cl[b]) / modes[b].sqrt())
        .collect())
}

/// For each band, whether [`errors`] is known to be too small.
pub(crate) fn too_small(measured: &Measured, [x, y]: Both) -> Result<Vec<bool>, Error> {
    // The edges' few modes count only where both fields have them.
    let alike = x.part == y.part && measured.plan.link_of([x, y]).0.spins().iter().all(|&spin| spin > 0);
    let factor = |[level, leak]: [f64; 2]| level + if alike { EDGE_MODES * leak } else { 0.0 };
    let factors =
        shortfall(measured, x)?.into_iter().map(factor).zip(shortfall(measured, y)?.into_iter().map(factor));
    Ok(factors.map(|(x, y)| (x * y).sqrt() > TOO_SMALL).collect())
}

/// For each band of a component, the power that scatters and the part that came from E or B, over the band's own.
///
/// What scatters is the pseudo-spectrum, with all that has leaked into it, and each multipole with its own weight.
fn shortfall(measured: &Measured, component: Component) -> Result<Vec<[f64; 2]>, Error> {
    let (link, part) = (measured.plan.link([component.field; 2]), component.part);
    let (master, powers, own) =
        (link.master(), measured.totals.get([component; 2]), measured.pseudo.get([component; 2]));
    let beam = |l| link.beam(l);
    let leaks = match master.filter(|_| link.spins()[0] > 0 && part != Part::PureB) {
        Some(master) => {
            // What a field gains from the other, beyond what it loses to it.
            let other = measured.pseudo.get(link.both([part.other(); 2]));
            master.leak_between_e_and_b(|l| at(other, l) - at(own, l))?.to_vec()
        }
        None => vec![0.0; powers.len()],
    };
    let factors = link.plan.bands.iter().zip(powers).zip(leaks).map(|((&band, power), leak)| {
        let coupled = master.map(|master| master.mean_weight() * band.mean(beam));
        let variance = |l: usize| match at(own, l) {
            _ if master.is_none() && l < link.first_l() => 0.0,
            0.0 => 0.0,
            cl => {
                (link.plan.settings.weight.factor(band, l) * cl / coupled.unwrap_or(beam(l))).powi(2)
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
