//! What must hold on every shape, however odd.

mod common;

use common::*;
use proptest::prelude::*;
use sht::{Alm, Grid, InstructionSet, Ring, Rule, Transform};
use std::f64::consts::PI;

fn rectangular(kind: usize, rings: usize) -> Grid {
    match kind {
        0 => Grid::ecp(rings),
        1 => Grid::ecp_with_poles(rings + 1),
        _ => Grid::gauss_legendre(rings),
    }
    .unwrap()
}

fn size(most: usize) -> impl Strategy<Value = usize> {
    prop_oneof![1..4_usize, 1..most]
}

fn any_grid() -> impl Strategy<Value = Grid> {
    let colatitude = prop_oneof![Just(0.0), Just(PI), Just(PI / 2.0), Just(1.0), Just(PI - 1.0), 0.0..PI];
    let ring =
        (colatitude, 1..30_usize, -7.0..7.0).prop_map(|(theta, pixels, phi)| Ring::new(theta, pixels, phi));
    prop_oneof![
        (0..3_usize, size(30), size(40), prop_oneof![Just(0.0), -4.0..4.0]).prop_map(
            |(kind, rings, columns, phi)| {
                rectangular(kind, rings).with_columns(columns).unwrap().with_first_longitude(phi).unwrap()
            }
        ),
        (1..8_usize).prop_map(|nside| Grid::healpix(nside).unwrap()),
        prop::collection::vec(ring, 1..15).prop_map(|rings| Grid::from_rings(rings).unwrap()),
    ]
}

/// lmax, mmax and spin, with lmax often at or below the spin.
fn limits() -> impl Strategy<Value = (usize, usize, usize)> {
    (size(72), prop_oneof![Just(99), 0..40_usize], prop_oneof![Just(0), 0..4_usize, 0..40_usize])
        .prop_map(|(lmax, mmax, spin)| (lmax - 1, mmax.min(lmax - 1), spin))
}

