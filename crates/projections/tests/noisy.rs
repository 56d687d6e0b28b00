//! Skies that are noisy, masked or not band-limited, moved between layouts.

use projections::{Layout, Locator, Projection, Resampler, Sampling, to_nested};
use sht::{Alm, Complex, Grid, Map, Ring, Transform};
use std::f64::consts::{PI, TAU};

/// Uniform numbers of unit variance.
fn noise(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((state >> 11) as f64 / 2f64.powi(53) - 0.5) * 12f64.sqrt()
    }
}

/// T, E and B with equal power in each coefficient.
fn white(lmax: usize) -> Vec<Alm> {
    let (mut next, mut alms) = (noise(1), vec![Alm::zeros(lmax, lmax).unwrap(); 3]);
    for (m, order) in alms.iter_mut().flat_map(Alm::orders_mut) {
        for a in order.iter_mut().skip(2usize.saturating_sub(m)) {
            *a = Complex::new(next(), if m == 0 { 0.0 } else { next() });
        }
    }
    alms
}

fn maps(alms: &[Alm], lmax: usize, grid: &Grid) -> Vec<Map> {
    let alms: Vec<Alm> = alms.iter().map(|alm| alm.resized(lmax, lmax).unwrap()).collect();
    Transform::builder(grid, lmax).threads(1).build().unwrap().sky_synthesis(&alms).unwrap()
}

/// ∫ f² dΩ.
fn squares(maps: &[Map]) -> f64 {
    let rings = maps.iter().flat_map(Map::rings);
    rings.map(|(ring, pixels)| ring.pixel_area() * pixels.iter().map(|f| f * f).sum::<f64>()).sum()
}

/// The largest difference, which is infinite if only one of two pixels is missing.
fn worst(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| if a.is_nan() == b.is_nan() { (a - b).abs() } else { f64::INFINITY })
        .fold(0.0, f64::max)
}

fn healpix(nside: usize) -> Grid {
    Grid::healpix(nside).unwrap()
}

fn resampled(sampling: Sampling, map: &Map, grid: &Grid) -> Map {
    Resampler::new()
        .threads(2)
        .sampling(sampling)
        .regrid(std::slice::from_ref(map), grid)
        .unwrap()
        .0
        .remove(0)
}

#[test]
fn a_finer_grid_or_an_image_keeps_power_to_three_nside() {
    let (alms, resampler) = (white(95), Resampler::new().threads(1));
    let sky = maps(&alms, 95, &healpix(32));
    for grid in [healpix(33), healpix(64), Grid::gauss_legendre(96).unwrap()] {
        let (finer, report) = resampler.regrid(&sky, &grid).unwrap();
        let expected = maps(&alms, 95, &grid);
        let kept = [0..1, 1..3].map(|part| squares(&finer[part.clone()]) / squares(&expected[part]));
        assert!(kept.iter().all(|kept| (kept - 1.0).abs() < 0.012), "{grid}: {kept:?}");
        assert_eq!((report.lmax(), report.dropped()), (Some(95), None));
    }
    let (images, report) =
        resampler.project(&sky[..1], Projection::CylindricalEqualArea, (200, 400)).unwrap();
    let squares_in_image = images[0].as_slice().iter().map(|f| f * f).sum::<f64>() * 4.0 * PI / 8e4;
    assert!(report.lmax() == Some(95) && (squares_in_image / squares(&sky[..1]) - 1.0).abs() < 0.02);
}

#[test]
fn what_noise_loses_is_reported_on_every_grid() {
    let mut next = noise(2);
    for grid in [healpix(32), Grid::ecp(64).unwrap(), Grid::gauss_legendre(64).unwrap()] {
        let sky = [Map::from_fn(&grid, |_, _| next()).unwrap()];
        for rings in [40, 128] {
            let (result, report) =
                Resampler::new().threads(1).regrid(&sky, &Grid::gauss_legendre(rings).unwrap()).unwrap();
            let lost = 1.0 - squares(&result) / squares(&sky);
            assert!(report.unresolved_power() > 0.2 && report.dropped().is_some() == (rings == 40));
            assert!(
                (report.unresolved_power() + report.dropped_power() - lost).abs() < 0.02,
                "{grid}: {lost} {report:?}"
            );
        }
    }
}

