//! What HEALPix's own programs, Healpix.jl, WMAP, COBE and Planck put in FITS files.

use crate::bytes::*;
use formats::{Contents, Frame, Metadata, Output, ReadOptions};
use sht::Complex;
use spectra::Pair::*;

const HEALPIX: &str = "PIXTYPE='HEALPIX'; NSIDE=1; ORDERING='RING'";

fn ramp(from: u32) -> Vec<f64> {
    (from..from + 12).map(f64::from).collect()
}

/// Columns whose values are their places, from 1.
fn numbered(cards: &str, names: &[&str]) -> Vec<u8> {
    let columns: Vec<_> = (1..).zip(names).map(|(n, name)| (*name, 'D', vec![f64::from(n); 5])).collect();
    table_file(cards, 1, &columns)
}

#[test]
fn spectra_are_known_by_each_programs_names() {
    let order = [TT, EE, BB, TE, TB, EB, ET, BT, BE];
    let cxx = [
        "Temperature C_l",
        "E-mode C_l",
        "B-mode C_l",
        "T-E cross-corr.",
        "T-B cross-corr.",
        "E-B cross-corr.",
    ];
    for names in [
        &cxx[..],
        &["TEMPERATURE", "E-mode C_l", "B-mode C_l", "E-T cross corr."],
        &["TEMPERATURE", "GRADIENT", "CURL", "TG", "TC", "GC", "GT", "CT", "CG"],
        &["TEMPERATURE", "GRADIENT", "CURL", "G-T", "C-T", "C-G", "T-G", "T-C", "G-C"],
    ] {
        let file = read(numbered("TUNIT1='Kelvin-squared'; PIXTYPE='HEALPIX'", names));
        for (n, pair) in (1..).zip(&order[..names.len()]) {
            assert_eq!(spectrum_of(&file).cl(*pair).unwrap(), [f64::from(n); 5], "{pair} of {names:?}");
        }
        assert_eq!((file.metadata().unit(), file.warnings().len()), (Some("K"), 0));
    }
}

#[test]
fn columns_in_different_units_come_to_the_first() {
    let file = read(numbered("TUNIT1='mK^2'; TUNIT2='K_CMB**2'", &["TT", "EE"]));
    assert_eq!((spectrum_of(&file).cl(EE).unwrap()[2], file.metadata().unit()), (2e6, Some("mK")));
    let stokes = ["I", "Q", "U"].map(|name| (name, 'D', ramp(1)));
    let with = |units: &str| read(table_file(&format!("{HEALPIX}; TUNIT1='mK'; {units}"), 1, &stokes));
    assert!(with("TUNIT2='mK,thermodynamic'; TUNIT3='mK, thermodynamic'").warnings().is_empty());
    warns(&with("TUNIT2='MJy/sr'"), "not converted");
    assert_eq!(with("TUNIT3='K'").into_maps().unwrap().contents()[2].as_slice()[1], 2000.0);
}

#[test]
fn an_index_from_one_is_not_l() {
    let file = read(table_file("", 1, &[("Index", 'J', ramp(1)), ("C_l", 'D', ramp(0))]));
    assert_eq!(spectrum_of(&file).cl(TT).unwrap(), ramp(0));
    let text = "Index,C_l\n1,5\n2,6\n3,7\n";
    refused(text, "--cl-columns -,C_l if the first row is l = 0");
    let file = read_with(text, &ReadOptions::new().cl_columns("-,C_l")).unwrap();
    assert_eq!(spectrum_of(&file).cl(TT).unwrap(), [5.0, 6.0, 7.0]);
}

#[test]
fn coefficients_are_known_by_each_programs_names() {
    for [index, real, imag] in
        [["Index", "Re[alm]", "Im[alm]"], ["index=l^2+l+m+1", "alm (real)", "alm (imaginary)"]]
    {
        let columns = [
            (index, 'J', vec![1.0, 3.0, 4.0]),
            (real, 'D', vec![1.0, 2.0, 3.0]),
            (imag, 'D', vec![0.0, 0.0, 4.0]),
        ];
        let Contents::Alms(alms) = read(table_file("", 1, &columns)).into_contents() else { panic!() };
        assert_eq!(alms[0].get(1, 1), Some(Complex::new(3.0, 4.0)));
    }
}

