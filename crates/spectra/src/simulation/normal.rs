//! Streams of unit Gaussians that are the same on every platform and in every release.
//!
//! The bits are ChaCha8's, which its specification fixes. The ziggurat (Marsaglia & Tsang 2000) is written
//! out here because a library may change its own. Any change to this file changes everyone's skies.

use crate::portable::{exp, ln};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use std::sync::LazyLock;

const LAYERS: usize = 1024;
/// Where the tail starts, and the area of each layer under exp(−x²/2).
const TAIL: f64 = 4.038849846109504;
const AREA: f64 = 0.001226324646353088;

/// Each layer's half width x, from the base up, with exp(−x²/2).
struct Ziggurat {
    x: [f64; LAYERS + 1],
    y: [f64; LAYERS + 1],
}

static ZIGGURAT: LazyLock<Ziggurat> = LazyLock::new(|| {
    let (mut x, mut y) = ([0.0; LAYERS + 1], [1.0; LAYERS + 1]);
    (x[1], y[1]) = (TAIL, exp(-0.5 * TAIL * TAIL));
    (x[0], y[0]) = (AREA / y[1], 0.0);
    for i in 2..LAYERS {
        y[i] = y[i - 1] + AREA / x[i - 1];
        x[i] = (-2.0 * ln(y[i])).sqrt();
    }
    Ziggurat { x, y }
});

/// What the numbers are for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    /// One stream for each m.
    Signal,
    /// One stream for each ring.
    Noise { channel: u32 },
}

/// The ChaCha key: these four, as little-endian 64-bit words. The purpose is 0 for signal, and 1 + 2³²·channel for noise.
#[derive(Clone, Copy)]
pub(crate) struct Key {
    pub seed: u64,
    pub realization: u64,
    pub field: usize,
    pub purpose: Purpose,
}

impl Key {
    /// The first numbers of a stream.
    pub fn fill(self, stream: usize, normals: &mut [f64]) {
        let purpose = match self.purpose {
            Purpose::Signal => 0,
            Purpose::Noise { channel } => 1 | u64::from(channel) << 32,
        };
        let words = [self.seed, self.realization, self.field as u64, purpose];
        let mut rng = ChaCha8Rng::from_seed(std::array::from_fn(|i| words[i / 8].to_le_bytes()[i % 8]));
        rng.set_stream(stream as u64);
        let ziggurat = &*ZIGGURAT;
        for normal in normals {
            let (layer, x) = ziggurat.point(rng.next_u64());
            *normal = if x.abs() < ziggurat.x[layer + 1] { x } else { ziggurat.edge(&mut rng, layer, x) };
        }
    }
}

impl Ziggurat {
    /// The low 10 bits pick a layer, and the high 53 a place across it.
    #[inline(always)]
    fn point(&self, bits: u64) -> (usize, f64) {
        let layer = bits as usize % LAYERS;
        (layer, (bits as i64 >> 11) as f64 * f64::EPSILON * self.x[layer])
    }

    /// The 0.4 % of points that are not under the layer above.
    #[cold]
    fn edge(&self, rng: &mut ChaCha8Rng, mut layer: usize, mut x: f64) -> f64 {
        let uniform = |rng: &mut ChaCha8Rng| ((rng.next_u64() >> 12) + 1) as f64 * f64::EPSILON;
        while x.abs() >= self.x[layer + 1] {
            if layer == 0 {
                loop {
                    let beyond = -ln(uniform(rng)) / TAIL;
                    if -2.0 * ln(uniform(rng)) > beyond * beyond {
                        return (TAIL + beyond).copysign(x);
                    }
                }
            }
            if self.y[layer] + uniform(rng) * (self.y[layer + 1] - self.y[layer]) < exp(-0.5 * x * x) {
                break;
            }
            (layer, x) = self.point(rng.next_u64());
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_top_layer_has_the_area_of_the_others() {
        let top = ZIGGURAT.x[LAYERS - 1] * (1.0 - ZIGGURAT.y[LAYERS - 1]);
        assert!((top / AREA - 1.0).abs() < 1e-10);
    }

    #[test]
    fn the_histogram_is_gaussian_into_the_tails() {
        let (mut counts, mut normals) = ([0.0; 76], vec![0.0; 1 << 16]);
        for stream in 0..256 {
            Key { seed: 1, realization: 0, field: 0, purpose: Purpose::Signal }.fill(stream, &mut normals);
            for bin in
                normals.iter().map(|x| (8.0 * x + 38.0).floor()).filter(|bin| (0.0..76.0).contains(bin))
            {
                counts[bin as usize] += 1.0;
            }
        }
        let density = |x: f64| (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt();
        let term = |(bin, count): (usize, &f64)| {
            let x = (bin as f64 - 38.0) / 8.0;
            let simpson = (density(x) + 4.0 * density(x + 0.0625) + density(x + 0.125)) / 48.0;
            let expected = simpson * f64::from(1 << 24);
            (count - expected).powi(2) / expected
        };
        let chi2: f64 = counts.iter().enumerate().map(term).sum();
        assert!((45.0..115.0).contains(&chi2), "χ² = {chi2} for 76 bins");
    }
}
