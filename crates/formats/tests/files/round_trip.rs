//! Whatever is written is read back whole.

use crate::bytes::*;
use formats::{Contents, Document, Error, Frame, Metadata, Output, ReadOptions, Staged, Table};
use projections::{Image, Projection};
use proptest::prelude::*;
use sht::{Alm, Complex, Grid, Map, Ring};
use spectra::{Band, BandPowers, Pair, Spectrum};

pub fn written(name: &str, write: impl FnOnce(Output) -> Result<Staged, Error>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    write(Output::new(&path).unwrap()).unwrap().commit().unwrap();
    std::fs::read(path).unwrap()
}

pub fn metadata() -> Metadata {
    let metadata = Metadata::new().with_unit("uK").with_frame(Frame::Galactic).with_record("seed", u64::MAX);
    metadata.with_record("fwhm", "5'").with_record("spectrum", "D_l.txt").with_record("lmax", 7)
}

pub fn sky(grid: &Grid, count: usize) -> Vec<Map> {
    let field = |n| Map::from_vec(grid, (0..grid.pixels()).map(|at| (3 * at + n) as f64 - 0.1).collect());
    (0..count).map(|n| field(n).unwrap()).collect()
}

pub fn alms(lmax: usize, mmax: usize, count: usize) -> Vec<Alm> {
    let values =
        |n| (0..Alm::count(lmax, mmax).unwrap()).map(|at| Complex::new(at as f64 + 0.1, n as f64)).collect();
    (0..count).map(|n| Alm::from_vec(lmax, mmax, values(n)).unwrap()).collect()
}

pub fn spectrum(pairs: &[Pair], lmax: usize) -> Spectrum {
    let column = |n: usize| (0..=lmax).map(|l| ((l + 7 * n) as f64).sin() * 1e3).collect();
    Spectrum::new(pairs.iter().enumerate().map(|(n, &pair)| (pair, column(n)))).unwrap()
}

#[track_caller]
fn back(bytes: Vec<u8>, metadata: &Metadata) -> Document<Contents> {
    let file = read(bytes);
    let found = file.metadata();
    assert_eq!((found.unit(), found.frame()), (metadata.unit(), metadata.frame()));
    assert_eq!(found.records().collect::<Vec<_>>(), metadata.records().collect::<Vec<_>>());
    assert_eq!(found.creator(), Some(concat!("fullsky ", env!("CARGO_PKG_VERSION"))));
    assert_eq!(file.warnings(), [""; 0]);
    file
}

/// NaN is not equal to itself, but prints as itself.
#[track_caller]
fn same(file: Document<Contents>, expected: Contents) {
    assert_eq!(format!("{:?}", file.contents()), format!("{expected:?}"));
}

#[test]
fn maps_keep_their_grid_pixels_and_metadata() {
    let mut grids = vec![Grid::healpix(1).unwrap(), Grid::healpix(3).unwrap(), Grid::healpix(16).unwrap()];
    let rectangles = [
        Grid::ecp(1),
        Grid::ecp(7),
        Grid::ecp_with_poles(2),
        Grid::ecp_with_poles(8),
        Grid::gauss_legendre(5),
    ];
    for grid in rectangles.map(Result::unwrap) {
        grids.extend([1, 7, 12].map(|columns| grid.with_columns(columns).unwrap()));
        grids.extend(
            [0.0, 0.01, -2.0, std::f64::consts::PI].map(|first| grid.with_first_longitude(first).unwrap()),
        );
    }
    for (n, grid) in grids.iter().enumerate() {
        for (name, metadata) in
            [("a.fits", metadata()), ("a.NPY", metadata()), ("a.fits.gz", Metadata::new())]
        {
            let mut maps = sky(grid, 1 + n % 3);
            maps[0].as_mut_slice()[0] = f64::NAN;
            let file = back(written(name, |output| output.write_maps(&maps, &metadata)), &metadata);
            assert_eq!(file.clone().into_maps().unwrap().contents()[0].grid(), grid);
            same(file, Contents::Maps(maps));
        }
    }
}

