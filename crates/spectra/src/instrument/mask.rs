//! Which part of the sky is used, and with what weight.

use super::apodize::apodize;
use super::quadrature::pixel_weights;
use crate::{Error, sky};
use runtime::Workers;
use sht::{Angle, Grid, Map, Real};
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

/// A weight for each pixel: 0 where the sky is hidden, and usually 1 where it is seen. Cheap to clone.
///
/// ```
/// use {sht::{Angle, Grid}, spectra::Mask};
/// let cut = Mask::latitude_cut(&Grid::ecp(90)?, Angle::from_degrees(30.0))?;
/// assert!((cut.sky_fraction() - 0.5).abs() < 1e-4);
/// assert!(cut.apodized(Angle::from_degrees(10.0), 0)?.sky_fraction() < 0.46);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Mask {
    map: Arc<Map>,
    /// [`pixel_weights`] of the grid.
    areas: Vec<f64>,
    /// The means of w² and w⁴ over the sphere.
    moments: [f64; 2],
    uniform: bool,
}

impl Mask {
    /// From a map of weights, in which a missing pixel counts as 0.
    ///
    /// Fails if no weight is positive, or one is infinite, or negative by more than the ringing of a smoothed
    /// mask (5 % of the largest).
    pub fn new(mut map: Map) -> Result<Self, Error> {
        let areas = pixel_weights(map.grid());
        let (mut moments, mut least, mut most) = ([0.0; 2], f64::INFINITY, f64::NEG_INFINITY);
        for ((_, weights), area) in map.rings_mut().zip(&areas) {
            let mut sums = [0.0; 2];
            for weight in weights {
                if sht::is_missing(*weight) {
                    *weight = 0.0;
                }
                let (w, square) = (*weight, *weight * *weight);
                (least, most) = (if w < least { w } else { least }, if w > most { w } else { most });
                sums = [sums[0] + square, sums[1] + square * square];
            }
            moments = [0, 1].map(|k| moments[k] + sums[k] * area / (4.0 * PI));
        }
        if least < -0.05 * most.max(0.0) || !moments[1].is_finite() {
            return Err(Error::Invalid(format!(
                "a mask's weights must be finite and not negative, but these run from {least:e} to {most:e}"
            )));
        }
        if moments[1] <= 0.0 {
            return Err(Error::Invalid("no sky is left: every pixel is masked or missing".into()));
        }
        Ok(Self { map: Arc::new(map), areas, moments, uniform: least == most })
    }

    /// 0 where any of a sky's maps is missing (NaN or HEALPix's −1.6375e30), and 1 elsewhere.
    ///
    /// Fails if the maps are on different grids, or nothing is left.
    pub fn from_missing<T: Real>(maps: &[Map<T>]) -> Result<Self, Error> {
        sky::fields(maps.len())?;
        sky::check_maps(maps, "the first", maps[0].grid())?;
        Self::excluding(None, maps[0].grid(), &[maps])
    }

    /// 0 at pixels whose centres are less than `latitude` from the equator, and 1 elsewhere.
    ///
    /// Fails if the angle is negative, or nothing is left.
    pub fn latitude_cut(grid: &Grid, latitude: Angle) -> Result<Self, Error> {
        if !(0.0..=90.0).contains(&latitude.degrees()) {
            return Err(Error::Invalid(format!(
                "the latitude cut is {latitude}, but must be from 0 to 90deg"
            )));
        }
        // The margin keeps a ring that lies on the cut in both hemispheres, however its colatitude rounds.
        let seen = |theta: f64| (theta - FRAC_PI_2).abs() >= latitude.radians() - 1e-12;
        Self::new(Map::from_fn(grid, |theta, _| f64::from(seen(theta)))?)
    }

    /// The product of two masks. Fails if their grids differ, or nothing is left.
    pub fn times(&self, other: &Self) -> Result<Self, Error> {
        sky::same_grid("one mask", self.grid(), "the other", other.grid())?;
        let mut product: Map = self.map.cast()?;
        product.as_mut_slice().iter_mut().zip(other.map.as_slice()).for_each(|(a, b)| *a *= b);
        Self::new(product)
    }

    /// Tapers the weights to zero over `width` from the nearest hidden pixel, by (1 − cos πx)/2 with
    /// x = sin(distance/2)/sin(`width`/2). That keeps large scales from leaking into small ones.
    ///
    /// `threads` is 0 for all cores. Fails unless `width` is from 0 to 180°.
    pub fn apodized(&self, width: Angle, threads: usize) -> Result<Self, Error> {
        self.apodized_with(width, &Workers::new(threads)?)
    }

    /// [`Mask::apodized`], with threads that other plans may share.
    pub fn apodized_with(&self, width: Angle, workers: &Workers) -> Result<Self, Error> {
        if !(0.0..=180.0).contains(&width.degrees()) {
            return Err(Error::Invalid(format!("the apodisation is {width}, but must be from 0 to 180deg")));
        }
        let mut map = self.map.cast()?;
        apodize(&mut map, width.radians(), workers)?;
        Self::new(map)
    }

    /// Where the pixels are.
    pub fn grid(&self) -> &Grid {
        self.map.grid()
    }

    /// The weights.
    pub fn as_map(&self) -> &Map {
        &self.map
    }

    /// ⟨w²⟩²/⟨w⁴⟩, the share of the modes that are left. For weights of 0 and 1 it is the share of the area.
    pub fn sky_fraction(&self) -> f64 {
        self.moments[0] * self.moments[0] / self.moments[1]
    }

    /// `mask`, or ones, with zeros where any map is missing. All are on `grid`.
    pub(crate) fn excluding<T: Real>(
        mask: Option<&Self>,
        grid: &Grid,
        skies: &[&[Map<T>]],
    ) -> Result<Self, Error> {
        let mut weights = mask.map_or_else(|| Map::from_fn(grid, |_, _| 1.0), |mask| mask.map.cast())?;
        for map in skies.iter().copied().flatten() {
            for (weight, value) in weights.as_mut_slice().iter_mut().zip(map.as_slice()) {
                *weight = if sht::is_missing(value.to_f64()) { 0.0 } else { *weight };
            }
        }
        Self::new(weights)
    }

    /// A mask that was cut off in l, and so dips below zero at its edges. It serves only as weights in sums.
    pub(crate) fn ringing(map: Map) -> Self {
        Self { areas: pixel_weights(map.grid()), map: Arc::new(map), moments: [f64::NAN; 2], uniform: false }
    }

    /// Whether one is a clone of the other.
    pub(crate) fn is_shared_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.map, &other.map)
    }

    /// Each ring's weights, or `None` for ever without a mask.
    pub(crate) fn rings_of(mask: Option<&Self>) -> impl Iterator<Item = Option<&[f64]>> + Send {
        let rings = mask.into_iter().flat_map(|mask| mask.map.rings());
        rings.map(|(_, weights)| Some(weights)).chain(std::iter::repeat(None))
    }

    pub(crate) fn areas(&self) -> &[f64] {
        &self.areas
    }

    /// ⟨w²⟩.
    pub(crate) fn mean_square(&self) -> f64 {
        self.moments[0]
    }

    /// Whether all weights are equal, so that no multipoles mix.
    pub(crate) fn is_uniform(&self) -> bool {
        self.uniform
    }
}