fn inner(a: &[Alm], b: &[Alm]) -> f64 {
    let order =
        |a: &Alm, b: &Alm, m| a.order(m).iter().zip(b.order(m)).map(|(a, b)| (a * b.conj()).re).sum::<f64>();
    let field =
        |(a, b): (&Alm, &Alm)| (0..=a.mmax()).map(|m| order(a, b, m) * (1 + m.min(1)) as f64).sum::<f64>();
    a.iter().zip(b).map(field).sum()
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn every_instruction_set_gives_the_direct_sum(grid in any_grid(), (lmax, mmax, spin) in limits(), seed: u64) {
        let alms = random_alms(lmax, mmax, spin, fields(spin), seed);
        let expected = direct_sum(&grid, spin, &alms);
        for set in InstructionSet::available() {
            let transform = Transform::builder(&grid, lmax).mmax(mmax).instruction_set(set).threads(1).build()?;
            let error = worst(map_errors(&transform.spin_synthesis(spin, &alms)?, &expected));
            prop_assert!(error < 1e-13 * (lmax + 1) as f64, "{set}: {error:e}");
        }
    }

    #[test]
    fn adjoint_synthesis_is_the_transpose(grid in any_grid(), (lmax, mmax, spin) in limits(), seed: u64) {
        let (alms, maps) = (random_alms(lmax, mmax, 0, fields(spin), seed), random_maps(&grid, fields(spin), !seed));
        for set in InstructionSet::available() {
            let transform = Transform::builder(&grid, lmax).mmax(mmax).instruction_set(set).threads(1).build()?;
            let mut back = random_alms(lmax, mmax, 0, fields(spin), 0);
            let given: Vec<_> = maps.iter().map(|map| map.as_slice()).collect();
            transform.adjoint_synthesis_into(spin, &given, &mut back.iter_mut().map(Alm::as_mut_slice).collect::<Vec<_>>())?;
            let forward = transform.spin_synthesis(spin, &alms)?;
            let pixels = forward.iter().flat_map(|map| map.as_slice()).zip(given.concat());
            let error = pixels.map(|(a, b)| a * b).sum::<f64>() - inner(&alms, &back);
            prop_assert!(error.abs() < 1e-14 * (lmax + 1) as f64 * (grid.pixels() as f64).sqrt(), "{set}: {error:e}");
        }
    }

    #[test]
    fn exact_analysis_inverts_synthesis(
        kind in 0..3_usize, (lmax, mmax, spin) in limits(), more_rings in size(60), more_columns in size(9),
        phi in -1.0..1.0, seed: u64,
    ) {
        let grid = rectangular(kind, lmax + more_rings).with_columns(2 * mmax + more_columns)?.with_first_longitude(phi)?;
        let alms = random_alms(lmax, mmax, spin, fields(spin), seed);
        for set in InstructionSet::available() {
            let transform = Transform::builder(&grid, lmax).mmax(mmax).instruction_set(set).threads(1).build()?;
            let (back, _) = transform.spin_analysis(spin, &transform.spin_synthesis(spin, &alms)?)?;
            let error = worst(alm_errors(&back, &alms));
            prop_assert!(error < 6e-14, "{set}: {error:e}");
        }
    }

    #[test]
    fn a_lower_lmax_truncates_and_does_not_alias(kind in 0..3_usize, rings in size(200), share in 0.0..1.0, seed: u64) {
        let grid = rectangular(kind, rings);
        let (full, lmax) = (grid.max_lmax(), (share * grid.max_lmax() as f64) as usize);
        let alm = random_alms(full, full, 0, 1, seed).remove(0);
        let back = Transform::new(&grid, lmax)?.analysis(&Transform::new(&grid, full)?.synthesis(&alm)?)?;
        let error = worst(alm_errors(&[back], &[alm.resized(lmax, lmax)?]));
        prop_assert!(error < 2e-13, "{error:e}");
    }

    #[test]
    fn power_in_the_map_is_power_in_the_coefficients((lmax, mmax, spin) in limits(), seed: u64) {
        let alms = random_alms(lmax, mmax, spin, fields(spin), seed);
        let transform = Transform::builder(&Grid::gauss_legendre(lmax + 1)?, lmax).mmax(mmax).build()?;
        let maps = transform.spin_synthesis(spin, &alms)?;
        let rings = maps.iter().flat_map(|map| map.rings());
        let power: f64 = rings.map(|(ring, pixels)| ring.pixel_area() * pixels.iter().map(|f| f * f).sum::<f64>()).sum();
        prop_assert!((power - inner(&alms, &alms)).abs() <= 1e-14 * power);
    }

    #[test]
    fn least_squares_inverts_synthesis(kind in 0..5_usize, (lmax, mmax, spin) in limits(), seed: u64) {
        let uneven = |j: usize| Ring::new(PI * (j as f64 + 0.3) / (2 * lmax + 2) as f64, 2 * lmax + 1 + j % 3, j as f64);
        let grid = match kind {
            3 => Grid::healpix(lmax.div_ceil(2).max(1))?,
            4 => Grid::from_rings((0..2 * lmax + 2).rev().map(uneven))?,
            _ => rectangular(kind, lmax + 1),
        };
        let alms = random_alms(lmax, mmax, spin, fields(spin), seed);
        let transform = Transform::builder(&grid, lmax).mmax(mmax).rule(Rule::LeastSquares).threads(1).build()?;
        let (back, convergence) = transform.spin_analysis(spin, &transform.spin_synthesis(spin, &alms)?)?;
        let error = worst(alm_errors(&back, &alms));
        prop_assert!(convergence.converged() && error < 1e-10, "{error:e} {convergence:?}");
    }

    #[test]
    fn threads_and_batches_change_no_bit(
        grid in any_grid(), (lmax, mmax, spin) in limits(), threads in 2..6_usize, batch in 1..6_usize, seed: u64,
    ) {
        let rule = if lmax <= grid.max_lmax() { Rule::Exact } else { Rule::Trapezoid };
        let plan = |threads| Transform::builder(&grid, lmax).mmax(mmax).rule(rule).max_iterations(3).threads(threads).build();
        let (one, many, n) = (plan(1)?, plan(threads)?, fields(spin));
        let alms = random_alms(lmax, mmax, spin, n * batch, seed);
        let maps = many.spin_synthesis(spin, &alms)?;
        let (back, _) = many.spin_analysis(spin, &maps)?;
        for ((alms, maps), back) in alms.chunks(n).zip(maps.chunks(n)).zip(back.chunks(n)) {
            prop_assert!(one.spin_synthesis(spin, alms)? == maps);
            prop_assert!(one.spin_analysis(spin, maps)?.0 == back);
        }
    }

    #[test]
    fn single_precision_is_good_to_a_millionth(kind in 0..4_usize, (lmax, mmax, spin) in limits(), seed: u64) {
        let grid = if kind == 3 { Grid::healpix(lmax / 2 + 1)? } else { rectangular(kind, lmax + 1) };
        let transform = Transform::builder(&grid, lmax).mmax(mmax).build()?;
        let alms = random_alms(lmax, mmax, spin, fields(spin), seed);
        let single: Vec<Alm<f32>> = alms.iter().map(|alm| alm.cast().unwrap()).collect();
        let (back, convergence) = transform.spin_analysis(spin, &transform.spin_synthesis(spin, &single)?)?;
        let back: Vec<Alm> = back.iter().map(|alm| alm.cast().unwrap()).collect();
        let error = worst(alm_errors(&back, &alms));
        prop_assert!(convergence.converged() && error < 2e-6, "{error:e}");
    }
}
