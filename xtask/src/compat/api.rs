//! The released libraries' interfaces, by cargo-semver-checks.

use super::{Outcomes, empty, scratch, unpack};
use crate::process::{cargo, command, root, run, transcript};
use crate::workspace::{Package, Workspace};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use std::{env, fs};

const TOOL: &str = "cargo-semver-checks";

/// Each library that keeps its interface passes. Each break fails, as `crate lint item`.
pub fn breaks() -> Result<Outcomes> {
    let (tool, release) = (tool()?, scratch("api"));
    unpack(&release)?;
    let mut libraries = Workspace::at(&release)?.packages;
    libraries.retain(|package| package.targets_of("lib").next().is_some());
    let (released, today) =
        (describe(&release, &libraries, "released")?, describe(root(), &libraries, "today")?);

    let mut outcomes = Outcomes::new();
    for package in &libraries {
        let mut check = command(&tool);
        check.args(["semver-checks", "--release-type", "minor", "--color", "never"]);
        check.arg("--baseline-rustdoc").arg(released.join(description(package)));
        let (text, status) =
            transcript(check.arg("--current-rustdoc").arg(today.join(description(package))))?;
        let breaks = read(&text);
        ensure!(status.success() == breaks.is_empty(), "{TOOL} ended with {status} on {}", package.name);
        outcomes.extend(status.success().then(|| (package.short_name(), true)));
        outcomes.extend(breaks.iter().map(|item| (format!("{} {item}", package.short_name()), false)));
    }
    Ok(outcomes)
}

/// The one on PATH, or else one built under target/. That is unoptimised, since building takes longer than running.
fn tool() -> Result<PathBuf> {
    if command(TOOL).arg("--version").output().is_ok_and(|answer| answer.status.success()) {
        return Ok(TOOL.into());
    }
    let program = scratch("tools").join("bin").join(format!("{TOOL}{}", env::consts::EXE_SUFFIX));
    if !program.exists() {
        let mut install = cargo("install --locked --debug --root");
        run(install.arg(scratch("tools")).arg(TOOL).env("CARGO_PROFILE_DEV_DEBUG", "false"))?;
    }
    Ok(program)
}

fn description(package: &Package) -> String {
    package.targets_of("lib").map(|library| format!("{}.json", library.name.replace('-', "_"))).collect()
}

/// Has rustdoc describe the libraries of `tree` as JSON, and returns the folder.
///
/// Left to itself, the tool would compile the dependencies again for each library of each tree. Here all share one
/// target folder, from which the workspace's own crates are cleaned first: cargo would take one tree's for the other's.
fn describe(tree: &Path, libraries: &[Package], name: &str) -> Result<PathBuf> {
    let (target, folder) = (scratch("rustdoc"), scratch(&format!("api-{name}")));
    let in_tree = |words: &str, packages: &[Package]| {
        let mut cargo = cargo(words);
        cargo.args(packages.iter().flat_map(|package| ["--package", &package.name]));
        cargo.current_dir(tree).env("CARGO_TARGET_DIR", &target).env("RUSTC_BOOTSTRAP", "1");
        cargo
    };
    run(&mut in_tree("clean --locked", &Workspace::at(tree)?.packages))?;
    let flags = "-Z unstable-options --output-format=json --document-private-items --document-hidden-items \
                 --cap-lints=allow";
    run(in_tree("doc --locked --lib --no-deps", libraries).env("RUSTDOCFLAGS", flags))?;
    empty(&folder)?;
    for file in libraries.iter().map(description) {
        fs::rename(target.join("doc").join(&file), folder.join(&file))?;
    }
    Ok(folder)
}

/// The lint and the item of each failure in the tool's report, without the item's place in a file.
fn read(report: &str) -> Vec<String> {
    let mut breaks = Vec::new();
    for failure in report.split("--- failure ").skip(1) {
        let lint = failure.split(':').next().unwrap_or_default();
        let lines = failure.lines().skip_while(|line| *line != "Failed in:").skip(1);
        for line in lines.map_while(|line| line.strip_prefix("  ")) {
            let place = [", previously ", " in "].iter().find_map(|words| line.rfind(words));
            breaks.push(format!("{lint} {}", line[..place.unwrap_or(line.len())].trim_end_matches(',')));
        }
    }
    breaks
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_break_is_named_without_its_place() {
        let report = "\n--- failure enum_missing: pub enum removed ---\n\nDescription:\n  ref: a page\n\nFailed in:\n  \
                      enum a::B, previously in file src/b.rs:3\n  enum a::C, previously in file src/c.rs:4\n\n\
                      --- failure enum_variant_added: so ---\nFailed in:\n  variant D:E in src/d.rs:5\n";
        assert_eq!(
            super::read(report),
            ["enum_missing enum a::B", "enum_missing enum a::C", "enum_variant_added variant D:E"]
        );
    }
}
