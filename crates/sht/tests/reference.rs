//! The kernels at real sizes, against mpmath, closed forms and the plain recurrence.

mod common;

use common::*;
use sht::{Alm, Complex, Grid, InstructionSet, Map, Ring, Rule, Transform};
use std::{collections::BTreeMap, f64::consts::PI};

/// The rows of each harmonic, whose θ is in column `theta`. Polar rings are set apart, since they would put the
/// whole block on the difference form.
fn harmonics(name: &str, theta: usize) -> Vec<Vec<Vec<f64>>> {
    let text =
        std::fs::read_to_string(format!("{}/../../testdata/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for line in text.lines().filter(|line| !line.starts_with('#')) {
        let words: Vec<&str> = line.split(' ').collect();
        let row: Vec<f64> = words.iter().map(|word| word.parse().unwrap()).collect();
        groups.entry((words[..theta].to_vec(), row[theta].cos().abs() > 0.5)).or_default().push(row);
    }
    assert!(groups.len() > 50);
    groups.into_values().collect()
}

/// The phase b_m of each field at each colatitude, when the first field has a_lm = 1 alone.
fn phases(spin: usize, l: usize, m: usize, thetas: &[f64], set: InstructionSet) -> Vec<Vec<Complex<f64>>> {
    // 2 Re(b e^{imφ}) at φ = 0 and at a quarter period before it.
    let longitudes = [0.0, -PI / (2 * m.max(1)) as f64];
    let grid =
        Grid::from_rings(thetas.iter().flat_map(|&theta| longitudes.map(|phi| Ring::new(theta, 1, phi))))
            .unwrap();
    let mut alms: Vec<Alm> = (0..fields(spin)).map(|_| Alm::zeros(l, m).unwrap()).collect();
    alms[0].order_mut(m)[l - m] = Complex::ONE;
    let transform = Transform::builder(&grid, l).mmax(m).instruction_set(set).build().unwrap();
    let phase = |f: &[f64]| if m == 0 { f[0].into() } else { Complex::new(f[0], f[1]) / 2.0 };
    transform
        .spin_synthesis(spin, &alms)
        .unwrap()
        .iter()
        .map(|map| map.as_slice().chunks(2).map(phase).collect())
        .collect()
}

/// Rounding θ moves a harmonic by about l·ε of its size. Near the south pole θ itself is coarser.
fn rounding(l: usize, theta: f64, size: f64) -> f64 {
    (l + 8) as f64 * f64::EPSILON * size.max(1.0) * if theta > 2.0 { 4.0 } else { 1.0 }
}

#[test]
fn the_scalar_kernel_matches_mpmath_up_to_l_8192() {
    for rows in harmonics("legendre.txt", 2) {
        let (l, m, thetas) =
            (rows[0][0] as usize, rows[0][1] as usize, rows.iter().map(|row| row[2]).collect::<Vec<_>>());
        for (row, b) in rows.iter().zip(&phases(0, l, m, &thetas, InstructionSet::best())[0]) {
            let error = (b - row[3]).norm();
            assert!(error < rounding(l, row[2], row[3].abs()), "{row:?}: {error:e}");
        }
    }
}

#[test]
fn spins_1_2_and_3_match_mpmath_up_to_l_4096() {
    for rows in harmonics("wigner.txt", 3) {
        let [spin, l, m] = [0, 1, 2].map(|k| rows[0][k] as usize);
        let got =
            phases(spin, l, m, &rows.iter().map(|row| row[3]).collect::<Vec<_>>(), InstructionSet::best());
        for (k, row) in rows.iter().enumerate() {
            let (plus, minus) = (row[4], row[5] * (-1f64).powi(spin as i32));
            let error = (got[0][k] + (plus + minus) / 2.0).norm()
                + (got[1][k] - Complex::new(0.0, plus - minus) / 2.0).norm();
            assert!(error < rounding(l, row[3], plus.abs().max(minus.abs())), "{row:?}: {error:e}");
        }
    }
}

#[test]
fn skipping_negligible_blocks_drops_nothing_on_any_instruction_set() {
    // So few rings put values hundreds of decades apart into one block.
    for (rings, lmax) in [(301, 300), (26, 1500)] {
        let grid = Grid::ecp(rings).unwrap().with_columns(1).unwrap();
        let alm = random_alms(lmax, lmax, 0, 1, 5).remove(0);
        let order = |m, theta| -> f64 {
            let terms = legendre::difference_form(m, lmax, theta).unwrap().into_iter().zip(alm.order(m));
            terms.map(|(lambda, a)| lambda * a.re).sum::<f64>() * if m == 0 { 1.0 } else { 2.0 }
        };
        let expected = [Map::from_fn(&grid, |theta, _| (0..=lmax).map(|m| order(m, theta)).sum()).unwrap()];
        for set in InstructionSet::available() {
            let map = Transform::builder(&grid, lmax)
                .instruction_set(set)
                .build()
                .unwrap()
                .synthesis(&alm)
                .unwrap();
            let error = worst(map_errors(&[map], &expected));
            assert!(error < 3e-16 * (lmax * lmax) as f64, "{set}, lmax {lmax}: {error:e}");
        }
    }
}

#[test]
fn long_rings_of_every_radix_and_of_prime_length_give_the_direct_sum_and_back() {
    let alms = random_alms(8, 8, 0, 1, 2);
    for columns in [2 * 343, 2 * 625, 2 * 840, 2053, 4096, 2 * 2053, 4320] {
        let grid = Grid::ecp(9).unwrap().with_columns(columns).unwrap().with_first_longitude(0.1).unwrap();
        let expected = direct_sum(&grid, 0, &alms);
        for set in InstructionSet::available() {
            let transform = Transform::builder(&grid, 8).instruction_set(set).build().unwrap();
            let there = worst(map_errors(&transform.spin_synthesis(0, &alms).unwrap(), &expected));
            let back = worst(alm_errors(&transform.spin_analysis(0, &expected).unwrap().0, &alms));
            assert!(there < 1e-13 && back < 1e-14, "{set}, {columns} columns: {there:e}, {back:e}");
        }
    }
}

fn round_trip(grid: &Grid, spin: usize, alms: &[Alm]) -> Vec<Alm> {
    let transform = Transform::new(grid, alms[0].lmax()).unwrap();
    transform.spin_analysis(spin, &transform.spin_synthesis(spin, alms).unwrap()).unwrap().0
}

fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value * value));
    (sum / count).sqrt()
}

