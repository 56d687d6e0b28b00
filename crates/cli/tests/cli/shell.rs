//! A folder to run the command in, and ways to make and read its files.

use formats::{Metadata, Output, ReadOptions};
use sht::{Alm, Grid, Map};
use std::path::PathBuf;
use std::process::Command;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_fullsky");

pub struct Shell(tempfile::TempDir);

#[derive(Debug)]
pub struct Done {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    /// Runs `fullsky` with the words of `line`.
    pub fn run(&self, line: &str) -> Done {
        finish(self.command(PROGRAM).args(shlex::split(line).unwrap()))
    }

    /// The same, after a POSIX shell has run `setup`.
    #[cfg(unix)]
    pub fn run_after(&self, setup: &str, line: &str) -> Done {
        finish(self.command("sh").args(["-c", &format!("{setup}; exec \"$0\" {line}"), PROGRAM]))
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Done {
        let done = self.run(line);
        assert_eq!(done.status, Some(0), "fullsky {line}\n{}", done.err);
        done
    }

    /// Holds that the command ends with `status` and one line that has `cause`, and leaves nothing behind.
    #[track_caller]
    pub fn refuses(&self, status: i32, line: &str, cause: &str) {
        let (before, done) = (self.names(), self.run(line));
        let lines: Vec<_> = done.err.lines().filter(|line| !line.starts_with("note: ")).collect();
        let named = matches!(lines[..], [only] if only.starts_with("error: ") && only.contains(cause));
        assert!(done.status == Some(status) && named && done.out.is_empty(), "fullsky {line}\n{done:#?}");
        assert_eq!(self.names(), before, "fullsky {line}");
    }

    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn write_map(&self, name: &str, grid: &Grid, metadata: &Metadata, value: impl Fn(f64, f64) -> f64) {
        let map = Map::from_fn(grid, value).unwrap();
        Output::new(self.path(name)).unwrap().write_maps(&[map], metadata).unwrap().commit().unwrap();
    }

    pub fn maps(&self, name: &str) -> Vec<Map> {
        formats::read_maps(self.path(name), &ReadOptions::new()).unwrap().into_contents()
    }

    pub fn alm(&self, name: &str) -> Vec<Alm> {
        formats::read_alms(self.path(name), &ReadOptions::new()).unwrap().into_contents()
    }

    pub fn metadata(&self, name: &str) -> Metadata {
        formats::read::<f64>(self.path(name), &ReadOptions::new()).unwrap().into_parts().1
    }

    /// The table that a command prints.
    #[track_caller]
    pub fn table(&self, line: &str) -> Table {
        Table::parse(&self.ok(line).out)
    }
}

fn finish(command: &mut Command) -> Done {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Done { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

/// A spectrum table, read as a script would: the last `#` line names the columns.
pub struct Table {
    pub names: String,
    rows: Vec<Vec<f64>>,
}

impl Table {
    pub fn parse(text: &str) -> Self {
        let (header, rows): (Vec<_>, Vec<_>) = text.lines().partition(|line| line.starts_with('#'));
        let numbers = |row: &&str| row.split(' ').map(|number| number.parse().unwrap()).collect();
        Self { names: header[header.len() - 1][2..].into(), rows: rows.iter().map(numbers).collect() }
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        let at = self.names.split(' ').position(|known| known == name).unwrap();
        self.rows.iter().map(|row| row[at]).collect()
    }
}

/// Holds that no value is further from `expected` than `tolerance` times the largest expected value.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let limit = tolerance * expected.iter().fold(0.0, |most, value| value.abs().max(most));
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= limit, "value {at} is {found:e}, not {expected:e} ± {limit:e}");
    }
}

/// [`assert_close`] for each field of a sky.
#[track_caller]
pub fn assert_same_sky(found: &[Map], expected: &[Map], tolerance: f64) {
    assert_eq!((found.len(), found[0].grid()), (expected.len(), expected[0].grid()));
    for (found, expected) in found.iter().zip(expected) {
        assert_close(found.as_slice(), expected.as_slice(), tolerance);
    }
}
