//! Maps that are not band-limited, on grids that barely determine their lmax.

mod common;

use common::*;
use sht::{Alm, Grid, Map, Ring, Rule, Transform};
use std::f64::consts::PI;
use std::ops::RangeInclusive;

fn plan(grid: &Grid, lmax: usize, rule: Rule) -> Transform {
    Transform::builder(grid, lmax).rule(rule).threads(1).build().unwrap()
}

/// The mean power at these multipoles, over that of unit noise in HEALPix pixels.
fn level(alms: &[Alm], nside: usize, multipoles: RangeInclusive<usize>) -> f64 {
    let modes: Vec<_> = multipoles.flat_map(|l| (0..=l).map(move |m| (l, m))).collect();
    let power = alms.iter().flat_map(|alm| modes.iter().map(|&(l, m)| alm.get(l, m).unwrap().norm_sqr()));
    power.sum::<f64>() / (alms.len() * modes.len()) as f64 / (PI / (3 * nside * nside) as f64)
}

#[test]
fn white_noise_keeps_its_level_to_three_nside_even_under_a_bright_sky() {
    let grid = Grid::healpix(64).unwrap();
    let transform = plan(&grid, 191, Rule::Exact);
    for (spin, bright, passes) in [(0, 0.0, 3), (2, 0.0, 3), (0, 1e4, 12), (2, 1e4, 12)] {
        let mut maps = random_maps(&grid, 4, 1);
        let skies =
            plan(&grid, 40, Rule::Exact).spin_synthesis(spin, &random_alms(40, 40, spin, 4, 2)).unwrap();
        for (map, sky) in maps.iter_mut().zip(&skies) {
            map.as_mut_slice().iter_mut().zip(sky.as_slice()).for_each(|(map, sky)| *map += bright * sky);
        }
        let (alms, end) = transform.spin_analysis(spin, &maps).unwrap();
        let levels = [64..=127, 128..=159, 160..=175, 176..=191].map(|band| level(&alms, 64, band));
        assert!(levels.iter().all(|level| (level - 1.0).abs() < 0.06), "spin {spin}, {bright}: {levels:?}");
        assert!(end.regularised() && end.converged() && end.iterations() <= passes && end.residual() > 1e-12);
    }
    let single: Map<f32> = random_maps(&grid, 1, 1)[0].cast().unwrap();
    let alm = transform.analysis(&single).unwrap().cast().unwrap();
    assert!((level(&[alm], 64, 160..=191) - 1.0).abs() < 0.06);
}

#[test]
fn the_least_squares_rule_iterates_to_the_end() {
    let grid = Grid::healpix(32).unwrap();
    let (alms, end) =
        plan(&grid, 89, Rule::LeastSquares).spin_analysis(0, &random_maps(&grid, 1, 1)).unwrap();
    let level = level(&alms, 32, 84..=89);
    assert!(!end.regularised() && end.residual() < 1e-12 && level > 1.1, "{level} {end:?}");
}

#[test]
fn a_band_limited_map_that_cannot_be_solved_is_regularised_and_close() {
    for (nside, lmax, most) in [(27, 79, 100), (32, 95, 6), (64, 191, 6)] {
        let transform = plan(&Grid::healpix(nside).unwrap(), lmax, Rule::Exact);
        let alms = random_alms(lmax, lmax, 0, 1, 1);
        let (back, end) = transform.spin_analysis(0, &transform.spin_synthesis(0, &alms).unwrap()).unwrap();
        let kept = level(&back, nside, 2 * nside..=lmax) / level(&alms, nside, 2 * nside..=lmax);
        assert!(
            end.regularised() && end.iterations() <= most && (kept - 1.0).abs() < 0.02,
            "{nside}: {kept} {end:?}"
        );
    }
}

#[test]
fn a_band_limited_map_is_exact_wherever_least_squares_makes_it_so() {
    let mut solved = 0;
    for (nside, spin) in [2, 3, 4, 8, 16, 32].into_iter().flat_map(|nside| [(nside, 0), (nside, 2)]) {
        let grid = Grid::healpix(nside).unwrap();
        for (lmax, slope) in (2 * nside + 1..3 * nside).flat_map(|lmax| [(lmax, 0), (lmax, -2)]) {
            let mut alms = random_alms(lmax, lmax, spin, fields(spin), lmax as u64);
            alms.iter_mut().for_each(|alm| alm.scale(|l| (1.0 + l as f64).powi(slope)));
            let maps = plan(&grid, lmax, Rule::Exact).spin_synthesis(spin, &alms).unwrap();
            if plan(&grid, lmax, Rule::LeastSquares).spin_analysis(spin, &maps).unwrap().1.converged() {
                let (back, end) = plan(&grid, lmax, Rule::Exact).spin_analysis(spin, &maps).unwrap();
                let error = worst(alm_errors(&back, &alms));
                assert!(
                    end.converged() && (!end.regularised() || end.residual() < 2e-12) && error < 1e-9,
                    "{grid} {lmax} {spin} {slope}: {error:e} {end:?}"
                );
                solved += 1;
            }
        }
    }
    assert!(solved > 200, "{solved}");
}

