//! What can leave bands, or the quick error bars, wrong after the correction for a mask, judged on the sky at hand.

mod bias;
pub(crate) mod knox;
pub(crate) mod offsets;
mod purity;

use super::plan::link::Link;
use super::plan::measure::Measured;
use super::table::{Part, Table, at};
use crate::{Error, Note};

/// Whether a `bias` matters in a band of this `power` and `error`: past the error, or a tenth of the power and a
/// third of the error, but never below 2 %.
fn noticeable(bias: f64, power: f64, error: f64) -> bool {
    bias.abs() > (0.1 * power.abs()).clamp(error / 3.0, error).max(0.02 * power.abs())
}

/// The notes on the spectra of `fields`, and on these `links`, each of which is between two fields of one spin.
/// The first link decides on warnings.
pub(crate) fn judge(measured: &Measured, fields: &[usize], links: &[Link]) -> Result<Vec<Note>, Error> {
    let (plan, mut notes) = (&measured.plan, Vec::new());
    if !plan.is_coupled() {
        return Ok(notes);
    }
    for (&field, &offsets) in measured.fields.iter().zip(&measured.offsets).filter(|it| fields.contains(it.0))
    {
        notes.extend(bias::leaking_offset(plan.link([field; 2]), offsets, &measured.totals)?);
    }
    // A leaking mean looks like a steep spectrum.
    if notes.is_empty() {
        let modes = |link: Link| {
            // A cross-spectrum has as many fewer modes, in effect, as its skies have power of their own.
            let (both, modes) = (link.both([Part::E; 2]), knox::modes(link)?);
            let (cl, errors) = (measured.totals.get(both), knox::errors(measured, both)?);
            let shared = |b: usize| {
                if both[0] == both[1] { modes[b] } else { modes[b].min(2.0 * (cl[b] / errors[b]).powi(2)) }
            };
            Ok((0..modes.len()).map(shared).collect())
        };
        let skies = Table::from_iter(
            links.iter().map(|&link| (link.both([Part::E; 2]), stand_in(link, &measured.pseudo))),
        );
        notes.extend(distorted(links, &skies, &measured.totals, modes)?);
    }
    let aliased = links.first().map(|&link| bias::aliased_noise(link, measured)).transpose()?.flatten();
    let tails =
        links.iter().map(|&link| bias::leaking_tail(link, measured)).collect::<Result<Vec<_>, _>>()?;
    notes.extend(aliased.or(tails.into_iter().flatten().min().map(|l| Note::PowerPastLmax { l })));
    for &field in fields {
        notes.extend(purity::impure(plan.link([field; 2]), measured)?);
    }
    Ok(notes)
}

/// The notes on bands that distort `skies`, which are C_l before the beam: of the first link that has any, and of
/// what the shape of EE leaks into the band `powers` of BB.
pub(crate) fn distorted(
    links: &[Link],
    skies: &Table,
    powers: &Table,
    modes: impl Fn(Link) -> Result<Vec<f64>, Error>,
) -> Result<Vec<Note>, Error> {
    let (mut own, mut leaked) = (None, None);
    for (rank, &link) in links.iter().enumerate() {
        let (sky, b_modes) = (skies.get(link.both([Part::E; 2])), powers.get(link.both([Part::B; 2])));
        let [of_link, into_b] = bias::distorted_bands(link, sky, b_modes, &modes(link)?, rank == 0)?;
        (own, leaked) = (own.or(of_link), leaked.or(into_b));
    }
    Ok(own.into_iter().chain(leaked).collect())
}

/// The pseudo-spectrum stands in for the sky's: it is smoother, but the bands have not shaped it.
fn stand_in(link: Link, pseudo: &Table) -> Vec<f64> {
    let cl = pseudo.get(link.both([Part::E; 2]));
    // What it has below l = 2 came from the lowest multipoles.
    let below = (at(cl, 0) + 3.0 * at(cl, 1)) / 5.0;
    let sharp =
        |l: usize| if l < link.spins()[0] { 0.0 } else { (cl[l] + f64::from(l == 2) * below) / link.beam(l) };
    (0..=link.plan.settings.lmax).map(sharp).collect()
}
