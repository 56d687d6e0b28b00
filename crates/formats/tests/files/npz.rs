//! Archives as `numpy.savez` writes them.

use crate::bytes::*;
use formats::ReadOptions;
use spectra::Pair::{EE, TE, TT};

/// A zip archive of stored members, from PKWARE's specification.
fn npz(arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    let (short, long) = (|n: usize| (n as u16).to_le_bytes(), |n: usize| (n as u32).to_le_bytes());
    for (name, bytes) in arrays {
        let (name, mut crc) = (format!("{name}.npy"), flate2::Crc::new());
        crc.update(bytes);
        let sizes = [crc.sum().to_le_bytes(), long(bytes.len()), long(bytes.len())].concat();
        let shared = [&[20, 0, 0, 0, 0, 0, 0, 0, 33, 0][..], &sizes, &short(name.len()), &[0, 0]].concat();
        directory.extend(
            [b"PK\x01\x02\x14\0", &shared[..], &[0; 10], &long(file.len()), name.as_bytes()].concat(),
        );
        file.extend([b"PK\x03\x04", &shared[..], name.as_bytes(), bytes].concat());
    }
    let count = short(arrays.len());
    let end =
        [&b"PK\x05\x06\0\0\0\0"[..], &count, &count, &long(directory.len()), &long(file.len()), &[0, 0]]
            .concat();
    [file, directory, end].concat()
}

fn map(value: f64) -> Vec<u8> {
    plain_npy("2, 4", [value; 8])
}

#[test]
fn maps_are_picked_and_joined_by_name() {
    let firsts = |bytes: &[u8], options| {
        maps_with(bytes, options).iter().map(|map| map.as_slice()[0]).collect::<Vec<_>>()
    };
    assert_eq!(firsts(&npz(&[("arr_0", map(1.0))]), ReadOptions::new()), [1.0]);
    let stokes = npz(&[("U", map(3.0)), ("hits", map(9.0)), ("T", map(1.0)), ("Q", map(2.0))]);
    assert_eq!(firsts(&stokes, ReadOptions::new()), [1.0, 2.0, 3.0]);
    warns(&read(&stokes), "not read: hits");
    assert_eq!(read_with(&stokes, &ReadOptions::new().array("Q")).unwrap().metadata().fields(), ["Q"]);
    let other = npz(&[("a", map(1.0)), ("b", map(2.0))]);
    refused(&other, "--array a");
    assert_eq!(firsts(&other, ReadOptions::new().array("b,a")), [2.0, 1.0]);
    assert!(read_with(&other, &ReadOptions::new().array("c")).unwrap_err().to_string().contains("has a, b"));
}

#[test]
fn arrays_are_the_columns_of_a_table() {
    let column = |values: [f64; 3]| plain_npy("3,", values);
    let l = ("ell", column([2.0, 3.0, 4.0]));
    let named = npz(&[
        ("cl_ee", column([5.0; 3])),
        ("fsky", plain_npy("", [0.5])),
        l.clone(),
        ("cl_tt", column([7.0; 3])),
    ]);
    let file = read(&named);
    assert_eq!(spectrum_of(&file).cl(TT).unwrap(), [0.0, 0.0, 7.0, 7.0, 7.0]);
    assert_eq!(spectrum_of(&file).cl(EE).unwrap()[2], 5.0);
    warns(&file, "not read: fsky");
    let rows = plain_npy("4, 5", [9.0, 4.0, 1.0, -2.0].into_iter().flat_map(|value| [value; 5]));
    let file = read(npz(&[("cls", rows), ("ell", plain_npy("5,", (2..7).map(f64::from)))]));
    assert_eq!(spectrum_of(&file).cl(TE).unwrap()[6], -2.0);
    refused(npz(&[l, ("cl_tt", plain_npy("2,", [1.0; 2]))]), "has 2 rows");
}

#[test]
fn a_cut_or_damaged_archive_is_refused() {
    let mut bytes = npz(&[("a", map(1.0))]);
    for length in 4..bytes.len() {
        assert!(read_with(&bytes[..length], &ReadOptions::new()).is_err(), "{length}");
    }
    bytes[30 + 5 + 128 + 3] ^= 1;
    refused(bytes, "damaged");
}

#[test]
fn a_beam_is_one_array_of_any_name() {
    let rows = || plain_npy("3, 5", [0.9, 0.95, 0.85].into_iter().flat_map(|value| [value; 5]));
    let beam = |arrays: &[(&str, Vec<u8>)]| formats::read_beam(file(npz(arrays)), &ReadOptions::new());
    assert_eq!(beam(&[("a", rows())]).unwrap().contents(), &[[0.9; 5], [0.95; 5], [0.85; 5]]);
    assert!(beam(&[("a", rows()), ("b", rows())]).unwrap_err().to_string().contains("--array a"));
}
