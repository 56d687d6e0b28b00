//! Mean and sum sampling: each new pixel from the old ones that it overlaps.

use crate::cells::{Cells, Stretch, Zone};
use crate::{Error, Report};
use runtime::Workers;
use sht::{Grid, Map, Real, is_missing};
use std::f64::consts::TAU;
use std::ops::Range;

/// An overlap narrower than this, in radians or in turns, is two edges that coincide.
const SLIVER: f64 = 4e-15;

/// Strips that a zone is cut into where pixels have slanting edges.
const STRIPS: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Total {
    Mean,
    Sum,
}

/// A new pixel's Σ weight·value and Σ weight, over the known pixels.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    values: f64,
    weights: f64,
}

impl Sums {
    fn add<T: Real>(&mut self, value: T, weight: f64) {
        if !is_missing(value) {
            (self.values, self.weights) = (self.values + weight * value.to_f64(), self.weights + weight);
        }
    }

    fn result<T: Real>(&self, total: Total) -> T {
        T::from_f64(match total {
            _ if self.weights == 0.0 => f64::NAN,
            Total::Mean => self.values / self.weights,
            Total::Sum => self.values,
        })
    }
}

/// One thread's buffers.
#[derive(Default)]
struct Space {
    sums: Vec<Sums>,
    old: Vec<Stretch>,
    new: Vec<Stretch>,
}

struct Job<'a, T: Real> {
    map: &'a Map<T>,
    grid: &'a Grid,
    old: &'a Cells<'a>,
    new: &'a Cells<'a>,
    total: Total,
}

pub(crate) fn regrid<T: Real>(
    sky: &[Map<T>],
    grid: &Grid,
    total: Total,
    workers: &Workers,
) -> Result<(Vec<Map<T>>, Report), Error> {
    let (old, new) = (Cells::new(sky[0].grid())?, Cells::new(grid)?);
    let (zones, mut maps, mut report) = (new.zones_of_rings(), Vec::new(), Report::default());
    for map in sky {
        let (job, mut result) = (Job { map, grid, old: &old, new: &new, total }, Map::<T>::zeros(grid)?);
        let mut missing = vec![0; zones.len()];
        let rings = result.rings_mut().enumerate().zip(&mut missing);
        workers.for_each(rings, Space::default, |space, ((ring, (_, pixels)), missing)| {
            match map.grid().nside().zip(grid.nside()) {
                Some((from, to)) if to.is_multiple_of(from) => {
                    job.split(ring, (from, to / from), pixels, space)
                }
                Some((from, to)) if from.is_multiple_of(to) => job.join(ring, (to, from / to), pixels, space),
                _ => job.overlap(ring, zones[ring], pixels, space),
            }
            *missing = pixels.iter().filter(|value| value.to_f64().is_nan()).count();
        })?;
        report.missing = report.missing.max(missing.iter().sum());
        maps.push(result);
    }
    Ok((maps, report))
}

impl<T: Real> Job<'_, T> {
    /// Each old HEALPix pixel, of this `nside`, is `ratio`² new ones.
    fn split(&self, ring: usize, (nside, ratio): (usize, usize), pixels: &mut [T], space: &mut Space) {
        let weight = if self.total == Total::Sum { (ratio as f64).powi(-2) } else { 1.0 };
        for (parent, children) in families(self.old, (nside, ratio), self.grid, ring, &mut space.old) {
            let mut sums = Sums::default();
            sums.add(self.map.as_slice()[parent], weight);
            pixels[children].fill(sums.result(Total::Sum));
        }
    }

    /// Each new HEALPix pixel, of this `nside`, is `ratio`² old ones.
    fn join(&self, ring: usize, (nside, ratio): (usize, usize), pixels: &mut [T], space: &mut Space) {
        space.sums.clear();
        space.sums.resize(pixels.len(), Sums::default());
        for fine in ring * ratio..(ring + 2) * ratio - 1 {
            let values = &self.map.as_slice()[self.old.starts[fine]..];
            for (parent, children) in
                families(self.new, (nside, ratio), self.map.grid(), fine, &mut space.new)
            {
                if let Some(sums) = space.sums.get_mut(parent.wrapping_sub(self.new.starts[ring])) {
                    values[children].iter().for_each(|&value| sums.add(value, 1.0));
                }
            }
        }
        pixels.iter_mut().zip(&space.sums).for_each(|(pixel, sums)| *pixel = sums.result(self.total));
    }

    /// Any two grids, in strips of colatitude that cross no zone's edge.
    fn overlap(&self, ring: usize, zones: &[Zone], pixels: &mut [T], space: &mut Space) {
        let source = self.map.grid();
        let strips = if source.nside().or(self.grid.nside()).is_some() { STRIPS } else { 1 };
        space.sums.clear();
        space.sums.resize(pixels.len(), Sums::default());
        for new in zones {
            for old in self.old.zones_between(new.top + SLIVER, new.bottom - SLIVER) {
                let (top, bottom) = (new.top.max(old.top), new.bottom.min(old.bottom));
                let edge = |k: usize| top + (bottom - top) * (k as f64 / strips as f64);
                // HEALPix has one zone more than rings, and one area for all.
                let pixel_area = source.rings()[old.ring.min(source.rings().len() - 1)].pixel_area();
                for (top, bottom) in (0..strips).map(|k| (edge(k), edge(k + 1))) {
                    self.old.cut_strip(old, (top, bottom), &mut space.old);
                    self.new.cut_strip(new, (top, bottom), &mut space.new);
                    let area = 2.0 * TAU * ((bottom + top) / 2.0).sin() * ((bottom - top) / 2.0).sin();
                    self.add_strip(
                        ring,
                        if self.total == Total::Sum { area / pixel_area } else { area },
                        space,
                    );
                }
            }
        }
        pixels.iter_mut().zip(&space.sums).for_each(|(pixel, sums)| *pixel = sums.result(self.total));
    }

    /// Walks round both grids' stretches. The whole circle has this `weight`.
    fn add_strip(&self, ring: usize, weight: f64, Space { sums, old, new }: &mut Space) {
        let (mut i, mut j, mut start) = (0, 0, 0.0);
        while let (Some(old), Some(new)) = (old.get(i), new.get(j)) {
            let end = old.end.min(new.end);
            let sums = sums.get_mut(new.pixel.wrapping_sub(self.new.starts[ring]));
            if let Some(sums) = sums.filter(|_| end - start > SLIVER) {
                sums.add(self.map.as_slice()[old.pixel], weight * (end - start));
            }
            (i, j, start) = (i + usize::from(old.end == end), j + usize::from(new.end == end), end);
        }
    }
}

/// Along one ring of a `fine` HEALPix grid, each `coarse` pixel with the run of fine ones that it holds.
fn families<'a>(
    coarse: &Cells,
    (nside, ratio): (usize, usize),
    fine: &Grid,
    ring: usize,
    stretches: &'a mut Vec<Stretch>,
) -> impl Iterator<Item = (usize, Range<usize>)> + use<'a> {
    coarse.cut_healpix(nside, (ring + 1) / ratio, ((ring + 1) % ratio) as f64 / ratio as f64, stretches);
    // Coarse edges cross the ring half way between two centres, so rounding decides nothing.
    let ring = fine.rings()[ring];
    let (pixels, shift) = (ring.pixels(), if ring.longitude(0) == 0.0 { 0.75 } else { 0.25 });
    stretches.iter().scan(0, move |start, stretch| {
        let end = ((stretch.end * pixels as f64 + shift) as usize).min(pixels);
        Some((stretch.pixel, std::mem::replace(start, end)..end))
    })
}
