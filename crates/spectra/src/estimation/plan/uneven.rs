//! The mean band powers of noise whose level differs from pixel to pixel.

use super::link::Link;
use crate::estimation::coupling::kernel::{Kind, Route};
use crate::estimation::table::{Part, Table};
use crate::{Error, WhiteNoise, sky};
use sht::{Angle, Map};
use std::f64::consts::PI;

impl Link<'_> {
    /// [`Link::mean`] for a field with itself, whose two maps have the noise of these Stokes parameters: 0 for I, 1 for Q
    /// and 2 for U. One map counts twice.
    ///
    /// Independent pixels have a flat pseudo-spectrum, whatever their variances are. Only the zero lag, and the counterterms
    /// of a pure B, weigh them otherwise than uniform noise with that pseudo-spectrum would.
    pub fn mean_with(self, observed: &Table, noise: &WhiteNoise, stokes: [usize; 2]) -> Result<Table, Error> {
        let (observer, levels) = (self.observers()[0], stokes.map(|field| noise.levels(field)));
        let (Some(master), Some(mask), [(Some(q), factor), (Some(u), _)]) =
            (self.master(), &observer.field.mask, levels)
        else {
            return self.mean(observed, noise.power(None)?[stokes[0].min(1)]);
        };
        sky::same_grid("the noise map", q.grid(), "the mask", mask.grid())?;
        // Σ (weight·σ)²·areaⁿ/4π, over the pixels that are observed.
        let sum = |weights: &Map, levels: &Map, n: i32| {
            let mut total = 0.0;
            for (((ring, weights), (_, levels)), area) in
                weights.rings().zip(levels.rings()).zip(mask.areas())
            {
                let terms = weights.iter().zip(levels).filter(|(_, level)| !sht::is_missing(**level));
                let squares: f64 = terms.map(|(weight, level)| (weight * level).powi(2)).sum();
                total += squares * area.powi(n) / ring.pixel_area();
            }
            total * Angle::from_arcmin(factor).radians().powi(2) / (4.0 * PI)
        };
        let both = |weights: &Map, n| (sum(weights, q, n) + sum(weights, u, n)) / 2.0;
        let white = both(mask.as_map(), 2) / master.overlap.masks.white[0];
        let zero_lag = both(mask.as_map(), 1) - white * master.overlap.masks.white[1];
        let derivatives = observer.purifier.as_ref().map_or([0.0; 2], |purifier| {
            let [first, second] = &purifier.derivatives;
            // The term of spin 0 is Im(P·(ð²w)*), so Q and U each meet one part of it.
            let own =
                [both(&first[0], 2) + both(&first[1], 2), sum(&second[0], u, 2) + sum(&second[1], q, 2)];
            [0, 1].map(|k| own[k] - white * purifier.white[k])
        });

        let mut means = self.mean(observed, white)?;
        for output in self.outputs().into_iter().filter(|[x, y]: &[Part; 2]| x == y) {
            let mut mean = means.get(self.both(output)).to_vec();
            let kernels = Route::all(self.spins(), output).into_iter().map(|route| route.kernel);
            for kernel in kernels.filter(|kernel| kernel.kind != Kind::Opposite) {
                let excess = |l| match l == master.zero_lag() {
                    true => zero_lag,
                    false => master.white(kernel, derivatives, l) - master.white(kernel, [0.0; 2], l),
                };
                mean.iter_mut()
                    .zip(master.decouple(kernel, excess)?)
                    .for_each(|(mean, excess)| *mean += excess);
            }
            means.insert(self.both(output), mean);
        }
        Ok(means)
    }
}
