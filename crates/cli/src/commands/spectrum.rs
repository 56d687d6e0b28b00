//! `fullsky spectrum`.

use crate::args::{AnalysisArgs, BeamArgs, ChartArgs, ClArgs, EstimationArgs, ReadArgs};
use crate::console::Console;
use crate::outputs::{Outputs, write_or_print};
use anyhow::Result;
use clap::Args;
use formats::{Kind, Staged};
use pipeline::{Error, Job, ToFile, spectrum};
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
#[command(after_help = EXAMPLES)]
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
    /// Add a sigma_ column for each spectrum: the bands' approximate Gaussian errors; the header marks any that are too small
    #[arg(long)]
    errors: bool,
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
        if self.reading.fields.ordering.is_some()
            && estimation.mask.is_some()
            && estimation.mask_ordering.is_none()
        {
            return Err(Error::Options(
                "--ordering is for the inputs alone: give --mask-ordering too".into(),
            )
            .into());
        }
        let optional = [&self.input2, &estimation.mask, &self.beam.beam, &self.chart.model];
        let mut outputs = Outputs::apart_from(
            optional.into_iter().flatten().chain([&self.input]).chain(estimation.edges_file()),
        );
        let table_out = outputs.claim_optional(&self.output, Kind::Spectrum)?;
        let windows_out = outputs.claim_optional(&self.windows, Kind::Array)?;
        let mask_out = outputs.claim_optional(&self.mask_out, Kind::Map)?;
        let picture = self.plot.as_ref().map(|path| outputs.claim_picture(path)).transpose()?;

        // The flags for a spectrum's layout are the input's if it is a spectrum file, and otherwise the model's.
        let file = |path| self.layout.apply(self.reading.file(path)).shares_layout(true);
        let mut job = spectrum::<T>(file(&self.input))
            .lmax(self.lmax)
            .band_limited(self.band_limited)
            .errors(self.errors)
            .windows(windows_out.is_some());
        if let Some(path) = &self.input2 {
            job = job.other(file(path));
        }
        let job = estimation.apply(self.analysis.apply(self.beam.apply(job)));
        let (job, is_spectrum) = job.context(&console.context).load()?;
        if is_spectrum && self.f32 {
            return Err(
                Error::unused("f32", format!("{} is a spectrum already", self.input.display())).into()
            );
        }
        let is_read = is_spectrum && self.input.to_str().and_then(data::Power::built_in).is_none();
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
        files.extend(write_or_print(table_out, &table, self.dl, console)?);
        Ok(Staged::commit_all(files)?)
    }
}