#[test]
fn a_beam_may_be_an_image_or_follow_a_map() {
    let beam =
        |bytes: &[u8]| formats::read_beam(file(bytes), &ReadOptions::new()).map(|file| file.into_contents());
    let row = |scale: f64| (0..11).map(|l| scale - 0.01 * f64::from(l)).collect::<Vec<f64>>();
    let rows = [1.0, 0.99, 0.98, 0.97].map(row);
    let idl = hdu("SIMPLE=T; BITPIX=-64; NAXIS=2; NAXIS1=11; NAXIS2=4", &doubles(rows.concat()));
    assert_eq!(beam(&idl).unwrap(), rows[..3]);
    assert_eq!(
        beam(&hdu("SIMPLE=T; BITPIX=-64; NAXIS=1; NAXIS1=11", &doubles(row(1.0)))).unwrap(),
        [row(1.0)]
    );

    let primary = hdu(&format!("SIMPLE=T; BITPIX=8; NAXIS=0; {HEALPIX}"), &[]);
    let map = [primary, table("", 1, &[("I_STOKES", 'D', ramp(0))])].concat();
    assert!(beam(&map).unwrap_err().to_string().contains("holds a sky"));
    let both = [map, table("", 1, &[("INT_BEAM", 'D', row(0.9)), ("POL_BEAM", 'D', row(0.5))])].concat();
    for bytes in [gzip(&both), both] {
        assert_eq!(beam(&bytes).unwrap(), [0.9, 0.5, 0.5].map(row));
    }
    let empty: String = (0..40).map(|l| format!("{l},\n")).collect();
    assert!(beam(empty.as_bytes()).is_err() && beam(format!("l,Bl\n{empty}").as_bytes()).is_err());
}

#[test]
fn hits_and_errors_are_never_taken_or_offered_as_stokes_parameters() {
    let with = |names: &[&str]| {
        let columns: Vec<_> = (0..).zip(names).map(|(n, name)| (*name, 'D', ramp(n))).collect();
        read(table_file(HEALPIX, 1, &columns))
    };
    let polarised = with(&["HITS", "Q_STOKES", "U_STOKES"]);
    assert_eq!(polarised.metadata().fields(), ["Q", "U"]);
    assert_eq!(polarised.into_maps().unwrap().contents()[0].as_slice(), ramp(1));
    assert_eq!(with(&["DUST", "Q_STOKES", "U_STOKES"]).metadata().fields(), ["I", "Q", "U"]);
    assert_eq!(with(&["N_OBS", "SIGNAL"]).metadata().fields(), ["SIGNAL"]);
    for names in [&["PIXEL", "SIGNAL", "N_OBS", "SERROR"][..], &["I_STOKES", "HITS", "II_COV"]] {
        assert!(!with(names).warnings().concat().contains("0,1,2"));
    }
    warns(&with(&["A", "B", "C"]), "if the first three are I, Q, U, give --field 0,1,2");
}

#[test]
fn a_mask_is_found_in_the_column_that_has_it() {
    let mask: Vec<f64> = (0..12).map(|pixel| f64::from(pixel > 3)).collect();
    let found = |columns: &[(&str, char, Vec<f64>)], options: ReadOptions| {
        formats::read_mask::<f64>(file(table_file(HEALPIX, 1, columns)), &options.prefix("mask")).unwrap()
    };
    let wmap = [("TEMPERATURE", 'E', vec![0.0; 12]), ("N_OBS", 'E', mask.clone())];
    let planck = ["I_STOKES", "Q_STOKES", "U_STOKES", "TMASK", "PMASK"]
        .map(|name| (name, 'E', if name == "TMASK" { mask.clone() } else { ramp(0) }));
    let thrice = ["I_STOKES", "Q_STOKES", "U_STOKES"].map(|name| (name, 'E', mask.clone()));
    for (columns, warnings) in [(&wmap[..], 0), (&planck, 1), (&thrice, 0)] {
        let file = found(columns, ReadOptions::new());
        assert_eq!((file.contents().len(), file.contents()[0].as_slice()), (1, &mask[..]));
        assert_eq!(file.warnings().len(), warnings);
    }
    warns(&found(&planck, ReadOptions::new()), "--mask-field PMASK");
    assert_eq!(found(&wmap, ReadOptions::new().field("0")).contents()[0].as_slice(), [0.0; 12]);
}

#[test]
fn frames_are_read_from_wmaps_keyword_and_cobes_cube_is_refused() {
    let with = |cards: &str| {
        let primary = hdu(&format!("SIMPLE=T; BITPIX=8; NAXIS=0; {cards}"), &[]);
        read([primary, table(HEALPIX, 1, &[("T", 'D', ramp(0))])].concat())
    };
    let wmap = with("SKYCOORD='Galactic'; EQUINOX=2000.0");
    assert_eq!((wmap.metadata().frame(), wmap.warnings().len()), (Some(Frame::Galactic), 0));
    assert_eq!(
        with("COORDSYS='unknown'; SKYCOORD='Ecliptic J2000'").metadata().frame(),
        Some(Frame::Ecliptic)
    );
    warns(&with("COORDSYS='SUPERGAL'"), "is not known");
    let dmr = table("", 1, &[("PIXEL", 'J', ramp(0)), ("SIGNAL", 'E', ramp(0))]);
    refused([hdu("SIMPLE=T; BITPIX=8; NAXIS=0; PIXRESOL=6", &[]), dmr].concat(), "quadrilateralized cube");
}