#[test]
fn degrading_solves_few_orders_and_folds_nothing_into_them() {
    for (nside, coarse) in [(96, 4), (96, 48), (200, 100)] {
        let (alms, grid) = (white(2 * nside), healpix(nside));
        let sky = maps(&alms, 2 * nside, &grid);
        let (found, report) = Resampler::new().threads(1).regrid(&sky, &healpix(coarse)).unwrap();
        let expected = maps(&alms, 2 * coarse, &healpix(coarse));
        let rms = (squares(&sky) / (12.0 * PI)).sqrt();
        for (found, expected) in found.iter().zip(&expected) {
            let error = worst(found.as_slice(), expected.as_slice()) / rms;
            assert!(error < 2e-11, "{nside} to {coarse}: {error:e}");
        }
        let lost = 1.0 - squares(&expected) / squares(&sky);
        assert!(
            (report.dropped_power() - lost).abs() < 5e-3
                && report.dropped() == Some(2 * coarse + 1..=3 * nside - 1)
        );
    }
}

#[test]
fn the_mean_and_the_sum_on_healpix_are_those_of_nested_children() {
    let mut next = noise(3);
    for (fine, coarse) in [(2, 1), (16, 1), (16, 8), (32, 4)] {
        let gap = |theta: f64, value: f64| if value > 1.0 || theta > 2.0 { -1.6375e30 } else { value };
        let (map, family) =
            (Map::from_fn(&healpix(fine), |theta, _| gap(theta, next())).unwrap(), (fine / coarse).pow(2));
        for sampling in [Sampling::Mean, Sampling::Sum] {
            let total = |children: &[f64]| {
                let known = children.iter().filter(|value| **value > -9.0);
                let count = known.clone().count() as f64;
                known.sum::<f64>() / count * if sampling == Sampling::Sum { count } else { 1.0 }
            };
            let parents: Vec<f64> = to_nested(&map).unwrap().chunks(family).map(total).collect();
            let down = resampled(sampling, &map, &healpix(coarse));
            assert!(worst(&to_nested(&down).unwrap(), &parents) < 1e-12, "{fine} to {coarse}");

            let share = if sampling == Sampling::Sum { 1.0 / family as f64 } else { 1.0 };
            let children: Vec<f64> = parents.iter().flat_map(|parent| vec![parent * share; family]).collect();
            let up = resampled(sampling, &down, &healpix(fine));
            assert!(worst(&to_nested(&up).unwrap(), &children) < 1e-12, "{coarse} to {fine}");
        }
    }
}

fn unlike_grids() -> Vec<Grid> {
    let shifted = Grid::ecp(9).and_then(|grid| grid.with_columns(13)?.with_first_longitude(-2.0));
    let uneven =
        (0..11).rev().map(|j| Ring::new((f64::from(j) + 0.4) * PI / 11.0, 1 + 2 * j as usize, f64::from(j)));
    let others = [shifted, Grid::ecp_with_poles(8), Grid::gauss_legendre(12), Grid::from_rings(uneven)];
    others.into_iter().map(Result::unwrap).chain([1, 3, 4, 9].map(healpix)).collect()
}

#[test]
fn between_any_grids_the_sum_conserves_counts_and_the_mean_the_integral() {
    let mut next = noise(4);
    let integral = |map: &Map| {
        map.rings().map(|(ring, pixels)| ring.pixel_area() * pixels.iter().sum::<f64>()).sum::<f64>()
    };
    for (from, to) in
        unlike_grids().iter().flat_map(|from| unlike_grids().into_iter().map(move |to| (from, to)))
    {
        let mut map = Map::from_fn(from, |_, _| (20.0 + 4.0 * next()).round()).unwrap();
        assert!(
            (integral(&resampled(Sampling::Mean, &map, &to)) / integral(&map) - 1.0).abs() < 1e-13,
            "{from} to {to}"
        );
        map.as_mut_slice().iter_mut().step_by(3).for_each(|pixel| *pixel = f64::NAN);
        let counts = |map: &Map| map.as_slice().iter().filter(|count| !count.is_nan()).sum::<f64>();
        assert!(
            (counts(&resampled(Sampling::Sum, &map, &to)) / counts(&map) - 1.0).abs() < 1e-13,
            "{from} to {to}"
        );
    }
}

