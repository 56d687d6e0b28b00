//! `fullsky spectrum`.

use crate::args::{AnalysisArgs, BeamArgs, ChartArgs, ClArgs, EstimationArgs, ReadArgs, SecondArgs};
use crate::console::Console;
use crate::outputs::{Outputs, write_or_print};
use anyhow::Result;
use clap::{ArgGroup, Args};
use formats::{Kind, Staged};
use pipeline::{Error, File, Job, Model, ToFile, WithEstimation, spectrum};
use sht::Real;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --fwhm 1deg --seed 1 -o sky.fits
  fullsky spectrum sky.fits --dl --bin 20 --weight dl
  fullsky spectrum sky.fits --latitude-cut 20deg --apodize 5deg --fwhm 1deg --bin 10 --weight dl -o cl.txt --plot cl.png
  fullsky spectrum lcdm --lmax 10";

/// Estimate the power spectra of a sky or between two, or print a spectrum file
///
/// A mask and missing pixels are corrected for by MASTER, and a beam is divided out. The table is raw C_l, in
/// the square of the map's unit.
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("scatter").multiple(true))]
pub struct Spectrum {
    /// A map, coefficients, a spectrum file, lcdm or scdm
    input: PathBuf,
    /// A second sky, for the cross-spectra
    input2: Option<PathBuf>,
    /// The table to write (.txt, .fits or .npy) [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The largest multipole [default: the most that the input determines]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    /// Give D_l = l(l+1)C_l/2π
    #[arg(long)]
    dl: bool,
    /// Add a sigma_ column for each spectrum: the bands' Gaussian errors, simulated where the analytic form fails
    #[arg(long, group = "scatter")]
    errors: bool,
    /// Also write the Gaussian covariance of the table's values, spectrum after spectrum (.npy)
    #[arg(long, value_name = "FILE", group = "scatter")]
    covariance: Option<PathBuf>,
    /// How many skies those two simulate; 0 keeps the analytic form [default: 200 to 1000]
    #[arg(long, value_name = "N", requires = "scatter")]
    simulations: Option<usize>,
    /// Also draw the spectra (.png or .svg)
    #[arg(long, value_name = "PICTURE")]
    plot: Option<PathBuf>,
    /// Also write the band-power windows: a .npy of (spectrum, band, true spectrum, l)
    #[arg(long, value_name = "FILE")]
    windows: Option<PathBuf>,
    /// Also write the mask, with its cut and taper (.fits or .npy)
    #[arg(long, value_name = "MAP")]
    mask_out: Option<PathBuf>,
    /// The sky has no power past lmax, not even noise: use standard MASTER for any mask
    #[arg(long)]
    band_limited: bool,
    /// Hold the sky in single precision, in half the memory
    #[arg(long)]
    f32: bool,
    #[command(flatten)]
    estimation: EstimationArgs,
    #[command(flatten)]
    beam: BeamArgs,
    #[command(flatten)]
    second: SecondArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
    #[command(flatten)]
    chart: ChartArgs,
    #[command(flatten)]
    reading: ReadArgs,
    #[command(flatten)]
    layout: ClArgs,
}

impl Spectrum {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        self.chart.refuse_unless(self.plot.is_some())?;
        let estimation = &self.estimation;
        let masks = || estimation.masks().chain(self.second.masks());
        if self.reading.fields.ordering.is_some()
            && masks().next().is_some()
            && estimation.mask_ordering.is_none()
        {
            return Err(Error::Options(
                "--ordering is for the inputs alone: give --mask-ordering too".into(),
            )
            .into());
        }
        let optional =
            [&self.input2, &estimation.noise_cl, &self.beam.beam, &self.second.beam2, &self.chart.model];
        let mut outputs = Outputs::apart_from(
            optional.into_iter().flatten().chain([&self.input]).chain(estimation.edges_file()).chain(masks()),
        );
        let table_out = outputs.claim_optional(&self.output, Kind::Spectrum)?;
        let windows_out = outputs.claim_optional(&self.windows, Kind::Array)?;
        let covariance_out = outputs.claim_optional(&self.covariance, Kind::Array)?;
        let mask_out = outputs.claim_optional(&self.mask_out, Kind::Map)?;
        let picture = self.plot.as_ref().map(|path| outputs.claim_picture(path)).transpose()?;

        // The flags for a spectrum's layout are the input's if it is a spectrum file, or else the noise's, or else the model's.
        let file = |path| self.layout.apply(self.reading.file(path)).shares_layout(true);
        let mut job = spectrum::<T>(file(&self.input))
            .lmax(self.lmax)
            .band_limited(self.band_limited)
            .simulations(self.simulations)
            .covariance(covariance_out.is_some())
            .windows(windows_out.is_some());
        // A picture that is drawn without the true errors has the quick ones.
        let has_errors = self.errors || covariance_out.is_some();
        if has_errors || picture.is_none() {
            job = job.errors(has_errors);
        }
        if let Some(path) = &self.input2 {
            job = job.other(self.second.file(file(path)));
        }
        let job = estimation.apply(self.analysis.apply(self.beam.apply(job)));
        let noise = estimation.noise_cl.as_ref().map(|path| Model::from(self.layout.apply(File::new(path))));
        let job = self.second.apply(job, estimation).noise_cl(noise);
        let (job, is_spectrum) = job.context(&console.context).load()?;
        if is_spectrum && self.f32 {
            return Err(
                Error::unused("f32", format!("{} is a spectrum already", self.input.display())).into()
            );
        }
        let is_read = estimation.noise_cl.is_some()
            || is_spectrum && self.input.to_str().and_then(data::Power::built_in).is_none();
        let model = self.chart.model(if is_read { &ClArgs::NONE } else { &self.layout }, console)?;

        let (power, mut files) = match mask_out {
            Some(output) => {
                let (power, mask) = job.run_with_mask()?;
                (power, vec![output.write_sky(&mask)?])
            }
            None => (job.run()?, Vec::new()),
        };
        files.extend(picture.map(|to| self.chart.draw(power.plot(), model, to, console)).transpose()?);
        let table = power.as_table(self.input2.is_some(), self.errors)?;
        files.extend(windows_out.map(|output| output.write_windows(&power, &table.pairs())).transpose()?);
        let covariance =
            covariance_out.map(|output| output.write_covariance(&power, &table.pairs(), self.dl));
        files.extend(covariance.transpose()?);
        files.extend(write_or_print(table_out, &table, self.dl, console)?);
        Ok(Staged::commit_all(files)?)
    }
}
