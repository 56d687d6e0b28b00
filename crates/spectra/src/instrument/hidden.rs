//! The sky that a mask hides, as arcs and their ends, and which of those can be nearest to a patch.

use runtime::internal::checkpoint;
use sht::Map;
use std::f64::consts::TAU;

type Point = [f64; 3];

pub(super) fn chord(angle: f64) -> f64 {
    2.0 * (angle / 2.0).sin()
}

fn distance_squared(a: &Point, b: &Point) -> f64 {
    (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2)
}

fn point(theta: f64, phi: f64) -> Point {
    let ((sin, cos), (y, x)) = (theta.sin_cos(), phi.sin_cos());
    [sin * x, sin * y, cos]
}

/// A run of hidden pixels, between two longitudes in turns. One that crosses φ = 0 is kept twice, a turn apart.
pub(super) struct Arc {
    /// The sine and cosine of θ/2.
    half: (f64, f64),
    pub west: f64,
    pub east: f64,
}

impl Arc {
    /// The chord along a meridian to the colatitude with this sine and cosine of θ/2. It is positive southward.
    pub fn across(&self, (sin, cos): (f64, f64)) -> f64 {
        2.0 * (sin * self.half.1 - cos * self.half.0)
    }
}

/// Colatitudes in radians, and longitudes in turns, at most a quarter turn apart.
pub(super) struct Patch {
    pub top: f64,
    pub bottom: f64,
    pub west: f64,
    pub east: f64,
}

/// Some of the ends and arcs, by their places in [`Hidden`].
pub(super) struct Candidates {
    ends: Vec<usize>,
    arcs: Vec<usize>,
}

impl Candidates {
    pub fn len(&self) -> usize {
        self.ends.len() + self.arcs.len()
    }
}

pub(super) struct Hidden {
    ends: Vec<Point>,
    arcs: Vec<Arc>,
}

impl Hidden {
    pub fn new(mask: &Map) -> Result<Self, runtime::Error> {
        // Each edge of a run brings an end, half an arc, and their places in about ten lists of candidates.
        let edges = mask.as_slice().windows(2).filter(|pair| (pair[0] <= 0.0) != (pair[1] <= 0.0)).count();
        runtime::ensure_memory(160 * edges as u64)?;
        let (mut ends, mut arcs) = (Vec::new(), Vec::new());
        for (ring, weights) in mask.rings() {
            checkpoint()?;
            let (theta, half, mut start) = (ring.colatitude(), (ring.colatitude() / 2.0).sin_cos(), 0);
            for run in weights.chunk_by(|a, b| (*a <= 0.0) == (*b <= 0.0)) {
                let first = start;
                start += run.len();
                if run[0] > 0.0 {
                    continue;
                } else if run.len() == weights.len() {
                    arcs.push(Arc { half, west: f64::NEG_INFINITY, east: f64::INFINITY });
                    continue;
                }
                // A run through the first pixel has no gap at the seam.
                let last = if start == weights.len() && weights[0] <= 0.0 { start } else { start - 1 };
                ends.push(point(theta, ring.longitude(first)));
                if last > first {
                    ends.push(point(theta, ring.longitude(last)));
                    let west = (ring.longitude(first) / TAU).rem_euclid(1.0);
                    let east = west + (last - first) as f64 / weights.len() as f64;
                    arcs.push(Arc { half, west, east });
                    arcs.extend((east > 1.0).then_some(Arc { half, west: west - 1.0, east: east - 1.0 }));
                }
            }
        }
        Ok(Self { ends, arcs })
    }

    pub fn all(&self) -> Candidates {
        Candidates { ends: (0..self.ends.len()).collect(), arcs: (0..self.arcs.len()).collect() }
    }

    pub fn ends<'a>(&'a self, near: &'a Candidates) -> impl Iterator<Item = &'a Point> {
        near.ends.iter().map(|&k| &self.ends[k])
    }

    pub fn arcs<'a>(&'a self, near: &'a Candidates) -> impl Iterator<Item = &'a Arc> {
        near.arcs.iter().map(|&k| &self.arcs[k])
    }

    /// Those of `near` that may be the nearest to a point of the patch, and within the chord `limit` of it.
    pub fn narrowed(&self, near: &Candidates, patch: &Patch, limit: f64) -> Candidates {
        let Patch { top, bottom, west, east } = *patch;
        let centre = point((top + bottom) / 2.0, TAU * (west + east) / 2.0);
        let corners = [top, bottom].map(|theta| distance_squared(&point(theta, TAU * west), &centre));
        // The margin keeps whatever rounding could make the nearest.
        let radius = corners[0].max(corners[1]).sqrt() + 1e-14;
        let (top, bottom) = ((top / 2.0).sin_cos(), (bottom / 2.0).sin_cos());

        let squares = near.ends.iter().map(|&k| (distance_squared(&self.ends[k], &centre), k));
        let (least, best) = squares.clone().fold((f64::INFINITY, 0), |a, b| if b.0 < a.0 { b } else { a });
        // No point of the patch needs to look farther than this.
        let spanning = self.arcs(near).filter(|arc| arc.west <= west && east <= arc.east);
        let farthest = spanning.map(|arc| arc.across(top).abs().max(arc.across(bottom).abs()));
        let reach = farthest.fold(limit.min(least.sqrt() + radius), f64::min) + 1e-14;

        // An end can beat the best somewhere only if the plane half way between them meets the patch.
        let rival = |&(square, k): &(f64, usize)| {
            square <= (reach + radius).powi(2)
                && (k == best
                    || (square - least).powi(2)
                        < 4.0 * radius * radius * distance_squared(&self.ends[k], &self.ends[best]))
        };
        let facing = |k: &usize| {
            let arc = &self.arcs[*k];
            arc.west <= east && west <= arc.east && arc.across(top).max(-arc.across(bottom)) <= reach
        };
        let mut ends = Vec::with_capacity(near.ends.len().min(256));
        ends.extend(squares.filter(rival).map(|(_, k)| k));
        Candidates { ends, arcs: near.arcs.iter().copied().filter(facing).collect() }
    }
}
