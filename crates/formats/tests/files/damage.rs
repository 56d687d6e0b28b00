//! Cut, mutated and boastful files are refused, or read, but never panic.

use crate::bytes::*;
use crate::round_trip::{alms, metadata, sky, spectrum, written};
use formats::{Cause, ReadOptions, Table};
use projections::{Image, Projection};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use sht::Grid;
use spectra::{Band, BandPowers, Pair};
use std::sync::LazyLock;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1997), failure_persistence: None, ..Default::default() }
}

fn ours(name: &str) -> Vec<Vec<u8>> {
    let cl = spectrum(&Pair::ALL[..4], 12);
    let powers = BandPowers::from_spectrum(&cl, &Band::linear(3, 12).unwrap()).unwrap();
    let tables = [Table::from(&cl), Table::from(&powers).dl(true)];
    let mut files: Vec<_> =
        tables.iter().map(|table| written(name, |to| to.write_table(table, &metadata()))).collect();
    if !name.ends_with("txt") {
        for grid in [Grid::ecp(3), Grid::healpix(2), Grid::gauss_legendre(2)] {
            files.push(written(name, |to| to.write_maps(&sky(&grid.unwrap(), 3), &metadata())));
        }
        let image: Image = Image::from_fn(Projection::Mollweide, 3, 6, |theta, _| theta).unwrap();
        files.push(written(name, |to| to.write_images(&[image], &metadata())));
        files.push(written(name, |to| to.write_alms(&alms(3, 2, 3), &metadata())));
    }
    files
}

static FITS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let partial = [("PIXEL", 'J', vec![3.0, 9.0]), ("T", 'E', vec![1.0, 2.0])];
    let ascii = "XTENSION='TABLE'; BITPIX=8; NAXIS=2; NAXIS1=4; NAXIS2=2; TFIELDS=1; TTYPE1='TT'; \
        TFORM1='F4.1'; TBCOL1=1";
    let patch = "SIMPLE=T; BITPIX=16; NAXIS=3; NAXIS1=3; NAXIS2=2; NAXIS3=1; CTYPE1='GLON-CAR'; \
        CTYPE2='GLAT-CAR'; CD1_1=25.71; CD2_2=25.71; CD1_2=0; CRPIX1=1; CRPIX2=1; CRVAL1=3; \
        BLANK=0; BSCALE=2; CTYPE3='STOKES'; CRVAL3=0";
    let mut files = ours("a.fits");
    files.push(table_file(
        "PIXTYPE='HEALPIX'; NSIDE=2; ORDERING='NESTED'; FIRSTPIX=0; LASTPIX=1",
        1,
        &partial,
    ));
    files.push([empty_primary(), hdu(ascii, b" 1.5 2.5")].concat());
    files.push(hdu(patch, &[1; 12]));
    files
});

static OTHERS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let foreign = [
        plain_npy("3, 12", (0..36).map(|value| f64::from(value - 1))),
        npy("<i2", "True", "2, 2, 4", &[1; 32]),
        npy(">c8", "True", "3, 3", &[0; 72]),
        "Title\nl;Dl;-dDl;+dDl\n2;1,5;1;1\n3;2,5;1;1\n4;1.000,5;1;1\n".into(),
        "2 1058.0 0.0386 1.9D-06 2.99\n3 1001.0 0.0554 0.38-105 3.49\n4 946 0.054 6e-6 3.4\n".into(),
        "l_min,l_max,\"Cl [uK^2]\"\n2,4,1.5\n5,9,2.5\n".into(),
        "4 1.5\n9.5 2\n14 1\n".into(),
    ];
    [ours("a.npy"), ours("a.txt"), foreign.to_vec()].concat()
});

/// Every way in. An error must be one line.
fn try_all(bytes: &[u8]) {
    let (path, options) = (file(bytes), ReadOptions::new());
    let errors = [
        formats::inspect(&path, &options).err(),
        formats::read_maps::<f32>(&path, &options.clone().field("0")).err(),
        formats::read_spectrum(&path, &options.clone().cl_columns("l,TT")).err(),
        formats::read_beam(&path, &options).err(),
        formats::read_array(&path).err(),
    ];
    for error in errors.iter().flatten() {
        assert!(!error.to_string().contains(char::is_control), "{error}");
    }
}

#[test]
fn the_files_to_be_damaged_are_sound() {
    for bytes in FITS.iter().chain(OTHERS.iter()) {
        read(bytes);
    }
}

#[test]
fn a_cut_at_any_point_of_a_fits_or_gzip_file_is_refused() {
    for bytes in FITS.iter() {
        let edges = (0..bytes.len()).step_by(2880).flat_map(|edge| [edge, edge + 1, edge + 9, edge + 2879]);
        for length in (0..bytes.len()).step_by(331).chain(edges) {
            assert!(read_with(&bytes[..length], &ReadOptions::new()).is_err(), "{length} of {}", bytes.len());
            assert!(read_with(gzip(&bytes[..length]), &ReadOptions::new()).is_err(), "{length} inside gzip");
        }
        let packed = gzip(bytes);
        for length in (0..packed.len()).rev().step_by(7) {
            assert!(read_with(&packed[..length], &ReadOptions::new()).is_err(), "{length} of gzip");
        }
    }
}

