use crate::{merge, records, run, small};
use ensemble::{Configuration, Error, Folder, Record, Shard};
use sht::{Arithmetic, Grid, Map, Ring};
use spectra::{Beam, FieldSpectra, Mask, ObservedField, Pair, Remove, Spectrum, Weight, WhiteNoise};
use std::{fs, path::Path};

const VERSION_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../testdata/ensemble-v1");

/// What testdata/make_ensemble.py describes.
fn version_1() -> Configuration {
    let grid = Grid::healpix(4).unwrap();
    let levels = [4.0, 2.0, 1.0, -0.5, 0.25, 0.125].map(|level| vec![level; 8]);
    let slope = |reach: f64| (0..8).map(|l| 1.0 - f64::from(l) / reach).collect();
    let weights = [vec![1.0; 80], vec![0.5; 8], vec![0.0; 16], vec![1.0; 88]].concat();
    Configuration::builder(&grid, &Spectrum::new(Pair::ALL.iter().copied().zip(levels)).unwrap(), 1997)
        .lmax(7)
        .pol(true)
        .beam(Beam::tabulated(slope(16.0), Some(slope(32.0))).unwrap())
        .pixel_window(true)
        .noise(30.0)
        .mask(Mask::new(Map::from_vec(&grid, weights).unwrap()).unwrap())
        .bin(3)
        .keep_beam(true)
        .remove(Remove::Dipole)
        .statistic("peaks")
        .build()
        .unwrap()
}

#[test]
fn a_version_1_folder_merges_and_resumes() {
    let stored = merge(Path::new(VERSION_1));
    assert_eq!(stored.check_complete().unwrap_err().to_string(), "1 of 4 realizations is missing: 3");
    let stored = stored.count(3);
    let statistics = stored.statistics().unwrap();
    assert_eq!(
        (statistics.mean()[[4, 1]], statistics.scatter()[[0, 0]], statistics.unconverged()),
        (109.0, 100.0, 1)
    );
    assert_eq!(records(&stored)[2].statistic().unwrap(), ndarray::arr2(&[[2.0, -2.0]]).into_dyn());

    let copy = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(VERSION_1).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    assert_eq!(run(copy.path(), &version_1(), 4, Shard::WHOLE, 1), [3]);
}

#[test]
fn what_is_written_is_the_documented_format() {
    let read = |name| fs::read(Path::new(VERSION_1).join(name)).unwrap();
    let first = read("configuration.bin");
    assert_eq!(Configuration::from_bytes(&first).unwrap().to_bytes(), first);
    // Version 3 adds the weight, which is 0 for C_l.
    let (third, payload) = (version_1().to_bytes(), [&first[40..], &[0; 4]].concat());
    assert_eq!((&third[8..12], &third[40..]), (&3u32.to_le_bytes()[..], &payload[..]));
    let records = records(&merge(Path::new(VERSION_1)).count(3));
    assert_eq!([records[2].to_bytes(), records[0].to_bytes()].concat(), read("records-0000000000000000.bin"));
    assert_eq!(Record::from_bytes(&records[1].to_bytes()).unwrap(), records[1]);
    assert!(
        Record::from_bytes(&read("configuration.bin")).is_err()
            && Configuration::from_bytes(&records[1].to_bytes()).is_err()
    );
}

