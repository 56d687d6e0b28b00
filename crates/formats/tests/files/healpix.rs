//! HEALPix tables.

use crate::bytes::*;
use formats::{Frame, Ordering, ReadOptions, Spelling};

/// The RING number of each NESTED pixel at nside 2, from healpy's `nest2ring`.
const RING: [u8; 48] = [
    13, 5, 4, 0, 15, 7, 6, 1, 17, 9, 8, 2, 19, 11, 10, 3, 28, 20, 27, 12, 30, 22, 21, 14, 32, 24, 23, 16, 34,
    26, 25, 18, 44, 37, 36, 29, 45, 39, 38, 31, 46, 41, 40, 33, 47, 43, 42, 35,
];

const HEADER: &str = "PIXTYPE='HEALPIX'; NSIDE=2; ORDERING='RING'";

fn ramp(from: u32, count: u32) -> Vec<f64> {
    (from..from + count).map(f64::from).collect()
}

fn values(bytes: Vec<u8>, options: ReadOptions) -> Vec<Vec<f64>> {
    maps_with(bytes, options).into_iter().map(sht::Map::into_vec).collect()
}

#[test]
fn nested_pixels_come_back_in_ring_order_at_any_row_length() {
    for (repeat, letter) in [(1, 'D'), (16, 'E'), (48, 'J')] {
        let column = [("T", letter, RING.map(f64::from).to_vec())];
        let bytes = table_file(&format!("ORDERING='NESTED'; {HEADER}"), repeat, &column);
        assert_eq!(values(bytes, ReadOptions::new()), [ramp(0, 48)]);
    }
}

#[test]
fn a_map_in_one_long_row_equals_one_in_short_rows() {
    let columns = [("I", 'E', ramp(0, 196_608)), ("Q", 'D', ramp(7, 196_608)), ("U", 'E', ramp(9, 196_608))];
    let cards = "PIXTYPE='HEALPIX'; NSIDE=128; ORDERING='NESTED'";
    let [long, short] =
        [196_608, 1024].map(|repeat| values(table_file(cards, repeat, &columns), ReadOptions::new()));
    assert!(long == short);
    let nested = |ring| projections::ring_to_nested(128, ring).unwrap() as f64;
    assert!(long[1].iter().enumerate().all(|(ring, value)| *value == 7.0 + nested(ring)));
}

#[test]
fn a_missing_ordering_is_asked_for_in_either_spelling() {
    let bytes = table_file("PIXTYPE='HEALPIX'; NSIDE=2", 1, &[("T", 'D', RING.map(f64::from).to_vec())]);
    refused(&bytes, "--ordering nested");
    let error = read_with(&bytes, &ReadOptions::new().spelling(Spelling::Keywords)).unwrap_err();
    assert!(error.to_string().contains("ordering=\"nested\"") && !error.to_string().contains("--"));
    assert_eq!(values(bytes, ReadOptions::new().ordering(Ordering::Nested)), [ramp(0, 48)]);
}

#[test]
fn columns_are_picked_by_name_and_iau_negates_u() {
    let columns = [
        ("N_OBS", 'J', ramp(1, 48)),
        ("U_STOKES", 'E', ramp(2, 48)),
        ("I_STOKES", 'D', ramp(3, 48)),
        ("Q_STOKES", 'E', ramp(4, 48)),
    ];
    let bytes =
        || table_file(&format!("{HEADER}; POLCCONV='IAU'; COORDSYS='GALACTIC'; TUNIT3='K_CMB'"), 4, &columns);
    let u: Vec<f64> = ramp(2, 48).iter().map(|value| -value).collect();
    assert_eq!(values(bytes(), ReadOptions::new()), [ramp(3, 48), ramp(4, 48), u.clone()]);
    assert_eq!(values(bytes(), ReadOptions::new().field("n_obs")), [ramp(1, 48)]);
    assert_eq!(values(bytes(), ReadOptions::new().field("T")), [ramp(3, 48)]);
    assert_eq!(values(bytes(), ReadOptions::new().field("1")), [u]);
    let file = read(bytes());
    assert_eq!((file.metadata().unit(), file.metadata().frame()), (Some("K_CMB"), Some(Frame::Galactic)));
    warns(&file, "--field");
    warns(&read_with(bytes(), &ReadOptions::new().field("I,Q")).unwrap(), "is taken as U");
    assert!(
        read_with(bytes(), &ReadOptions::new().field("4"))
            .unwrap_err()
            .to_string()
            .contains("N_OBS, U_STOKES")
    );
}

#[test]
fn hit_counts_are_not_taken_for_polarisation() {
    let columns = ["I_STOKES", "HITS", "II_COV"].map(|name| (name, 'E', ramp(0, 48)));
    assert_eq!(read(table_file(HEADER, 1, &columns)).metadata().fields(), ["I"]);
}

#[test]
fn unseen_in_either_precision_and_unlisted_pixels_are_missing() {
    for letter in ['E', 'D'] {
        let mut pixels = ramp(0, 48);
        pixels[..3].copy_from_slice(&[-1.6375e30, f64::from(-1.6375e30f32), f64::NAN]);
        let summary =
            formats::inspect(file(table_file(HEADER, 1, &[("T", letter, pixels)])), &ReadOptions::new());
        assert!(summary.unwrap().get("missing pixels").unwrap().starts_with("3 of 48"));
    }
    let partial = |pixels: [f64; 2]| {
        let columns = [("PIXEL", 'J', pixels.to_vec()), ("T", 'D', vec![1.5, 2.5])];
        table_file(&format!("ORDERING='NESTED'; INDXSCHM='EXPLICIT'; {HEADER}"), 1, &columns)
    };
    let map = &values(partial([47.0, 0.0]), ReadOptions::new())[0];
    assert_eq!((map[35], map[13], map.iter().filter(|value| value.is_nan()).count()), (1.5, 2.5, 46));
    refused(partial([5.0, 5.0]), "pixel 5 twice");
    refused(partial([5.0, 48.0]), "pixel 48");
    refused(partial([5.0, -1.0]), "pixel -1");
}

#[test]
fn a_header_that_disagrees_with_the_table_is_refused() {
    let bytes = |cards: &str| table_file(&format!("{cards}; {HEADER}"), 1, &[("T", 'D', ramp(0, 48))]);
    refused(bytes("NSIDE=4; FIRSTPIX=0; LASTPIX=47"), "48 pixels, but HEALPix nside 4 has 192");
    refused(bytes("NSIDE=1"), "48 pixels");
    refused(bytes("NSIDE=16384"), "8192");
    refused(table_file("NSIDE=3; ORDERING='NESTED'", 1, &[("T", 'D', ramp(0, 108))]), "power of two");
}

#[test]
fn a_prefix_names_the_input_that_an_option_is_for() {
    let bytes = table_file("PIXTYPE='HEALPIX'; NSIDE=2", 1, &[("T", 'D', ramp(0, 48))]);
    for (spelling, prefix, words) in [
        (Spelling::Flags, Some("mask"), "give --mask-ordering ring"),
        (Spelling::Keywords, Some("mask"), "give mask_ordering=\"ring\""),
        (Spelling::Methods, Some("mask"), "give the mask's `ordering` set to ring"),
        (Spelling::Methods, None, "give `ordering` set to ring"),
    ] {
        let error = read_with(&bytes, &ReadOptions::new().spelling(spelling).prefix(prefix)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
