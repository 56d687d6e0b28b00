//! Bad input gets an error that names its cause.

mod common;

use common::*;
use sht::{Alm, Angle, Complex, Error, Grid, Map, Ring, Transform};

#[test]
fn impossible_grids_and_limits_are_refused() {
    assert_eq!(
        Grid::ecp(10_000_000).unwrap_err().to_string(),
        "the number of rings is 10000000, but must be from 1 to 65536"
    );
    assert!(Grid::ecp(0).is_err() && Grid::ecp_with_poles(1).is_err() && Grid::healpix(8193).is_err());
    assert!(Grid::from_rings([Ring::new(f64::NAN, 4, 0.0)]).is_err() && Grid::from_rings([]).is_err());
    assert!(Grid::healpix(2).unwrap().with_columns(8).is_err());
    let grid = Grid::ecp(4).unwrap();
    assert!(
        Transform::new(&grid, usize::MAX).is_err() && Transform::builder(&grid, 3).mmax(4).build().is_err()
    );
    assert!(Transform::builder(&grid, 3).tolerance(f64::NAN).build().is_err());
}

#[test]
fn analysis_past_the_grid_names_the_limit() {
    for (grid, limit) in [
        (Grid::ecp(16), 15),
        (Grid::ecp_with_poles(16), 14),
        (Grid::ecp(16).unwrap().with_columns(20), 9),
        (Grid::gauss_legendre(16), 15),
        (Grid::healpix(4), 11),
    ] {
        let grid = grid.unwrap();
        assert_eq!(Transform::new(&grid, limit).unwrap().check_analysis(), Ok(()));
        let error = Transform::new(&grid, limit + 1).unwrap().analysis(&Map::<f64>::zeros(&grid).unwrap());
        assert!(matches!(error, Err(Error::BeyondGrid { limit: named, .. }) if named == limit), "{grid}");
    }
}

#[test]
fn values_that_are_not_numbers_are_found_wherever_they_are() {
    for grid in [Grid::ecp(41).unwrap(), Grid::healpix(20).unwrap()] {
        let transform = Transform::new(&grid, 40).unwrap();
        for (index, value) in [(0, f32::NAN), (1700, f32::INFINITY), (grid.pixels() - 1, -1.6375e30)] {
            let mut map = Map::<f32>::zeros(&grid).unwrap();
            map.as_mut_slice()[index] = value;
            assert!(
                matches!(transform.analysis(&map), Err(Error::NotFinite { index: found, .. }) if found == index)
            );
        }
        for (spin, index) in [(0, 0), (0, 500), (0, 501), (0, 502), (0, 860), (2, 2), (2, 860)] {
            let mut alms = random_alms(40, 40, spin, 2, 1);
            alms[1].as_mut_slice()[index] =
                Complex::new(0.0, if index % 4 == 0 { f64::NAN } else { -1.6375e30 });
            let error = transform.spin_synthesis(spin, &alms);
            assert!(matches!(error, Err(Error::NotFinite { index: found, .. }) if found == index));
        }
    }
}

#[test]
fn arrays_that_do_not_fit_the_plan_are_refused() {
    let transform = Transform::new(&Grid::ecp(4).unwrap(), 3).unwrap();
    let mismatch = |error: Option<Error>| assert!(matches!(error, Some(Error::Mismatch { .. })));
    mismatch(transform.synthesis(&Alm::<f64>::zeros(9, 0).unwrap()).err());
    mismatch(transform.analysis(&Map::<f64>::zeros(&Grid::gauss_legendre(4).unwrap()).unwrap()).err());
    mismatch(transform.spin_synthesis(2, &random_alms(3, 3, 2, 3, 1)).err());
    mismatch(transform.synthesis_into(0, &[&[Complex::ZERO; 10]], &mut [&mut [0.0; 31]]).err());
}

#[test]
fn least_squares_says_when_it_falls_short() {
    let grid = Grid::healpix(8).unwrap();
    let transform = Transform::builder(&grid, 16).max_iterations(2).build().unwrap();
    let error = transform.analysis(&random_maps(&grid, 1, 1)[0]);
    assert!(matches!(error, Err(Error::NotConverged { iterations: 2, residual, .. }) if residual > 1e-9));
    assert!(transform.analysis(&Map::<f64>::zeros(&grid).unwrap()).is_ok());
}

#[test]
fn a_count_of_coefficients_gives_its_lmax_or_an_error() {
    for (lmax, mmax) in (0..40).flat_map(|lmax| (0..=lmax).map(move |mmax| (lmax, mmax))) {
        assert_eq!(Alm::lmax_for_count(Alm::count(lmax, mmax).unwrap(), Some(mmax)), Ok(lmax));
        assert_eq!(Alm::lmax_for_count(Alm::count(lmax, lmax).unwrap(), None), Ok(lmax));
    }
    assert!([0, 2, 11, usize::MAX].iter().all(|&count| Alm::lmax_for_count(count, None).is_err()));
}

#[test]
fn angles_need_a_unit() {
    for text in ["30arcmin", "30'", " 0.5 DEG", "1800arcsec", "1800''", "0.008726646259971648rad"] {
        assert!((text.parse::<Angle>().unwrap().degrees() - 0.5).abs() < 1e-15, "{text}");
    }
    assert!(["5", "", "deg", "nandeg", "5 parsec"].iter().all(|text| text.parse::<Angle>().is_err()));
}
