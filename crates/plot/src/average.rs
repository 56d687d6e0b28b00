//! A field's mean over each pixel of a picture.

use crate::{Error, View};
use projections::internal::{Parallel, Parallels};
use runtime::Workers;
use runtime::internal::zeroed;
use sht::{Real, internal::is_usable};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Marks a picture's pixel that is off the sky; NaN marks one that is more than half missing.
pub(crate) const OUTSIDE: f64 = f64::INFINITY;

/// The picture's values, top row first. Each pixel of the field is taken as constant over its cell,
/// which reaches half way to its neighbours, and is in this `unit`.
pub(crate) fn average<T: Real>(
    parallels: &Parallels,
    values: &[T],
    unit: Unit,
    view: View,
    (rows, columns): (usize, usize),
    workers: &Workers,
) -> Result<Vec<f64>, Error> {
    let list = parallels.as_slice();
    let borders: Vec<f64> = [0.0]
        .into_iter()
        .chain(list.windows(2).map(|pair| (pair[0].theta + pair[1].theta) / 2.0))
        .chain([PI])
        .collect();
    // HEALPix cells are diamonds, which shows once they are larger than the picture's pixels.
    let diamonds = parallels.nside().is_some_and(|nside| 4 * nside < rows);
    let theta_at = |row: f64| view.colatitude(1.0 - 2.0 * row / rows as f64);
    let mut picture = zeroed(rows * columns)?;
    workers.for_each(picture.chunks_mut(columns).enumerate(), Vec::new, |sums, (row, out)| {
        let (top, bottom) = (theta_at(row as f64), theta_at(row as f64 + 1.0));
        let half = view.half_width(theta_at(row as f64 + 0.5)) * columns as f64 / 2.0;
        let first = (columns as f64 / 2.0 - half - 0.5).ceil() as usize;
        sums.clear();
        sums.resize(columns - 2 * first, Sum::new(unit));
        // φ at the left edge of the first pixel, and its fall across each pixel.
        let longitudes = |theta: f64| {
            let step = TAU / (view.half_width(theta) * columns as f64).max(1.0);
            (step * (columns as f64 / 2.0 - first as f64), step)
        };
        if diamonds {
            for theta in [0.25, 0.75].map(|down| theta_at(row as f64 + down)) {
                let (at, (left, step)) = (parallels.at(theta), longitudes(theta));
                for (k, sum) in sums.iter_mut().enumerate() {
                    for across in [0.25, 0.75] {
                        sum.add(values[at.pixel(left - step * (k as f64 + across))].to_f64(), 1.0);
                    }
                }
            }
        } else {
            let start = borders.partition_point(|&border| border <= top).max(1) - 1;
            for (parallel, cell) in
                list.iter().zip(borders.windows(2)).skip(start).take_while(|(_, cell)| cell[0] < bottom)
            {
                let (from, to) = (cell[0].max(top), cell[1].min(bottom));
                let (left, step) = longitudes((from + to) / 2.0);
                let weight = ((from + to) / 2.0).sin() * (to - from);
                add_parallel(
                    sums,
                    parallel,
                    &values[parallel.start..][..parallel.pixels],
                    left,
                    step,
                    weight,
                );
            }
        }
        out.fill(OUTSIDE);
        out[first..].iter_mut().zip(&*sums).for_each(|(pixel, sum)| *pixel = sum.mean());
    })?;
    Ok(picture)
}

/// A power of ten in which values are drawn. It is 1, unless they are so near the ends of f64 that sums and ticks would
/// leave it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Unit {
    pub exponent: i32,
    /// Its reciprocal, as two factors that f64 can hold.
    factors: [f64; 2],
}

impl Unit {
    pub const ONE: Self = Self { exponent: 0, factors: [1.0; 2] };

    pub fn for_values(values: impl Iterator<Item = f64>) -> Self {
        let largest = values.filter(|&value| is_usable(value)).fold(0.0, |most, value| value.abs().max(most));
        if largest == 0.0 || (1e-280..1e280).contains(&largest) {
            return Self::ONE;
        }
        let exponent = largest.log10().floor() as i32;
        Self { exponent, factors: [exponent / 2, exponent - exponent / 2].map(|power| 10f64.powi(-power)) }
    }

