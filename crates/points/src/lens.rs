//! Gravitational lensing: evaluation at each pixel's direction, moved along the gradient of a potential.

use crate::blocks::{SPAN, visit};
use crate::fine::Fine;
use crate::planner::Settings;
use crate::stencil::Direction;
use crate::vectors::{bearing, direction};
use crate::{Error, Planner};
use sht::internal::{SkyPart, sky_parts, vectorized};
use sht::{Alm, Complex, Grid, Map, Real, Ring, Transform};
use std::f64::consts::{PI, TAU};
use std::fmt;

/// Temperature and polarisation share the kernel's weights while their planes take no more than this.
const SHARED_BYTES: u64 = 3 << 29;

/// Up to this square of the deflection, five terms of the series of its sine and cosine are exact to rounding.
const SMALL: f64 = 0.01;

/// A plan for the lensed maps of skies on one grid.
///
/// Each pixel takes the unlensed sky's value at the end of the arc that starts along ∇φ and is |∇φ| long. Polarisation
/// is parallel-transported back along that arc. Nothing is expanded in powers of φ.
///
/// ```
/// use sht::{Alm, Grid};
///
/// let (mut sky, mut potential): (Alm, Alm) = (Alm::zeros(1, 1)?, Alm::zeros(1, 1)?);
/// let cosine = (4.0 * std::f64::consts::PI / 3.0).sqrt();
/// sky.set(1, 0, cosine)?;
/// potential.set(1, 0, 0.1 * cosine)?; // on the equator, ∇φ is 0.1 rad northward
/// let maps = points::Planner::new(1).lens(&Grid::ecp(3)?)?.apply(&[sky], &potential)?;
/// assert!((maps[0].as_array().unwrap()[[1, 0]] - 0.1_f64.sin()).abs() < 1e-10);
/// # Ok::<(), points::Error>(())
/// ```
pub struct Lens {
    settings: Settings,
    fine: Fine,
    grid: Grid,
}

impl Planner {
    /// The plan for lensed maps on `grid`.
    pub fn lens(self, grid: &Grid) -> Result<Lens, Error> {
        let settings = self.settle(1e-10)?;
        Ok(Lens { fine: Fine::new(&settings, grid.pixels())?, settings, grid: grid.clone() })
    }
}

impl Lens {
    fn shares_weights(&self) -> bool {
        3 * self.fine.bytes() <= SHARED_BYTES
    }

    /// About how much memory lensing this many `fields` takes beside its inputs. The result is included.
    pub fn bytes<T: Real>(&self, fields: usize) -> u64 {
        let planes = if self.shares_weights() { fields } else { fields.min(2) };
        // The deflection's own transform takes less than two planes, before any is made.
        planes.max(2) as u64 * self.fine.bytes()
            + (fields.max(2) * size_of::<T>()) as u64 * self.grid.pixels() as u64
    }

    /// I from T; Q, U from E, B; or I, Q, U from T, E, B. The `potential` φ may have any lmax.
    ///
    /// Fails for another count of fields or another size than the plan's, if a coefficient is not a usable number, if a
    /// deflection passes π, or for want of memory.
    pub fn apply<T: Real>(&self, alms: &[Alm<T>], potential: &Alm<T>) -> Result<Vec<Map<T>>, Error> {
        self.settings.check_limits(alms)?;
        let parts = sky_parts(alms.len())?;
        let plan = Transform::builder(&self.grid, potential.lmax()).mmax(potential.mmax());
        // The last two maps hold the deflection until the lensed sky takes its place.
        let mut maps = Vec::from(plan.workers(&self.settings.workers).build()?.gradient(potential)?);
        let is_short = |(a, b): (&T, &T)| a.to_f64().powi(2) + b.to_f64().powi(2) <= PI * PI;
        if !maps[0].as_slice().iter().zip(maps[1].as_slice()).all(is_short) {
            return Err(Error::Invalid("the deflection passes 180°, so this is no lensing potential".into()));
        }
        if alms.len() == 3 {
            maps.insert(0, Map::zeros(&self.grid)?);
        }
        for parts in parts.chunks(if self.shares_weights() { 2 } else { 1 }) {
            self.pass(parts, alms, &mut maps)?;
        }
        maps.truncate(alms.len());
        Ok(maps)
    }

