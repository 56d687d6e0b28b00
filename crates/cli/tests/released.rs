//! What the release wrote still opens whole, resumes and merges to the same numbers, and a seed keeps its sky.
//!
//! testdata/released has the files, the commands, and the release's own results. They are read here with no code of
//! fullsky's.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Of the largest value in an array or a column. Least squares stops at a residual of 1e-12, and power is a square.
const TOLERANCE: f64 = 1e-10;

fn released(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../testdata/released").join(name)
}

fn fullsky(folder: &Path, line: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fullsky"));
    let done = command.args(line.split(' ')).current_dir(folder).output().unwrap();
    assert!(done.status.success(), "fullsky {line}\n{}", String::from_utf8_lossy(&done.stderr));
    String::from_utf8(done.stdout).unwrap()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for path in entries(from) {
        let to = to.join(path.file_name().unwrap());
        if path.is_dir() { copy(&path, &to) } else { fs::write(to, fs::read(path).unwrap()).unwrap() }
    }
}

/// What the numbers are, and their columns.
type Numbers = (Vec<String>, Vec<Vec<f64>>);

/// A .npy of version 1, of doubles or complex doubles, as one column.
fn array(bytes: &[u8]) -> Numbers {
    let (header, data) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
    let header = str::from_utf8(header).unwrap().trim();
    let shape = header.split(['(', ')']).nth(1).unwrap().split(',');
    let count: usize = shape.filter_map(|side| side.trim().parse::<usize>().ok()).product();
    let size = if header.contains("<c16") { 16 } else { 8 };
    let values = data[..size * count].as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
    (vec![header.into()], vec![values.collect()])
}

fn table(text: &str) -> Numbers {
    let (header, rows): (Vec<_>, Vec<_>) = text.lines().partition(|line| line.starts_with('#'));
    let names = header.last().unwrap();
    let labels = header.iter().filter(|line| ["# unit:", "# seed:"].iter().any(|key| line.starts_with(key)));
    let column = |k| rows.iter().map(|row| row.split_whitespace().nth(k).unwrap().parse().unwrap()).collect();
    let columns = (0..names.split_whitespace().count() - 1).map(column).collect();
    (labels.chain([names]).map(|&line| line.into()).collect(), columns)
}

fn compare(name: &str, folder: &Path) {
    let [found, expected] = [folder.join(name), released(name)].map(|path| match name.ends_with(".npy") {
        true => array(&fs::read(path).unwrap()),
        false => table(&fs::read_to_string(path).unwrap()),
    });
    assert_eq!(found.0, expected.0, "{name}");
    let tolerance = if name.contains("exact-") { 0.0 } else { TOLERANCE };
    for (column, (found, expected)) in found.1.iter().zip(&expected.1).enumerate() {
        assert!(found.len() == expected.len() && !found.is_empty(), "{name} has {} values", found.len());
        let limit = tolerance * expected.iter().fold(0.0, |most, value| value.abs().max(most));
        for (k, (a, b)) in found.iter().zip(expected).enumerate() {
            let same = (a - b).abs() <= limit || (a.is_nan() && b.is_nan());
            assert!(same, "{name}, column {column}, value {k}: {a:e}, but the release had {b:e}");
        }
    }
}

/// Runs a group of checks.txt in a copy of the files, and compares each result.
fn check(group: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    copy(&released("files"), folder.path());
    fs::create_dir(folder.path().join("results")).unwrap();
    let checks = fs::read_to_string(released("checks.txt")).unwrap();
    let lines = checks.lines().skip_while(|line| *line != format!("[{group}]")).skip(1);
    let mut compared = 0;
    for line in lines.take_while(|line| !line.is_empty()).filter(|line| !line.starts_with('#')) {
        fullsky(folder.path(), line);
        for name in line.split(' ').filter(|word| word.starts_with("results/")) {
            compare(name, folder.path());
            compared += 1;
        }
    }
    assert!(compared > 0, "checks.txt has nothing for {group}");
    folder
}

#[test]
fn maps_keep_their_pixels() {
    check("maps");
}

#[test]
fn images_keep_their_pixels() {
    check("images");
}

#[test]
fn coefficients_give_the_same_maps() {
    check("coefficients");
}

#[test]
fn tables_keep_their_values_and_errors() {
    check("tables");
}

#[test]
fn a_seed_keeps_its_sky() {
    check("seeds");
}

#[test]
fn ensembles_merge_alike_and_resume_without_redoing_a_sky() {
    let folder = check("ensembles");
    let recorded = |name: &str| -> u64 {
        let is_record = |path: &PathBuf| path.file_name().unwrap().to_string_lossy().starts_with("records-");
        entries(&folder.path().join(name)).filter(is_record).map(|path| path.metadata().unwrap().len()).sum()
    };
    for name in ["plain", "masked"] {
        assert_eq!(recorded(&format!("{name}-partial")), recorded(name), "{name}");
    }
}

#[test]
fn every_file_keeps_its_labels_and_records() {
    let facts = |text: &str| -> Vec<String> {
        text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect()
    };
    let blocks = fs::read_to_string(released("results/info.txt")).unwrap();
    for expected in blocks.split("\n\n").map(facts) {
        let name = expected[0].strip_prefix("file: ").unwrap();
        let found = facts(&fullsky(&released("files"), &format!("info {name}")));
        // That line explains the reader's reasoning, and says nothing of the file that the others do not.
        for fact in expected.iter().filter(|fact| !fact.starts_with("read as:")) {
            assert!(found.contains(fact), "{name} has lost {fact:?}: {found:#?}");
        }
    }
}