#[test]
fn single_precision_rounds_once_and_halves_the_file() {
    for (grid, name) in [(Grid::ecp(80), "a.fits"), (Grid::healpix(32), "a.fits"), (Grid::ecp(80), "a.npy")] {
        let maps = sky(&grid.unwrap(), 3);
        let single: Vec<Map<f32>> = maps.iter().map(|map| map.cast().unwrap()).collect();
        let bytes = written(name, |output| output.single_precision(true).write_maps(&maps, &metadata()));
        assert!(bytes == written(name, |output| output.write_maps(&single, &metadata())));
        assert!(bytes.len() < 13 * maps[0].grid().pixels());
        assert!(
            formats::read_maps::<f32>(file(bytes), &ReadOptions::new()).unwrap().into_contents() == single
        );
    }
}

#[test]
fn a_lone_field_keeps_its_name() {
    for (grid, name) in [(Grid::ecp(2), "a.fits"), (Grid::healpix(1), "a.fits"), (Grid::ecp(2), "a.npy")] {
        let maps = sky(&grid.unwrap(), 1);
        for field in ["U", "N_OBS"] {
            let bytes =
                written(name, |output| output.write_maps(&maps, &Metadata::new().with_fields([field])));
            assert_eq!(read(bytes).metadata().fields(), [field]);
        }
    }
}