#[test]
fn the_mean_is_that_of_points_scattered_over_the_new_pixel() {
    let (mut next, ecp) = (noise(5), unlike_grids().remove(0));
    for (from, to) in
        [(healpix(3), healpix(4)), (healpix(9), healpix(3)), (healpix(4), ecp.clone()), (ecp, healpix(3))]
    {
        let (map, old, new) =
            (Map::from_fn(&from, |_, _| next()).unwrap(), Locator::new(&from), Locator::new(&to));
        let mut sums = vec![(0.0, 0.0); to.pixels()];
        for k in (0..400_000).map(f64::from) {
            let (theta, phi) = ((1.0 - (k + 0.5) / 2e5).acos(), TAU * (k * 0.618_033_988_749_895).fract());
            let sum = &mut sums[new.pixel(theta, phi).unwrap()];
            *sum = (sum.0 + map.as_slice()[old.pixel(theta, phi).unwrap()], sum.1 + 1.0);
        }
        let expected: Vec<f64> = sums.iter().map(|(sum, count)| sum / count).collect();
        let error = worst(resampled(Sampling::Mean, &map, &to).as_slice(), &expected);
        assert!(error < 0.04, "{from} to {to}: {error}");
    }
}

#[test]
fn the_mean_is_missing_just_where_nothing_is_known() {
    let band = (40..60).map(|j| Ring::new((f64::from(j) + 0.5) * PI / 100.0, 200, 0.0));
    let sources = [Grid::from_rings(band).unwrap(), Grid::ecp(10).unwrap()];
    let field = |theta: f64, _| if (theta - PI / 2.0).abs() < 0.1 * PI { 7.0 } else { f64::NAN };
    let expected = Map::from_fn(&Grid::ecp(30).unwrap(), field).unwrap();
    for map in sources.map(|grid| Map::from_fn(&grid, field).unwrap()) {
        let (found, report) =
            Resampler::new().sampling(Sampling::Mean).regrid(&[map], expected.grid()).unwrap();
        assert!(worst(found[0].as_slice(), expected.as_slice()) < 1e-13 && report.missing() == 24 * 60);
    }
}

#[test]
fn names_are_read_and_impossible_jobs_are_refused_before_any_work() {
    for name in ["harmonic", "bilinear", "nearest", "mean", "sum"] {
        assert_eq!(name.parse().map(Sampling::name), Ok(name));
    }
    assert_eq!(
        ["mollweide", "cea"].map(|name| name.parse::<Projection>().unwrap().wcs_code()),
        ["MOL", "CEA"]
    );
    let (grid, mean) = (healpix(4), Resampler::new().sampling(Sampling::Mean));
    let sky = [Map::<f64>::zeros(&grid).unwrap()];
    let twins = Grid::from_rings([Ring::new(1.0, 4, 0.0), Ring::new(1.0, 4, 0.5)]).unwrap();
    let (on_grid, image) = (Layout::Grid(&grid), Layout::Image((8, 16)));
    for (error, words) in [
        ("x".parse::<Sampling>().unwrap_err(), "\"x\", but must be harmonic, bilinear, nearest, mean or sum"),
        ("x".parse::<Projection>().unwrap_err(), "\"x\", but must be mollweide or cea"),
        (
            mean.project(&sky, Projection::Mollweide, (8, 16)).unwrap_err(),
            "mean sampling works between grids",
        ),
        (mean.bytes::<f64>(image, on_grid, 1).unwrap_err(), "mean sampling works between grids"),
        (mean.regrid(&sky, &twins).unwrap_err(), "at one colatitude"),
        (Resampler::new().lmax(12).bytes::<f64>(on_grid, image, 1).unwrap_err(), "the limit is 11"),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
}
