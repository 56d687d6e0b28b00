//! How a spectrum is estimated: the mask, the bins, and what is removed first.

use super::{BeamArgs, angle, positive, positive_angle};
use crate::failure::{refuse_unused, wrong_call};
use crate::{console::Console, inputs};
use anyhow::{Context, Result, bail};
use clap::Args;
use formats::{Document, Ordering, ReadOptions};
use sht::{Angle, Grid, Map};
use spectra::{Estimator, EstimatorBuilder, Mask, Remove};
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
    /// The file of `--mask`. Fails, naming it, unless it is on `grid`, the grid of `owner`.
    pub fn read_mask(
        &self,
        grid: &Grid,
        owner: &str,
        console: &Console,
    ) -> Result<Option<Document<Vec<Map>>>> {
        let Some(path) = &self.mask else { return Ok(None) };
        let options = ReadOptions::new().field(self.mask_field.as_deref().unwrap_or("0"));
        let file = formats::read_maps(path, &options.ordering(self.mask_ordering)).map_err(|error| {
            // The reader names the flags of an input, but the mask has its own.
            let cause = error.cause().to_string().replace("--field", "--mask-field");
            anyhow::anyhow!("{}: {}", path.display(), cause.replace("--ordering", "--mask-ordering"))
        })?;
        let own = file.contents()[0].grid();
        if own != grid {
            bail!("the mask {} is on {own}, but {owner} is on {grid}: see `fullsky project`", path.display());
        }
        refuse_unused(&[("--mask-ordering", self.mask_ordering.is_some() && own.nside().is_none())], own)?;
        Ok(Some(inputs::announced(file, console)))
    }

    /// The product of the file's weights, the latitude cut and `others`, apodised.
    pub fn mask(
        &self,
        grid: &Grid,
        file: Option<Document<Vec<Map>>>,
        others: Vec<Mask>,
        console: &Console,
    ) -> Result<Option<Mask>> {
        let weights = |file: Document<Vec<Map>>| {
            let name = file.path().display().to_string();
            let mask = Mask::new(file.into_contents().swap_remove(0)).with_context(|| name.clone())?;
            // A smoothed mask dips below 0, and hit counts pass 1, but only a sky does both.
            let weights = mask.as_map().as_slice().iter();
            let (least, most) = weights.fold((0.0, 0.0), |(least, most), w| (w.min(least), w.max(most)));
            if least < 0.0 && most > 1.5 {
                console.warn(format!(
                    "{name}: the mask's weights run from {least:.2e} to {most:.2e}: are the map and the mask \
                     swapped?"
                ));
            }
            anyhow::Ok(mask)
        };
        let cut = self.latitude_cut.map(|latitude| Mask::latitude_cut(grid, latitude)).transpose()?;
        let mut parts = file.map(weights).transpose()?.into_iter().chain(cut).chain(others);
        let mask = parts.next().map(|first| parts.try_fold(first, |product, part| product.times(&part)));
        match (mask.transpose()?, self.apodize) {
            (Some(mask), Some(width)) => Ok(Some(mask.apodized(width, console.threads)?)),
            (None, Some(_)) => {
                wrong_call!("--apodize does not apply: nothing is masked; give --mask or --latitude-cut")
            }
            (mask, None) => Ok(mask),
        }
    }

    /// An estimator that also divides out `beam`, still to be built. `grid` is that of the maps, if there are any.
    pub fn estimator(
        &self,
        lmax: usize,
        mask: Option<Mask>,
        beam: &BeamArgs,
        grid: Option<&Grid>,
        console: &Console,
    ) -> Result<EstimatorBuilder> {
        let mut builder = Estimator::builder(lmax).pseudo(self.pseudo).threads(console.threads);
        if let Some(mask) = mask {
            builder = builder.mask(mask);
        }
        if let Some(width) = self.bin {
            builder = builder.bin(width);
        }
        if let Some(what) = self.remove {
            builder = builder.remove(what);
        }
        if let Some(grid) = beam.pixel_window(grid)? {
            builder = builder.pixel_window(grid);
        }
        Ok(beam.beam(console)?.into_iter().fold(builder, EstimatorBuilder::beam))
    }

    /// Each flag that needs pixels, and whether it was given.
    pub fn mask_flags(&self) -> [(&'static str, bool); 4] {
        [
            ("--mask", self.mask.is_some()),
            ("--latitude-cut", self.latitude_cut.is_some()),
            ("--apodize", self.apodize.is_some()),
            ("--pseudo", self.pseudo),
        ]
    }

    /// What was given, as records for a file's header.
    pub fn records(&self) -> Vec<(&'static str, String)> {
        let records = [
            self.mask.as_ref().map(|path| ("mask", path.display().to_string())),
            self.mask_field.clone().map(|field| ("mask field", field)),
            self.latitude_cut.map(|angle| ("latitude cut", angle.to_string())),
            self.apodize.map(|angle| ("apodize", angle.to_string())),
            self.remove.map(|what| ("removed", what.to_string())),
        ];
        records.into_iter().flatten().collect()
    }
}
