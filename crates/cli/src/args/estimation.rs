//! How a spectrum is estimated: the mask, the bins, and what is removed first.

use super::{angle, positive, positive_angle};
use clap::Args;
use formats::Ordering;
use pipeline::{File, WithEstimation};
use sht::Angle;
use spectra::Remove;
use std::path::PathBuf;

#[derive(Debug, Args)]
#[command(next_help_heading = "Estimate")]
pub struct EstimationArgs {
    /// A map of weights, 0 where the sky is hidden; the spectrum is corrected for it
    #[arg(long, value_name = "MAP")]
    pub mask: Option<PathBuf>,
    /// The mask's field, by name or by number [default: 0]
    #[arg(long, value_name = "FIELD", requires = "mask")]
    mask_field: Option<String>,
    /// The order of a HEALPix mask's pixels, whatever it says
    #[arg(long, value_name = "ring|nested", requires = "mask")]
    pub mask_ordering: Option<Ordering>,
    /// Mask the sky within this latitude of the equator
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true)]
    pub latitude_cut: Option<Angle>,
    /// Taper the mask to zero over this distance from every hidden pixel
    #[arg(long, value_name = "ANGLE", value_parser = positive_angle, allow_hyphen_values = true)]
    pub apodize: Option<Angle>,
    /// Band powers of this many multipoles, from l = 2 [default: none, or what a mask needs]
    #[arg(long, value_name = "WIDTH", value_parser = positive)]
    pub bin: Option<usize>,
    /// Leave the mask and missing pixels uncorrected, as anafast does
    #[arg(long)]
    pub pseudo: bool,
    /// Fit this to the unmasked temperature, and subtract it first
    #[arg(long, value_name = "monopole|dipole")]
    pub remove: Option<Remove>,
}

impl EstimationArgs {
    pub fn apply<J: WithEstimation>(&self, job: J) -> J {
        let file = |path| File::new(path).field(self.mask_field.as_deref()).ordering(self.mask_ordering);
        let job =
            job.mask_file(self.mask.as_ref().map(file)).latitude_cut(self.latitude_cut).apodize(self.apodize);
        job.bin(self.bin).pseudo(self.pseudo).remove(self.remove)
    }
}
