//! Compressed plans give what dense ones give. Few orders and short rings keep these quick.

mod common;

use common::*;
use proptest::prelude::*;
use sht::{
    Alm, Arithmetic, Budget, Error, Grid, InstructionSet, Map, Ring, Rule, Transform, TransformBuilder,
};
use std::cell::Cell;
use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::rc::Rc;

const AMPLE: Budget = Budget::Bytes(1 << 30);

/// A dense plan and a compressed one.
fn both(plan: TransformBuilder) -> [Transform; 2] {
    let plans = [None, Some(AMPLE)].map(|budget| plan.clone().compress(budget).build().unwrap());
    assert!(plans[0].compression().is_none() && plans[1].compression().unwrap().compressed > 0, "{plan:?}");
    plans
}

fn ecp(rings: usize, mmax: usize) -> TransformBuilder {
    Transform::builder(&Grid::ecp(rings).unwrap().with_columns(2 * mmax + 2).unwrap(), rings - 1).mmax(mmax)
}

fn adjoint(plan: &Transform, spin: usize, maps: &[Map]) -> Vec<Alm> {
    let mut alms = random_alms(plan.lmax(), plan.mmax(), 0, maps.len(), 0);
    let given = Vec::from_iter(maps.iter().map(Map::as_slice));
    plan.adjoint_synthesis_into(spin, &given, &mut Vec::from_iter(alms.iter_mut().map(Alm::as_mut_slice)))
        .unwrap();
    alms
}

fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum::<f64>().sqrt()
}

fn map_distance(a: &[Map], b: &[Map]) -> f64 {
    norm(map_errors(a, b)) / norm(b.iter().flat_map(Map::as_slice).copied())
}

fn alm_distance(a: &[Alm], b: &[Alm]) -> f64 {
    norm(alm_errors(a, b)) / norm(b.iter().flat_map(Alm::as_slice).map(|a| a.norm()))
}

