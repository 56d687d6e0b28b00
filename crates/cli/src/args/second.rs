//! How the second input of a cross-spectrum differs from the first.

use super::EstimationArgs;
use clap::Args;
use pipeline::{File, WithSecondSky};
use sht::Angle;
use std::path::PathBuf;

#[derive(Debug, Args)]
#[command(next_help_heading = "The second input")]
pub struct SecondArgs {
    /// Its mask, for I, Q and U, read as --mask is [default: the first's]
    #[arg(long, value_name = "MAP", group = "masks")]
    mask2: Option<PathBuf>,
    /// A mask for its Q and U, read as --pol-mask is
    #[arg(long, value_name = "MAP", group = "masks")]
    pol_mask2: Option<PathBuf>,
    /// Its Gaussian beam [default: the first's]
    #[arg(long, value_name = "ANGLE", value_parser = super::angle, allow_hyphen_values = true)]
    fwhm2: Option<Angle>,
    /// Its table of b_l
    #[arg(long, value_name = "FILE", conflicts_with = "fwhm2")]
    pub beam2: Option<PathBuf>,
    /// Its fields [default: those of --field]
    #[arg(long, value_name = "FIELDS", requires = "input2")]
    field2: Option<String>,
}

impl SecondArgs {
    /// The files of masks.
    pub fn masks(&self) -> impl Iterator<Item = &PathBuf> {
        self.mask2.iter().chain(&self.pol_mask2)
    }

    /// From the file as the first input's flags would read it.
    pub fn file(&self, file: File) -> File {
        self.field2.as_deref().into_iter().fold(file, File::field)
    }

    pub fn apply<J: WithSecondSky>(&self, job: J, first: &EstimationArgs) -> J {
        let job = job.mask2_file(self.mask2.as_ref().map(|path| first.mask_file(path)));
        let job = job.pol_mask2_file(self.pol_mask2.as_ref().map(|path| first.pol_mask_file(path)));
        job.fwhm2(self.fwhm2).beam2_file(self.beam2.as_ref().map(File::new))
    }
}
