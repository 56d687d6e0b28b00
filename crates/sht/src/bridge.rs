//! Bridging a map's gaps, so that a transform sees no cliff at their edges.

use crate::sky::sky_parts;
use crate::{Error, Grid, Map, Real, is_missing};
use num_complex::Complex64;
use runtime::internal::{checkpoint, zeroed};
use std::borrow::Cow;
use std::f64::consts::{PI, TAU};

/// The sky, with each missing pixel given a smooth continuation of those around it. Q and U are continued as one
/// field of spin 2.
pub fn bridged<T: Real>(sky: &[Map<T>]) -> Result<Cow<'_, [Map<T>]>, Error> {
    let lacks = |maps: &[Map<T>]| maps.iter().any(|map| map.as_slice().iter().any(|&f| is_missing(f)));
    if !lacks(sky) {
        return Ok(Cow::Borrowed(sky));
    }
    let mut whole: Vec<Map<T>> = sky.iter().map(Map::cast).collect::<Result<_, _>>()?;
    for part in sky_parts(sky.len())? {
        bridge(&mut whole[part.fields])?;
    }
    // Where only one of Q and U was missing, the other keeps its value.
    for (whole, map) in whole.iter_mut().zip(sky) {
        let pixels = whole.as_mut_slice().iter_mut().zip(map.as_slice());
        pixels.filter(|(_, from)| !is_missing(**from)).for_each(|(to, from)| *to = *from);
    }
    Ok(Cow::Owned(whole))
}

/// A ring, with its place in the map.
struct Circle {
    theta: f64,
    cos_theta: f64,
    start: usize,
    pixels: usize,
    first: f64,
    step: f64,
}

impl Circle {
    /// North first.
    fn all(grid: &Grid) -> Vec<Self> {
        let mut end = 0;
        let rings = grid.rings().iter().map(|ring| {
            let (theta, pixels, first) =
                (ring.colatitude(), ring.pixels(), ring.longitude(0).rem_euclid(TAU));
            end += pixels;
            Self {
                theta,
                cos_theta: theta.cos(),
                start: end - pixels,
                pixels,
                first,
                step: TAU / pixels as f64,
            }
        });
        let mut circles: Vec<Self> = rings.collect();
        circles.sort_by(|a, b| a.theta.total_cmp(&b.theta));
        circles
    }

    fn longitude(&self, k: usize) -> f64 {
        self.first + self.step * k as f64
    }

    /// The pixel at or west of φ, and how far past it φ is, in pixels.
    fn before(&self, phi: f64) -> (usize, f64) {
        let place = (phi - self.first) / self.step + self.pixels as f64;
        (place as usize % self.pixels, place - (place as usize) as f64)
    }

    /// The value at φ, linear between two pixels.
    fn at<T: Real>(&self, field: &[Map<T>], phi: f64) -> Complex64 {
        let (k, past) = self.before(phi);
        let next = if k + 1 == self.pixels { 0 } else { k + 1 };
        self.carried(field, k, past) * (1.0 - past) + self.carried(field, next, past - 1.0) * past
    }

    /// The value of pixel `k`, parallel-transported so many pixels eastward: the basis turns by Δφ·cos θ.
    fn carried<T: Real>(&self, field: &[Map<T>], k: usize, pixels: f64) -> Complex64 {
        let part = |map: &Map<T>| map.as_slice()[self.start + k].to_f64();
        let Some(u) = field.get(1) else { return part(&field[0]).into() };
        let turn = -2.0 * pixels * self.step * self.cos_theta;
        let factor = if turn.abs() < 0.02 {
            Complex64::new(1.0 - turn * turn / 2.0, turn)
        } else {
            Complex64::cis(turn)
        };
        Complex64::new(part(&field[0]), part(u)) * factor
    }
}

fn set<T: Real>(field: &mut [Map<T>], index: usize, value: Complex64) {
    for (map, part) in field.iter_mut().zip([value.re, value.im]) {
        map.as_mut_slice()[index] = T::from_f64(part);
    }
}

