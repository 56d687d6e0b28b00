//! A file, while it is being read.

use super::metadata::Metadata;
use super::options::ReadOptions;
use crate::base::error::Cause;
use crate::bytes::source::Format;
use sht::Grid;
use spectra::{Potential, Spectrum};
use std::path::Path;

/// What a reader learns on its way.
#[derive(Debug, Clone, Default)]
pub(crate) struct Findings {
    pub metadata: Metadata,
    /// The file's form: "HEALPix FITS, NESTED, f32".
    pub format: String,
    pub container: Option<Format>,
    pub preview: Option<Preview>,
    /// What was made of it.
    pub read_as: String,
    /// The convention for U, where a file has one.
    pub polarisation: Option<&'static str>,
    /// The POLCCONV of a part, whose place in the sky is not yet known.
    pub convention: Option<String>,
    /// Why a table of band powers is not a spectrum.
    pub gap: Option<String>,
    pub sigma: Option<Spectrum>,
    pub potential: Option<Potential>,
    pub warnings: Vec<String>,
}

/// One file being read.
pub(crate) struct Reading<'a> {
    pub options: &'a ReadOptions,
    pub found: Findings,
    /// Whether to stop before the data.
    pub previewing: bool,
    pub purpose: Purpose,
    /// The file's name without its folder, which is all that tells some of Planck's tables apart.
    pub name: String,
}

/// What a sky is read for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Whole,
    /// One field of weights from 0 to 1.
    Mask,
    /// One field of a sky that is kept in several HDUs or arrays.
    Part,
}

impl<'a> Reading<'a> {
    pub fn new(path: &Path, options: &'a ReadOptions) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self { options, found: Findings::default(), previewing: false, purpose: Purpose::Whole, name }
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        self.found.warnings.push(warning.into());
    }

    /// A reader calls this before it takes memory for large contents. A preview ends here.
    pub fn before_data(&mut self, preview: Option<Preview>) -> Result<(), Cause> {
        self.found.preview = preview;
        if self.previewing { Err(Cause::Invalid("only the header was asked for".into())) } else { Ok(()) }
    }
}

/// What reading a file would give.
#[derive(Debug, Clone)]
pub struct Preview {
    /// The maps' grid; for equal-area images, the ECP grid with as many rows and columns.
    pub grid: Grid,
    /// Whether the fields are maps, and not images.
    pub is_map: bool,
    /// How many fields would be read.
    pub fields: usize,
}

impl Preview {
    pub(crate) fn of_maps(grid: &Grid, fields: usize) -> Self {
        Self { grid: grid.clone(), is_map: true, fields }
    }

    pub(crate) fn of_images(rows: usize, columns: usize, fields: usize) -> Option<Self> {
        let grid = Grid::ecp(rows).and_then(|grid| grid.with_columns(columns)).ok()?;
        Some(Self { grid, is_map: false, fields })
    }
}