    fn pass<T: Real>(&self, parts: &[SkyPart], alms: &[Alm<T>], maps: &mut [Map<T>]) -> Result<(), Error> {
        let fields = parts[0].fields.start..parts[parts.len() - 1].fields.end;
        let mut planes = self.fine.planes(fields.len())?;
        for SkyPart { spin, fields: part } in parts {
            let alms: Vec<_> = alms[part.clone()].iter().map(Alm::as_slice).collect();
            self.fine.fill(*spin, &alms, &mut planes[part.start - fields.start..][..part.len()])?;
        }
        let (planes, gradient) = (planes.iter().map(Vec::as_slice).collect::<Vec<_>>(), maps.len() - 2);
        visit(maps, &self.settings.workers, |ring, span, lines| {
            let (mut deflection, mut values, count) = ([[0.0; SPAN]; 2], [0.0; 3 * SPAN], span.len());
            for (to, from) in deflection.iter_mut().zip(&lines[gradient..]) {
                to.iter_mut().zip(&from[span.clone()]).for_each(|(to, from)| *to = from.to_f64());
            }
            self.sample(&planes, ring, (span.start, count), &deflection, &mut values);
            for (to, from) in lines[fields.clone()].iter_mut().zip(values.chunks(count.max(1))) {
                to[span.clone()].iter_mut().zip(from).for_each(|(to, from)| *to = T::from_f64(*from));
            }
        })
    }

    /// The lensed values of so many pixels of a ring, plane after plane. If there are several planes, the last two are
    /// Q and U.
    fn sample(
        &self,
        planes: &[&[f64]],
        ring: &Ring,
        (first, count): (usize, usize),
        deflection: &[[f64; SPAN]; 2],
        values: &mut [f64],
    ) {
        let (mut directions, turns) = deflect(ring.colatitude(), deflection);
        let (start, step) = (crate::sorted::near(ring.longitude(0)) % TAU, TAU / ring.pixels() as f64);
        for (k, [_, phi]) in (first as i32..).zip(&mut directions) {
            *phi += start + step * f64::from(k);
        }
        self.fine.stencil.interpolate(planes, &directions[..count], values);
        if let Some(scalars) = planes.len().checked_sub(2) {
            let (q, u) = values[scalars * count..].split_at_mut(count);
            for ((q, u), [cos, sin]) in q.iter_mut().zip(u).zip(turns) {
                let back = Complex::new(cos, -sin);
                let turned = Complex::new(*q, *u) * (back * back);
                (*q, *u) = (turned.re, turned.im);
            }
        }
    }
}

/// Where pixels at φ = 0 on a ring look, given their deflections to the south and east; and the bearing there of what was
/// south at the pixel.
fn deflect(theta: f64, [south, east]: &[[f64; SPAN]; 2]) -> ([Direction; SPAN], [[f64; 2]; SPAN]) {
    let (sin, cos) = theta.sin_cos();
    let (mut directions, mut turns) = ([[0.0; 2]; SPAN], [[0.0; 2]; SPAN]);
    vectorized(
        #[inline(always)]
        || {
            // For a deflection d, these are d², sin d/d and (1 − cos d)/d².
            let (mut square, mut sinc, mut versine) = ([0.0; SPAN], [1.0; SPAN], [1.0; SPAN]);
            for k in 0..SPAN {
                square[k] = south[k] * south[k] + east[k] * east[k];
                for n in [8.0, 6.0, 4.0, 2.0] {
                    sinc[k] = 1.0 - sinc[k] * square[k] * (1.0 / (n * (n + 1.0)));
                    versine[k] = 1.0 - versine[k] * square[k] * (1.0 / ((n + 1.0) * (n + 2.0)));
                }
                versine[k] *= 0.5;
            }
            for k in (0..SPAN).filter(|&k| square[k] > SMALL) {
                let length = square[k].sqrt();
                (sinc[k], versine[k]) =
                    (length.sin() / length, 2.0 * (length / 2.0).sin().powi(2) / square[k]);
            }
            for k in 0..SPAN {
                // Components along the pixel's own up, south and east, as x, y and z.
                let fixed =
                    |up: f64, south: f64, east: f64| [up * sin + south * cos, east, up * cos - south * sin];
                let (a, b) = (south[k], east[k]);
                let seen = fixed(1.0 - versine[k] * square[k], sinc[k] * a, sinc[k] * b);
                let carried = fixed(-sinc[k] * a, 1.0 - versine[k] * a * a, -versine[k] * a * b);
                (directions[k], turns[k]) = (direction(seen), bearing(seen, carried));
            }
        },
    );
    (directions, turns)
}

impl fmt::Debug for Lens {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Lens").field(&self.grid).field(&self.settings).finish()
    }
}
