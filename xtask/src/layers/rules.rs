//! The packages and paths that show a crate to know what it must not.

use super::table::Row;

/// Words of the column "it never knows", and what gives them away. No machine checks the other words.
struct Subject {
    words: &'static str,
    packages: &'static [&'static str],
    /// Each stands for all that is under it too.
    paths: &'static [&'static str],
}

const SUBJECTS: &[Subject] = &[
    Subject { words: "files", packages: &["tempfile", "same-file"], paths: &["std::fs", "std::path"] },
    Subject { words: "FFTs", packages: &["rustfft", "realfft"], paths: &[] },
    Subject { words: "colours", packages: &["colorous", "png", "tiny-skia"], paths: &[] },
    Subject { words: "numerics", packages: &["rustfft", "realfft", "pulp", "rand_chacha"], paths: &[] },
    Subject { words: "argument syntax", packages: &[], paths: &["std::env::args", "std::env::args_os"] },
    Subject {
        words: "how shards get launched",
        packages: &["mpi"],
        paths: &["std::env", "std::process::Command"],
    },
    Subject {
        words: "transforms",
        packages: &["rustfft", "realfft"],
        paths: &["sht::Transform", "sht::TransformBuilder"],
    },
];

/// Packages, with those whose names start so, that only some crates may have.
const RESERVED: &[(&str, &[&str])] =
    &[("clap", &["cli", "xtask"]), ("indicatif", &["cli"]), ("numpy", &["python"]), ("pyo3", &["python"])];

/// The crates that face the user. All others are libraries.
const PROGRAMS: [&str; 3] = ["cli", "python", "xtask"];

const PRINTING_AND_EXITING: &[&str] = &[
    "print!",
    "println!",
    "eprint!",
    "eprintln!",
    "dbg!",
    "std::io::stdout",
    "std::io::stderr",
    "std::process::exit",
    "std::process::abort",
];

/// The rule that a dependency on this package breaks, if any.
pub fn against_package(row: &Row, package: &str) -> Option<String> {
    match RESERVED.iter().find(|(name, _)| package.starts_with(name)) {
        Some((_, owners)) if !owners.contains(&row.name.as_str()) => {
            Some(format!("only `{}` may", owners.join("` and `")))
        }
        _ => never_knows(row, |subject| subject.packages.contains(&package)),
    }
}

/// The rule that this path into another crate breaks, if any. A macro's ends in `!`.
pub fn against_path(row: &Row, path: &str) -> Option<String> {
    let path = path.strip_prefix("std::").filter(|name| name.ends_with('!')).unwrap_or(path);
    let is_under =
        |name: &&str| path.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"));
    if !PROGRAMS.contains(&row.name.as_str()) && PRINTING_AND_EXITING.iter().any(is_under) {
        return Some("a library never prints or exits".into());
    }
    never_knows(row, |subject| subject.paths.iter().any(is_under))
}

fn never_knows(row: &Row, shows: impl Fn(&Subject) -> bool) -> Option<String> {
    let mut subjects =
        SUBJECTS.iter().filter(|subject| row.never_knows.iter().any(|words| words == subject.words));
    subjects.find(|subject| shows(subject)).map(|subject| format!("it never knows {}", subject.words))
}