/// Whole grids; grids whose sums run on fewer rings; and rings that are too few for lmax, random, repeated or in a patch.
fn grid(kind: usize, rings: usize) -> Grid {
    let (mut next, step) = (noise(rings as u64), PI / rings as f64);
    let mut custom = |count: usize, theta: &dyn Fn(f64, f64) -> f64| {
        Grid::from_rings((0..count).map(|j| Ring::new(theta(j as f64, next() / 12f64.sqrt() + 0.5), 3, 0.5)))
    };
    let rectangle = |grid: Result<Grid, Error>| grid?.with_columns(3);
    match kind {
        0 => rectangle(Grid::ecp(rings)),
        1 => rectangle(Grid::ecp_with_poles(rings)),
        2 => rectangle(Grid::gauss_legendre(rings)),
        3 => rectangle(Grid::ecp(3072)),
        4 => rectangle(Grid::ecp(2 * rings + 1)),
        5 => rectangle(Grid::ecp(rings * 2 / 3)),
        6 => custom(rings / 2, &|_, random| PI * random),
        7 => custom(rings / 2, &|j, _| (j / 40.0).floor() * 40.0 * step),
        8 => custom(rings / 2, &|j, _| j * step / 5.0),
        _ => custom(rings / 2, &|j, _| 2.0 + j * step / 10.0),
    }
    .unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(2) })]

    #[test]
    fn synthesis_and_its_adjoint_are_the_dense_ones(
        cases in prop::array::uniform10((
            (1300..1500_usize, 1300..1500_usize, 0..140_usize),
            prop_oneof![0..4_usize, 0..40_usize],
            prop::sample::select(InstructionSet::available()),
        )),
        seed: u64,
    ) {
        for (kind, ((rings, lmax, mmax), spin, set)) in cases.into_iter().enumerate() {
            // Scalar code is slow.
            let (grid, mmax) = (grid(kind, rings), if set == InstructionSet::Scalar { mmax % 20 } else { mmax });
            let [dense, compressed] = both(Transform::builder(&grid, lmax).mmax(mmax).instruction_set(set));
            let (alms, maps) = (random_alms(lmax, mmax, spin, fields(spin), seed), random_maps(&grid, fields(spin), !seed));
            let there = map_distance(&compressed.spin_synthesis(spin, &alms)?, &dense.spin_synthesis(spin, &alms)?);
            let back = alm_distance(&adjoint(&compressed, spin, &maps), &adjoint(&dense, spin, &maps));
            prop_assert!([there, back].iter().all(|&it| 0.0 < it && it < 1e-14), "grid {kind}: {there:e}, {back:e}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn masked_noise_has_the_dense_analysis_and_no_batch_changes_a_bit(
        kind in 0..5_usize, (north, width) in (0.0..3.0, 0.1..2.0), spin in 0..3_usize, seed: u64,
    ) {
        let (grid, n) = (grid(kind, 1300).with_columns(72)?, fields(spin));
        let [dense, compressed] = both(Transform::builder(&grid, 1280).mmax(35));
        let mut maps = random_maps(&grid, 3 * n, seed);
        for (k, map) in maps.iter_mut().enumerate().skip(n) {
            let hidden = map.rings_mut().filter(|(ring, _)| (north..north + width).contains(&ring.colatitude()) == (k >= 2 * n));
            hidden.for_each(|(_, pixels)| pixels.fill(0.0));
        }
        let alms = compressed.spin_analysis(spin, &maps)?.0;
        for (maps, alms) in maps.chunks(n).zip(alms.chunks(n)) {
            prop_assert!(compressed.spin_analysis(spin, maps)?.0 == alms);
            let distance = alm_distance(alms, &dense.spin_analysis(spin, maps)?.0);
            prop_assert!(distance < 1e-14, "{distance:e}");
        }
    }
}

#[test]
fn synthesis_is_the_direct_sum() {
    let (grid, alms) = (grid(0, 1100), random_alms(1100, 3, 2, 2, 1));
    let [_, compressed] = both(Transform::builder(&grid, 1100).mmax(3));
    // The oracle's own recurrence loses digits at the poles.
    let distance = map_distance(&compressed.spin_synthesis(2, &alms).unwrap(), &direct_sum(&grid, 2, &alms));
    assert!(distance < 1e-11, "{distance:e}");
}

#[test]
fn a_round_trip_loses_little_more_than_a_dense_one_for_white_and_steep_skies() {
    for arithmetic in [Arithmetic::F64, Arithmetic::F32] {
        let plans = both(ecp(1536, 639).arithmetic(arithmetic));
        for slope in [0, 2] {
            let mut alms = random_alms(1535, 639, 0, 1, 2);
            alms[0].scale(|l| (l as f64 + 1.0).powi(-slope));
            let [dense, compressed] = plans.each_ref().map(|plan| {
                let back = plan.spin_analysis(0, &plan.spin_synthesis(0, &alms).unwrap()).unwrap().0;
                [norm(alm_errors(&back, &alms)), worst(alm_errors(&back, &alms))]
            });
            let ratios = [0, 1].map(|k| compressed[k] / dense[k]);
            assert!(ratios.iter().all(|&ratio| ratio <= 1.5), "{arithmetic}, slope {slope}: {ratios:?}");
        }
    }
}

#[test]
fn least_squares_of_healpix_noise_is_the_dense_solution() {
    let grid = Grid::healpix(512).unwrap();
    let maps = random_maps(&grid, 1, 3);
    let plans = both(Transform::builder(&grid, 1024).mmax(100));
    let [(dense, _), (compressed, end)] = plans.map(|plan| plan.spin_analysis(0, &maps).unwrap());
    let distance = alm_distance(&compressed, &dense);
    assert!(end.converged() && 0.0 < distance && distance < 1e-14, "{distance:e}");
}

#[test]
fn a_budget_is_kept_and_gives_the_same_bits_on_any_threads() {
    let (plan, alms) = (ecp(1280, 255), random_alms(1279, 255, 0, 1, 4));
    let run = |budget: Option<u64>, threads: usize| {
        let plan = plan.clone().threads(threads).compress(budget.map(Budget::Bytes)).build().unwrap();
        let maps = plan.spin_synthesis(0, &alms).unwrap();
        (
            plan.compression().map(|held| (held.bytes, held.compressed)),
            plan.spin_analysis(0, &maps).unwrap().0,
            maps,
        )
    };
    let (all, panels) = run(Some(u64::MAX), 2).0.unwrap();
    let forecast = plan.clone().build().unwrap().compression_forecast().unwrap();
    assert!(
        panels == 16 && (0.8..1.25).contains(&(forecast.bytes as f64 / all as f64)),
        "{all}, {forecast:?}"
    );
    for budget in [all / 2, all - 1] {
        let alone = run(Some(budget), 1);
        let (bytes, compressed) = alone.0.unwrap();
        assert!(budget - all / 6 < bytes && bytes <= budget && compressed < panels);
        assert!(alone == run(Some(budget), 5));
    }
    let (dense, none) = (run(None, 1), run(Some(1000), 3));
    assert!(none == (Some((0, 0)), dense.1, dense.2));
}

#[test]
fn vector_instruction_sets_make_the_same_tables() {
    let alms = random_alms(1279, 40, 0, 1, 5);
    let sets = InstructionSet::available().into_iter().filter(|&set| set != InstructionSet::Scalar);
    let maps = sets.map(|set| both(ecp(1280, 40).instruction_set(set))[1].spin_synthesis(0, &alms).unwrap());
    assert!(Vec::from_iter(maps).windows(2).all(|pair| pair[0] == pair[1]));
}

#[test]
fn a_missing_coefficient_or_pixel_is_refused_and_the_plan_stays_sound() {
    for arithmetic in [Arithmetic::F64, Arithmetic::F32] {
        let [_, plan] = both(ecp(1280, 40).arithmetic(arithmetic).rule(Rule::Trapezoid).threads(1));
        let alm = random_alms(1279, 40, 0, 1, 6).remove(0);
        let map = plan.synthesis(&alm).unwrap();
        let back = plan.analysis(&map).unwrap();
        for (value, l, m) in [(f64::NAN, 1279, 40), (f64::INFINITY, 0, 0), (-1.6375e30, 700, 33)] {
            let (mut alm, mut map) = (alm.clone(), map.clone());
            (alm.order_mut(m)[l - m].re, map.as_mut_slice()[l]) = (value, value);
            assert!(matches!(plan.synthesis(&alm), Err(Error::NotFinite { what: "coefficient", .. })));
            assert!(matches!(plan.analysis(&map), Err(Error::NotFinite { what: "pixel", .. })));
        }
        assert!(plan.analysis(&map).unwrap() == back);
    }
}

#[test]
fn planning_shows_its_progress_and_can_be_cancelled() {
    let (seen, plan) = (Rc::new(Cell::new(None)), ecp(4096, 4095).compress(AMPLE).threads(2));
    let slot = seen.clone();
    let watcher = move |progress: &runtime::Progress| {
        slot.set(progress.total.map(|total| (progress.done, total)));
        if progress.done > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    assert_eq!(runtime::watch(watcher, || plan.build()).unwrap_err(), Error::Cancelled);
    assert!(seen.get().is_some_and(|(done, total)| 0 < done && done < total), "{seen:?}");
}
