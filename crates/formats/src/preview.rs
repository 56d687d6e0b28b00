//! The size of a file's sky, from its header alone.

use crate::document::{Findings, Reading};
use crate::source::{Format, Source};
use crate::{Cause, ReadOptions, fits, npy};
use sht::Grid;
use std::path::Path;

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

/// Reads no pixels, so that a program can size its whole job first.
///
/// `None` if the file holds no maps or images, would be refused, or is a stream, which can be read only once.
pub fn preview(path: &Path, options: &ReadOptions) -> Option<Preview> {
    if !path.is_file() || path.starts_with("/dev/stdin") || path.starts_with("/dev/fd") {
        return None;
    }
    let (mut source, format) = Source::open(path).ok()?;
    let mut reading = Reading { options, found: Findings::default(), previewing: true };
    match format {
        Format::Fits => drop(fits::read::<f32>(&mut source, &mut reading)),
        Format::Npy => drop(npy::read::<f32>(&mut source, &mut reading)),
        Format::Text => {}
    }
    reading.found.preview
}

impl Reading<'_> {
    /// A reader calls this before it takes memory for large contents. A preview ends here.
    pub fn before_data(&mut self, preview: Option<Preview>) -> Result<(), Cause> {
        self.found.preview = preview;
        if self.previewing { Err(Cause::Invalid("only the header was asked for".into())) } else { Ok(()) }
    }
}
