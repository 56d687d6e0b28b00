//! `fullsky info`.

use crate::args::{ClArgs, ReadArgs};
use crate::console::Console;
use anyhow::Result;
use clap::Args;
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
        let summary = formats::inspect(&self.file, &self.layout.options(self.reading.options()))?;
        self.reading.check_summary(&self.file, &summary)?;
        if summary.get("spectra").is_none() {
            self.layout.refuse(format!("{} is not a spectrum", self.file.display()))?;
        }
        summary.warnings().iter().for_each(|warning| console.warn(warning));
        console.print(format!("{summary}\n"))
    }
}
