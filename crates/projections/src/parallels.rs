//! Maps and images seen alike, as parallels of equally spaced pixels.

use crate::{Image, projection::centred};
use sht::{Grid, Real};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// A ring of a map, or the part of an image's row that is on the sky. Never empty.
#[derive(Debug, Clone, Copy)]
pub struct Parallel {
    /// The colatitude.
    pub theta: f64,
    /// The index of the first pixel among all of the map's or image's.
    pub start: usize,
    /// How many pixels there are.
    pub pixels: usize,
    /// φ of the first pixel.
    pub first: f64,
    /// The change of φ from one pixel to the next: negative in an image.
    pub step: f64,
}

impl Parallel {
    /// φ of pixel `k`.
    pub fn longitude(&self, k: usize) -> f64 {
        self.first + self.step * k as f64
    }

    /// The full circle, in pixels. In a Mollweide image that is not a whole number.
    pub fn period(&self) -> f64 {
        TAU / self.step.abs()
    }

    /// Where φ is, in pixels after the first, from 0 to the period.
    pub(crate) fn position(&self, phi: f64) -> f64 {
        let turns = (phi - self.first) * self.step.signum() / TAU;
        (turns - turns.floor()) * self.period()
    }

    /// The pixels on either side of φ, with their weights in linear interpolation.
    pub(crate) fn bracket(&self, phi: f64) -> [(usize, f64); 2] {
        let (t, last) = (self.position(phi), self.pixels - 1);
        let k = (t as usize).min(last);
        let (next, gap) = if k < last { (k + 1, 1.0) } else { (0, self.period() - last as f64) };
        let weight = if gap > 0.0 { ((t - k as f64) / gap).min(1.0) } else { 0.0 };
        [(k, 1.0 - weight), (next, weight)]
    }
}

/// The parallels of a grid or an image, north first. Never empty.
#[derive(Debug, Clone)]
pub struct Parallels {
    list: Vec<Parallel>,
    nside: Option<usize>,
}

impl Parallels {
    /// A grid's rings.
    pub fn of_grid(grid: &Grid) -> Self {
        let mut end = 0;
        let rings = grid.rings().iter().map(|ring| {
            let pixels = ring.pixels();
            end += pixels;
            let (theta, first) = (ring.colatitude(), centred(ring.longitude(0)));
            Parallel { theta, start: end - pixels, pixels, first, step: TAU / pixels as f64 }
        });
        let mut list: Vec<Parallel> = rings.collect();
        list.sort_by(|a, b| a.theta.total_cmp(&b.theta));
        Self { list, nside: grid.nside() }
    }

    /// An image's rows. Those nearest the equator always have a pixel on the sky.
    pub fn of_image<T: Real>(image: &Image<T>) -> Self {
        let rows = (0..image.rows()).map(|index| {
            let row = image.row(index);
            let start = index * image.columns() + row.inside.start;
            Parallel {
                theta: row.theta,
                start,
                pixels: row.inside.len(),
                first: row.longitude(0),
                step: -row.step,
            }
        });
        Self { list: rows.filter(|row| row.pixels > 0).collect(), nside: None }
    }

    /// The parallels, north first.
    pub fn as_slice(&self) -> &[Parallel] {
        &self.list
    }

    /// The resolution, if these are the rings of HEALPix.
    pub fn nside(&self) -> Option<usize> {
        self.nside
    }

    /// Prepares to look up directions at the colatitude θ.
    pub fn at(&self, theta: f64) -> Latitude<'_> {
        let south = self.list.partition_point(|parallel| parallel.theta <= theta);
        let north = south.checked_sub(1).map(|index| &self.list[index]);
        let south = self.list.get(south);
        let (top, bottom) = (north.map_or(0.0, |p| p.theta), south.map_or(PI, |p| p.theta));
        let southward = if bottom > top { (theta - top) / (bottom - top) } else { 0.0 };
        Latitude { parallels: self, theta, cos_theta: theta.cos(), north, south, southward }
    }
}

/// One colatitude among [`Parallels`].
#[derive(Debug, Clone, Copy)]
pub struct Latitude<'a> {
    parallels: &'a Parallels,
    theta: f64,
    pub(crate) cos_theta: f64,
    /// The parallels on either side; `None` where only the pole is left.
    pub(crate) north: Option<&'a Parallel>,
    pub(crate) south: Option<&'a Parallel>,
    /// From 0 at the northern one to 1 at the southern.
    pub(crate) southward: f64,
}

impl Latitude<'_> {
    /// The index of the pixel that holds the longitude φ.
    pub fn pixel(&self, phi: f64) -> usize {
        let (parallel, k) = self.holder(phi);
        parallel.start + k
    }

    /// The pixel that holds the longitude φ, as a parallel and a place in it.
    pub(crate) fn holder(&self, phi: f64) -> (&Parallel, usize) {
        let list = &self.parallels.list;
        if let Some(nside) = self.parallels.nside {
            let (ring, k) = self.healpix_holder(nside, phi);
            return (&list[ring - 1], k);
        }
        let nearer = if self.southward < 0.5 { self.north.or(self.south) } else { self.south.or(self.north) };
        let parallel = nearer.unwrap_or(&list[0]);
        let [before, after] = parallel.bracket(phi);
        (parallel, if before.1 > after.1 { before.0 } else { after.0 })
    }

    /// The ring, from 1, and the place in it: by counting the pixel edges, which run in two diagonal
    /// families, between φ = 0 and the direction (Górski et al. 2005, section 4).
    fn healpix_holder(&self, nside: usize, phi: f64) -> (usize, usize) {
        let (n, turns) = (nside as f64, phi / TAU);
        let quarters = (4.0 * (turns - turns.floor())).min(4f64.next_down());
        if self.cos_theta.abs() <= 2.0 / 3.0 {
            let (along, up) = (n * (quarters + 0.5), 0.75 * n * self.cos_theta);
            let (rising, falling) = ((along - up) as usize, (along + up) as usize);
            let ring = (2 * nside + rising).saturating_sub(falling).clamp(nside, 3 * nside);
            return (ring, (rising + falling + 1 + (ring - nside) % 2 + 7 * nside) / 2 % (4 * nside));
        }
        let depth = n * 6f64.sqrt() * (self.theta.min(PI - self.theta) / 2.0).sin();
        let (west, east) = ((quarters.fract() * depth) as usize, ((1.0 - quarters.fract()) * depth) as usize);
        let ring = (west + east + 1).min(nside);
        let k = quarters as usize * ring + west.min(ring - 1);
        (if self.theta < FRAC_PI_2 { ring } else { 4 * nside - ring }, k)
    }
}
