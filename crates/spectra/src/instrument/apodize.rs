//! Tapering a mask by each pixel's distance from the hidden sky.
//!
//! The hidden sky is a set of arcs: runs of zero pixels along rings. Distances are kept as haversines,
//! sin²(γ/2) = sin²(Δθ/2) + sin θ sin θ′ sin²(Δφ/2).

use runtime::Workers;
use sht::{Map, Ring};
use std::f64::consts::{PI, TAU};

/// A ring with hidden pixels.
struct Hidden {
    ring: Ring,
    whole: bool,
    /// The longitudes of the first and last pixel of each run.
    arcs: Vec<(f64, f64)>,
}

fn haversine(angle: f64) -> f64 {
    (angle / 2.0).sin().powi(2)
}

pub(crate) fn apodize(mask: &mut Map, width: f64, workers: &Workers) -> Result<(), runtime::Error> {
    let hidden: Vec<Hidden> = mask.rings().filter_map(|(ring, weights)| hidden(ring, weights)).collect();
    let limit = haversine(width);
    workers.for_each(mask.rings_mut(), Vec::new, |nearest, (ring, weights)| {
        let apart = |other: &Hidden| (other.ring.colatitude() - ring.colatitude()).abs();
        let near: Vec<&Hidden> = hidden.iter().filter(|other| apart(other) < width).collect();
        if near.is_empty() || weights.iter().all(|&weight| weight == 0.0) {
            return;
        }
        let ceiling = near
            .iter()
            .filter(|other| other.whole)
            .map(|other| haversine(apart(other)))
            .fold(limit, f64::min);
        nearest.clear();
        nearest.resize(ring.pixels(), ceiling);
        let points: Vec<(f64, f64)> = (0..ring.pixels()).map(|k| ring.longitude(k).sin_cos()).collect();
        near.iter().for_each(|other| approach(ring, &points, other, ceiling, nearest));
        for (weight, nearest) in weights.iter_mut().zip(nearest).filter(|(_, nearest)| **nearest < limit) {
            *weight *= haversine(PI * (*nearest / limit).sqrt());
        }
    })
}

fn hidden(ring: &Ring, weights: &[f64]) -> Option<Hidden> {
    let (mut arcs, mut start) = (Vec::new(), 0);
    for run in weights.chunk_by(|a, b| (*a <= 0.0) == (*b <= 0.0)) {
        if run[0] <= 0.0 {
            arcs.push((ring.longitude(start), ring.longitude(start + run.len() - 1)));
        }
        start += run.len();
    }
    let whole = weights.iter().all(|&weight| weight <= 0.0);
    // A run through the first pixel has no gap at the seam.
    if let (Some(last), true) = (arcs.last_mut(), weights[0] <= 0.0 && weights[weights.len() - 1] <= 0.0) {
        last.1 = ring.longitude(weights.len());
    }
    (!arcs.is_empty()).then_some(Hidden { ring: *ring, whole, arcs })
}

/// Lowers `nearest`, along `ring`, to the distance from each of the other ring's arcs.
fn approach(ring: &Ring, points: &[(f64, f64)], other: &Hidden, ceiling: f64, nearest: &mut [f64]) {
    let across = haversine(ring.colatitude() - other.ring.colatitude());
    if across >= ceiling {
        return;
    }
    let sines = ring.colatitude().sin() * other.ring.colatitude().sin();
    let reach = 2.0 * ((ceiling - across) / sines).min(1.0).sqrt().asin();
    let pixels = ring.pixels();
    // The pixels from one longitude to another, which may wrap.
    let between = |from: f64, to: f64| {
        let index = |phi: f64| ((phi - ring.longitude(0)) / TAU * pixels as f64).ceil() as i64;
        let start = index(from).rem_euclid(pixels as i64) as usize;
        let end = start + (index(to) - index(from)).clamp(0, pixels as i64) as usize;
        [start..end.min(pixels), 0..end.saturating_sub(pixels)]
    };
    for &(first, last) in &other.arcs {
        for range in between(first, last) {
            nearest[range].iter_mut().for_each(|nearest| *nearest = nearest.min(across));
        }
        for (end, ranges) in [(first, between(first - reach, first)), (last, between(last, last + reach))] {
            let (sin, cos) = end.sin_cos();
            for range in ranges {
                for (nearest, point) in nearest[range.clone()].iter_mut().zip(&points[range]) {
                    let along = ((point.0 - sin).powi(2) + (point.1 - cos).powi(2)) / 4.0;
                    *nearest = nearest.min(across + sines * along);
                }
            }
        }
    }
}
