//! Nearest and bilinear sampling, of scalars and of Q + iU.

use crate::parallels::{Latitude, Parallel, Parallels};
use crate::projection::centred;
use sht::{Complex, Real, is_missing};
use std::sync::OnceLock;

/// One scalar field, or Q and U, ready to be sampled. Values are complex; a scalar's are real.
pub(crate) struct Field<'a, T> {
    parallels: &'a Parallels,
    real: &'a [T],
    imaginary: Option<&'a [T]>,
    /// The values on the north and south poles, as seen from φ = 0.
    poles: [OnceLock<Complex<f64>>; 2],
}

const MISSING: Complex<f64> = Complex::new(f64::NAN, f64::NAN);

impl<'a, T: Real> Field<'a, T> {
    /// From one array, or from Q and U.
    pub fn new(parallels: &'a Parallels, parts: &[&'a [T]]) -> Self {
        Self { parallels, real: parts[0], imaginary: parts.get(1).copied(), poles: Default::default() }
    }

    /// Whether the pixel that holds the direction is missing.
    pub fn is_missing(&self, at: &Latitude, phi: f64) -> bool {
        self.stored(at.pixel(phi)).is_none()
    }

    pub fn has_missing(&self) -> bool {
        self.real.iter().chain(self.imaginary.unwrap_or(&[])).any(|value| is_missing(value.to_f64()))
    }

    pub fn nearest(&self, at: &Latitude, phi: f64) -> Complex<f64> {
        let (parallel, k) = at.holder(phi);
        self.carried(parallel, k, at.cos_theta, phi).unwrap_or(MISSING)
    }

    /// Linear along the parallels on either side, then between them. A pole stands in for a parallel,
    /// with the mean of the one next to it. Missing neighbours get no weight.
    pub fn bilinear(&self, at: &Latitude, phi: f64) -> Complex<f64> {
        if self.is_missing(at, phi) {
            return MISSING;
        }
        let (mut sum, mut total) = (Complex::ZERO, 0.0);
        let mut add = |value: Option<Complex<f64>>, weight: f64| {
            if let Some(value) = value {
                sum += value * weight;
                total += weight;
            }
        };
        for (side, parallel, share) in [(0, at.north, 1.0 - at.southward), (1, at.south, at.southward)] {
            match parallel {
                Some(parallel) => parallel.bracket(phi).into_iter().for_each(|(k, weight)| {
                    add(self.carried(parallel, k, at.cos_theta, phi), share * weight);
                }),
                None => add(self.pole(side, phi), share),
            }
        }
        if total > 0.0 { sum / total } else { self.nearest(at, phi) }
    }

    fn pole(&self, side: usize, phi: f64) -> Option<Complex<f64>> {
        let list = self.parallels.as_slice();
        let (parallel, cos_theta) = if side == 0 { (&list[0], 1.0) } else { (&list[list.len() - 1], -1.0) };
        let mean = self.poles[side].get_or_init(|| {
            // The two pixels at an image's edges share what the others leave of the circle.
            let edge = (parallel.period() - parallel.pixels as f64) / 2.0 + 1.0;
            let terms = (0..parallel.pixels).filter_map(|k| {
                let weight = if k == 0 || k == parallel.pixels - 1 { edge } else { 1.0 };
                Some((self.carried(parallel, k, cos_theta, 0.0)? * weight, weight))
            });
            let (sum, total) = terms.fold((Complex::ZERO, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
            sum / total
        });
        mean.is_finite().then(|| self.turned(*mean, phi * cos_theta))
    }

    /// A pixel's value, parallel-transported to the longitude φ: the basis turns by Δφ·cos θ on the way.
    fn carried(&self, parallel: &Parallel, k: usize, cos_theta: f64, phi: f64) -> Option<Complex<f64>> {
        let value = self.stored(parallel.start + k)?;
        Some(match self.imaginary {
            Some(_) => self.turned(value, centred(phi - parallel.longitude(k)) * cos_theta),
            None => value,
        })
    }

    fn turned(&self, value: Complex<f64>, angle: f64) -> Complex<f64> {
        if self.imaginary.is_some() { value * Complex::cis(-2.0 * angle) } else { value }
    }

    fn stored(&self, index: usize) -> Option<Complex<f64>> {
        let value =
            Complex::new(self.real[index].to_f64(), self.imaginary.map_or(0.0, |u| u[index].to_f64()));
        (!is_missing(value.re) && !is_missing(value.im)).then_some(value)
    }
}
