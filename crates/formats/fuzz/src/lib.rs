//! What the targets share: every way of reading some bytes, and what must hold of the outcome.

use formats::{ClKind, Contents, Error, Kind, Ordering, Output, ReadOptions, NpyGrid, Table};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| tempfile::tempdir().unwrap().keep());

fn options(choice: u8) -> ReadOptions {
    let options = ReadOptions::new();
    match choice % 16 {
        1 => options.field("0"),
        2 => options.field("Q,U"),
        3 => options.hdus([1, 2, 3]).array("I,Q,U"),
        4 => options.hdu(2).array("cl"),
        5 => options.ordering(Ordering::Nested),
        6 => options.cl_kind(ClKind::Dl),
        7 => options.cl_columns("l,TT,err"),
        8 => options.cl_columns("l,PP"),
        9 => options.npy_grid(NpyGrid::DriscollHealy).mmax(1),
        10 => options.prefer(Kind::Spectrum),
        _ => options,
    }
}

fn one_line<T>(result: Result<T, Error>) -> Option<T> {
    result.inspect_err(|error| assert!(!error.to_string().contains(char::is_control), "{error:?}")).ok()
}

/// Nothing panics, every message is one line, and a table that is read can be written and read back.
pub fn exercise(bytes: &[u8], choice: u8) {
    let (path, options) = (FOLDER.join("input"), options(choice));
    std::fs::write(&path, bytes).unwrap();
    // A patch of a fine grid is sound but slow. One that is finer still must be refused for its memory.
    let slow = 200_000..1_000_000_000;
    if formats::internal::preview(&path, &options).is_some_and(|it| slow.contains(&it.grid.pixels())) {
        return;
    }
    match choice / 16 % 8 {
        0 => drop(one_line(formats::read_beam(&path, &options))),
        1 => drop(one_line(formats::read_mask::<f32>(&path, &options))),
        2 => drop(one_line(formats::read_array(&path))),
        3 => drop(one_line(formats::inspect(&path, &options))),
        _ => round_trip(&path, &options, ["a.txt", "a.fits", "a.npy"][usize::from(choice) % 3]),
    }
}

fn round_trip(path: &Path, options: &ReadOptions, name: &str) {
    let Some(file) = one_line(formats::read::<f64>(path, options)) else { return };
    assert!(!(file.description() + &file.warnings().concat()).contains(char::is_control));
    let table = match file.contents() {
        Contents::Spectrum(cl) if cl.lmax() < 300 => Table::from(cl),
        Contents::BandPowers(powers) => Table::from(powers),
        _ => return,
    };
    let copy = FOLDER.join(name);
    Output::new(&copy).unwrap().write_table(&table, file.metadata()).unwrap().commit().unwrap();
    let again = formats::read::<f64>(&copy, &ReadOptions::new()).unwrap();
    assert_eq!(again.contents(), file.contents());
    assert_eq!(again.metadata().unit(), file.metadata().unit());
}
