//! How a spectrum is estimated: the mask, the bins, and what is removed first.

use super::{angle, positive, positive_angle};
use clap::{ArgGroup, Args};
use formats::{NpyGrid, Ordering};
use pipeline::{File, Model, WithEstimation};
use sht::Angle;
use spectra::{Remove, Weight};
use std::path::{Path, PathBuf};

#[derive(Debug, Args)]
#[command(next_help_heading = "Estimate", group = ArgGroup::new("masks").multiple(true))]
pub struct EstimationArgs {
    /// A map of weights, 0 where the sky is hidden; the spectrum is corrected for it
    #[arg(long, value_name = "MAP", group = "masks")]
    pub mask: Option<PathBuf>,
    /// The mask's field, by name or by number [default: the first, or the one that holds a mask]
    #[arg(long, value_name = "FIELD", requires = "mask")]
    mask_field: Option<String>,
    /// The part of the mask's FITS file to read
    #[arg(long, value_name = "N", requires = "mask")]
    mask_hdu: Option<usize>,
    /// The array of the mask's .npz to read
    #[arg(long, value_name = "NAME", requires = "mask")]
    mask_array: Option<String>,
    /// A mask for Q and U, in place of --mask
    #[arg(long, value_name = "MAP", group = "masks")]
    pol_mask: Option<PathBuf>,
    /// The field of --pol-mask, by name or by number
    #[arg(long, value_name = "FIELD", requires = "pol_mask")]
    pol_mask_field: Option<String>,
    /// The part of its FITS file to read
    #[arg(long, value_name = "N", requires = "pol_mask")]
    pol_mask_hdu: Option<usize>,
    /// The array of its .npz to read
    #[arg(long, value_name = "NAME", requires = "pol_mask")]
    pol_mask_array: Option<String>,
    /// Where the rows of any mask in a bare .npy lie
    #[arg(long, value_name = "centred|poles|dh", requires = "masks", alias = "pol-mask-npy-grid")]
    mask_npy_grid: Option<NpyGrid>,
    /// The order of any HEALPix mask's pixels, whatever it says
    #[arg(long, value_name = "ring|nested", requires = "masks", alias = "pol-mask-ordering")]
    pub mask_ordering: Option<Ordering>,
    /// Mask the sky within this latitude of the equator
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true)]
    pub latitude_cut: Option<Angle>,
    /// Taper the mask to zero over this distance from every hidden pixel
    #[arg(long, value_name = "ANGLE", value_parser = positive_angle, allow_hyphen_values = true)]
    pub apodize: Option<Angle>,
    /// Measure pure B modes, into which the mask leaks no E; the mask must be apodised
    #[arg(long)]
    purify_b: bool,
    /// A table of the noise's N_l, with no beam, to subtract
    #[arg(long, value_name = "FILE")]
    pub noise_cl: Option<PathBuf>,
    /// Band powers of this many multipoles, from l = 2 [default: none, or what a mask needs]
    #[arg(long, value_name = "WIDTH", value_parser = positive)]
    pub bin: Option<usize>,
    /// Band powers between these edges, each the first l of a band
    #[arg(long, value_name = "2,30,60|FILE", value_parser = edges, conflicts_with = "bin")]
    bin_edges: Option<Edges>,
    /// What bands average, and take to be flat under a mask; dl suits the CMB [default: cl]
    #[arg(long, value_name = "cl|dl")]
    weight: Option<Weight>,
    /// Leave the mask and missing pixels uncorrected, as anafast does
    #[arg(long)]
    pub pseudo: bool,
    /// Fit this to the unmasked temperature, and subtract it first
    #[arg(long, value_name = "monopole|dipole")]
    pub remove: Option<Remove>,
}

#[derive(Debug, Clone)]
enum Edges {
    Listed(Vec<usize>),
    File(PathBuf),
}

fn edges(text: &str) -> Result<Edges, &'static str> {
    match text.split(',').map(|edge| edge.trim().parse()).collect() {
        Ok(edges) => Ok(Edges::Listed(edges)),
        Err(_) if !text.contains(',') || Path::new(text).exists() => Ok(Edges::File(text.into())),
        Err(_) => Err("give whole numbers, as in 2,30,60, or a file of them"),
    }
}

impl EstimationArgs {
    pub fn edges_file(&self) -> Option<&PathBuf> {
        if let Some(Edges::File(path)) = &self.bin_edges { Some(path) } else { None }
    }

    /// The files of masks.
    pub fn masks(&self) -> impl Iterator<Item = &PathBuf> {
        self.mask.iter().chain(&self.pol_mask)
    }

    /// A file that is read as `--mask` is.
    pub fn mask_file(&self, path: &PathBuf) -> File {
        let file = self.pol_mask_file(path).field(self.mask_field.as_deref());
        file.hdu(self.mask_hdu).array(self.mask_array.as_deref())
    }

    /// A file that is read as `--pol-mask` is.
    pub fn pol_mask_file(&self, path: &PathBuf) -> File {
        File::new(path)
            .field(self.pol_mask_field.as_deref())
            .hdu(self.pol_mask_hdu)
            .array(self.pol_mask_array.as_deref())
            .ordering(self.mask_ordering)
            .npy_grid(self.mask_npy_grid)
    }

    pub fn apply<J: WithEstimation>(&self, job: J) -> J {
        let job = job
            .pol_mask_file(self.pol_mask.as_ref().map(|path| self.pol_mask_file(path)))
            .purify_b(self.purify_b);
        let job = job.noise_cl(self.noise_cl.as_ref().map(|path| Model::from(File::new(path))));
        let edges = if let Some(Edges::Listed(edges)) = &self.bin_edges { Some(edges.clone()) } else { None };
        let job =
            job.bin_edges(edges).bin_edges_file(self.edges_file().map(PathBuf::as_path)).weight(self.weight);
        let job = job
            .mask_file(self.mask.as_ref().map(|path| self.mask_file(path)))
            .latitude_cut(self.latitude_cut)
            .apodize(self.apodize);
        job.bin(self.bin).pseudo(self.pseudo).remove(self.remove)
    }
}
