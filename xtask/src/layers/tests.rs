//! Each rule fails on a small workspace that breaks it.

use std::fs;

const ROWS: &str = "\
| `sht` | | | files |
| `formats` | | `sht` | transforms |
| `cli` | | `formats` | numerics |
";

const LIB: &str = "formats/src/lib.rs";

/// The faults of a sound workspace after these files are added or appended to.
fn faults_with(rows: &str, changes: &[(&str, &str)]) -> Vec<String> {
    let root = tempfile::tempdir().unwrap();
    let append = |name: &str, text: &str| {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, fs::read_to_string(&path).unwrap_or_default() + text + "\n").unwrap();
    };
    append(
        "docs/architecture.md",
        &format!("| crate | its job | it may use | it never knows |\n|---|\n{rows}"),
    );
    append("Cargo.toml", "workspace.members = ['sht', 'formats', 'cli']");
    for name in ["sht", "formats", "cli"] {
        append(&format!("{name}/Cargo.toml"), &format!("[package]\nname = 'fullsky-{name}'\n[dependencies]"));
        append(&format!("{name}/src/lib.rs"), "");
    }
    append("formats/Cargo.toml", "fullsky-sht.path = '../sht'");
    changes.iter().for_each(|(name, text)| append(name, text));
    super::faults(root.path()).unwrap()
}

fn faults(changes: &[(&str, &str)]) -> Vec<String> {
    faults_with(ROWS, changes)
}

/// The faults of `formats` with two modules, whose items the root re-exports.
fn between(a: &str, b: &str) -> Vec<String> {
    faults(&[
        (
            LIB,
            "mod a; mod b; pub use a::A; pub use b::B as Renamed; pub mod internal { pub use crate::b::*; }",
        ),
        ("formats/src/a.rs", &format!("pub struct A; {a}")),
        ("formats/src/b.rs", &format!("pub struct B; {b}")),
    ])
}

#[test]
fn a_sound_workspace_passes() {
    let changes = [
        ("sht/Cargo.toml", "[dev-dependencies]\nclap = '4'\nfullsky-formats.path = '../formats'"),
        (
            "sht/src/lib.rs",
            "/// println!()\nfn f(print: u8) { g(\"std::fs\", print) } #[cfg(test)] mod t { use std::fs; }",
        ),
        (LIB, "use std::fs;"),
        ("cli/Cargo.toml", "clap = '4'"),
        ("cli/src/lib.rs", "fn f() { println!() }"),
    ];
    assert_eq!(faults(&changes), [""; 0]);
}

#[test]
fn rows_and_crates_must_match() {
    assert_eq!(
        faults_with(&ROWS.replace("`cli`", "`plot`"), &[]),
        ["the row of `plot` has no crate", "the crate `cli` has no row"]
    );
    assert_eq!(faults_with(&format!("{ROWS}| `sht` | | | |"), &[]), ["`sht` has two rows"]);
    assert_eq!(
        faults_with(&ROWS.replace("| | files", "| `cli` | files"), &[]),
        ["the row of `sht` allows `cli`, which is in no row above it"]
    );
}

#[test]
fn a_dependency_must_be_allowed() {
    for (name, line, fault) in [
        (
            "cli",
            "other = { package = 'fullsky-sht', path = '../sht' }",
            "`sht`, which its row does not allow",
        ),
        ("cli", "rustfft = '6'", "rustfft, but it never knows numerics"),
        ("cli", "pyo3 = { version = '0.30', optional = true }", "pyo3, but only `python` may"),
        ("sht", "[target.'cfg(windows)'.dependencies]\nclap = '4'", "clap, but only `cli` and `xtask` may"),
    ] {
        assert_eq!(
            faults(&[(&format!("{name}/Cargo.toml"), line)]),
            [format!("`{name}` depends on {fault}")]
        );
    }
}

#[test]
fn a_forbidden_path_is_found_however_it_is_written() {
    for (name, code, path, rule) in [
        ("sht", "use std::{fmt, fs::File as F};", "std::fs::File", "it never knows files"),
        ("sht", "fn f() { vec![std::fs::read(x)]; }", "std::fs::read", "it never knows files"),
        (
            "sht",
            "use std::process as p; fn f() { p::exit(1) }",
            "std::process::exit",
            "a library never prints or exits",
        ),
        (
            "sht",
            "mod m { fn f() { assert!({ eprintln!(); true }) } }",
            "eprintln!",
            "a library never prints or exits",
        ),
        ("formats", "fn f(_: &sht::Transform) {}", "sht::Transform", "it never knows transforms"),
    ] {
        let expected = format!("`{name}` uses {path} in src/lib.rs, but {rule}");
        assert_eq!(faults(&[(&format!("{name}/src/lib.rs"), code)]), [expected]);
    }
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let circle = "`formats` has an import circle: src/a.rs → src/b.rs (B) → src/a.rs (A); \
                  2 files are in it or tied to it: src/a.rs, src/b.rs";
    for a in [
        "use crate::b::B;",
        "use crate::{Renamed};",
        "pub use super::b::B;",
        "use crate::b::{self}; fn f(_: Vec<b::B>) {}",
        "use crate::*; fn f(_: Renamed) {}",
        "fn f() { vec![crate::internal::B::new()]; }",
        "mod inner { fn f() { use super::super::Renamed; } }",
    ] {
        assert_eq!(between(a, "use crate::A;"), [circle], "{a}");
        assert_eq!(between(a, "#[cfg(test)] mod tests { use crate::A; }"), [""; 0], "{a}");
    }
    let exported =
        between("fn f() { crate::m!() }", "#[macro_export] macro_rules! m { () => { $crate::A } }");
    assert_eq!(exported, [circle.replace("(B)", "(m)")]);
}

#[test]
fn a_parent_may_export_its_child_but_not_call_one_that_needs_it() {
    let with = |parent: &str| {
        faults(&[
            (LIB, "mod table;"),
            (
                "formats/src/table/mod.rs",
                &format!("mod beam; pub(crate) use beam::beam; struct Sheet; {parent}"),
            ),
            ("formats/src/table/beam.rs", "pub fn beam(_: super::Sheet) {}"),
        ])
    };
    assert_eq!(with("fn f(beam: u8) -> u8 { beam }"), [""; 0]);
    let faults = with("fn f() { beam(Sheet) }");
    assert!(
        faults[0].contains("src/table/beam.rs → src/table/mod.rs (Sheet) → src/table/beam.rs (beam)"),
        "{faults:?}"
    );
}
