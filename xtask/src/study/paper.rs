//! The paper's algorithm as it is written: one scalar three-term recurrence for each order and pair of
//! mirrored rings, an FFT for each ring, the trapezoidal rule, and one thread.
//!
//! The square roots of the recurrence are taken once for each order. Nothing is rescaled, so λ_m^m
//! underflows near the poles at large m, and the whole order is then lost on that ring.

use anyhow::Result;
use ring_fft::{Planner, internal::complex_fft};
use rustfft::FftDirection;
use sht::{Alm, Complex, Grid, Map};
use std::f64::consts::PI;
use std::time::Instant;

/// The map on an ECP of N = lmax rings, with N even, and the seconds that its FFTs took.
pub fn synthesis(alm: &Alm) -> Result<(Map, f64)> {
    let (rings, columns) = (alm.lmax(), 2 * alm.lmax());
    let mut b = vec![Complex::ZERO; rings * columns];
    for_each_recurrence(rings, |m, ring, recurrence| {
        let (a, mut sums) = (alm.order(m), [Complex::<f64>::ZERO; 2]);
        recurrence.run(|parity, n, lambda| sums[parity] += a[n] * lambda);
        for (ring, sum) in [(ring, sums[0] + sums[1]), (rings - 1 - ring, sums[0] - sums[1])] {
            b[ring * columns + m] += sum;
            if m > 0 {
                b[ring * columns + columns - m] += sum.conj();
            }
        }
    });
    let seconds = transform_rings(&mut b, columns, FftDirection::Inverse);
    Ok((Map::from_vec(&Grid::ecp(rings)?, b.iter().map(|pixel| pixel.re).collect())?, seconds))
}

/// The coefficients up to lmax = N of a map that [`synthesis`] could have made.
pub fn analysis(map: &Map) -> Result<Alm> {
    let rings = map.grid().rings().len();
    let (columns, step) = (2 * rings, PI / rings as f64);
    let mut b: Vec<Complex<f64>> = map.as_slice().iter().map(Complex::from).collect();
    transform_rings(&mut b, columns, FftDirection::Forward);
    let mut alm = Alm::zeros(rings, rings)?;
    for_each_recurrence(rings, |m, ring, recurrence| {
        let [north, south] =
            [ring, rings - 1 - ring].map(|ring| b[ring * columns + m] * recurrence.sin * step * step);
        let (a, terms) = (alm.order_mut(m), [north + south, north - south]);
        recurrence.run(|parity, n, lambda| a[n] += terms[parity] * lambda);
    });
    Ok(alm)
}

fn transform_rings(values: &mut [Complex<f64>], columns: usize, direction: FftDirection) -> f64 {
    let start = Instant::now();
    complex_fft(&mut Planner::new(), columns, direction).process(values);
    start.elapsed().as_secs_f64()
}

/// One order on one northern ring.
struct Recurrence<'a> {
    cos: f64,
    sin: f64,
    /// λ_m^m.
    first: f64,
    /// For each step to l + 1: the factor of λ_{l−1}, and that of the whole bracket.
    roots: &'a [[f64; 2]],
}

impl Recurrence<'_> {
    /// Calls `term(n % 2, n, λ_{m+n}^m)` for each n, two at a time so that the parity is a constant.
    #[inline(always)]
    fn run(&self, mut term: impl FnMut(usize, usize, f64)) {
        let (mut odd, mut even) = (0.0, self.first);
        let (pairs, rest) = self.roots.as_chunks::<2>();
        for (i, [to_odd, to_even]) in pairs.iter().enumerate() {
            term(0, 2 * i, even);
            odd = (self.cos * even - to_odd[0] * odd) * to_odd[1];
            term(1, 2 * i + 1, odd);
            even = (self.cos * odd - to_even[0] * even) * to_even[1];
        }
        if !rest.is_empty() {
            term(0, 2 * pairs.len(), even);
        }
    }
}

fn for_each_recurrence(rings: usize, mut work: impl FnMut(usize, usize, &Recurrence)) {
    let angles: Vec<_> = (0..rings / 2).map(|j| ((j as f64 + 0.5) * PI / rings as f64).sin_cos()).collect();
    let mut diagonal = vec![0.5 / PI.sqrt(); rings / 2];
    for m in 0..=rings {
        let epsilon = |l: usize| (((l * l - m * m) as f64) / (4.0 * (l * l) as f64 - 1.0)).sqrt();
        let roots: Vec<[f64; 2]> = (m..=rings).map(|l| [epsilon(l), 1.0 / epsilon(l + 1)]).collect();
        for (ring, (&(sin, cos), first)) in angles.iter().zip(&mut diagonal).enumerate() {
            work(m, ring, &Recurrence { cos, sin, first: *first, roots: &roots });
            let next = -*first * sin * ((2 * m + 3) as f64 / (2 * m + 2) as f64).sqrt();
            // Subnormal numbers would only make the time depend on how a processor treats them.
            *first = if next.is_normal() { next } else { 0.0 };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::accuracy::errors::Errors;
    use sht::{Rule, Transform};

    #[test]
    fn the_papers_algorithm_and_the_tuned_trapezoid_agree() {
        let alm = crate::study::sky(30, 0).unwrap();
        let tuned = Transform::builder(&Grid::ecp(30).unwrap(), 30).rule(Rule::Trapezoid).build().unwrap();
        let (map, _) = synthesis(&alm).unwrap();
        let error = Errors::of_alms(&[analysis(&map).unwrap()], &[tuned.analysis(&map).unwrap()]).max;
        assert!(error < 1e-12, "{error} µK");
        assert!(Errors::of_maps(&[map], &[tuned.synthesis(&alm).unwrap()]).max < 1e-13);
    }
}
