//! HEALPix indices against cdshealpix.

use projections::{Locator, from_nested, nested_to_ring, ring_to_nested, to_nested};
use sht::{Grid, Map};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

#[test]
fn both_orders_agree_with_cdshealpix_at_every_depth() {
    for depth in 0..=14 {
        let (nside, layer) = (1usize << depth, cdshealpix::nested::get(depth));
        let pixels = 12 * nside * nside;
        let cap = 2 * nside * (nside - 1);
        let edges = [0, cap, pixels - cap, pixels].map(|edge| edge.saturating_sub(50)..pixels.min(edge + 50));
        for ring in (0..pixels).step_by((pixels / 50_000) | 1).chain(edges.into_iter().flatten()) {
            let nested = layer.from_ring(ring as u64) as usize;
            assert_eq!(ring_to_nested(nside, ring), Some(nested), "nside {nside}, RING {ring}");
            assert_eq!(nested_to_ring(nside, nested), Some(ring), "nside {nside}, NESTED {nested}");
        }
    }
}

#[test]
fn what_is_not_a_pixel_has_no_index() {
    for (nside, pixel) in [(0, 0), (3, 0), (4, 192), (1 << 30, 0), (1, usize::MAX)] {
        assert_eq!((ring_to_nested(nside, pixel), nested_to_ring(nside, pixel)), (None, None));
    }
}

#[test]
fn directions_fall_in_the_pixels_that_cdshealpix_gives() {
    for nside in [1, 2, 3, 16, 100, 4096] {
        let locator = Locator::new(&Grid::healpix(nside).unwrap());
        for i in 0..20_000 {
            // A spiral that crowds toward the poles and winds far outside [0, 2π).
            let (theta, phi) =
                (PI * (f64::from(i) + 0.37) / 20_000.0, 2.399_963 * f64::from(i - 9_000) + 0.1);
            let expected = cdshealpix::ring::hash(nside as u32, phi.rem_euclid(TAU), FRAC_PI_2 - theta);
            let pixel = locator.pixel(theta, phi).unwrap();
            assert_eq!(pixel, expected as usize, "nside {nside} at {theta}, {phi}");
            let (centre, (longitude, latitude)) =
                (locator.direction(pixel).unwrap(), cdshealpix::ring::center(nside as u32, expected));
            assert!(
                (centre.0 + latitude - FRAC_PI_2).abs() < 1e-12 && (centre.1 - longitude).sin().abs() < 1e-11
            );
        }
    }
}

#[test]
fn a_map_is_reordered_as_cdshealpix_numbers_it() {
    let map = Map::from_vec(&Grid::healpix(8).unwrap(), (0..768u16).map(f32::from).collect()).unwrap();
    let nested = to_nested(&map).unwrap();
    assert!((0..768).all(|i| nested[i] == cdshealpix::nested::get(3).to_ring(i as u64) as f32));
    assert_eq!(from_nested(&nested).unwrap(), map);
    for count in [0, 47, 49, 108] {
        assert!(from_nested(&vec![0.0; count]).unwrap_err().to_string().contains("power of two"));
    }
    for grid in [Grid::healpix(3), Grid::ecp(4)] {
        assert!(to_nested(&Map::<f64>::zeros(&grid.unwrap()).unwrap()).is_err());
    }
}
