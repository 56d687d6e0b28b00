//! Places for pictures and folders, made ready before the work.

use crate::error::{Error, Result, refuse_unused};
use formats::{Cause, Output, Staged};
use plot::Format;
use sht::Grid;
use std::path::{Path, PathBuf};

/// An output whose extension names a picture's format.
#[derive(Debug)]
pub struct Picture {
    output: Output,
    format: Format,
}

impl Picture {
    /// Fails unless the name ends in `.png` or `.svg`.
    pub fn new(output: Output) -> Result<Self> {
        let format = match output.path().extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("png") => Format::Png,
            Some("svg") => Format::Svg,
            _ => {
                let text = format!("{}: a picture's name must end in .png or .svg", output.path().display());
                return Err(Error::Options(text.into()));
            }
        };
        Ok(Self { output, format })
    }

    /// Stages the bytes that `render` gives for its format.
    pub fn write(self, render: impl FnOnce(Format) -> Result<Vec<u8>>) -> Result<Staged> {
        let bytes = render(self.format)?;
        Ok(self.output.write_with(|to| to.write_all(&bytes))?)
    }
}

/// A folder for outputs. What had to be made of its path is removed again if it is left empty.
#[derive(Debug)]
pub struct NewFolder(Vec<PathBuf>);

impl NewFolder {
    /// Fails if the system refuses.
    pub fn create(path: &Path) -> Result<Self> {
        let is_new = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
        let made = Self(path.ancestors().take_while(is_new).map(Path::to_owned).collect());
        std::fs::create_dir_all(path)
            .map_err(|cause| Error::Folder { about: path.display().to_string(), cause })?;
        Ok(made)
    }
}

impl Drop for NewFolder {
    fn drop(&mut self) {
        // The system refuses to remove a folder that holds anything.
        self.0.iter().for_each(|folder| drop(std::fs::remove_dir(folder)));
    }
}

/// Fails unless `output`, if there is one, can hold a map on `grid`; `None` stands for an image.
pub fn check_output(output: Option<&Output>, grid: Option<&Grid>) -> Result<()> {
    let Some(output) = output else { return Ok(()) };
    let nested = formats::internal::is_nested(output) && grid.and_then(Grid::nside).is_none();
    refuse_unused(&[("nested", nested)], "the output is not a HEALPix map")?;
    grid.map_or(Ok(()), |grid| output.check_grid(grid).map_err(blame))
}

/// For an output's name: one that makes no sense is a fault of the options, and not of a file.
pub fn blame(error: formats::Error) -> Error {
    match error.cause() {
        Cause::Invalid(_) => Error::Options(error.to_string().into()),
        _ => error.into(),
    }
}