/// The known pixels are averaged on a grid half as fine, whose own gaps are bridged in the same way, and which is
/// then interpolated. A few sweeps toward Laplace's equation join the result to the known pixels.
fn bridge<T: Real>(field: &mut [Map<T>]) -> Result<(), Error> {
    let pixels = field[0].grid().pixels();
    let mut gaps = zeroed::<bool>(pixels).map_err(Error::runtime)?;
    for map in &*field {
        gaps.iter_mut().zip(map.as_slice()).for_each(|(gap, &value)| *gap |= is_missing(value));
    }
    if !gaps.contains(&true) {
        return Ok(());
    }
    if !gaps.contains(&false) {
        field.iter_mut().for_each(|map| map.as_mut_slice().fill(T::default()));
        return Ok(());
    }
    let circles = Circle::all(field[0].grid());
    let mut coarse = coarsened(field, &circles, &gaps)?;
    bridge(&mut coarse)?;
    let rows = Circle::all(coarse[0].grid());
    for circle in &circles {
        checkpoint().map_err(Error::runtime)?;
        let place = (circle.theta / PI * rows.len() as f64 - 0.5).clamp(0.0, rows.len() as f64 - 1.0);
        let (north, south, southward) = (&rows[place as usize], &rows[place.ceil() as usize], place.fract());
        for k in (0..circle.pixels).filter(|k| gaps[circle.start + k]) {
            let [north, south] = [north, south].map(|row| row.at(&coarse, circle.longitude(k)));
            set(field, circle.start + k, north * (1.0 - southward) + south * southward);
        }
    }
    relax(field, &circles, &gaps)
}

/// The mean of the known pixels in each pixel of an ECP with a quarter as many.
fn coarsened<T: Real>(field: &[Map<T>], circles: &[Circle], gaps: &[bool]) -> Result<Vec<Map>, Error> {
    let grid = match (gaps.len() / 8).isqrt() {
        0 => Grid::ecp(1)?.with_columns(1)?,
        rings => Grid::ecp(rings)?,
    };
    let rows = Circle::all(&grid);
    let mut coarse = field.iter().map(|_| Map::zeros(&grid)).collect::<Result<Vec<Map>, _>>()?;
    let mut counts = zeroed::<f64>(grid.pixels()).map_err(Error::runtime)?;
    for circle in circles {
        checkpoint().map_err(Error::runtime)?;
        let row = &rows[((circle.theta / PI * rows.len() as f64) as usize).min(rows.len() - 1)];
        for k in (0..circle.pixels).filter(|k| !gaps[circle.start + k]) {
            let (column, past) = row.before(circle.longitude(k) + row.step / 2.0);
            let value = circle.carried(field, k, (0.5 - past) * row.step / circle.step);
            for (sums, part) in coarse.iter_mut().zip([value.re, value.im]) {
                sums.as_mut_slice()[row.start + column] += part;
            }
            counts[row.start + column] += 1.0;
        }
    }
    // 0/0 leaves NaN where nothing fell.
    for sums in &mut coarse {
        sums.as_mut_slice().iter_mut().zip(&counts).for_each(|(sum, count)| *sum /= count);
    }
    Ok(coarse)
}

/// Replaces each pixel in a gap by the mean of its four neighbours: southward, then northward, twice.
fn relax<T: Real>(field: &mut [Map<T>], circles: &[Circle], gaps: &[bool]) -> Result<(), Error> {
    let there_and_back = (0..circles.len()).chain((0..circles.len()).rev());
    for j in there_and_back.clone().chain(there_and_back) {
        checkpoint().map_err(Error::runtime)?;
        let (circle, beside) = (&circles[j], [j.saturating_sub(1), (j + 1).min(circles.len() - 1)]);
        for k in (0..circle.pixels).filter(|k| gaps[circle.start + k]) {
            let along = [(k + 1, -1.0), (k + circle.pixels - 1, 1.0)]
                .map(|(k, pixels)| circle.carried(field, k % circle.pixels, pixels));
            let across = beside.map(|j| circles[j].at(field, circle.longitude(k)));
            set(field, circle.start + k, (along[0] + along[1] + across[0] + across[1]) / 4.0);
        }
    }
    Ok(())
}
