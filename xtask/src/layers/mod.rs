//! `cargo xtask layers`: each crate keeps to its row of docs/architecture.md.

mod circles;
mod modules;
mod rules;
mod source;
mod table;
#[cfg(test)]
mod tests;

use crate::process::root;
use crate::workspace::{Package, Workspace};
use anyhow::{Context, Result, ensure};
use modules::Modules;
use std::{fs, path::Path, path::PathBuf};
use table::Row;

/// The crates among whose files there may be no import circle.
const WITHOUT_CIRCLES: [&str; 3] = ["data", "formats", "pipeline"];

/// Holds each crate to its row of the table in docs/architecture.md, and looks for import circles.
#[derive(clap::Args, Default)]
pub struct Arguments {
    /// Check another checkout.
    #[arg(long, value_name = "FOLDER")]
    root: Option<PathBuf>,
}

pub fn check(arguments: &Arguments) -> Result<()> {
    let faults = faults(arguments.root.as_deref().unwrap_or(root()))?;
    ensure!(faults.is_empty(), "the code departs from docs/architecture.md:\n  {}", faults.join("\n  "));
    eprintln!("Every crate keeps to its row.");
    Ok(())
}

fn faults(root: &Path) -> Result<Vec<String>> {
    let page = fs::read_to_string(root.join("docs").join("architecture.md"));
    let rows = table::rows(&page.context("cannot read docs/architecture.md")?)?;
    let workspace = Workspace::at(root)?;
    let mut faults = Vec::new();
    for (k, row) in rows.iter().enumerate() {
        let is_above = |name: &String| rows[..k].iter().any(|above| above.name == *name);
        if is_above(&row.name) {
            faults.push(format!("`{}` has two rows", row.name));
        }
        for name in row.may_use.iter().filter(|name| !is_above(name)) {
            faults.push(format!("the row of `{}` allows `{name}`, which is in no row above it", row.name));
        }
        if !workspace.packages.iter().any(|package| package.short_name() == row.name) {
            faults.push(format!("the row of `{}` has no crate", row.name));
        }
    }
    for package in &workspace.packages {
        match rows.iter().find(|row| row.name == package.short_name()) {
            Some(row) => {
                faults.extend(of_dependencies(row, package, &workspace));
                faults.extend(of_sources(row, package)?);
            }
            None => faults.push(format!("the crate `{}` has no row", package.short_name())),
        }
    }
    Ok(faults)
}

fn of_dependencies(row: &Row, package: &Package, workspace: &Workspace) -> Vec<String> {
    let shipped = package.dependencies.iter().filter(|dependency| dependency.kind.as_deref() != Some("dev"));
    let fault = |name: &str| match workspace.package(name).map(Package::short_name) {
        Some(sister) if row.may_use.contains(&sister) => None,
        Some(sister) => Some(format!("`{}` depends on `{sister}`, which its row does not allow", row.name)),
        None => rules::against_package(row, name)
            .map(|rule| format!("`{}` depends on {name}, but {rule}", row.name)),
    };
    shipped.filter_map(|dependency| fault(&dependency.name)).collect()
}

fn of_sources(row: &Row, package: &Package) -> Result<Vec<String>> {
    let mut faults = Vec::new();
    let shown = |file: &Path| {
        file.strip_prefix(package.folder()).unwrap_or(file).display().to_string().replace('\\', "/")
    };
    for target in ["lib", "cdylib", "bin"].into_iter().flat_map(|kind| package.targets_of(kind)) {
        let modules = Modules::read(&target.src_path)?;
        for (file, path) in modules.foreign_paths() {
            if let Some(rule) = rules::against_path(row, &path) {
                faults.push(format!("`{}` uses {path} in {}, but {rule}", row.name, shown(file)));
            }
        }
        if WITHOUT_CIRCLES.contains(&row.name.as_str()) {
            for knot in circles::knots(&modules.imports()) {
                let files: Vec<_> = knot.files.iter().map(|file| shown(file)).collect();
                let steps = knot.circle.iter().map(|(file, item)| format!(" → {} ({item})", shown(file)));
                faults.push(format!(
                    "`{}` has an import circle: {}{}; {} files are in it or tied to it: {}",
                    row.name,
                    shown(knot.start),
                    steps.collect::<String>(),
                    files.len(),
                    files.join(", "),
                ));
            }
        }
    }
    Ok(faults)
}