#[test]
fn a_cut_npy_is_refused_unless_it_lost_just_its_trailer() {
    for bytes in ours("a.npy") {
        let trailer = bytes.windows(6).rposition(|magic| magic == b"\x93NUMPY").unwrap();
        for length in (0..bytes.len()).filter(|&length| length != trailer) {
            assert!(read_with(&bytes[..length], &ReadOptions::new()).is_err(), "{length} of {}", bytes.len());
        }
    }
}

#[test]
fn a_cut_table_of_ours_is_refused_or_reported() {
    for bytes in ours("a.txt") {
        for length in 0..bytes.len() - 1 {
            if let Ok(file) = read_with(&bytes[..length], &ReadOptions::new()) {
                assert_eq!(bytes[length - 1], b'\n');
                warns(&file, "but has only");
            }
        }
    }
}

#[test]
fn a_damaged_gzip_stream_fails_its_checksum() {
    let mut packed = gzip(&FITS[2]);
    let checksum = packed.len() - 8;
    packed[checksum] ^= 1;
    refused(packed, "damaged");
}

#[test]
fn huge_claims_are_refused_with_their_size() {
    let image = hdu("SIMPLE=T; BITPIX=-64; NAXIS=2; NAXIS1=131072; NAXIS2=65536", &[0; 8]);
    for bytes in [gzip(&image), image, plain_npy("65536, 131072", [0.0])] {
        refused(bytes, "64.0 GiB");
    }
    refused(plain_npy("4294967296, 4294967296, 4294967296", [0.0]), "cut short");
    refused(gzip(&vec![b'1'; 65 << 20]), "64 MiB");
    refused("1\n".repeat(65_537), "65535");
}

#[cfg(target_os = "linux")]
#[test]
fn a_small_patch_of_a_grid_too_large_for_memory_is_refused() {
    let cards = "SIMPLE=T; BITPIX=8; NAXIS=3; NAXIS1=1; NAXIS2=1; NAXIS3=3; CTYPE1='RA---CAR'; \
        CTYPE2='DEC--CAR'; CDELT1=0.00034332275390625; CDELT2=0.00274658203125; CRPIX2=0.5";
    let error = read_with(hdu(cards, &[0; 3]), &ReadOptions::new()).unwrap_err();
    assert!(matches!(error.cause(), Cause::Sht(sht::Error::OutOfMemory { .. })), "{error}");
    assert!(error.to_string().contains("1.5 TiB"));
}

const VALUES: &[&str] = &[
    "0",
    "1",
    "-1",
    "2",
    "3",
    "4",
    "7",
    "64",
    "-32",
    "0.5",
    "1E300",
    "-1E300",
    "1E-300",
    "NaN",
    "T",
    "",
    "'",
    "''",
    "2147483648",
    "9223372036854775807",
    "-9223372036854775808",
    "'0D'",
    "'2E'",
    "'8A'",
    "'1PD(3)'",
    "'F0.9'",
    "'E4.-2000000000'",
    "'99999999999999999D'",
    "'NESTED'",
    "'IMAGE'",
    "'TABLE'",
    "'STOKES'",
    "'DEC--CAR'",
    "'PIXEL'",
];

const PIECES: &[&str] = &[
    "",
    "0",
    "9",
    "-",
    ",",
    ";",
    ".",
    " ",
    "\n",
    "\"",
    "#",
    "(",
    ")",
    "[",
    ":",
    "e99",
    "nan",
    "é",
    "\\u{",
    "TT",
    "l ",
    "99999999999999999999",
    "True",
    "\x1b[",
];

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn no_value_in_a_fits_header_panics(
        which: Index,
        edits in prop::collection::vec((any::<Index>(), select(VALUES)), 1..4),
    ) {
        let mut bytes = which.get(&FITS).clone();
        let cards: Vec<usize> = (0..bytes.len()).step_by(80).filter(|&at| bytes[at + 8] == b'=').collect();
        for (card, value) in edits {
            bytes[card.get(&cards) + 10..][..70].copy_from_slice(format!("{value:70}").as_bytes());
        }
        try_all(&bytes);
    }

    #[test]
    fn no_edit_of_a_table_or_npy_panics(
        which: Index,
        edits in prop::collection::vec((any::<Index>(), 0..3usize, select(PIECES), any::<bool>()), 1..5),
    ) {
        let mut bytes = which.get(&OTHERS).clone();
        for (at, removed, piece, in_place) in edits {
            let at = at.index(bytes.len() + 1);
            let end = (at + if in_place { piece.len() } else { removed }).min(bytes.len());
            bytes.splice(at..end, piece.bytes());
        }
        try_all(&bytes);
    }

    #[test]
    fn no_random_bytes_panic(
        which: Index,
        edits in prop::collection::vec(any::<(Index, u8)>(), 1..12),
        packed in 0..8,
    ) {
        let files: Vec<_> = FITS.iter().chain(OTHERS.iter()).collect();
        let sound: &[u8] = files[which.index(files.len())];
        let mut bytes = if packed == 0 { gzip(sound) } else { sound.to_vec() };
        // Padding is most of a small FITS file, and is not worth hitting.
        let places: Vec<usize> = (0..bytes.len()).filter(|&at| ![0, b' '].contains(&bytes[at])).collect();
        edits.into_iter().for_each(|(at, byte)| bytes[*at.get(&places)] = byte);
        try_all(&bytes);
    }
}
