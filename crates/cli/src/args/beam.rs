//! The instrument's beam, and the pixels' window.

use clap::Args;
use pipeline::{File, WithBeam};
use sht::Angle;
use std::path::PathBuf;

#[derive(Debug, Args)]
#[command(next_help_heading = "Beam")]
pub struct BeamArgs {
    /// A Gaussian beam of this full width at half maximum: 5arcmin, 0.5deg, ...
    #[arg(long, value_name = "ANGLE", value_parser = super::angle, allow_hyphen_values = true)]
    pub fwhm: Option<Angle>,
    /// A table of b_l, for T or for T, E and B
    #[arg(long, value_name = "FILE", conflicts_with = "fwhm")]
    pub beam: Option<PathBuf>,
    /// The pixel window, as well as any beam: HEALPix's, or for `spectrum` an ECP's too
    #[arg(long)]
    pub pixel_window: bool,
}

impl BeamArgs {
    pub fn apply<J: WithBeam>(&self, job: J) -> J {
        job.fwhm(self.fwhm).beam_file(self.beam.as_ref().map(File::new)).pixel_window(self.pixel_window)
    }
}