fn car(cards: &str) -> Vec<u8> {
    let usual = "BITPIX=-64; NAXIS=2; NAXIS1=4; NAXIS2=2; CTYPE1='RA---CAR'; CTYPE2='DEC--CAR'; CDELT1=-90; \
                 CDELT2=90; CRPIX1=2.5; CRPIX2=1.5";
    hdu(&format!("SIMPLE=T; {cards}; {usual}"), &doubles((0..8).map(f64::from)))
}

#[test]
fn axes_that_are_not_j2000_are_named_kept_and_not_mixed() {
    for cards in ["", "RADESYS='ICRS'; EQUINOX=1950", "RADESYS='FK5'", "EQUINOX=2000.0"] {
        assert!(read(car(cards)).warnings().is_empty(), "{cards}");
    }
    warns(&read(car("EQUINOX=2015.5")), "FK5 2015.5");
    for cards in ["RADESYS='FK4'", "EPOCH=1950", "RADECSYS='FK4'; EQUINOX='B1950'"] {
        warns(&read(car(cards)), "FK4 1950");
    }
    let old = read(car("EQUINOX=1950")).into_maps().unwrap();
    assert!(old.check_same_frame(&read(car(""))).unwrap_err().to_string().contains("FK4 1950"));
    let write = |metadata: &Metadata| {
        let bytes =
            crate::round_trip::written("a.fits", |to: Output| to.write_maps(old.contents(), metadata));
        String::from_utf8_lossy(&bytes).into_owned()
    };
    let header = write(old.metadata());
    assert!(header.contains("RADESYS = 'FK4 ") && header.contains(" 1950.0 ") && !header.contains("ICRS"));
}

#[test]
fn a_rotation_is_read_in_any_spelling_or_refused() {
    let flipped = maps(car("CDELT2=-90"));
    assert_ne!(flipped, maps(car("")));
    for cards in [
        "PC02_02=-1",
        "PC001001=1; PC02_02=-1",
        "PC2_02=-1",
        "CD001001=-90; CD002002=-90",
        "CD01_01=-90; CD02_02=-90",
    ] {
        assert_eq!(maps(car(cards)), flipped, "{cards}");
    }
    assert_eq!(maps(car("CROTA1=180; CROTA2=180")), maps(car("CDELT1=90; CDELT2=-90")));
    refused(car("PC2_2=1; PC002002=-1"), "disagree");
    refused(car("PC01_02=0.1"), "rotated");
    refused(car("CROTA1=10"), "CROTA1");
    refused(car("LATPOLE=0"), "which way up");
    refused(car("LONGPOLE=90; LATPOLE=30"), "LONPOLE");
}

#[test]
fn unsigned_64_bit_integers_keep_their_low_bits_and_nulls_are_missing() {
    let data: Vec<u8> = (0..12).flat_map(|value: i64| (i64::MIN + value).to_be_bytes()).collect();
    let cards = "XTENSION='BINTABLE'; BITPIX=8; NAXIS=2; NAXIS1=8; NAXIS2=12; TFIELDS=1; TFORM1='K'; \
                 TZERO1=9223372036854775808; TNULL1=-9223372036854775803";
    let map =
        maps([empty_primary(), hdu(&format!("{cards}; {HEALPIX}"), &data)].concat()).remove(0).into_vec();
    assert!(map[5].is_nan() && map[..5] == ramp(0)[..5] && map[6..] == ramp(0)[6..]);
    let mut image = car("BITPIX=64; BZERO=9223372036854775808");
    image[2880..][..64].copy_from_slice(&data[..64]);
    assert_eq!(maps(image), maps(car("")));

    for null in ["-999", "NULL"] {
        let cards = format!(
            "XTENSION='TABLE'; BITPIX=8; NAXIS=2; NAXIS1=5; NAXIS2=12; TFIELDS=1; TFORM1='I5'; TBCOL1=1; \
             TNULL1='{null}'; {HEALPIX}"
        );
        let data = format!("{null:>5}{}", "    7".repeat(11));
        let map = maps([empty_primary(), hdu(&cards, data.as_bytes())].concat()).remove(0).into_vec();
        assert!(map[0].is_nan() && map[1..] == [7.0; 11]);
    }
}
