//! HEALPix outputs in NESTED order.

use crate::shell::{Shell, assert_same_sky};
use formats::{Metadata, Ordering, ReadOptions};
use sht::{Grid, Map};

#[test]
fn nested_pixels_are_stored_in_healpys_order() {
    let shell = Shell::new();
    let map = Map::from_vec(&Grid::healpix(2).unwrap(), (0..48).map(f64::from).collect()).unwrap();
    let output = formats::Output::new(shell.path("map.fits")).unwrap().ordering(Ordering::Nested);
    output.write_maps(&[map], &Metadata::new()).unwrap().commit().unwrap();
    let as_stored = ReadOptions::new().ordering(Ordering::Ring);
    let stored = formats::read_maps::<f64>(shell.path("map.fits"), &as_stored).unwrap();
    // healpy.nest2ring(2, range(8))
    assert_eq!(stored.contents()[0].as_slice()[..8], [13.0, 5.0, 4.0, 0.0, 15.0, 7.0, 6.0, 1.0]);
}

#[test]
fn every_command_writes_the_same_sky_in_either_order() {
    let shell = Shell::new();
    shell.ok("simulate --nside 16 --pol --seed 1 -o map.fits --alm-out alm.fits");
    for line in [
        "simulate --nside 16 --pol --seed 1",
        "synthesize alm.fits --nside 4 --f32",
        "smooth map.fits --fwhm 9deg",
        "project map.fits --to healpix",
    ] {
        shell.ok(&format!("{line} -o ring.fits"));
        shell.ok(&format!("{line} --nested -o nested.fits"));
        assert!(shell.ok("info nested.fits").out.contains("NESTED"), "{line}");
        assert_same_sky(&shell.maps("nested.fits"), &shell.maps("ring.fits"), 0.0);
    }
}

#[test]
fn what_has_no_nested_order_is_a_wrong_call() {
    let shell = Shell::new();
    shell.ok("simulate --rings 8 --seed 1 -o map.fits --alm-out alm.fits");
    for (line, cause) in [
        ("simulate --rings 8 -o out.fits", "not a HEALPix map"),
        ("simulate --nside 6 -o out.fits", "power of two, not 6"),
        ("synthesize alm.fits --nside 4 -o out.npy", "must end in .fits"),
        ("smooth map.fits --fwhm 9deg -o out.fits", "not a HEALPix map"),
        ("project map.fits --to cea -o out.fits", "not a HEALPix map"),
        ("project map.fits --to healpix --nside 3 -o out.fits", "power of two, not 3"),
    ] {
        shell.refuses(2, &format!("{line} --nested"), cause);
    }
}