#[test]
fn a_map_that_ends_at_two_nside_is_exact_at_any_lmax() {
    for (nside, spin) in [2, 5, 48].into_iter().flat_map(|nside| [(nside, 0), (nside, 2)]) {
        let (grid, lmax) = (Grid::healpix(nside).unwrap(), 3 * nside - 1);
        let alms = random_alms(2 * nside, 2 * nside, spin, fields(spin), 1);
        let alms: Vec<Alm> = alms.iter().map(|alm| alm.resized(lmax, lmax).unwrap()).collect();
        let transform = plan(&grid, lmax, Rule::Exact);
        let maps = transform.spin_synthesis(spin, &alms).unwrap();
        let (back, end) = transform.spin_analysis(spin, &maps).unwrap();
        assert!(!end.regularised() && worst(alm_errors(&back, &alms)) < 2e-11, "{grid}: {end:?}");

        let single: Vec<Map<f32>> = maps.iter().map(|map| map.cast().unwrap()).collect();
        let (back, end) = transform.spin_analysis(spin, &single).unwrap();
        let back: Vec<Alm> = back.iter().map(|alm| alm.cast().unwrap()).collect();
        assert!(!end.regularised() && worst(alm_errors(&back, &alms)) < 5e-6, "{grid} in f32: {end:?}");
    }
}

#[test]
fn threads_change_no_bit_of_a_regularised_answer() {
    let grid = Grid::healpix(16).unwrap();
    let mut map = random_maps(&grid, 1, 1).remove(0);
    map.as_mut_slice().iter_mut().for_each(|pixel| *pixel += 100.0);
    let [one, three] =
        [1, 3].map(|n| Transform::builder(&grid, 47).threads(n).build().unwrap().analysis(&map).unwrap());
    assert_eq!(one, three);
}

#[test]
fn custom_rings_are_regularised_only_where_they_converge_slowly_and_cover_the_sphere() {
    let rings = Grid::healpix(32).unwrap().rings().to_vec();
    let (grid, band) =
        (Grid::from_rings(rings.clone()).unwrap(), Grid::from_rings(rings[40..90].to_vec()).unwrap());
    let analyse =
        |grid, lmax| plan(grid, lmax, Rule::Exact).spin_analysis(0, &random_maps(grid, 2, 1)).unwrap();
    let (alms, end) = analyse(&grid, 63);
    assert!(!end.regularised() && end.residual() < 1e-12 && (level(&alms, 32, 40..=63) - 1.0).abs() < 0.06);
    assert!(!analyse(&band, 20).1.converged());

    // Rings that crowd toward the north leave the south too thin for this lmax.
    let skewed = (0..64).map(|j| Ring::new(PI * ((f64::from(j) + 0.5) / 64.0).powf(1.3), 128, 0.0));
    let skewed = Grid::from_rings(skewed).unwrap();
    let noise = random_maps(&skewed, 1, 1);
    let [(exact, end), (to_the_end, _)] = [Rule::Exact, Rule::LeastSquares]
        .map(|rule| plan(&skewed, 60, rule).spin_analysis(0, &noise).unwrap());
    let power =
        |alms: &[Alm]| alms[0].as_slice().iter().map(|a| 2.0 * a.norm_sqr()).sum::<f64>() / (4.0 * PI);
    assert!(end.regularised() && power(&exact) < 1.0 && power(&to_the_end) > 2.0);
}

#[test]
fn custom_rings_have_the_area_of_what_they_cover() {
    let areas = |degrees: &[f64]| -> Vec<f64> {
        let grid =
            Grid::from_rings(degrees.iter().map(|theta| Ring::new(theta.to_radians(), 360, 0.0))).unwrap();
        grid.rings().iter().map(|ring| ring.pixel_area() * 360.0).collect()
    };
    let every_degree = |rings: std::ops::Range<i32>| rings.map(|j| f64::from(j) + 0.5).collect::<Vec<_>>();
    // A band, a cap, both sides of a cut in any order, and one ring.
    let cut = [every_degree(110..180), every_degree(0..70)].concat();
    for degrees in [every_degree(80..100), every_degree(0..30), cut, every_degree(60..61)] {
        let own =
            |theta: &f64| 2.0 * PI * ((theta - 0.5).to_radians().cos() - (theta + 0.5).to_radians().cos());
        assert!(
            worst(areas(&degrees).iter().zip(&degrees).map(|(area, theta)| area / own(theta) - 1.0)) < 1e-11
        );
    }
    let of = |grid: Grid| grid.rings().iter().map(|ring| ring.colatitude().to_degrees()).collect();
    let equal_area = (0..100).map(|j| (0.99 - 0.02 * f64::from(j)).acos().to_degrees()).collect();
    for degrees in [
        of(Grid::healpix(8).unwrap()),
        of(Grid::gauss_legendre(2).unwrap()),
        equal_area,
        vec![30.0, 85.0, 140.0],
    ] {
        assert!((areas(&degrees).iter().sum::<f64>() - 4.0 * PI).abs() < 1e-13);
    }
}

#[test]
fn one_pass_over_a_large_healpix_map_is_the_iterated_solution() {
    for (nside, lmax, mmax, spin) in
        [(256, 512, 512, 0), (257, 400, 400, 2), (256, 512, 90, 9), (256, 5, 5, 1)]
    {
        let grid = Grid::healpix(nside).unwrap();
        let (plan, noise) =
            (Transform::builder(&grid, lmax).mmax(mmax), random_maps(&grid, 1 + spin.min(1), 5));
        let (ours, end) = plan.clone().build().unwrap().spin_analysis(spin, &noise).unwrap();
        // A tolerance this small makes every iteration use the whole grid.
        let (right, _) = plan.tolerance(1e-14).build().unwrap().spin_analysis(spin, &noise).unwrap();
        let pairs = ours.iter().flat_map(Alm::as_slice).zip(right.iter().flat_map(Alm::as_slice));
        let distance =
            pairs.map(|(a, b)| (a - b).norm()).fold(0.0, f64::max) / (PI / 3.0).sqrt() * nside as f64;
        assert!(
            distance < 1e-10 && end.iterations() <= 4 && end.residual() < 1e-12,
            "spin {spin}: {distance:e}, {end:?}"
        );
    }
}
