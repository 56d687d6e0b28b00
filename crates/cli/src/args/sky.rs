//! SKY: what is drawn, and how it is observed.

use super::{BeamArgs, ClArgs};
use clap::Args;
use pipeline::{File, Noise, WithBeam, WithDraw};
use std::path::PathBuf;

#[derive(Debug, Args)]
#[command(next_help_heading = "Sky")]
pub struct SkyArgs {
    /// The spectrum: a file, or the built-in lcdm, lcdm-unlensed or scdm
    #[arg(long, value_name = "FILE|lcdm|scdm", default_value = "lcdm")]
    pub cl: PathBuf,
    /// The same seed gives the same sky on any grid and machine [default: chosen, printed and recorded]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The largest multipole [default: the most that the grid determines: rings − 1, or 2·nside]
    #[arg(long, value_name = "L")]
    pub lmax: Option<usize>,
    /// Draw T, E and B, and make I, Q and U
    #[arg(long)]
    pub pol: bool,
    /// Lens the sky by its own potential; the spectrum must be unlensed and have PP, or be lcdm
    #[arg(long)]
    pub lensed: bool,
    /// How far the unlensed sky and its potential are drawn [default: lmax + 2000]
    #[arg(long, value_name = "L")]
    pub unlensed_lmax: Option<usize>,
    /// White noise in I, in µK·arcmin unless it has a unit; Q and U get √2 times as much
    #[arg(long, value_name = "MICROKELVIN_ARCMIN", value_parser = noise)]
    pub noise: Option<Noise>,
    /// White noise from a map of its level, in µK·arcmin unless it has a unit: one field for I, or I, Q and U
    #[arg(long, value_name = "MAP", conflicts_with = "noise")]
    noise_map: Option<PathBuf>,
    /// The noise map's fields, by name or by number
    #[arg(long, value_name = "FIELDS", requires = "noise_map")]
    noise_map_field: Option<String>,
    /// Which channel observes: all see the same sky, and each has its own noise [default: 0]
    #[arg(long, value_name = "K")]
    channel: Option<u32>,
    #[command(flatten)]
    pub beam: BeamArgs,
    #[command(flatten)]
    pub layout: ClArgs,
}

impl SkyArgs {
    pub fn model(&self) -> File {
        self.layout.apply(File::new(&self.cl))
    }

    pub fn apply<J: WithDraw + WithBeam>(&self, job: J) -> J {
        let job = job.lensed(self.lensed).unlensed_lmax(self.unlensed_lmax);
        let levels =
            self.noise_map.as_ref().map(|path| File::new(path).field(self.noise_map_field.as_deref()));
        let job = job.noise_map_file(levels).channel(self.channel);
        self.beam.apply(job).seed(self.seed).lmax(self.lmax).pol(self.pol).noise(self.noise)
    }

    /// The files that are read.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.cl].into_iter().chain(&self.beam.beam).chain(&self.noise_map)
    }
}

/// Parses a level of white noise, which with no unit is in µK·arcmin.
pub fn noise(text: &str) -> Result<Noise, &'static str> {
    let noise = text.parse().or_else(|_| format!("{text} uK arcmin").parse());
    noise.map_err(|_| "give a number from 0, in µK·arcmin, or with its unit: 0.01mK-arcmin")
}
