//! Noticing that the channels do not see the CMB alike.
//!
//! If a beam or a calibration is slightly wrong, a difference of channels holds a little of the CMB. Where noise is low
//! the weights scale that up, and cancel the CMB with it. A signal with responses a is left with the variance
//! P(a) = 1/aᵀC⁻¹a, so then P is far larger at the true responses than at a = 1. With sound channels it is nearly flat.

use crate::combine::whitening;
use crate::covariance::cross_spectra;
use crate::error::Result;
use crate::plan::{Channel, reaching};
use crate::solve::{dot, pairs, solve_shifted, triangle};
use crate::weights::{FieldWeights, Weights};
use crate::{Component, Field};
use sht::Workers;
use std::ops::RangeInclusive;

/// Responses are sought within this distance of 1.
const REACH: f64 = 0.03;

/// Sound channels have given up to 1.3 times P(1), or 1.8 with neither CMB nor noise.
const ALARMING: f64 = 2.0;

/// The multipoles that are searched, in which the CMB stands highest above noise.
const LMAX: usize = 1024;

/// With less than this share of the loudest bin's variance, a bin may hold only rounding errors.
const EMPTY: f64 = 1e-8;

/// Where in T or E the weights can cancel the CMB, by half of its power or more.
pub fn mismatch(
    weights: &Weights,
    channels: &[Channel],
    workers: &Workers,
) -> Result<Option<(Field, RangeInclusive<usize>)>> {
    let fields = weights.fields.iter().filter(|it| weights.keep == Component::Cmb && it.field != Field::B);
    for field in fields {
        let bins = bins(field, channels, workers)?;
        let loudest = bins.iter().map(|bin| bin.best).fold(0.0, f64::max);
        let mut bad = bins.iter().filter(|bin| bin.best > (ALARMING * bin.flat).max(EMPTY * loudest));
        if let Some(first) = bad.next() {
            let last = bad.next_back().unwrap_or(first);
            return Ok(Some((field.field, *first.multipoles.start()..=*last.multipoles.end())));
        }
    }
    Ok(None)
}

struct Bin {
    multipoles: RangeInclusive<usize>,
    /// P(1).
    flat: f64,
    /// The largest P within [`REACH`].
    best: f64,
}

/// Narrow bins, across which an error in a beam changes little.
fn bins(field: &FieldWeights, channels: &[Channel], workers: &Workers) -> Result<Vec<Bin>> {
    let (present, lmax) = (reaching(&field.gains, 0), field.lmax().min(LMAX));
    let sources = field.sources(&Vec::from_iter(channels.iter().map(Channel::as_ref)), &present);
    let spectra = cross_spectra(&Vec::from_iter(sources.iter().map(|source| source.alm)), lmax, workers)?;
    let (mut bins, mut first) = (Vec::new(), 2);
    loop {
        // At least 20 modes for each channel.
        let last = (first * 13 / 10).max((first * first + 20 * present.len()).isqrt());
        let used = Vec::from_iter((0..sources.len()).filter(|&c| sources[c].gain.len() > last));
        if last > lmax || used.len() < 2 {
            return Ok(bins);
        }
        let modes = ((last + 1).pow(2) - first * first) as f64;
        let mean = |i: usize, j: usize| {
            let gains = |l: usize| whitening(l).powi(2) * sources[i].gain[l] * sources[j].gain[l];
            (first..=last).map(|l| gains(l) * spectra[triangle(i) + j][l]).sum::<f64>() / modes
        };
        let covariance = Vec::from_iter(pairs(used.len()).map(|(i, j)| mean(used[i], used[j])));
        bins.extend(variances(&covariance, used.len()).map(|[flat, best]| Bin {
            multipoles: first..=last,
            flat,
            best,
        }));
        first = last + 1;
    }
}

/// P(1), and the largest P within [`REACH`], unless a channel is empty. That is at a = 1 − μx, where (C + μ)x = 1 and
/// μ|x| is the reach. There a = Cx, so P = 1/xᵀa.
fn variances(covariance: &[f64], n: usize) -> Option<[f64; 2]> {
    let quietest = (0..n).map(|c| covariance[triangle(c) + c]).fold(f64::INFINITY, f64::min);
    if quietest < 1e-200 {
        return None;
    }
    let solve = |shift: f64| solve_shifted(covariance, shift, &vec![1.0; n]);
    let (mut low, mut high) = (1e-16 * quietest, quietest);
    for _ in 0..24 {
        let shift = low.sqrt() * high.sqrt();
        let step = Vec::from_iter(solve(shift).iter().map(|x| shift * x));
        *(if dot(&step, &step).sqrt() > REACH { &mut high } else { &mut low }) = shift;
    }
    Some([0.0, low].map(|shift| 1.0 / solve(shift).iter().map(|x| x * (1.0 - shift * x)).sum::<f64>()))
}
