//! Outputs: claimed before the work, and described by how they were made.

use crate::console::Console;
use crate::failure::{WrongCall, wrong_call};
use anyhow::{Context, Result};
use formats::{Cause, Kind, Metadata, Output, Staged, Table};
use plot::Format;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// The paths that a command uses, so that no output replaces an input or another output.
pub struct Outputs(Vec<PathBuf>);

impl Outputs {
    pub fn apart_from<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self(inputs.into_iter().cloned().collect())
    }

    /// Fails unless `path` is free, can be written, and has an extension for this `kind`.
    pub fn claim(&mut self, path: &Path, kind: Kind) -> Result<Output> {
        self.claim_any(path)?.holding(kind).map_err(blame)
    }

    /// [`Outputs::claim`] for a picture.
    pub fn claim_picture(&mut self, path: &Path) -> Result<Picture> {
        let output = self.claim_any(path)?;
        let format = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("png") => Format::Png,
            Some("svg") => Format::Svg,
            _ => wrong_call!("{}: a picture's name must end in .png or .svg", path.display()),
        };
        Ok(Picture { output, format })
    }

    fn claim_any(&mut self, path: &Path) -> Result<Output> {
        let output = Output::new(path)?.apart_from(&self.0).map_err(blame)?;
        self.0.push(path.to_owned());
        Ok(output)
    }
}

/// A name that makes no sense is a wrong call; a refusal by the system is a failure.
pub fn blame(error: formats::Error) -> anyhow::Error {
    match error.cause() {
        Cause::Invalid(_) => WrongCall(error.to_string()).into(),
        _ => error.into(),
    }
}

/// Stages a table's file, or with no `output` prints it.
pub fn write_or_print(
    output: Option<Output>,
    table: &Table,
    header: &Metadata,
    console: &Console,
) -> Result<Option<Staged>> {
    if let Some(output) = output {
        return Ok(Some(output.write_table(table, header)?));
    }
    let mut text = Vec::new();
    table.write_text(&mut text, header)?;
    console.print(text).map(|()| None)
}

/// An output whose extension names a picture's format.
pub struct Picture {
    output: Output,
    format: Format,
}

impl Picture {
    pub fn write(self, render: impl FnOnce(Format) -> Result<Vec<u8>, plot::Error>) -> Result<Staged> {
        let bytes = render(self.format)?;
        Ok(self.output.write_with(|to| to.write_all(&bytes))?)
    }

    /// A file's unit as a picture spells it.
    pub fn unit(metadata: &Metadata) -> String {
        let unit = metadata.unit().unwrap_or_default();
        unit.strip_prefix("uK").map_or_else(|| unit.to_owned(), |rest| format!("µK{rest}"))
    }
}

/// A folder for outputs. What had to be made of its path is removed again if it is left empty.
pub struct Folder(Vec<PathBuf>);

impl Folder {
    pub fn create(path: &Path) -> Result<Self> {
        let is_new = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let made = Self(path.ancestors().take_while(is_new).map(Path::to_owned).collect());
        std::fs::create_dir_all(path)
            .with_context(|| format!("{}: cannot make this folder", path.display()))?;
        Ok(made)
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // The system refuses to remove a folder that holds anything.
        self.0.iter().for_each(|folder| drop(std::fs::remove_dir(folder)));
    }
}

/// An input's header, passed on to what `command` made of it. The `history` record lists every such step.
pub fn derived(metadata: Metadata, input: &Path, command: &str, choices: &[(&str, String)]) -> Metadata {
    let choices: Vec<_> = choices.iter().map(|(key, value)| format!("{key} {value}")).collect();
    let step = format!("{command} {} ({})", input.display(), choices.join(", "));
    let history = metadata.record("history").map_or(step.clone(), |earlier| format!("{earlier}; {step}"));
    metadata.with_record("input", input.display()).with_record("history", history)
}

/// The same header with more records.
pub fn recording<V: Display>(
    metadata: Metadata,
    records: impl IntoIterator<Item = (&'static str, V)>,
) -> Metadata {
    records.into_iter().fold(metadata, |metadata, (key, value)| metadata.with_record(key, value))
}
