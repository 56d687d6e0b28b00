//! `fullsky ilc`.

use crate::args::{FieldArgs, MapOutput, angle};
use crate::console::Console;
use crate::outputs::{Outputs, write};
use ::ilc::{Component, Method};
use anyhow::Result;
use clap::Args;
use formats::{Kind, Staged};
use pipeline::internal::NewFolder;
use pipeline::{File, IlcWeights, Job, ilc};
use sht::{Angle, Real};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  fullsky galaxy --frequency 70 --rings 64 --cmb lcdm --seed 1 --fwhm 3deg -o 70.fits
  fullsky galaxy --frequency 143 --rings 64 --cmb lcdm --seed 1 --fwhm 2deg -o 143.fits
  fullsky galaxy --frequency 353 --rings 64 --cmb lcdm --seed 1 --fwhm 2deg -o 353.fits
  fullsky ilc 70.fits 143.fits 353.fits --fwhm 3deg,2deg,2deg -o cmb.fits --weights-out weights.npy
  fullsky ilc 70.fits 143.fits 353.fits --weights weights.npy -o again.fits";

/// Take the foregrounds off maps at several frequencies, by an internal linear combination
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Ilc {
    /// A map for each channel: I; Q, U; or I, Q, U. They may differ in beam, grid and unit
    #[arg(value_name = "MAP", required = true, num_args = 2..)]
    maps: Vec<PathBuf>,
    #[command(flatten)]
    output: MapOutput,
    /// Each map's frequency [default: its header's]
    #[arg(long, value_name = "GHZ,...", value_delimiter = ',')]
    frequencies: Vec<f64>,
    /// Each map's unit, or one for all, whatever its header says: uK_CMB, K_RJ, MJy/sr
    #[arg(long, value_name = "UNIT,...", value_delimiter = ',')]
    units: Vec<String>,
    /// Weights that vary with l alone, or over the sky too [default: needlet]
    #[arg(long, value_name = "harmonic|needlet")]
    method: Option<Method>,
    /// The CMB, or the thermal SZ effect as Compton y [default: cmb]
    #[arg(long, value_name = "cmb|sz")]
    keep: Option<Component>,
    /// Components of which nothing may be left
    #[arg(long, value_name = "sz|cmb|dust", value_delimiter = ',')]
    null: Vec<Component>,
    /// The index of the dust that is nulled [default: 1.54]
    #[arg(long, value_name = "BETA")]
    dust_index: Option<f64>,
    /// Its temperature [default: 20]
    #[arg(long, value_name = "KELVIN")]
    dust_temperature: Option<f64>,
    /// The most of the signal that chance correlation may take; more makes weights more local [default: 0.001]
    #[arg(long, value_name = "SHARE")]
    bias: Option<f64>,
    /// The largest multipole [default: the most that the finest grid determines: rings − 1, or 2·nside]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    /// How much each place counts toward the weights, on any grid; the result still covers the sky
    #[arg(long, value_name = "MAP")]
    mask: Option<PathBuf>,
    /// The mask's field, by name or by number from 0 [default: the first]
    #[arg(long, value_name = "FIELD", requires = "mask")]
    mask_field: Option<String>,
    /// Keep the sky within this latitude of the equator out of the weights
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true)]
    latitude_cut: Option<Angle>,
    #[command(flatten)]
    beams: BeamsArgs,
    #[command(flatten)]
    weights: WeightsArgs,
    #[command(flatten)]
    reading: FieldArgs,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Beams")]