#[test]
fn versions_3_to_5_are_the_documented_format_and_resume() {
    let first = small().build().unwrap().to_bytes();
    let (binned, level) = (small().bin(2).build().unwrap().to_bytes(), 2.5f64.to_le_bytes());
    let levels = Map::from_vec(&Grid::ecp(6).unwrap(), vec![2.5; 72]).unwrap();
    let noise = WhiteNoise::from_maps(vec![levels]).unwrap().with_channel(7);
    let noise_map = [&1u64.to_le_bytes()[..], &1u64.to_le_bytes(), &72u32.to_le_bytes(), &level].concat();
    let survey = [&noise_map[..], &[7, 0, 0, 0], &[1], &[0; 10], &[1, 9, 0, 0, 0, 0, 0, 0, 0], &[0]].concat();
    for (version, start, rest, builder) in [
        (3, &binned, vec![1, 0, 0, 0], small().bin(2).weight(Weight::Dl)),
        (4, &first, vec![0, 0, 0, 0, 1, 0], small().arithmetic(Arithmetic::F32)),
        (5, &first, [&[0; 6][..], &survey].concat(), small().white_noise(noise).splits(true)),
    ] {
        let built = builder.build().unwrap();
        let configuration = if version == 5 { built.with_budget(9) } else { built };
        let frame = [&start[..], &rest].concat();
        let frame = rewritten(&frame, 24, &(frame.len() as u64 - 40).to_le_bytes());
        let frame = rewritten(&frame, 8, &[&[version, 0, 0, 0], &frame[32..36]].concat());
        assert_eq!(configuration.to_bytes(), frame, "version {version}");

        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("configuration.bin"), &frame).unwrap();
        run(folder.path(), &Configuration::from_bytes(&frame).unwrap(), 2, Shard::WHOLE, 1);
        assert_eq!(run(folder.path(), &configuration, 3, Shard::WHOLE, 1), [2]);
    }
}

#[test]
fn every_kind_of_grid_is_stored_exactly() {
    let shifted = Grid::ecp(7).unwrap().with_columns(15).unwrap().with_first_longitude(0.1);
    let rings = Grid::from_rings((1..7).map(|j| Ring::new(0.45 * j as f64, 9 + j, 0.2)));
    for grid in
        [Grid::ecp(7), shifted, Grid::ecp_with_poles(7), Grid::gauss_legendre(7), Grid::healpix(3), rings]
            .map(Result::unwrap)
    {
        let bytes = Configuration::builder(&grid, &Spectrum::lcdm(), 1).build().unwrap().to_bytes();
        assert_eq!(Configuration::from_bytes(&bytes).unwrap().grid(), &grid);
    }
}

/// Changes a frame, and makes its checksums right again.
fn rewritten(frame: &[u8], at: usize, bytes: &[u8]) -> Vec<u8> {
    let mut frame = frame.to_vec();
    frame[at..at + bytes.len()].copy_from_slice(bytes);
    let payload = crc32fast::hash(&frame[40..]);
    frame[32..36].copy_from_slice(&payload.to_le_bytes());
    let header = crc32fast::hash(&frame[..36]);
    frame[36..40].copy_from_slice(&header.to_le_bytes());
    frame
}

#[test]
fn a_later_version_is_refused_as_such_and_never_overwritten() {
    let (configuration, folder) = (small().build().unwrap(), tempfile::tempdir().unwrap());
    fs::write(folder.path().join("configuration.bin"), rewritten(&configuration.to_bytes(), 8, &[2]))
        .unwrap();
    assert!(matches!(Folder::create(&folder, &configuration, 1), Err(Error::NewerFormat { version: 2, .. })));
}

#[test]
fn absurd_sizes_under_a_right_checksum_are_errors_not_allocations() {
    let (configuration, record) =
        (version_1().to_bytes(), records(&merge(Path::new(VERSION_1)).count(1))[0].to_bytes());
    let refused = |frame: &[u8], read: fn(&[u8]) -> bool| {
        let attempts = (24..frame.len() - 8)
            .flat_map(|at| [0, 1 << 33, u64::MAX].map(|size| rewritten(frame, at, &size.to_le_bytes())));
        attempts.filter(|bytes| !read(bytes)).count()
    };
    assert!(refused(&configuration, |bytes| Configuration::from_bytes(bytes).is_ok()) > 300);
    let grid = Grid::ecp(3).unwrap();
    let field =
        ObservedField::new(&grid, 0).mask(Mask::new(Map::from_vec(&grid, vec![1.0; 18]).unwrap()).unwrap());
    let theory = FieldSpectra::new([(("g", "g"), vec![1.0; 3])]).unwrap();
    let named = Configuration::of_fields(&theory, 1).field("g", field).build().unwrap().to_bytes();
    assert!(refused(&named, |bytes| Configuration::from_bytes(bytes).is_ok()) > 300);
    assert!(refused(&record, |bytes| Record::from_bytes(bytes).is_ok()) > 100);
}
