//! Where a map is written, in what precision and order.

use crate::failure::refuse_unused;
use crate::outputs::{Outputs, blame};
use anyhow::Result;
use clap::Args;
use formats::{Kind, Ordering, Output};
use sht::Grid;
use std::path::PathBuf;

#[derive(Debug, Args)]
pub struct MapOutput {
    /// The map to write (.fits or .npy)
    #[arg(long, short, value_name = "MAP")]
    output: PathBuf,
    /// Work and write in single precision, in half the memory
    #[arg(long)]
    pub f32: bool,
    /// Write a HEALPix map in NESTED order, not RING (.fits only)
    #[arg(long)]
    nested: bool,
}

impl MapOutput {
    pub fn claim(&self, outputs: &mut Outputs) -> Result<Output> {
        let ordering = if self.nested { Ordering::Nested } else { Ordering::Ring };
        Ok(outputs.claim(&self.output, Kind::Map)?.ordering(ordering))
    }

    /// Fails unless the claimed `output` can hold a map on `grid`; `None` stands for an image.
    pub fn check(&self, output: &Output, grid: Option<&Grid>) -> Result<()> {
        let unused = self.nested && grid.and_then(Grid::nside).is_none();
        refuse_unused(&[("--nested", unused)], "the output is not a HEALPix map")?;
        grid.map_or(Ok(()), |grid| output.check_grid(grid).map_err(blame))
    }
}
