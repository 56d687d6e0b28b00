//! Noise that is independent from pixel to pixel.

use super::normal::{Key, Purpose};
use crate::{Error, Mask, sky};
use runtime::Workers;
use sht::{Angle, Map, Real, is_missing};
use std::f64::consts::SQRT_2;
use std::sync::Arc;

/// The white noise of one channel: level/√area in each pixel, with levels in map units × arcmin.
///
/// It depends on the seed, the realization and the channel, and is independent of the sky and of every other channel's.
///
/// ```
/// use sht::{Grid, Map, Workers};
/// use spectra::WhiteNoise;
/// let grid = Grid::healpix(2)?;
/// let deeper_in_the_north = Map::from_vec(&grid, [[5.0; 24], [20.0; 24]].concat())?;
/// let mut maps: [Map; 1] = [Map::zeros(&grid)?];
/// WhiteNoise::from_maps(vec![deeper_in_the_north])?.with_channel(1).add_to(&mut maps, (7, 0), &Workers::new(1)?)?;
/// assert!(maps[0].as_slice().iter().all(|&pixel| pixel != 0.0));
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct WhiteNoise {
    /// Unless there are maps.
    level: f64,
    maps: Arc<[Map]>,
    channel: u32,
}

impl WhiteNoise {
    /// The same `level` in all of I, and √2 times that in Q and U. Fails if it is negative or not finite.
    pub fn uniform(level: f64) -> Result<Self, Error> {
        if !(level >= 0.0 && level.is_finite()) {
            return Err(Error::Invalid(format!("the noise is {level}, but must be finite and not negative")));
        }
        Ok(Self { level, ..Self::default() })
    }

    /// From one map of the level in I, of which Q and U get √2 times as much, or from three, for I, Q and U. A pixel
    /// whose level is missing was not observed, and becomes missing in the sky.
    ///
    /// Fails for another number of maps, if their grids differ, if a level is negative or infinite, or if all are missing.
    pub fn from_maps(levels: Vec<Map>) -> Result<Self, Error> {
        if ![1, 3].contains(&levels.len()) {
            let count = levels.len();
            return Err(Error::Invalid(format!(
                "a noise map has 1 field, or 3 for I, Q and U, but got {count}"
            )));
        }
        sky::check_maps(&levels, "the first", levels[0].grid())?;
        for map in &levels {
            let mut known =
                map.as_slice().iter().enumerate().filter(|(_, level)| !is_missing(**level)).peekable();
            known.peek().ok_or_else(|| Error::Invalid("every pixel of the noise map is missing".into()))?;
            if let Some((pixel, level)) = known.find(|(_, level)| **level < 0.0 || level.is_infinite()) {
                return Err(Error::Invalid(format!(
                    "the noise level is {level:e} at pixel {pixel}, but must be finite and not negative, or NaN \
                     where nothing is observed"
                )));
            }
        }
        Ok(Self { maps: levels.into(), ..Self::default() })
    }

    /// The same levels in another channel.
    pub fn with_channel(self, channel: u32) -> Self {
        Self { channel, ..self }
    }

    /// Which channel's noise it is. The default is 0.
    pub fn channel(&self) -> u32 {
        self.channel
    }

    /// The level in I, if it is uniform.
    pub fn level(&self) -> Option<f64> {
        self.maps.is_empty().then_some(self.level)
    }

    /// The maps of its level: none, if it is uniform.
    pub fn maps(&self) -> &[Map] {
        &self.maps
    }

    /// The mask of the pixels that are observed, unless all are. Fails if no pixel is in every map.
    pub fn footprint(&self) -> Result<Option<Mask>, Error> {
        let has_gaps = self.maps.iter().flat_map(Map::as_slice).any(|&level| is_missing(level));
        has_gaps.then(|| Mask::from_missing(&self.maps)).transpose()
    }

    /// Whether there is no noise, and no map of it.
    pub fn is_zero(&self) -> bool {
        self.level() == Some(0.0)
    }

