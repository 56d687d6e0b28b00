//! Outputs, which are claimed before the work.

use crate::console::Console;
use anyhow::Result;
use data::{Power, Sky};
use formats::{Kind, Output, Staged, Table};
use pipeline::internal::{Picture, blame};
use sht::Real;
use std::path::{Path, PathBuf};

/// The paths that a command uses, so that no output replaces an input or another output.
pub struct Outputs(Vec<PathBuf>);

impl Outputs {
    pub fn apart_from<'a>(inputs: impl IntoIterator<Item = &'a PathBuf>) -> Self {
        Self(inputs.into_iter().cloned().collect())
    }

    /// Fails unless `path` is free, can be written, and has an extension for this `kind`.
    pub fn claim(&mut self, path: &Path, kind: Kind) -> Result<Output> {
        Ok(self.claim_any(path)?.holding(kind).map_err(blame)?)
    }

    /// [`Outputs::claim`] for an output that need not be asked for.
    pub fn claim_optional(&mut self, path: &Option<PathBuf>, kind: Kind) -> Result<Option<Output>> {
        path.as_ref().map(|path| self.claim(path, kind)).transpose()
    }

    /// [`Outputs::claim`] for a picture.
    pub fn claim_picture(&mut self, path: &Path) -> Result<Picture> {
        Ok(Picture::new(self.claim_any(path)?)?)
    }

    /// [`Outputs::claim`], whatever the extension.
    pub fn claim_any(&mut self, path: &Path) -> Result<Output> {
        let output = Output::new(path)?.apart_from(&self.0).map_err(blame)?;
        self.0.push(path.to_owned());
        Ok(output)
    }
}

/// Stages a sky's file.
pub fn write<T: Real>(sky: &Sky<T>, output: Output) -> Result<Staged> {
    runtime::internal::stage("writing")?;
    Ok(output.write_sky(sky)?)
}

/// Stages a table's file, or with no `output` prints it.
pub fn write_or_print(
    output: Option<Output>,
    power: &Power,
    dl: bool,
    console: &Console,
) -> Result<Option<Staged>> {
    if let Some(output) = output {
        return Ok(Some(output.write_power(power, dl)?));
    }
    let mut text = Vec::new();
    Table::try_from(power)?.dl(dl).write_text(&mut text, &power.labels().into())?;
    console.print(text).map(|()| None)
}