#[test]
fn the_exact_rule_is_exact_at_every_size() {
    for rings in (2..200).chain([257, 383, 540]) {
        for grid in [Grid::ecp(rings).unwrap(), Grid::ecp_with_poles(rings).unwrap()] {
            let alms = random_alms(grid.max_lmax(), grid.max_lmax(), 0, 1, rings as u64);
            let error = worst(alm_errors(&round_trip(&grid, 0, &alms), &alms));
            assert!(error < 1e-14 + 8e-16 * rings as f64, "{grid}: {error:e}");
        }
    }
}

#[test]
fn the_papers_grid_returns_thirteen_digits() {
    let alms = random_alms(2047, 2047, 0, 1, 1);
    let back = round_trip(&Grid::ecp(2048).unwrap(), 0, &alms);
    assert!(rms(alm_errors(&back, &alms)) < 8e-14 && worst(alm_errors(&back, &alms)) < 6e-13);
}

#[test]
fn a_pure_e_sky_on_the_papers_grid_has_no_b() {
    let alms = [random_alms(2047, 2047, 2, 1, 1).remove(0), Alm::zeros(2047, 2047).unwrap()];
    let back = round_trip(&Grid::ecp(2048).unwrap(), 2, &alms);
    assert!(rms(alm_errors(&back[1..], &alms[1..])) < 5e-14 && worst(alm_errors(&back, &alms)) < 6e-13);
}

#[test]
fn the_trapezoid_is_the_papers_weighted_sum_even_at_its_own_lmax() {
    let grid = Grid::ecp(12).unwrap();
    let map = random_maps(&grid, 1, 3).remove(0);
    let alm = Transform::builder(&grid, 12).rule(Rule::Trapezoid).build().unwrap().analysis(&map).unwrap();
    for (l, m) in [(0, 0), (12, 0), (7, 3), (12, 12)] {
        let mut sum = Complex::<f64>::ZERO;
        for (ring, pixels) in map.rings() {
            let weight = ring.colatitude().sin()
                * (PI / 12.0).powi(2)
                * legendre::lambda(l, m, ring.colatitude()).unwrap();
            for (k, f) in pixels.iter().enumerate() {
                sum += weight * f * Complex::cis(-(m as f64) * ring.longitude(k));
            }
        }
        assert!((alm.get(l, m).unwrap() - sum).norm() < 5e-15);
    }
}

#[test]
fn the_gradient_of_a_polynomial_is_its_derivatives() {
    let grid = Grid::ecp_with_poles(9).unwrap();
    let transform = Transform::new(&grid, 7).unwrap();
    let sample = |f: fn(f64, f64) -> f64| Map::from_fn(&grid, f).unwrap();
    let alm = transform.analysis(&sample(|t, p| t.sin() * t.cos() * p.sin() + t.cos())).unwrap();
    let expected = [sample(|t, p| (2.0 * t).cos() * p.sin() - t.sin()), sample(|t, p| t.cos() * p.cos())];
    assert!(worst(map_errors(&transform.gradient(&alm).unwrap(), &expected)) < 2e-14);
}
