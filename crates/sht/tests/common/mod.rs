//! Random fields, and an oracle that shares no code with the transform.
#![allow(dead_code)]

use proptest::test_runner::{Config, RngSeed};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use sht::{Alm, Complex, Grid, Map};
use std::f64::consts::PI;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1997), failure_persistence: None, ..Config::default() }
}

/// Uniform numbers of unit variance.
pub fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    move || (f64::from(rng.next_u32()) / 2f64.powi(32) - 0.5) * 12f64.sqrt()
}

pub fn fields(spin: usize) -> usize {
    if spin == 0 { 1 } else { 2 }
}

/// `count` fields of unit-variance coefficients.
pub fn random_alms(lmax: usize, mmax: usize, spin: usize, count: usize, seed: u64) -> Vec<Alm> {
    let mut next = noise(seed);
    let mut alms = vec![Alm::zeros(lmax, mmax).unwrap(); count];
    for (m, order) in alms.iter_mut().flat_map(Alm::orders_mut) {
        for a in order.iter_mut().skip(spin.saturating_sub(m)) {
            *a = if m == 0 { next().into() } else { Complex::new(next(), next()) / 2f64.sqrt() };
        }
    }
    alms
}

pub fn random_maps(grid: &Grid, count: usize, seed: u64) -> Vec<Map> {
    let mut next = noise(seed);
    (0..count).map(|_| Map::from_fn(grid, |_, _| next()).unwrap()).collect()
}

/// The largest difference; NaN counts as infinite.
pub fn worst(differences: impl Iterator<Item = f64>) -> f64 {
    differences.fold(0.0, |worst, d| if d.is_nan() { f64::INFINITY } else { worst.max(d.abs()) })
}

pub fn alm_errors<'a>(a: &'a [Alm], b: &'a [Alm]) -> impl Iterator<Item = f64> + 'a {
    assert_eq!(a.len(), b.len());
    a.iter().flat_map(Alm::as_slice).zip(b.iter().flat_map(Alm::as_slice)).map(|(a, b)| (a - b).norm())
}

pub fn map_errors<'a>(a: &'a [Map], b: &'a [Map]) -> impl Iterator<Item = f64> + 'a {
    assert_eq!(a.len(), b.len());
    a.iter().flat_map(Map::as_slice).zip(b.iter().flat_map(Map::as_slice)).map(|(a, b)| a - b)
}

/// sY_lm(θ, 0) = (−1)^s √((2l + 1)/4π) d^l_{m,−s}(θ) for l = 0 to lmax, by the recurrence of Wigner's d in l.
fn harmonics(s: i64, m: i64, lmax: usize, theta: f64) -> Vec<f64> {
    let (n, first) = (-s, m.abs().max(s.abs()));
    let (a, b) = ((m - n).abs(), (m + n).abs());
    let binomial: f64 = (1..=a).map(|k| (b + k) as f64 / k as f64).product();
    let sign = if m > n && a % 2 == 1 { -1.0 } else { 1.0 };
    let mut d =
        sign * binomial.sqrt() * (theta / 2.0).sin().powi(a as i32) * (theta / 2.0).cos().powi(b as i32);
    let (mut below, mut values, (m, n)) = (0.0, vec![0.0; lmax + 1], (m as f64, n as f64));
    let root = |l: f64| if l == 0.0 { 0.0 } else { ((l * l - m * m) * (l * l - n * n)).sqrt() / l };
    for (l, value) in values.iter_mut().enumerate().skip(first as usize) {
        let l = l as f64;
        *value = (-1f64).powi(s as i32) * ((2.0 * l + 1.0) / (4.0 * PI)).sqrt() * d;
        let x = theta.cos() - if l == 0.0 { 0.0 } else { m * n / (l * (l + 1.0)) };
        (d, below) = (((2.0 * l + 1.0) * x * d - root(l) * below) / root(l + 1.0), d);
    }
    values
}

/// The maps by the sum over every l and every m from −l to l, pixel by pixel.
pub fn direct_sum(grid: &Grid, spin: usize, alms: &[Alm]) -> Vec<Map> {
    let (lmax, mmax) = (alms[0].lmax(), alms[0].mmax() as i64);
    let get = |alm: &Alm, l: usize, m: i64| {
        let a = alm.get(l, m.unsigned_abs() as usize).unwrap_or_default();
        if m < 0 { (-1f64).powi(m as i32) * a.conj() } else { a }
    };
    // f, or Q + iU.
    let coefficient = |l, m| {
        if spin == 0 {
            get(&alms[0], l, m)
        } else {
            -(get(&alms[0], l, m) + Complex::<f64>::I * get(&alms[1], l, m))
        }
    };
    let mut values = Vec::new();
    for ring in grid.rings() {
        let phase = |m: i64| -> Complex<f64> {
            let harmonics = harmonics(spin as i64, m, lmax, ring.colatitude());
            harmonics.iter().enumerate().map(|(l, y)| y * coefficient(l, m)).sum()
        };
        let phases: Vec<_> = (-mmax..=mmax).map(|m| (m as f64, phase(m))).collect();
        let pixel =
            |k| phases.iter().map(|(m, b)| b * Complex::cis(m * ring.longitude(k))).sum::<Complex<f64>>();
        values.extend((0..ring.pixels()).map(pixel));
    }
    let part = |k: usize| Map::from_vec(grid, values.iter().map(|z| [z.re, z.im][k]).collect()).unwrap();
    (0..fields(spin)).map(part).collect()
}
