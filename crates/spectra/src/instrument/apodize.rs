//! Tapering a mask by each pixel's distance from the hidden sky.
//!
//! The hidden sky is a set of arcs: runs of zero pixels along rings. The nearest hidden point is the end of an arc, or
//! lies due north or south on one. The sphere is halved again and again into tiles, each of which keeps only the ends
//! and arcs that can be nearest to one of its pixels (the filtering of Kanungo et al. 2002). A small tile has few,
//! however wide the taper is. Distances are chords, 2 sin(γ/2), and longitudes are in turns.

use super::hidden::{Candidates, Hidden, Patch, chord};
use runtime::Workers;
use sht::internal::vectorized;
use sht::{Map, Ring};
use std::f64::consts::{FRAC_PI_2, TAU};

/// The most rings in one job.
const JOB: usize = 64;

/// Tiles of more rings than this are always halved, and those of fewer while they have [`CROWD`] candidates each.
const LEAF: usize = 16;
const CROWD: usize = 128;

/// Pixels of a ring that meet each candidate together.
const LANES: usize = 8;

type Row<'a> = (&'a Ring, &'a mut [f64]);

/// Some longitudes of a band of rings.
struct Tile {
    west: f64,
    east: f64,
    near: Candidates,
}

pub(crate) fn apodize(mask: &mut Map, width: f64, workers: &Workers) -> Result<(), runtime::Error> {
    // Any narrower taper has no square, and no pixel within it.
    if width < 1e-100 {
        return Ok(());
    }
    let (hidden, limit) = (Hidden::new(mask)?, chord(width));
    let mut rows: Vec<Row> = mask.rings_mut().collect();
    rows.sort_by(|a, b| a.0.colatitude().total_cmp(&b.0.colatitude()));
    let quarter = |k: u8| Tile { west: f64::from(k) / 4.0, east: f64::from(k + 1) / 4.0, near: hidden.all() };
    let taper = Taper { hidden: &hidden, limit };

    // The first halvings make the jobs.
    let mut bands = vec![(rows.as_mut_slice(), Vec::from_iter((0..4).map(quarter)))];
    while bands.iter().any(|(rows, _)| rows.len() > JOB) {
        let (mut halves, parents) = (Vec::new(), bands.into_iter().unzip::<_, _, Vec<_>, Vec<_>>());
        for (rows, tiles) in parents.0.into_iter().zip(&parents.1) {
            let (north, south) = rows.split_at_mut(rows.len() / 2);
            halves.extend([north, south].map(|rows| (rows, tiles, Vec::new())));
        }
        workers.for_each(
            halves.iter_mut(),
            || (),
            |(), (rows, wide, tiles)| *tiles = taper.narrowed(rows, wide),
        )?;
        bands = halves.into_iter().map(|(rows, _, tiles)| (rows, tiles)).collect();
    }
    workers.for_each(bands.into_iter(), || (), |(), (rows, tiles)| taper.descend(rows, &tiles))
}

struct Taper<'a> {
    hidden: &'a Hidden,
    /// The width's chord.
    limit: f64,
}

