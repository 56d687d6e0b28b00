//! A grid's pixels as areas: where their edges cut a parallel.
//!
//! A HEALPix pixel is a diamond from the ring above its own to the ring below. Any other is a box.

use crate::Error;
use sht::internal::ring_edges;
use sht::{Grid, Ring};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// A stretch of a parallel within one pixel. It starts where the one before it ends, or at φ = 0.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stretch {
    /// φ/2π. The last is 1.
    pub end: f64,
    /// The pixel's index in the map.
    pub pixel: usize,
}

/// Colatitudes between which the same rings share each parallel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Zone {
    pub top: f64,
    pub bottom: f64,
    /// The ring. On HEALPix it is how many rings are north of the zone.
    pub ring: usize,
}

pub(crate) struct Cells<'a> {
    grid: &'a Grid,
    /// Each ring's first pixel.
    pub starts: Vec<usize>,
    /// North first.
    pub zones: Vec<Zone>,
}

impl<'a> Cells<'a> {
    pub fn new(grid: &'a Grid) -> Result<Self, Error> {
        let rings = grid.rings();
        let starts =
            rings.iter().scan(0, |end, ring| Some(std::mem::replace(end, *end + ring.pixels()))).collect();
        let edges = if grid.nside().is_some() {
            let thetas = || rings.iter().map(Ring::colatitude);
            std::iter::once(0.0).chain(thetas()).zip(thetas().chain([PI])).collect()
        } else {
            ring_edges(grid)
        };
        let mut zones: Vec<_> =
            edges.iter().enumerate().map(|(ring, &(top, bottom))| Zone { top, bottom, ring }).collect();
        zones.sort_by(|a, b| a.top.total_cmp(&b.top).then(a.bottom.total_cmp(&b.bottom)));
        if let Some(pair) = zones.windows(2).find(|pair| pair[1].top < pair[0].bottom) {
            return Err(Error::Invalid(format!(
                "mean and sum sampling need pixels with edges, but rings {} and {} are at one colatitude",
                pair[0].ring, pair[1].ring
            )));
        }
        Ok(Self { grid, starts, zones })
    }

    /// The zones that overlap these colatitudes.
    pub fn zones_between(&self, top: f64, bottom: f64) -> &[Zone] {
        let from = self.zones.partition_point(|zone| zone.bottom <= top);
        &self.zones[from..self.zones.partition_point(|zone| zone.top < bottom).max(from)]
    }

    /// The zones that each ring's pixels reach, in the grid's order.
    pub fn zones_of_rings(&self) -> Vec<&[Zone]> {
        if self.grid.nside().is_some() {
            return self.zones.windows(2).collect();
        }
        let mut zones: Vec<_> = self.zones.chunks(1).collect();
        zones.sort_by_key(|zones| zones[0].ring);
        zones
    }

    /// The stretches of a strip within a zone. Each pixel's share of the strip's area is its share of the circle.
    pub fn cut_strip(&self, zone: &Zone, (top, bottom): (f64, f64), stretches: &mut Vec<Stretch>) {
        let Some(nside) = self.grid.nside() else {
            let (ring, start) = (self.grid.rings()[zone.ring], self.starts[zone.ring]);
            return cut_circle(&ring, stretches, |k| [(0.5, start + k)]);
        };
        // A pixel's width, times the area in a unit of the ring number, is linear in that number.
        let middle = (ring_number(nside, top) + ring_number(nside, bottom)) / 2.0;
        self.cut_healpix(nside, zone.ring, (middle - zone.ring as f64).clamp(0.0, 1.0), stretches);
    }

    /// The stretches of the parallel that is `southward` of the way from ring `above` to the next. Rings count from 1.
    pub fn cut_healpix(&self, nside: usize, above: usize, southward: f64, stretches: &mut Vec<Stretch>) {
        let start = |ring: usize| self.starts[ring - 1];
        if (nside..3 * nside).contains(&above) {
            // East of a southern pixel is the northern one of the same number, or of the next if that ring is not shifted.
            let (north, south, pixels) = (start(above), start(above + 1), 4 * nside);
            let next = (above - nside) % 2;
            let east = |k: usize| if k + next == pixels { 0 } else { k + next };
            let both = |k| [(southward / 2.0, south + k), (1.0 - southward / 2.0, north + east(k))];
            return cut_circle(&self.grid.rings()[above], stretches, both);
        }
        // In each quarter of a cap, the outer ring's pixels alternate with the inner ring's, which are one fewer.
        let (inner, outward, rings) = match above < nside {
            true => (above, southward, [above, above + 1]),
            false => (4 * nside - 1 - above, 1.0 - southward, [above + 1, above]),
        };
        let scale = 0.25 / (inner as f64 + outward);
        stretches.clear();
        for quarter in 0..4 {
            let (west, outer) = (0.25 * quarter as f64, start(rings[1]) + quarter * (inner + 1));
            for k in 0..inner {
                let pixel = start(rings[0]) + quarter * inner + k;
                stretches.push(Stretch { end: west + (k as f64 + outward) * scale, pixel: outer + k });
                stretches.push(Stretch { end: west + (k + 1) as f64 * scale, pixel });
            }
            stretches.push(Stretch { end: west + 0.25, pixel: outer + inner });
        }
    }
}

/// `after(k)` gives the stretches from pixel k of the ring to the next: each one's end, in pixels past that centre.
fn cut_circle<const N: usize>(
    ring: &Ring,
    stretches: &mut Vec<Stretch>,
    after: impl Fn(usize) -> [(f64, usize); N],
) {
    let (pixels, step) = (ring.pixels(), (ring.pixels() as f64).recip());
    let first = (ring.longitude(0) / TAU).rem_euclid(1.0) * pixels as f64;
    // Start from a centre at least one pixel west of φ = 0.
    let (mut k, mut centre) = ((3 * pixels - 2 - first as usize) % pixels, first.fract() - 2.0);
    stretches.clear();
    loop {
        for (past, pixel) in after(k) {
            let end = (centre + past) * step;
            if end >= 1.0 {
                return stretches.push(Stretch { end: 1.0, pixel });
            } else if end > 0.0 {
                stretches.push(Stretch { end, pixel });
            }
        }
        (k, centre) = (if k + 1 == pixels { 0 } else { k + 1 }, centre + 1.0);
    }
}

/// HEALPix's ring number, continued between the rings: 0 at the north pole, and 4·nside at the south.
fn ring_number(nside: usize, theta: f64) -> f64 {
    let n = nside as f64;
    if theta.cos().abs() <= 2.0 / 3.0 {
        return n * (2.0 - 1.5 * theta.cos());
    }
    let depth = n * 6f64.sqrt() * (theta.min(PI - theta) / 2.0).sin();
    if theta < FRAC_PI_2 { depth } else { 4.0 * n - depth }
}
