//! Values that a precision cannot hold are refused, and never become infinity or zero.

use crate::bytes::*;
use crate::round_trip::written;
use formats::{Cause, Error, Metadata, Output, ReadOptions, Table};
use sht::{Alm, Complex, Grid, Map};
use spectra::{Pair, Spectrum};

#[track_caller]
fn out_of_range<T>(result: Result<T, Error>, words: &str) {
    let error = result.err().unwrap();
    assert!(matches!(error.cause(), Cause::OutOfRange(text) if text.contains(words)), "{error}");
}

#[test]
fn a_sky_beyond_f32_is_neither_read_nor_written_in_it() {
    let (folder, none) = (tempfile::tempdir().unwrap(), Metadata::new());
    for (name, value) in [("a.fits", 1e42), ("a.npy", -1e42), ("a.fits", 1e-42), ("a.npy", 1e-60)] {
        let mut alm = Alm::zeros(2, 2).unwrap();
        alm.as_mut_slice()[4] = Complex::new(0.0, value);
        let maps = [Grid::ecp(4), Grid::healpix(2)]
            .map(|grid| Map::from_fn(&grid.unwrap(), |theta, _| theta * value).unwrap());
        let write = |to: Output, which: usize| match maps.get(which) {
            Some(map) => to.write_maps(std::slice::from_ref(map), &none),
            None => to.write_alms(std::slice::from_ref(&alm), &none),
        };
        for which in 0..3 {
            out_of_range(
                write(Output::new(folder.path().join(name)).unwrap().single_precision(true), which),
                "f32",
            );
            let path = file(written(name, |to| write(to, which)));
            out_of_range(formats::read::<f32>(&path, &ReadOptions::new()), "f32");
            assert_eq!(formats::inspect(&path, &ReadOptions::new()).unwrap().get("infinite pixels"), None);
        }
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_faint_tail_and_a_huge_mark_for_missing_pixels_fit_f32() {
    let mut values = vec![1e-300; 12];
    values[..2].copy_from_slice(&[1.0, -1e300]);
    let bytes = table_file("NSIDE=1; ORDERING='RING'; BAD_DATA=-1E300", 1, &[("T", 'D', values)]);
    let map = formats::read_maps::<f32>(file(bytes), &ReadOptions::new())
        .unwrap()
        .into_contents()
        .remove(0)
        .into_vec();
    assert!(map[0] == 1.0 && map[1].is_nan() && map[2] == 0.0);
}

#[test]
fn what_overflows_f64_is_named() {
    let read = |bytes: &[u8]| read_with(bytes, &ReadOptions::new());
    out_of_range(read(b"# l Cl\n0 1e999\n1 1\n"), "line 2: \"1e999\" overflows f64");
    out_of_range(read(b"# l Cl\n0 0\n1 1e-999\n"), "too small for f64");
    assert!(read(b"# l Cl\n0 1\n1 1e-999\n").is_ok());
    out_of_range(read(b"# l Cl [mK^2]\n0 1e305\n1 1\n"), "overflows f64 on conversion");
    out_of_range(
        read(&table_file("NSIDE=1; ORDERING='RING'; TSCAL1=1E300", 1, &[("T", 'E', vec![1e30; 12])])),
        "overflows f64",
    );

    let (folder, table) = (
        tempfile::tempdir().unwrap(),
        Table::from(&Spectrum::new([(Pair::TT, vec![1e308; 9])]).unwrap()).dl(true),
    );
    out_of_range(
        Output::new(folder.path().join("a.txt")).unwrap().write_table(&table, &Metadata::new()),
        "at l = 3",
    );
    assert!(table.write_text(Vec::new(), &Metadata::new()).is_err());
}
