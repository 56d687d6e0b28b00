//! What must hold on every shape, however odd.

mod common;

use common::*;
use proptest::prelude::*;
use sht::{Alm, Arithmetic, Grid, InstructionSet, Map, Ring, Rule, Transform};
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

/// Grids with so many rings for an lmax of 300 to 340 that the sum over l runs on fewer.
fn crowded() -> impl Strategy<Value = Grid> {
    let uneven = |j: u32| Ring::new(PI * (f64::from(j) / 1300.0).powf(1.2), 1 + j as usize % 3, 0.5);
    let rectangles = [(0, 1200), (0, 1201), (0, 1202), (1, 1200), (2, 1111)];
    let grids = rectangles.map(|(kind, rings)| rectangular(kind, rings).with_columns(3).unwrap());
    prop::sample::select([&grids[..], &[Grid::from_rings((0..=1300).map(uneven)).unwrap()]].concat())
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn fewer_rings_give_the_direct_sum_and_its_transpose(
        grid in crowded(), lmax in 300..340_usize, mmax in 0..40_usize, spin in 0..4_usize, seed: u64,
    ) {
        let (alms, noise) = (random_alms(lmax, mmax, spin, fields(spin), seed), random_maps(&grid, fields(spin), !seed));
        let expected = direct_sum(&grid, spin, &alms);
        let pixels = expected.iter().flat_map(Map::as_slice).zip(noise.iter().flat_map(Map::as_slice));
        let product: f64 = pixels.map(|(a, b)| a * b).sum();
        for set in InstructionSet::available() {
            let transform = Transform::builder(&grid, lmax).mmax(mmax).instruction_set(set).build()?;
            // The oracle's own recurrence loses digits at the poles.
            let error = worst(map_errors(&transform.spin_synthesis(spin, &alms)?, &expected));
            let (mut back, given) = (alms.clone(), Vec::from_iter(noise.iter().map(Map::as_slice)));
            transform.adjoint_synthesis_into(spin, &given, &mut Vec::from_iter(back.iter_mut().map(Alm::as_mut_slice)))?;
            let adjoint = inner(&alms, &back) - product;
            prop_assert!(error < 1e-9 && adjoint.abs() < 2e-9, "{set}: {error:e}, {adjoint:e}");
        }
    }

    #[test]
    fn hidden_rings_add_nothing_and_no_batch_changes_a_bit(
        grid in crowded(), (north, width) in (0.0..PI, 0.0..2.0), spin in 0..2_usize, seed: u64,
    ) {
        let plan = Transform::builder(&grid, 320).mmax(35).rule(Rule::Trapezoid);
        let (transform, n) = (plan.build()?, fields(spin));
        // A whole map, the part that is seen, and the rest.
        let mut maps = [0; 3].map(|_| random_maps(&grid, n, seed)).concat();
        for (k, map) in maps.iter_mut().enumerate().skip(n) {
            let hidden = map.rings_mut().filter(|(ring, _)| (north..north + width).contains(&ring.colatitude()) == (k >= 2 * n));
            hidden.for_each(|(_, pixels)| pixels.fill(0.0));
        }
        let alms = transform.spin_analysis(spin, &maps)?.0;
        prop_assert!(transform.spin_analysis(spin, &maps[n..2 * n])?.0 == alms[n..2 * n]);
        let [whole, seen, rest] = [0, 1, 2].map(|k| alms[k * n..][..n].iter().flat_map(Alm::as_slice));
        let error = worst(whole.zip(seen.zip(rest)).map(|(whole, (seen, rest))| (whole - seen - rest).norm()));
        prop_assert!(error < 2e-14, "{error:e}");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn f32_arithmetic_is_good_to_a_millionth_at_any_size_of_number(
        kind in 0..5_usize, (lmax, mmax, spin) in limits(), size in prop_oneof![Just(1.0), Just(1e-200), Just(1e200)], seed: u64,
    ) {
        let (grid, lmax) = match kind {
            3 => (Grid::healpix(lmax / 2 + 1)?, lmax),
            4 => (Grid::ecp(1200)?.with_columns(2 * mmax + 1)?, lmax + 300),
            _ => (rectangular(kind, lmax + 1), lmax),
        };
        let alms = random_alms(lmax, mmax, spin, fields(spin), seed);
        let scaled = |alms: &[Alm], by: f64| {
            let mut alms = alms.to_vec();
            alms.iter_mut().for_each(|alm| alm.scale(|_| by));
            alms
        };
        let single: Vec<Alm<f32>> = alms.iter().map(|alm| alm.cast().unwrap()).collect();
        for set in InstructionSet::available() {
            let plan = Transform::builder(&grid, lmax).mmax(mmax).instruction_set(set).arithmetic(Arithmetic::F32).build()?;
            let (wide, end) = plan.spin_analysis(spin, &plan.spin_synthesis(spin, &scaled(&alms, size))?)?;
            let narrow = plan.spin_analysis(spin, &plan.spin_synthesis(spin, &single)?)?.0;
            let narrow: Vec<Alm> = narrow.iter().map(|alm| alm.cast().unwrap()).collect();
            let errors = [scaled(&wide, size.recip()), narrow].map(|back| worst(alm_errors(&back, &alms)));
            prop_assert!(end.converged() && errors.iter().all(|&error| error < 4e-6), "{set}: {errors:?}");
            prop_assert!(errors[0] > 1e-9 || lmax < spin, "{set}: it is f64");
        }
    }
}
