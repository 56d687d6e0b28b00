//! Where a map is written, in what precision and order.

use crate::outputs::Outputs;
use anyhow::Result;
use clap::Args;
use formats::{Kind, Ordering, Output};
use pipeline::internal::check_output;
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

    /// [`MapOutput::claim`] for a map whose grid is known.
    pub fn claim_for(&self, grid: &Grid, outputs: &mut Outputs) -> Result<Output> {
        let output = self.claim(outputs)?;
        check_output(Some(&output), Some(grid))?;
        Ok(output)
    }
}
