//! Where a map is written, and in what precision.

use crate::outputs::Outputs;
use anyhow::Result;
use clap::Args;
use formats::{Kind, Output};
use std::path::PathBuf;

#[derive(Debug, Args)]
pub struct MapOutput {
    /// The map to write (.fits or .npy)
    #[arg(long, short, value_name = "MAP")]
    output: PathBuf,
    /// Work and write in single precision, in half the memory
    #[arg(long)]
    pub f32: bool,
}

impl MapOutput {
    pub fn claim(&self, outputs: &mut Outputs) -> Result<Output> {
        outputs.claim(&self.output, Kind::Map)
    }
}
