//! Arrays as NumPy saves them.

use crate::bytes::*;
use formats::{ClKind, Contents, NpyGrid, Ordering, ReadOptions};
use sht::{Complex, Grid};
use spectra::Pair;

fn ramp(count: u32) -> impl Iterator<Item = f64> {
    (0..count).map(f64::from)
}

#[test]
fn byte_order_type_and_fortran_order_give_the_same_maps() {
    let expected = maps(plain_npy("3, 4, 8", ramp(96)));
    assert_eq!((expected[0].grid(), expected[1].as_slice()[9]), (&Grid::ecp(4).unwrap(), 41.0));
    let fortran = (0..96).map(|at| at % 3 * 32 + at / 3 % 4 * 8 + at / 12);
    for bytes in [
        npy(">f8", "False", "3, 4, 8", &doubles(ramp(96))),
        npy(
            "<f4",
            "False",
            "3L, 4L, 8L",
            &ramp(96).flat_map(|v| (v as f32).to_le_bytes()).collect::<Vec<_>>(),
        ),
        npy("<i2", "True", "3, 4, 8", &fortran.flat_map(i16::to_le_bytes).collect::<Vec<_>>()),
        gzip(&npy("|u1", "False", "3, 4, 8", &(0..96).collect::<Vec<_>>())),
    ] {
        assert_eq!(maps(bytes), expected);
    }
}

#[test]
fn the_shape_gives_the_grid() {
    let poles = read(plain_npy("5, 8", ramp(40)));
    warns(&poles, "each pole");
    assert_eq!(poles.into_maps().unwrap().contents()[0].grid(), &Grid::ecp_with_poles(5).unwrap());
    let healpix = maps(plain_npy("3, 48", ramp(144).map(|value| value - 1.0)));
    assert_eq!((healpix.len(), healpix[0].grid().nside()), (3, Some(2)));
    refused(plain_npy("5, 2, 4", ramp(40)), "--field");
    refused(npy("|O", "False", "1,", &[0; 8]), "dtype");
    refused(plain_npy("2, 4", ramp(9)), "more data");
}

#[test]
fn a_length_that_fits_a_map_and_a_spectrum_is_asked_about() {
    let bytes = plain_npy("48,", ramp(48).map(|l| 1.0 / (l + 1.0).powi(2)));
    refused(&bytes, "--ordering ring or --cl-kind cl");
    let name = |options: ReadOptions| read_with(&bytes, &options).unwrap().contents().name();
    assert_eq!(name(ReadOptions::new().ordering(Ordering::Ring)), "a map");
    assert_eq!(name(ReadOptions::new().cl_kind(ClKind::Cl)), "a spectrum");
    assert!(formats::read_maps::<f64>(file(&bytes), &ReadOptions::new()).is_ok());
    assert!(formats::read_spectrum(file(&bytes), &ReadOptions::new()).is_ok());
}

#[test]
fn rows_of_spectra_are_in_healpys_order() {
    let rows =
        [4.0, 3.0, 2.0, 1.0].into_iter().flat_map(|scale| ramp(30).map(move |l| scale / (l + 1.5).powi(2)));
    let Contents::Spectrum(spectrum) = read(plain_npy("4, 30", rows)).into_contents() else { panic!() };
    let at_zero = [Pair::TT, Pair::EE, Pair::BB, Pair::TE].map(|pair| spectrum.cl(pair).unwrap()[0] * 2.25);
    assert_eq!((spectrum.lmax(), at_zero), (29, [4.0, 3.0, 2.0, 1.0]));
}

#[test]
fn complex_values_are_coefficients_in_healpys_order() {
    let complex = |count: u32| npy(">c16", "False", &format!("{count},"), &doubles(ramp(2 * count)));
    let Contents::Alms(alms) = read(complex(6)).into_contents() else { panic!() };
    assert_eq!((alms[0].lmax(), alms[0].get(2, 1)), (2, Some(Complex::new(8.0, 9.0))));
    refused(complex(7), "--mmax");
    let alms =
        formats::read_alms::<f32>(file(complex(7)), &ReadOptions::new().mmax(1)).unwrap().into_contents();
    assert_eq!((alms[0].lmax(), alms[0].get(3, 1)), (3, Some(Complex::new(12.0, 13.0))));
}

#[test]
fn a_matrix_of_spectra_is_over_t_e_and_b() {
    let matrix =
        |elements: [f64; 9]| plain_npy("3, 3, 20", elements.into_iter().flat_map(|value| [value; 20]));
    let symmetric = read(matrix([1.0, 4.0, 6.0, 4.0, 2.0, 5.0, 6.0, 5.0, 3.0]));
    assert!(spectrum_of(&symmetric).iter().map(|(_, cl)| cl[7]).eq((1..=6).map(f64::from)));
    let cross = read(matrix([1.0, 4.0, 6.0, 7.0, 2.0, 5.0, 9.0, 8.0, 3.0]));
    assert!(spectrum_of(&cross).iter().map(|(_, cl)| cl[7]).eq((1..=9).map(f64::from)));
    let two = plain_npy("2, 2, 20", [1.0, 4.0, 4.0, 2.0].into_iter().flat_map(|value| [value; 20]));
    refused(&two, "--cl-columns TT,TE,-,EE");
    let told = read_with(&two, &ReadOptions::new().cl_columns("TT,TE,-,EE")).unwrap();
    assert_eq!(spectrum_of(&told).cl(Pair::EE).unwrap()[7], 2.0);
}

#[test]
fn driscoll_and_healys_grid_gets_the_south_pole_of_its_sky() {
    use std::f64::consts::PI;
    // A scalar to l = 3, and the spin-2 harmonics of l = 2 with m = 2 and m = 0.
    let sky: [fn(f64, f64) -> f64; 3] = [
        |theta, phi| 2.0 + theta.cos().powi(3) + theta.sin() * phi.cos(),
        |theta, phi| (1.0 + theta.cos().powi(2)) * (2.0 * phi + 0.4).cos() + theta.sin().powi(2),
        |theta, phi| -2.0 * theta.cos() * (2.0 * phi + 0.4).sin(),
    ];
    for (rows, columns) in [(8, 16), (7, 14), (8, 8)] {
        let at = move |pixel: u32| {
            (
                f64::from(pixel / columns) * PI / f64::from(rows),
                f64::from(pixel) * 2.0 * PI / f64::from(columns),
            )
        };
        let values =
            sky.iter().flat_map(|field| (0..rows * columns).map(at).map(|(theta, phi)| field(theta, phi)));
        let bytes = plain_npy(&format!("3, {rows}, {columns}"), values);
        assert!(read(&bytes).description().contains("taken as cell-centred: give --npy-grid dh"));
        for (map, field) in
            maps_with(&bytes, ReadOptions::new().npy_grid(NpyGrid::DriscollHealy)).iter().zip(sky)
        {
            let exact: sht::Map = sht::Map::from_fn(map.grid(), field).unwrap();
            assert_eq!(map.grid().rings().len(), rows as usize + 1);
            assert!(
                map.as_slice().iter().zip(exact.as_slice()).all(|(read, exact)| (read - exact).abs() < 1e-13)
            );
        }
    }
}