struct BeamsArgs {
    /// Each map's Gaussian beam, or one for all [default: the maps share a beam]
    #[arg(long, value_name = "ANGLE,...", value_parser = angle, value_delimiter = ',', allow_hyphen_values = true)]
    fwhm: Vec<Angle>,
    /// The same as tables of b_l
    #[arg(long, value_name = "FILE,...", value_delimiter = ',', conflicts_with = "fwhm")]
    beam: Vec<PathBuf>,
    /// HEALPix maps have their pixel windows too, and so has the result
    #[arg(long)]
    pixel_window: bool,
    /// The result's Gaussian beam [default: the narrowest of the maps']
    #[arg(long, value_name = "ANGLE", value_parser = angle, allow_hyphen_values = true)]
    to_fwhm: Option<Angle>,
    /// The same as a table of b_l
    #[arg(long, value_name = "FILE", conflicts_with = "to_fwhm")]
    to_beam: Option<PathBuf>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Weights")]
struct WeightsArgs {
    /// Apply these saved weights, which hold the beams and every other choice
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,
    /// Save the weights (.npy)
    #[arg(long, value_name = "FILE")]
    weights_out: Option<PathBuf>,
    /// Draw the weights against l (.png or .svg)
    #[arg(long, value_name = "PICTURE")]
    plot: Option<PathBuf>,
    /// Write each weight that varies over the sky as a map, T-band3-map1.fits and so on
    #[arg(long, value_name = "FOLDER")]
    weight_maps: Option<PathBuf>,
}

impl Ilc {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        let (beams, weights) = (self.beams, self.weights);
        let inputs = self.maps.iter().chain(&self.mask).chain(&beams.beam).chain(&beams.to_beam);
        let mut outputs = Outputs::apart_from(inputs.chain(&weights.weights));
        let _folder = weights.weight_maps.as_deref().map(NewFolder::create).transpose()?;
        let output = self.output.claim(&mut outputs)?;
        let weights_out = outputs.claim_optional(&weights.weights_out, Kind::Array)?;
        let picture = weights.plot.as_ref().map(|path| outputs.claim_picture(path)).transpose()?;

        let job = ilc::<T>(self.maps.iter().map(|path| self.reading.file(path))).output(output.clone());
        let job = job.frequencies(self.frequencies).units(self.units).lmax(self.lmax).bias(self.bias);
        let job = job.method(self.method).keep(self.keep).null(self.null);
        let job = job.dust_index(self.dust_index).dust_temperature(self.dust_temperature);
        let mask = self.mask.map(|path| File::new(path).field(self.mask_field.as_deref()));
        let job = job.mask_file(mask).latitude_cut(self.latitude_cut).pixel_window(beams.pixel_window);
        let job = job.fwhm(beams.fwhm).beam_files(beams.beam.iter().map(File::new));
        let job = job.to_fwhm(beams.to_fwhm).to_beam_file(beams.to_beam.map(File::new));
        let job = job.weights(weights.weights.map(IlcWeights::read).transpose()?);
        let cleaned = job.context(&console.context).run()?;

        let mut files = vec![write(&cleaned.map, output)?];
        files.extend(weights_out.map(|output| cleaned.weights.stage(output)).transpose()?);
        files.extend(
            picture.map(|picture| picture.write(|format| cleaned.weights.render(format))).transpose()?,
        );
        if let Some(folder) = &weights.weight_maps {
            let maps = weight_maps(&cleaned.weights, folder, &mut outputs)?;
            if maps.is_empty() {
                console.warn("no weight varies over the sky, so --weight-maps writes nothing".into());
            }
            files.extend(maps);
        }
        Ok(Staged::commit_all(files)?)
    }
}

/// Bands and maps are numbered from 1.
fn weight_maps(weights: &IlcWeights, folder: &Path, outputs: &mut Outputs) -> Result<Vec<Staged>> {
    let mut files = Vec::new();
    for field in weights.weights().fields() {
        for (index, band) in field.bands().iter().enumerate().filter(|(_, band)| band.is_local()) {
            for &channel in band.channels() {
                let name = format!("{}-band{}-map{}.fits", field.field(), index + 1, channel + 1);
                let output = outputs.claim(&folder.join(name), Kind::Map)?;
                files.push(write(&weights.map(field.field(), index, channel)?, output)?);
            }
        }
    }
    Ok(files)
}
