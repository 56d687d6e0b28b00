//! CAR images: each pixel must land where its WCS says.

use crate::bytes::*;
use formats::{Frame, ReadOptions};
use sht::{Grid, Map};

/// A sky with no symmetry. Angles are in degrees.
fn sky(lon: f64, lat: f64) -> f64 {
    let (lon, lat) = (lon.to_radians(), lat.to_radians());
    lat.sin() + lat.cos() * (lon + 0.3).cos() + lat.cos().powi(2) * (2.0 * lon).sin()
}

/// An image by its first pixel and its steps.
#[derive(Clone, Copy)]
struct Car {
    size: [usize; 2],
    first: [f64; 2],
    step: [f64; 2],
}

const STANDARD: Car = Car { size: [12, 6], first: [180.0, -75.0], step: [-30.0, 30.0] };

impl Car {
    fn values(self) -> impl Iterator<Item = f64> {
        let at = move |axis: usize, i: usize| self.first[axis] + self.step[axis] * i as f64;
        (0..self.size[1]).flat_map(move |j| (0..self.size[0]).map(move |i| sky(at(0, i), at(1, j))))
    }

    /// The first of two cards with one name counts, so `cards` overrides the rest.
    fn cards(self, cards: &str) -> String {
        let Self { size: [nx, ny], first: [lon, lat], step: [dx, dy] } = self;
        format!(
            "{cards}; BITPIX=-64; NAXIS=2; NAXIS1={nx}; NAXIS2={ny}; CTYPE1='RA---CAR'; CTYPE2='DEC--CAR'; \
             CDELT1={dx}; CDELT2={dy}; CRPIX1=3; CRVAL1={}; CRPIX2={}; CRVAL2=0",
            lon + 2.0 * dx,
            1.0 - lat / dy
        )
    }

    fn with(self, cards: &str, data: &[u8]) -> Vec<u8> {
        hdu(&format!("SIMPLE=T; {}", self.cards(cards)), data)
    }

    fn file(self, cards: &str) -> Vec<u8> {
        self.with(cards, &doubles(self.values()))
    }
}

/// Checks every pixel that is there, and gives how many are missing.
#[track_caller]
fn check(map: &Map, factor: f64, tolerance: f64) -> usize {
    let exact: Map =
        Map::from_fn(map.grid(), |theta, phi| sky(phi.to_degrees(), 90.0 - theta.to_degrees())).unwrap();
    let errors =
        map.as_slice().iter().zip(exact.as_slice()).map(|(read, exact)| (read - factor * exact).abs());
    let worst = errors.fold(0.0, f64::max);
    assert!(worst <= tolerance, "off by {worst} on {}", map.grid());
    map.as_slice().iter().filter(|value| value.is_nan()).count()
}

#[track_caller]
fn is_whole_on(bytes: Vec<u8>, grid: &Grid) {
    let map = &maps(bytes)[0];
    assert_eq!(map.grid(), grid);
    assert_eq!(check(map, 1.0, 1e-14), 0);
}

#[test]
fn any_direction_width_and_first_column_gives_the_same_sky() {
    for (columns, repeated) in [(12, 0), (9, 0), (20, 0), (12, 1), (9, 1)] {
        for (east, north, poles) in (0..8).map(|bits| (bits & 1 > 0, bits & 2 > 0, bits & 4 > 0)) {
            for shift in [0.0, 5.0, -7.0] {
                let (dx, dy) = (360.0 / columns as f64, if north { 30.0 } else { -30.0 });
                let car = Car {
                    size: [columns + repeated, 6 + usize::from(poles)],
                    first: [shift * dx, if poles { -3.0 * dy } else { -2.5 * dy }],
                    step: [if east { dx } else { -dx }, dy],
                };
                let grid = if poles { Grid::ecp_with_poles(7) } else { Grid::ecp(6) };
                is_whole_on(car.file(""), &grid.unwrap().with_columns(columns).unwrap());
            }
        }
    }
}

