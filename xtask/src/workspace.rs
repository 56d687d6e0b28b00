//! What `cargo metadata` says of a workspace's own packages.

use crate::process::{cargo, output};
use anyhow::Result;
use serde::Deserialize;
use std::path::{Path, PathBuf};

#[derive(Deserialize)]
pub struct Workspace {
    pub packages: Vec<Package>,
    pub target_directory: PathBuf,
}

#[derive(Deserialize)]
pub struct Package {
    pub name: String,
    pub manifest_path: PathBuf,
    pub edition: String,
    pub dependencies: Vec<Dependency>,
    pub targets: Vec<Target>,
}

#[derive(Deserialize)]
pub struct Dependency {
    /// The package's name, whatever the manifest calls it.
    pub name: String,
    pub req: String,
    /// `dev`, `build`, or none.
    pub kind: Option<String>,
    pub features: Vec<String>,
    pub uses_default_features: bool,
    pub path: Option<PathBuf>,
}

#[derive(Deserialize)]
pub struct Target {
    pub name: String,
    pub kind: Vec<String>,
    pub src_path: PathBuf,
}

impl Workspace {
    pub fn at(root: &Path) -> Result<Self> {
        Ok(serde_json::from_str(&output(cargo("metadata --format-version 1 --no-deps").current_dir(root))?)?)
    }

    pub fn package(&self, name: &str) -> Option<&Package> {
        self.packages.iter().find(|package| package.name == name)
    }
}

impl Package {
    pub fn folder(&self) -> &Path {
        self.manifest_path.parent().expect("a manifest is in a folder")
    }

    /// Its folder's name, by which the docs know it.
    pub fn short_name(&self) -> String {
        self.folder().file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Its targets of one kind: `lib`, `cdylib`, `bin`, `test` and so on.
    pub fn targets_of(&self, kind: &str) -> impl Iterator<Item = &Target> {
        self.targets.iter().filter(move |target| target.kind.iter().any(|own| own == kind))
    }
}