#[test]
fn what_no_file_describes_is_not_written() {
    let folder = tempfile::tempdir().unwrap();
    let rings = sky(&Grid::from_rings([Ring::new(1.0, 12, 0.0)]).unwrap(), 1);
    let mixed = [sky(&Grid::ecp(2).unwrap(), 1), sky(&Grid::ecp(3).unwrap(), 1)].concat();
    for name in ["a.fits", "a.npy"] {
        for maps in [&rings[..], &mixed, &[], &sky(&Grid::ecp(2).unwrap(), 4)] {
            assert!(Output::new(folder.path().join(name)).unwrap().write_maps(maps, &metadata()).is_err());
        }
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn images_coefficients_and_arrays_come_back() {
    for name in ["a.fits", "a.npy"] {
        for (projection, count) in [(Projection::Mollweide, 1), (Projection::CylindricalEqualArea, 3)] {
            let images =
                vec![Image::from_fn(projection, 7, 13, |theta, phi| theta + 9.0 * phi).unwrap(); count];
            let bytes = written(name, |output| output.write_images(&images, &metadata()));
            let summary = formats::inspect(file(&bytes), &ReadOptions::new()).unwrap();
            let inside = images[0].as_slice().iter().filter(|value| !value.is_nan()).count();
            assert!(summary.get("missing pixels").unwrap().starts_with(&format!("0 of {inside} ")));
            same(back(bytes, &metadata()), Contents::Images(images));
        }
        // lmax 7 with mmax 1 has as many coefficients as lmax 4 with all its orders.
        for alms in [alms(0, 0, 1), alms(7, 1, 2), alms(200, 200, 3)] {
            let file = back(written(name, |output| output.write_alms(&alms, &metadata())), &metadata());
            assert!(file.into_contents() == Contents::Alms(alms));
        }
    }
    for shape in [&[][..], &[0, 3], &[4, 8], &[2, 3, 4]] {
        let array =
            ndarray::ArrayD::from_shape_fn(shape, |at| format!("{at:?}").bytes().map(f64::from).sum());
        let bytes =
            written("a.npy", |output| output.write_array(shape, array.as_slice().unwrap(), &metadata()));
        same(back(bytes, &metadata()), Contents::Array(array));
    }
}

#[test]
fn tables_come_back_with_every_digit_band_and_error() {
    let uneven = [(0, 0), (2, 5), (9, 11)].map(|(first, last)| Band::new(first, last).unwrap()).to_vec();
    for name in ["a.txt", "a.fits", "a.npy"] {
        let write =
            |table: &Table| back(written(name, |output| output.write_table(table, &metadata())), &metadata());
        for (pairs, lmax) in
            [(&Pair::ALL[..1], 0), (&Pair::ALL[..1], 47), (&Pair::ALL[1..3], 3), (Pair::ALL, 2)]
        {
            let cl = spectrum(pairs, lmax);
            let file = write(&Table::with_sigma(&cl, &cl).unwrap());
            assert_eq!((file.contents(), file.sigma()), (&Contents::Spectrum(cl.clone()), Some(&cl)));
        }
        let cl = spectrum(&Pair::ALL[..6], 11);
        for bands in [
            Band::linear(1, 11).unwrap(),
            Band::linear(4, 11).unwrap(),
            Band::linear(9, 11).unwrap(),
            uneven.clone(),
        ] {
            let powers = BandPowers::from_spectrum(&cl, &bands).unwrap();
            let powers = powers.with_errors([(Pair::TE, vec![0.1; bands.len()])]).unwrap();
            assert_eq!(write(&Table::from(&powers)).contents(), &Contents::BandPowers(powers));
        }
        let Contents::Spectrum(read) = write(&Table::from(&cl).dl(true)).into_contents() else { panic!() };
        let values = read.iter().zip(cl.iter()).flat_map(|(a, b)| a.1.iter().zip(b.1).skip(1));
        assert!(values.map(|(a, b)| (a / b - 1.0).abs()).fold(0.0, f64::max) < 3e-16);
    }
}

/// These are the forms that release 0.1.0 writes. Every later release must read them.
#[test]
fn the_first_releases_files_stay_readable() {
    let text = "# creator: fullsky 0.1.0\n# holds: D_l = l(l+1)C_l/2pi, with C_l averaged flat in each \
        band; l is the band's mean\n# unit: uK^2\n# rows: 1\n# band width: 3\n# seed: 5\n\
        # l TT sigma_TT\n3 1.2e+01 2.4e+01\n";
    let tau = std::f64::consts::TAU;
    let powers = BandPowers::new(vec![Band::new(2, 4).unwrap()], [(Pair::TT, vec![tau])]).unwrap();
    let table = read(text);
    assert_eq!(
        table.contents(),
        &Contents::BandPowers(powers.with_errors([(Pair::TT, vec![2.0 * tau])]).unwrap())
    );

    let labels = "# creator: fullsky 0.1.0\n# holds: map\n# grid: gauss-legendre\n# first longitude: \
        0.5\n# unit: uK\n# seed: 5\n";
    let trailer = npy(&format!("|S{}", labels.len()), "False", "", labels.as_bytes());
    let array = read([plain_npy("2, 1", [1.0, 2.0]), trailer].concat());
    let cards = "SIMPLE=T; BITPIX=-64; NAXIS=2; NAXIS1=1; NAXIS2=2; GRID='GAUSS-LEGENDRE'; FIRSTLON=0.5; \
        BUNIT='uK'; CREATOR='fullsky 0.1.0'; SEED=5; REC2='fwhm: 5'' \\u{b5}'";
    let image = read(hdu(cards, &doubles([2.0, 1.0])));
    let grid =
        Grid::gauss_legendre(2).and_then(|grid| grid.with_columns(1)?.with_first_longitude(0.5)).unwrap();
    for file in [&array, &image] {
        assert_eq!(file.contents(), &Contents::Maps(vec![Map::from_vec(&grid, vec![1.0, 2.0]).unwrap()]));
    }
    for file in [&table, &array, &image] {
        assert_eq!((file.metadata().unit(), file.metadata().record("seed")), (Some("uK"), Some("5")));
    }
    assert_eq!(image.metadata().record("fwhm"), Some("5' µ"));
}

proptest! {
    #![proptest_config(crate::damage::seeded(100))]

    #[test]
    fn any_text_in_a_record_comes_back_and_changes_nothing_else(
        key in "(spectrum|unit|holds|rows|.{0,5})",
        pieces in prop::collection::vec("('|\"|&| |,|#|\n|\r|\\\\u\\{41\\}|\\\\|END|\0|é|007|: \
            |[a-z]{60}|.)", 0..12),
    ) {
        let metadata = metadata().with_record(&key, pieces.concat());
        let (maps, cl) = (sky(&Grid::healpix(1).unwrap(), 1), spectrum(&[Pair::TT], 3));
        for name in ["a.fits", "a.npy"] {
            let bytes = written(name, |output| output.write_maps(&maps, &metadata));
            same(back(bytes, &metadata), Contents::Maps(maps.clone()));
        }
        let bytes = written("a.txt", |output| output.write_table(&Table::from(&cl), &metadata));
        same(back(bytes, &metadata), Contents::Spectrum(cl));
    }
}
