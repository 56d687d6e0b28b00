//! Where pixels are, against the defining equations.

use projections::{Image, Locator, Projection, matching_grid, matching_shape};
use sht::{Grid, GridKind, Map, Ring};
use std::f64::consts::{PI, SQRT_2, TAU};

const PROJECTIONS: [Projection; 2] = [Projection::Mollweide, Projection::CylindricalEqualArea];

#[test]
fn pixel_centres_are_where_the_documented_wcs_puts_them() {
    for (projection, (rows, columns)) in
        PROJECTIONS.into_iter().flat_map(|p| [(p, (20, 40)), (p, (7, 9)), (p, (30, 2))])
    {
        let image = Image::from_vec(projection, rows, columns, vec![1.0f64; rows * columns]).unwrap();
        let (width, height) = projection.wcs_extent();
        for ((row, column), value) in image.as_array().indexed_iter() {
            let x =
                (-width / columns as f64 * (column as f64 + 1.0 - (columns as f64 + 1.0) / 2.0)).to_radians();
            let y = (height / rows as f64 * ((rows - row) as f64 - (rows as f64 + 1.0) / 2.0)).to_radians();
            // The inverse projections of the FITS standard.
            let root = (2.0 - y * y).sqrt();
            let (longitude, sine) = match projection {
                Projection::Mollweide => {
                    (PI * x / (2.0 * root), (y / SQRT_2).asin() * 2.0 / PI + y * root / PI)
                }
                _ => (x, y),
            };
            assert_eq!(value.is_nan(), longitude.abs() > PI);
            assert_eq!(value.is_nan(), image.direction(row, column).is_none());
            let Some((theta, phi)) = image.direction(row, column) else { continue };
            assert!((theta.cos() - sine).abs() < 2e-15 && (phi - longitude.rem_euclid(TAU)).abs() < 2e-14);
            let position = image.position(theta, phi);
            assert!((position.0 - row as f64).abs() + (position.1 - column as f64).abs() < 1e-12);
        }
    }
}

#[test]
fn mollweide_keeps_its_digits_near_the_poles() {
    for theta in [0.0, 1e-300, 1e-12, 1e-6, 1e-3] {
        // To first order in γ's distance from the pole, cos γ = (3πθ²/8)^⅓.
        let expected = (3.0 * PI * theta * theta / 8.0).cbrt();
        let (x, _) = Projection::Mollweide.to_plane(theta, -PI);
        assert!((x - expected).abs() <= expected.powi(3) / 9.0 + 1e-15 * expected, "{theta}");
    }
}

#[test]
fn every_grid_finds_its_own_pixels() {
    let rings = [Ring::new(2.0, 5, -7.0), Ring::new(0.4, 1, 0.0), Ring::new(1.0, 8, 3.0)];
    let shifted = Grid::ecp(5).and_then(|grid| grid.with_columns(7)?.with_first_longitude(-0.3));
    for grid in
        [shifted, Grid::ecp_with_poles(6), Grid::gauss_legendre(4), Grid::healpix(5), Grid::from_rings(rings)]
    {
        let grid = grid.unwrap();
        let map = Map::from_vec(&grid, (0..grid.pixels()).map(|i| i as f64).collect()).unwrap();
        let locator = Locator::new(&grid);
        for pixel in 0..grid.pixels() {
            let (theta, phi) = locator.direction(pixel).unwrap();
            assert_eq!(locator.pixel(theta, phi - TAU).unwrap(), pixel, "{grid}");
            assert!((locator.interpolate(&map, theta, phi).unwrap() - pixel as f64).abs() < 1e-12, "{grid}");
        }
        assert_eq!(locator.direction(grid.pixels()), None);
        assert!(
            [(-0.1, 0.0), (4.0, 0.0), (f64::NAN, 0.0), (1.0, f64::INFINITY)]
                .iter()
                .all(|&(t, p)| locator.pixel(t, p).is_err())
        );
        assert!(
            [(0.0, -1e-300), (PI, 1e300)].iter().all(|&(t, p)| locator.pixel(t, p).unwrap() < grid.pixels())
        );
    }
}

#[test]
fn a_pole_has_one_value_from_every_side() {
    let grid = Grid::healpix(4).unwrap();
    let (locator, map) =
        (Locator::new(&grid), Map::from_fn(&grid, |theta, phi| theta + (2.0 * phi).sin()).unwrap());
    for phi in [0.0, 0.8, 2.0, 5.5] {
        assert!((locator.interpolate(&map, 0.0, phi).unwrap() - grid.rings()[0].colatitude()).abs() < 1e-15);
    }
}

#[test]
fn matching_healpix_holds_every_multipole_and_no_smaller_one_does() {
    for rings in 2..70 {
        for grid in [Grid::ecp(rings).unwrap(), Grid::ecp_with_poles(rings + 1).unwrap()] {
            let nside = matching_grid(&grid, GridKind::Healpix).unwrap().nside().unwrap();
            assert!(2 * nside >= grid.max_lmax() && (nside == 1 || nside < grid.max_lmax()), "{grid}");
            assert_eq!(matching_shape(&grid), (rings, 2 * rings));
        }
    }
}

#[test]
fn impossible_images_are_refused() {
    for (rows, columns, values) in [(0, 4, 0), (2, 0, 0), (2, 4, 7), (usize::MAX, 2, 2)] {
        assert!(Image::from_vec(Projection::Mollweide, rows, columns, vec![0.0; values]).is_err());
    }
}
