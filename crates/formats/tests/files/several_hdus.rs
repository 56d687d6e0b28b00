//! Skies with one field in each HDU.

use crate::bytes::*;
use formats::ReadOptions;

const CAR: &str = "BITPIX=-64; NAXIS=2; NAXIS1=4; NAXIS2=2; CTYPE1='RA---CAR'; CTYPE2='DEC--CAR'; CDELT1=-90; \
                   CDELT2=90; CRPIX1=2.5; CRPIX2=1.5";

/// Three images, all 1, 2 and 3, each with its own cards.
fn images(cards: [&str; 3]) -> Vec<u8> {
    let image = |(n, cards): (u8, &str)| {
        let first = if n == 1 { "SIMPLE=T" } else { "XTENSION='IMAGE'" };
        hdu(&format!("{first}; {cards}; {CAR}"), &doubles([n.into(); 8]))
    };
    (1..).zip(cards).flat_map(image).collect()
}

fn firsts(bytes: &[u8], options: ReadOptions) -> Vec<f64> {
    maps_with(bytes, options).iter().map(|map| map.as_slice()[3]).collect()
}

#[test]
fn images_are_joined_in_one_unit_and_convention() {
    let all = || ReadOptions::new().hdus([0, 1, 2]);
    let bytes = images(["BUNIT='mK'; POLCCONV='IAU'", "BUNIT='K'", ""]);
    assert_eq!(firsts(&bytes, all()), [1.0, 2000.0, -3.0]);
    assert_eq!(firsts(&gzip(&bytes), ReadOptions::new().hdus([2, 0])), [3.0, -1.0]);
    assert_eq!(firsts(&bytes, all().hdu(1)), [2.0]);
    assert_eq!(formats::internal::preview(&file(&bytes), &all()).unwrap().fields, 3);
    let named = images(["EXTNAME='I'", "EXTNAME='U'", "EXTNAME='Q'"]);
    warns(&read_with(&named, &all()).unwrap(), "\"U\" is taken as Q");

    let fails = |bytes: &[u8], options: ReadOptions, words: &str| {
        let text = read_with(bytes, &options).unwrap_err().to_string();
        assert!(text.contains(words), "{text}");
    };
    fails(&images(["", "", "CRPIX1=2.25"]), all(), "HDU 2 has another kind, grid or size");
    fails(&images(["", "CTYPE1='GLON-CAR'; CTYPE2='GLAT-CAR'", ""]), all(), "different frames");
    fails(&bytes, ReadOptions::new().hdus([1, 1]), "different parts");
    fails(&bytes, ReadOptions::new().hdus([0, 3]), "no HDU 3");
}

#[test]
fn joining_is_suggested_only_where_it_could_be_right() {
    warns(&read(images(["", "", ""])), "if the three are I, Q, U, give --hdu 0,1,2");
    warns(&read(images(["EXTNAME='I'", "EXTNAME='U'", "EXTNAME='Q'"])), "--hdu 0,2,1 reads I, Q, U");
    assert!(!read(images(["", "EXTNAME='WEIGHT'", "EXTNAME='MASK'"])).warnings()[0].contains("0,1,2"));
}

#[test]
fn a_polarised_cut_sky_is_three_tables() {
    let cut = |polar: &str| {
        let cards = format!("PIXTYPE='HEALPIX'; NSIDE=1; ORDERING='RING'; POLCCONV='IAU'; POLAR={polar}");
        let table = |signal: f64| {
            let columns = [("PIXEL", 3.0), ("SIGNAL", signal), ("N_OBS", 9.0), ("SERROR", 0.5)];
            table(&cards, 1, &columns.map(|(name, value)| (name, 'D', vec![value])))
        };
        [empty_primary(), table(1.0), table(2.0), table(3.0)].concat()
    };
    for bytes in [cut("T"), gzip(&cut("'.true.'"))] {
        assert_eq!(firsts(&bytes, ReadOptions::new()), [1.0, 2.0, -3.0]);
        assert_eq!(firsts(&bytes, ReadOptions::new().field("U")), [-3.0]);
        assert_eq!(firsts(&bytes, ReadOptions::new().field("N_OBS")), [9.0]);
        assert!(read(&bytes).warnings().is_empty());
    }
    assert_eq!(firsts(&cut("F"), ReadOptions::new()), [1.0]);
    warns(&read_with(cut("T"), &ReadOptions::new().field("0,1,2")).unwrap(), "\"N_OBS\" is taken as Q");
}