    /// N_l of TT, and of EE and BB, in the map's unit squared: the mean square of the level where it is known, weighed
    /// by area and by the square of any `mask`. Fails if that is on another grid.
    pub fn power(&self, mask: Option<&Mask>) -> Result<[f64; 2], Error> {
        let square = |level| Angle::from_arcmin(level).radians().powi(2);
        let Some(first) = self.maps.first() else {
            return Ok([square(self.level), 2.0 * square(self.level)]);
        };
        mask.map_or(Ok(()), |mask| sky::same_grid("the mask", mask.grid(), "the noise map", first.grid()))?;
        let mean_square = |map: &Map| {
            let (mut sum, mut total) = (0.0, 0.0);
            for ((ring, levels), weights) in map.rings().zip(Mask::rings_of(mask)) {
                for (pixel, level) in levels.iter().enumerate().filter(|(_, level)| !is_missing(**level)) {
                    let weight = ring.pixel_area() * weights.map_or(1.0, |weights| weights[pixel].powi(2));
                    (sum, total) = (sum + weight * square(*level), total + weight);
                }
            }
            if total > 0.0 { sum / total } else { 0.0 }
        };
        let i = mean_square(first);
        let pol = if let [_, q, u] = &*self.maps { (mean_square(q) + mean_square(u)) / 2.0 } else { 2.0 * i };
        Ok([i, pol])
    }

    /// Adds that of a seed and a realization to I; Q, U; or I, Q, U. Fails for other maps, or if they are not on the
    /// grid of its levels.
    pub fn add_to<T: Real>(
        &self,
        maps: &mut [Map<T>],
        draw: (u64, u64),
        workers: &Workers,
    ) -> Result<(), Error> {
        for (field, map) in sky::fields(maps.len())?.zip(maps) {
            self.add(self.levels(field), field, map, draw, workers)?;
        }
        Ok(())
    }

    /// Any map of the levels in I = 0, Q = 1 or U = 2, and the factor on them.
    pub(crate) fn levels(&self, field: usize) -> (Option<&Map>, f64) {
        (
            self.maps.get(field).or(self.maps.first()),
            if field > 0 && self.maps.len() < 3 { SQRT_2 } else { 1.0 },
        )
    }

    /// Adds the level of I to the map that is number `index` among those of named fields.
    #[doc(hidden)]
    pub fn add_to_component(
        &self,
        index: usize,
        map: &mut Map,
        draw: (u64, u64),
        workers: &Workers,
    ) -> Result<(), Error> {
        self.add(self.levels(0), index, map, draw, workers)
    }

    fn add<T: Real>(
        &self,
        (levels, factor): (Option<&Map>, f64),
        field: usize,
        map: &mut Map<T>,
        (seed, realization): (u64, u64),
        workers: &Workers,
    ) -> Result<(), Error> {
        if self.is_zero() {
            return Ok(());
        }
        levels
            .map_or(Ok(()), |levels| sky::same_grid("the noise map", levels.grid(), "the sky", map.grid()))?;
        let key = Key { seed, realization, field, purpose: Purpose::Noise { channel: self.channel } };
        let levels = Vec::from_iter(levels.iter().flat_map(|levels| levels.rings().map(|(_, ring)| ring)));
        Ok(workers.for_each(map.rings_mut().enumerate(), Vec::new, |normals, (index, (ring, pixels))| {
            normals.resize(pixels.len(), 0.0);
            key.fill(index, normals);
            let side = ring.pixel_area().sqrt();
            let sigma = |level| factor * Angle::from_arcmin(level).radians() / side;
            let (uniform, levels) = (sigma(self.level), levels.get(index));
            for (k, (pixel, normal)) in pixels.iter_mut().zip(normals).enumerate() {
                let sigma =
                    levels.map_or(uniform, |it| if is_missing(it[k]) { f64::NAN } else { sigma(it[k]) });
                *pixel = T::from_f64(pixel.to_f64() + sigma * *normal);
            }
        })?)
    }
}