impl Taper<'_> {
    fn descend(&self, rows: &mut [Row], tiles: &[Tile]) {
        let crowded = || tiles.iter().map(|tile| tile.near.len()).sum::<usize>() > CROWD * tiles.len();
        if tiles.is_empty() || runtime::internal::checkpoint().is_err() {
            return;
        }
        if rows.len() > LEAF || (rows.len() > 2 && crowded()) {
            let (north, south) = rows.split_at_mut(rows.len() / 2);
            for rows in [north, south] {
                let tiles = self.narrowed(rows, tiles);
                self.descend(rows, &tiles);
            }
        } else {
            for (ring, weights) in rows {
                vectorized(
                    #[inline(always)]
                    || self.apply(ring, weights, tiles),
                );
            }
        }
    }

    /// The tiles of these rows, about square, from those of a band that holds them. Any out of reach are left out.
    fn narrowed(&self, rows: &[Row], wide: &[Tile]) -> Vec<Tile> {
        let (top, bottom) = (rows[0].0.colatitude(), rows[rows.len() - 1].0.colatitude());
        let pixels = rows.iter().map(|(ring, _)| ring.pixels()).max().unwrap_or(1) as f64;
        let circle = TAU * FRAC_PI_2.clamp(top, bottom).sin();
        let narrow = |west: f64, east: f64, near: &Candidates| Tile {
            west,
            east,
            near: self.hidden.narrowed(near, &Patch { top, bottom, west, east }, self.limit),
        };
        let mut open: Vec<Tile> =
            wide.iter().rev().map(|tile| narrow(tile.west, tile.east, &tile.near)).collect();
        let mut tiles = Vec::new();
        while let Some(tile) = open.pop() {
            let (span, middle) = (tile.east - tile.west, (tile.east + tile.west) / 2.0);
            if tile.near.len() > 8 && span * pixels > LANES as f64 && span * circle > 2.0 * (bottom - top) {
                open.extend([narrow(middle, tile.east, &tile.near), narrow(tile.west, middle, &tile.near)]);
            } else if tile.near.len() > 0 {
                tiles.push(tile);
            }
        }
        tiles
    }

    /// Multiplies one ring's weights by sin²(πx/2), where x is the distance over the width.
    #[inline(always)]
    fn apply(&self, ring: &Ring, weights: &mut [f64], tiles: &[Tile]) {
        let (pixels, theta) = (ring.pixels(), ring.colatitude());
        let ((sin, cos), half) = (theta.sin_cos(), (theta / 2.0).sin_cos());
        let first = (ring.longitude(0) / TAU).rem_euclid(1.0) * pixels as f64;
        // Counted from φ = 0, pixel j is j + `past` pixels along, and is stored `skipped` places before j.
        let (skipped, past) = (first as usize % pixels, first.fract());
        let index =
            |turns: f64| if turns < 1.0 { (turns * pixels as f64 - past).ceil() as usize } else { pixels };
        let longitudes = Longitudes::new(pixels, past);
        for tile in tiles {
            let end = index(tile.east);
            for start in (index(tile.west)..end).step_by(LANES) {
                let (mut x, mut y, mut along) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
                for k in 0..LANES {
                    let place = longitudes.at((start + k).min(pixels - 1));
                    (x[k], y[k], along[k]) = (sin * place.re, sin * place.im, (start + k) as f64 + past);
                }
                let mut nearest = [self.limit * self.limit; LANES];
                for end in self.hidden.ends(&tile.near) {
                    let height = (end[2] - cos) * (end[2] - cos);
                    for k in 0..LANES {
                        let (dx, dy) = (end[0] - x[k], end[1] - y[k]);
                        let square = dx * dx + dy * dy + height;
                        nearest[k] = if square < nearest[k] { square } else { nearest[k] };
                    }
                }
                for arc in self.hidden.arcs(&tile.near) {
                    let (west, east) = (arc.west * pixels as f64, arc.east * pixels as f64);
                    let square = arc.across(half) * arc.across(half);
                    for k in 0..LANES {
                        let nearer = (west <= along[k]) & (along[k] <= east) & (square < nearest[k]);
                        nearest[k] = if nearer { square } else { nearest[k] };
                    }
                }
                for square in &mut nearest {
                    *square = taper(*square / (self.limit * self.limit));
                }
                for (j, factor) in (start..end).zip(nearest) {
                    let weight = &mut weights[if j < skipped { j + pixels - skipped } else { j - skipped }];
                    *weight = if *weight > 0.0 { *weight * factor } else { 0.0 };
                }
            }
        }
    }
}

/// sin²(πx/2) from x², which is at most 1, by the sine's series: its first term left out is 1e-18.
#[inline(always)]
fn taper(square: f64) -> f64 {
    let angle = FRAC_PI_2 * FRAC_PI_2 * square;
    let mut sinc = 1.0;
    for n in (1..=10).rev() {
        sinc = 1.0 - sinc * angle * (1.0 / f64::from(2 * n * (2 * n + 1)));
    }
    let value = angle * sinc * sinc;
    if (square < 1.0) & (value < 1.0) { value } else { 1.0 }
}

/// e^{iφ} of a ring's pixels, as the product of two short tables.
struct Longitudes([Vec<sht::Complex<f64>>; 2]);

impl Longitudes {
    const FINE: usize = 64;

    fn new(pixels: usize, past: f64) -> Self {
        let at = |place: f64| sht::Complex::cis(TAU * place / pixels as f64);
        let coarse = (0..pixels).step_by(Self::FINE).map(|j| at(j as f64));
        Self([coarse.collect(), (0..Self::FINE.min(pixels)).map(|j| at(j as f64 + past)).collect()])
    }

    #[inline(always)]
    fn at(&self, j: usize) -> sht::Complex<f64> {
        self.0[0][j / Self::FINE] * self.0[1][j % Self::FINE]
    }
}