#[test]
fn a_fraction_of_a_pixel_becomes_the_first_longitude() {
    for (first, phase) in [(187.5, 7.5), (-15.0, 15.0), (0.03, 0.03), (-0.3, 29.7)] {
        let map = &maps(Car { first: [first, -75.0], ..STANDARD }.file(""))[0];
        assert!((map.grid().rings()[0].longitude(0).to_degrees() - phase).abs() < 1e-12);
        assert_eq!(check(map, 1.0, 1e-14), 0);
    }
}

#[test]
fn matrices_units_extensions_and_gzip_change_nothing() {
    let grid = Grid::ecp(6).unwrap();
    for cards in [
        "CDELT1=7; CDELT2=7; CD1_1=-30; CD2_2=30",
        "CDELT1=1; CDELT2=1; PC1_1=-30; PC2_2=30; PC1_2=0",
        "CDELT1=30; PC1_1=-1",
        "CDELT1=30; CDELT2=-30; CROTA2=180",
        "CDELT1=30; CDELT2=-30; LATPOLE=-90",
        "CDELT2=1.8D3; CUNIT2='arcmin'; LONPOLE=180",
    ] {
        is_whole_on(STANDARD.file(cards), &grid);
    }
    let image = hdu(&STANDARD.cards("XTENSION='IMAGE'; PCOUNT=0"), &doubles(STANDARD.values()));
    is_whole_on([empty_primary(), image].concat(), &grid);
    is_whole_on(gzip(&STANDARD.file("")), &grid);
}

#[test]
fn latitude_may_be_the_first_axis() {
    let values: Vec<f64> = STANDARD.values().collect();
    let data = doubles((0..72).map(|at| values[at % 6 * 12 + at / 6]));
    let swapped = "NAXIS1=6; NAXIS2=12; CRPIX1=3.5; CRPIX2=3";
    let named = "CTYPE1='DEC--CAR'; CTYPE2='RA---CAR'; CDELT1=30; CDELT2=-30; CRVAL1=0; CRVAL2=120";
    for cards in [named, "CD1_2=-30; CD2_1=30"] {
        is_whole_on(STANDARD.with(&format!("{swapped}; {cards}"), &data), &Grid::ecp(6).unwrap());
    }
}

#[test]
fn steps_with_few_digits_still_find_the_grid() {
    for (size, first_lat, digits) in
        [([432, 216], -90.0 + 5.0 / 12.0, "0.833"), ([433, 217], -90.0, "0.8333")]
    {
        let car = Car { size, first: [180.0, first_lat], step: [-5.0 / 6.0, 5.0 / 6.0] };
        let grid = if size[1] == 216 { Grid::ecp(216) } else { Grid::ecp_with_poles(217) }.unwrap();
        is_whole_on(
            car.file(&format!("CDELT1=-{digits}; CDELT2={digits}; CRPIX1=216.5; CRVAL1=0.4167")),
            &grid,
        );
    }
    // 360/0.0833 is nearer 4322 than 4320, and a band does not say by its height.
    let band = Car { size: [4320, 2], first: [0.0, -1.0 / 24.0], step: [1.0 / 12.0; 2] };
    let summary =
        formats::inspect(file(band.file("CDELT1=0.0833; CDELT2=0.0833")), &ReadOptions::new()).unwrap();
    assert_eq!(summary.get("grid"), Some("ECP 2160 × 4320"));
}

#[test]
fn a_patch_across_longitude_zero_is_a_masked_sky() {
    for step in [10.0, -10.0] {
        let map = &maps(Car { size: [7, 3], first: [-3.0 * step, 25.0], step: [step, 10.0] }.file(""))[0];
        assert_eq!(map.grid(), &Grid::ecp(18).unwrap());
        assert_eq!(check(map, 1.0, 1e-14), 18 * 36 - 21);
    }
}

