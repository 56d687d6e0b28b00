//! `fullsky info`.

use crate::args::{ClArgs, ReadArgs};
use crate::console::Console;
use anyhow::Result;
use clap::Args;
use pipeline::Job;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --nside 64 --pol --seed 1 -o sky.fits
  fullsky info sky.fits";

/// Say what a file holds, and how it will be read
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Info {
    /// A map, an equal-area image, coefficients or a spectrum
    file: PathBuf,
    #[command(flatten)]
    reading: ReadArgs,
    #[command(flatten)]
    layout: ClArgs,
}

impl Info {
    pub fn run(self, console: &Console) -> Result<()> {
        let file = self.layout.apply(self.reading.file(&self.file));
        console.print(format!("{}\n", file.context(&console.context).inspect()?.0))
    }
}
