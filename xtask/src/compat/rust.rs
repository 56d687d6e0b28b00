//! The parts that are Rust tests.

use super::{Outcomes, empty, scratch, unpack_with_todays_names};
use crate::ci::TEST_FEATURES;
use crate::process::{cargo, command, output, root, transcript};
use crate::workspace::{Package, Workspace};
use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use std::{env, fs, process::Command};

/// Runs crates/cli/tests/released.rs, which the quick checks run too.
pub fn files() -> Result<Outcomes> {
    outcomes(cargo("test --locked --workspace --test released").args(TEST_FEATURES).arg("--"), "")
}

/// Builds each of the release's integration tests as a package that depends on today's crates, and runs it.
///
/// The packages join a copy of today's workspace, which reaches the crates through links. Cargo knows a crate by its
/// path within the workspace, so it reuses all that the step `test` has built, and compiles only the tests.
pub fn released_tests() -> Result<Outcomes> {
    let (folder, today) = (scratch("rust"), Workspace::at(root())?);
    empty(&folder)?;
    let release = folder.join("release");
    unpack_with_todays_names(&release)?;
    let mut packages = Workspace::at(&release)?.packages;
    packages.retain(|package| package.targets_of("test").next().is_some());
    fs::remove_file(release.join("Cargo.toml"))?;

    let mut members = String::from("\nmembers = [");
    for package in &packages {
        fs::write(&package.manifest_path, manifest(package, &today, &folder)?)?;
        members += &format!("\"release/crates/{}\", ", package.short_name());
    }
    let workspace = fs::read_to_string(root().join("Cargo.toml"))?.replacen("\nmembers = [", &members, 1);
    fs::write(folder.join("Cargo.toml"), workspace)?;
    fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock"))?;
    for name in ["crates", "xtask"] {
        link(root().join(name), folder.join(name))?;
    }

    let program = today.target_directory.join("debug").join(format!("fullsky{}", env::consts::EXE_SUFFIX));
    let mut build = cargo("build --workspace --bin fullsky --test released-* --keep-going");
    build.args(TEST_FEATURES).arg("--message-format=json-render-diagnostics").current_dir(&folder);
    build.env("CARGO_TARGET_DIR", &today.target_directory).env("CARGO_BIN_EXE_fullsky", program);
    let messages = output(&mut build).context("the release's tests do not compile")?;
    let messages: Vec<Value> = messages.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;

    let mut all = Outcomes::new();
    for package in &packages {
        for test in package.targets_of("test") {
            let name = test_name(package, &test.name);
            let mut built = messages.iter().filter(|message| message["target"]["name"] == name);
            let program = built.find_map(|message| message["executable"].as_str());
            let mut program = command(program.with_context(|| format!("{name} was not built"))?);
            let prefix = format!("{}/{}::", package.short_name(), test.name);
            all.extend(outcomes(program.current_dir(package.folder()), &prefix)?);
        }
    }
    Ok(all)
}

#[cfg(unix)]
use std::os::unix::fs::symlink as link;
#[cfg(windows)]
use std::os::windows::fs::symlink_dir as link;

fn test_name(package: &Package, test: &str) -> String {
    format!("released-{}-{test}", package.short_name())
}

/// A package with the tests alone. They see what they saw in the release: their crate, and all that it depended on.
fn manifest(package: &Package, today: &Workspace, folder: &Path) -> Result<String> {
    let sister = |name: &str| -> Result<String> {
        let found = today.package(name).with_context(|| format!("the released package {name} is gone"))?;
        let path: PathBuf = folder.join(found.folder().strip_prefix(root())?);
        Ok(format!("{name}.path = {}\n", json!(path)))
    };
    let mut text = format!(
        "[package]\nname = \"released-{}\"\nversion.workspace = true\nedition = \"{}\"\n\
         autolib = false\nautobins = false\nautoexamples = false\nautotests = false\n\n[dev-dependencies]\n{}",
        package.short_name(),
        package.edition,
        sister(&package.name)?,
    );
    for dependency in &package.dependencies {
        text += &match dependency.path {
            Some(_) => sister(&dependency.name)?,
            None => format!(
                "{} = {{ version = {}, default-features = {}, features = {} }}\n",
                dependency.name,
                json!(dependency.req),
                dependency.uses_default_features,
                json!(dependency.features),
            ),
        };
    }
    for test in package.targets_of("test") {
        let path = test.src_path.strip_prefix(package.folder())?;
        text += &format!(
            "\n[[test]]\nname = {}\npath = {}\n",
            json!(test_name(package, &test.name)),
            json!(path)
        );
    }
    Ok(text)
}

/// Runs a test program. Fails if it does not get to its summary, as when it crashes.
fn outcomes(program: &mut Command, prefix: &str) -> Result<Outcomes> {
    let (text, _) = transcript(program.args(["--format=pretty", "--color=never"]))?;
    read(&text, prefix)
}

fn read(text: &str, prefix: &str) -> Result<Outcomes> {
    let outcome = |line: &str| {
        let (name, result) = line.strip_prefix("test ")?.split_once(" ... ")?;
        matches!(result, "ok" | "FAILED").then(|| (format!("{prefix}{name}"), result == "ok"))
    };
    let outcomes: Outcomes = text.lines().filter_map(outcome).collect();
    let passed = outcomes.values().filter(|&&passed| passed).count();
    let summary = format!(". {passed} passed; {} failed;", outcomes.len() - passed);
    ensure!(text.contains(&summary), "the tests {prefix}* did not run to their end");
    Ok(outcomes)
}

#[cfg(test)]
mod tests {
    #[test]
    fn outcomes_count_only_if_the_summary_agrees() {
        let lines = "running 3 tests\ntest a::b ... ok\ntest c ... FAILED\ntest d ... ignored\n";
        let whole = format!("{lines}test result: FAILED. 1 passed; 1 failed; 1 ignored");
        assert_eq!(
            super::read(&whole, "x::").unwrap(),
            [("x::a::b".into(), true), ("x::c".into(), false)].into()
        );
        assert!(super::read(lines, "").is_err());
    }
}