#[test]
fn integers_are_scaled_and_blank_is_missing() {
    for (bitpix, scale, zero) in [(8, 0.02, -2.5), (16, 1e-4, 0.5), (32, 1e-8, 0.0), (64, 1e-12, 1.0)] {
        let stored = STANDARD.values().map(|value| ((value - zero) / scale).round() as i64);
        let stored = std::iter::once(1).chain(stored.skip(1));
        let data: Vec<u8> = stored.flat_map(|value| value.to_be_bytes()[8 - bitpix / 8..].to_vec()).collect();
        let cards = format!("BITPIX={bitpix}; BSCALE={scale:E}; BZERO={zero}; BLANK=1");
        assert_eq!(check(&maps(STANDARD.with(&cards, &data))[0], 1.0, 0.51 * scale), 1);
    }
}

#[test]
fn iau_negates_u_alone_and_units_and_frame_are_kept() {
    let data =
        doubles([1.0, 2.0, 3.0].into_iter().flat_map(|factor| STANDARD.values().map(move |v| factor * v)));
    let cube = |cards: &str| STANDARD.with(&format!("NAXIS=3; NAXIS3=3; {cards}"), &data);
    for (cards, u) in
        [("POLCCONV='IAU'", -3.0), ("POLCONV='iau'", -3.0), ("POLCCONV='COSMO'", 3.0), ("", 3.0)]
    {
        for (map, factor) in maps(cube(cards)).iter().zip([1.0, 2.0, u]) {
            check(map, factor, 1e-14);
        }
        check(&maps_with(cube(cards), ReadOptions::new().field("U"))[0], u, 1e-14);
    }
    let backward = maps(cube("CTYPE3='STOKES'; CRVAL3=3; CDELT3=-1; CRPIX3=1; POLCCONV='IAU'"));
    check(&backward[0], 3.0, 1e-14);
    check(&backward[2], -1.0, 1e-14);
    let file = read(cube("CTYPE1='GLON-CAR'; CTYPE2='GLAT-CAR'; BUNIT='mK'"));
    assert_eq!((file.metadata().frame(), file.metadata().microkelvin()), (Some(Frame::Galactic), Some(1e3)));
    refused(cube("POLCCONV='other'"), "COSMO or IAU");
    refused(cube("CTYPE3='FREQ'"), "--field 0");
}

#[test]
fn what_is_on_no_full_sky_grid_is_refused_with_the_reason() {
    for (cards, words) in [
        ("CRPIX2=3.25", "neither full-sky grid"),
        ("CDELT2=29", "neither full-sky grid"),
        ("CDELT1=-29", "does not divide 360°"),
        ("CRPIX2=1.5", "beyond a pole"),
        ("CRVAL2=15", "oblique"),
        ("CROTA2=10", "rotated"),
        ("CTYPE1='RA---TAN'; CTYPE2='DEC--TAN'", "RA---TAN"),
        ("CTYPE1='RA---MOL'; CTYPE2='DEC--MOL'", "whole sky just fills it"),
        ("CTYPE1=''; CTYPE2=''", "no WCS"),
        ("CDELT1=0", "step of"),
        ("CDELT1=1E-9", "past the limits"),
    ] {
        refused(STANDARD.file(cards), words);
    }
}

#[test]
fn a_repeated_column_that_differs_is_reported() {
    let car = Car { size: [13, 6], ..STANDARD };
    assert!(read(car.file("")).warnings().is_empty());
    warns(&read(car.with("", &doubles((0..78).map(f64::from)))), "differ");
}

#[test]
fn files_on_other_grids_or_in_other_frames_are_refused_by_name() {
    let open = |bytes| read(bytes).into_maps().unwrap();
    let first = open(STANDARD.file(""));
    let galactic = open(STANDARD.file("CTYPE1='GLON-CAR'; CTYPE2='GLAT-CAR'"));
    let text = first.check_same_grid(&galactic).unwrap_err().to_string();
    assert!(
        text.contains("Galactic")
            && text.contains("equatorial")
            && text.contains(first.path().to_str().unwrap())
    );
    let poles = open(Car { size: [12, 7], first: [0.0, -90.0], ..STANDARD }.file(""));
    assert!(first.check_same_grid(&poles).unwrap_err().to_string().contains("ECP 7 × 12 with poles"));
    assert!(first.check_same_grid(&open(Car { first: [30.0, -75.0], ..STANDARD }.file(""))).is_ok());
}