    #[inline]
    pub fn express(self, value: f64) -> f64 {
        value * self.factors[0] * self.factors[1]
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Sum {
    unit: Unit,
    weighted: f64,
    known: f64,
    missing: f64,
}

impl Sum {
    pub fn new(unit: Unit) -> Self {
        Self { unit, weighted: 0.0, known: 0.0, missing: 0.0 }
    }

    #[inline]
    pub fn add(&mut self, value: f64, weight: f64) {
        // An infinity has no colour on the scale either.
        if !is_usable(value) {
            self.missing += weight;
        } else {
            self.weighted += weight * self.unit.express(value);
            self.known += weight;
        }
    }

    pub fn mean(&self) -> f64 {
        if self.missing > self.known {
            f64::NAN
        } else {
            (self.weighted / self.known).clamp(f64::MIN, f64::MAX)
        }
    }
}

/// Walks along a parallel and a row of the picture together, and shares out each overlap.
fn add_parallel<T: Real>(
    sums: &mut [Sum],
    parallel: &Parallel,
    values: &[T],
    left: f64,
    step: f64,
    weight: f64,
) {
    // Places are in the parallel's pixels, leftmost first: its order if it is an image's row, else reversed.
    let (count, period, reversed) = (values.len(), parallel.period(), parallel.step > 0.0);
    let leftmost = parallel.longitude(if reversed { count - 1 } else { 0 });
    // The first and last cells meet in the middle of what the others leave of the circle.
    let seam = (period + count as f64 - 1.0) / 2.0;
    let mut place = ((leftmost - left) / parallel.step.abs() - seam).rem_euclid(period) + seam - period;
    let mut k = ((place + 0.5) as usize).min(count - 1);
    let width = step / parallel.step.abs();
    let weight = weight / width;
    for sum in sums {
        let mut end = place + width;
        loop {
            let border = if k + 1 == count { seam } else { k as f64 + 0.5 };
            let value = values[if reversed { count - 1 - k } else { k }].to_f64();
            sum.add(value, weight * (border.min(end) - place));
            if end <= border {
                break;
            }
            (place, k) = (border, k + 1);
            if k == count {
                (place, end, k) = (place - period, end - period, 0);
            }
        }
        place = end;
    }
}

impl View {
    /// θ at the height y, which runs from −1 to 1.
    fn colatitude(self, y: f64) -> f64 {
        let direction = self.projection().and_then(|projection| projection.to_sky(0.0, y));
        direction.map_or(FRAC_PI_2 * (1.0 - y), |(theta, _)| theta)
    }

    fn half_width(self, theta: f64) -> f64 {
        self.to_plane(theta, -PI).0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use projections::{Image, Projection};
    use sht::{Grid, Map};

    fn picture(parallels: &Parallels, values: &[f64], view: View, rows: usize) -> Vec<f64> {
        average(parallels, values, Unit::ONE, view, (rows, 2 * rows), &Workers::new(2).unwrap()).unwrap()
    }

    #[test]
    fn a_picture_three_times_smaller_has_the_area_weighted_means_of_blocks() {
        let grid = Grid::ecp(12).unwrap().with_first_longitude(PI / 24.0).unwrap();
        let map = Map::from_vec(&grid, (0..288).map(|i| f64::from(i * i % 101)).collect()).unwrap();
        for (i, mean) in
            picture(&Parallels::of_grid(&grid), map.as_slice(), View::Ecp, 4).into_iter().enumerate()
        {
            let block = (0..9).map(|j| (3 * (i / 8) + j / 3, (35 - 3 * (i % 8) - j % 3) % 24));
            let terms =
                block.map(|(ring, k)| (map.as_slice()[24 * ring + k], grid.rings()[ring].pixel_area()));
            let (sum, area) =
                terms.fold((0.0, 0.0), |sums, (value, area)| (sums.0 + value * area, sums.1 + area));
            assert!((mean - sum / area).abs() < 1e-12, "pixel {i}");
        }
    }

    #[test]
    fn every_layout_shows_a_smooth_sky_where_it_is() {
        let sky = |theta: f64, phi: f64| theta.cos() + theta.sin() * (phi - 1.0).sin();
        let grids = [
            Grid::ecp(301),
            Grid::ecp_with_poles(200),
            Grid::gauss_legendre(150),
            Grid::healpix(24),
            Grid::healpix(128),
        ];
        let maps = grids.map(|grid| Map::from_fn(&grid.unwrap(), sky).unwrap());
        let images = [Projection::Mollweide, Projection::CylindricalEqualArea]
            .map(|p| Image::from_fn(p, 900, 701, sky).unwrap());
        let maps = maps.iter().map(|map| (Parallels::of_grid(map.grid()), map.as_slice()));
        for (parallels, values) in
            maps.chain(images.iter().map(|image| (Parallels::of_image(image), image.as_slice())))
        {
            let expected = Image::from_fn(Projection::Mollweide, 100, 200, sky).unwrap();
            for (shown, expected) in
                picture(&parallels, values, View::Mollweide, 100).into_iter().zip(expected.as_slice())
            {
                assert!(
                    if expected.is_nan() { shown == OUTSIDE } else { (shown - expected).abs() < 0.05 },
                    "{shown} for {expected}"
                );
            }
        }
    }
}
