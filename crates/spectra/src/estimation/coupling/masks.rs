//! What the coupling needs to know of one mask, and of two together.

use crate::estimation::power::cross_power;
use crate::estimation::weigh::{dot, weigh_into};
use crate::{Error, Mask, sky};
use runtime::Workers;
use sht::{Alm, Map, Transform};
use std::f64::consts::PI;

/// A mask's coefficients, as far as they have been asked for.
///
/// The mask counts as a spike at each pixel, just as it does in the sums over a masked map. Its spectrum then
/// goes on past the grid's limit, and the coupling includes the grid's aliasing.
pub(crate) struct Spikes {
    mask: Mask,
    alm: Option<Alm>,
}

impl Spikes {
    pub fn new(mask: &Mask) -> Self {
        Self { mask: mask.clone(), alm: None }
    }

    pub fn mask(&self) -> &Mask {
        &self.mask
    }

    /// They reach `lmax` at least, unless that is past the limit of all transforms.
    pub fn alm(&mut self, lmax: usize, workers: &Workers) -> Result<&Alm, Error> {
        let lmax = lmax.min(sht::MAX_LMAX);
        let alm = match self.alm.take().filter(|alm| alm.lmax() >= lmax) {
            Some(alm) => alm,
            None => {
                summed(&self.mask, 0, std::slice::from_ref(self.mask.as_map()), lmax, workers)?.swap_remove(0)
            }
        };
        Ok(self.alm.insert(alm))
    }

    pub fn spectrum(&mut self, lmax: usize, workers: &Workers) -> Result<Vec<f64>, Error> {
        let alm = self.alm(lmax, workers)?;
        cross_power(alm, alm, lmax.min(alm.lmax()), workers)
    }
}

/// Σ area·map·Y*_lm over the pixels of a mask's grid, for a field of this spin.
pub(crate) fn summed(
    on: &Mask,
    spin: usize,
    maps: &[Map],
    lmax: usize,
    workers: &Workers,
) -> Result<Vec<Alm>, Error> {
    let transform = Transform::builder(on.grid(), lmax).workers(workers).build()?;
    let (mut spikes, mut alm) =
        (sky::zero_maps(on.grid(), maps.len())?, sky::zero_alm(&transform, maps.len())?);
    for (map, spikes) in maps.iter().zip(&mut spikes) {
        weigh_into(Some(map), spikes, None, Some(on.areas()), workers)?;
    }
    sky::sum_into(&transform, spin, &spikes, &mut alm)?;
    Ok(alm)
}

/// The masks of two fields, which may be one.
#[derive(Debug, Clone)]
pub(crate) struct MaskPair {
    pub masks: [Mask; 2],
    /// ⟨w₁w₂⟩.
    pub mean: f64,
    /// ⟨w₁w₂⟩²/⟨w₁²w₂²⟩.
    pub sky_fraction: f64,
    /// The mean pseudo-C_l, and the mean at zero lag, of noise whose variance in a pixel is 1/area.
    pub white: [f64; 2],
}

impl MaskPair {
    pub fn new(masks: [&Mask; 2], workers: &Workers) -> Result<Self, Error> {
        let [first, second] = on_one_grid(masks, workers)?;
        let mut sums = vec![[0.0; 2]; first.areas().len()];
        let jobs = first.as_map().rings().zip(second.as_map().rings()).zip(&mut sums);
        workers.for_each(jobs, Vec::new, |product: &mut Vec<f64>, (((_, a), (_, b)), sums)| {
            product.clear();
            product.extend(a.iter().zip(b).map(|(a, b)| a * b));
            *sums = [dot(a, b), dot(product, product)];
        })?;
        let total = |k: usize, weight: &dyn Fn(f64, f64) -> f64| {
            let rings = sums.iter().zip(first.areas()).zip(first.grid().rings());
            rings.map(|((sums, &area), ring)| sums[k] * weight(area, ring.pixel_area())).sum::<f64>()
                / (4.0 * PI)
        };
        let [mean, square] = [0, 1].map(|k| total(k, &|area, _| area));
        let white = [2, 1].map(|power| total(0, &|area, pixel| area.powi(power) / pixel));
        Ok(Self { masks: masks.map(Mask::clone), mean, sky_fraction: mean * mean / square, white })
    }

    pub fn is_one(&self) -> bool {
        self.masks[0].is_shared_with(&self.masks[1])
    }

    pub fn shares_grid(&self) -> bool {
        self.masks[0].grid() == self.masks[1].grid()
    }

    /// The cross-spectrum of the two.
    pub fn spectrum(&self, lmax: usize, workers: &Workers) -> Result<Vec<f64>, Error> {
        let [mut first, mut second] = self.masks.each_ref().map(Spikes::new);
        match self.is_one() {
            true => first.spectrum(lmax, workers),
            false => cross_power(
                first.alm(lmax, workers)?,
                second.alm(lmax, workers)?,
                lmax.min(sht::MAX_LMAX),
                workers,
            ),
        }
    }

    /// The coefficients of w₁w₂.
    pub fn product(&self, lmax: usize, workers: &Workers) -> Result<Alm, Error> {
        let [first, second] = on_one_grid(self.masks.each_ref(), workers)?;
        let mut product = Map::zeros(first.grid())?;
        weigh_into(Some(first.as_map()), &mut product, Some(&second), None, workers)?;
        Ok(summed(&first, 0, &[product], lmax, workers)?.swap_remove(0))
    }
}

/// The two, with the coarser carried to the other's grid by its harmonics.
fn on_one_grid(masks: [&Mask; 2], workers: &Workers) -> Result<[Mask; 2], Error> {
    let mut masks = masks.map(Mask::clone);
    if masks[0].grid() != masks[1].grid() {
        masks.sort_by_key(|mask| mask.grid().pixels());
        let lmax = masks[0].grid().max_lmax();
        let transform = Transform::builder(masks[1].grid(), lmax).workers(workers).build()?;
        masks[0] = Mask::ringing(transform.synthesis(Spikes::new(&masks[0]).alm(lmax, workers)?)?);
    }
    Ok(masks)
}
