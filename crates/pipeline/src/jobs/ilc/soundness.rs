//! Signs that a cleaned map is not what it seems.

use crate::context::{Run, percent};
use crate::error::Result;
use data::{Labels, Topic, internal::option, message};
use ilc::{Channel, Component, Field, Weights};
use sht::Alm;
use spectra::{Pair, Spectrum};
use std::f64::consts::PI;

/// Up to here every model, through any likely beam, has about ΛCDM's power.
const LARGE_SCALES: usize = 20;

/// A result with less than this share of that power has lost its CMB. Cosmic variance is 7 %.
const LOST: f64 = 0.25;

/// A mean above this share of the rms is worth a note.
const OFFSET: f64 = 0.25;

/// Warns if the weights have cancelled the CMB, as they do when the channels disagree about it. `microkelvin` is the
/// channels' unit, or `None` if the result's power says nothing.
pub(super) fn warn_of_cancelling(
    cleaned: &[Alm],
    weights: &Weights,
    channels: &[Channel],
    microkelvin: Option<f64>,
    run: &mut Run,
) -> Result<()> {
    let sign = match ilc::internal::mismatch(weights, channels, &run.workers)? {
        Some((field, multipoles)) => {
            let (first, last) = multipoles.into_inner();
            format!(
                "in {field}, from l = {first} to {last}, the maps disagree slightly about the CMB, and the weights can use that to cancel it"
            )
        }
        None => match microkelvin.and_then(|unit| share_left(cleaned, weights, channels, unit)) {
            Some(share) if share < LOST => format!(
                "the result has {} of the CMB's known power up to l = {LARGE_SCALES}, so if the maps hold the CMB the weights have cancelled it",
                percent(share)
            ),
            _ => return Ok(()),
        },
    };
    let [fwhm, window, units] = ["fwhm", "pixel_window", "units"].map(option);
    let text = message![sign, ": check each map's calibration, ", units, ", ", fwhm, " and ", window];
    run.warn(Topic::Beam, text);
    Ok(())
}

/// The result's share of ΛCDM's temperature power on large scales, if most channels have enough to hold the CMB.
fn share_left(cleaned: &[Alm], weights: &Weights, channels: &[Channel], microkelvin: f64) -> Option<f64> {
    let field = weights.fields().first().filter(|it| it.field() == Field::T && it.lmax() >= LARGE_SCALES)?;
    let (model, scales) = (Spectrum::lcdm(), 2..=LARGE_SCALES);
    let (cl, beam) = (model.cl(Pair::TT).filter(|_| weights.keep() == Component::Cmb)?, field.beam());
    let flattened = |power: &dyn Fn(usize) -> f64| -> f64 {
        scales.clone().map(|l| (l * (l + 1)) as f64 * power(l)).sum()
    };
    let expected = flattened(&|l| (2 * l + 1) as f64 * cl[l] * (beam[l] / microkelvin).powi(2));
    let share = |alm: &Alm| flattened(&|l| squares(alm, l)) / expected;
    let loud = channels.iter().filter(|it| it.as_ref().len() != 2 && share(&it.as_ref()[0]) > 0.5);
    (2 * loud.count() > channels.len()).then(|| share(&cleaned[0]))
}

/// Notes a monopole in the cleaned temperature, which a mask would spread over every l.
pub(super) fn note_offset(temperature: &Alm, unit: &Labels, run: &mut Run) {
    let all: f64 = (0..=temperature.lmax().min(500)).map(|l| squares(temperature, l)).sum();
    let (monopole, unit) = (temperature.order(0)[0].re, unit.unit().map(|unit| format!(" {unit}")));
    if monopole * monopole > OFFSET * OFFSET * all {
        let (mean, unit) = (monopole / (4.0 * PI).sqrt(), unit.unwrap_or_default());
        let text = format!(
            "the result's mean is {mean:.2e}{unit}: the maps' zero levels and dipoles have no say in the weights, and pass through them"
        );
        run.note(Topic::Multipoles, text);
    }
}

/// Σ|a_lm|² over all the orders of one l.
fn squares(alm: &Alm, l: usize) -> f64 {
    (0..=l).filter_map(|m| Some(alm.get(l, m)?.norm_sqr() * if m == 0 { 1.0 } else { 2.0 })).sum()
}
