//! `fullsky merge`.

use crate::args::{ChartArgs, ClArgs};
use crate::console::Console;
use crate::outputs::{Outputs, write_or_print};
use anyhow::{Context as _, Result, bail};
use clap::Args;
use ensemble::MAX_COUNT;
use formats::{Kind, Metadata, Output, Staged};
use pipeline::{Job, Merging, Summary, ToFile, internal::INPUT_FILE, merge};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky ensemble --rings 64 --latitude-cut 20deg --bin 8 --weight dl --seed 1 --count 100 --out-dir masked
  fullsky merge masked --dl
  fullsky merge masked -o mean.txt --plot mean.png --covariance covariance.npy --spectra spectra.npy";

/// Sum up an ensemble: the mean of each spectrum, and its scatter from sky to sky
///
/// The sigma_ columns are the standard deviation of one sky; the mean's error is √count times smaller.
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Merge {
    /// The folder that `fullsky ensemble` filled
    dir: PathBuf,
    /// The table to write (.txt, .fits or .npy) [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Give D_l = l(l+1)C_l/2π in the tables; arrays are always raw C_l
    #[arg(long)]
    dl: bool,
    /// Also draw the mean against the input plus noise (.png or .svg)
    #[arg(long, value_name = "PICTURE")]
    plot: Option<PathBuf>,
    /// Also write every sky's spectra: a .npy of (realization, l), or (realization, spectrum, l) with --pol
    #[arg(long, value_name = "FILE")]
    spectra: Option<PathBuf>,
    /// Also write the covariance of the table's values, spectrum after spectrum (.npy)
    #[arg(long, value_name = "FILE")]
    covariance: Option<PathBuf>,
    /// Also write the table that the mean tends to: the input plus noise, through the bands' windows
    #[arg(long, value_name = "FILE")]
    expected: Option<PathBuf>,
    /// Merge realizations 0 to N − 1 [default: the largest count that was asked of the folder]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_COUNT))]
    count: Option<u64>,
    /// Go on without realizations that are missing; in --spectra they are NaN
    #[arg(long)]
    allow_missing: bool,
    #[command(flatten)]
    chart: ChartArgs,
}

impl Merge {
    pub fn run(self, console: &Console) -> Result<()> {
        self.chart.refuse_unless(self.plot.is_some())?;
        let mut outputs =
            Outputs::apart_from([&self.dir.join(INPUT_FILE)].into_iter().chain(&self.chart.model));
        let table_out = outputs.claim_optional(&self.output, Kind::Spectrum)?;
        let expected_out = outputs.claim_optional(&self.expected, Kind::Spectrum)?;
        let spectra_out = outputs.claim_optional(&self.spectra, Kind::Array)?;
        let covariance_out = outputs.claim_optional(&self.covariance, Kind::Array)?;
        let picture = self.plot.as_ref().map(|path| outputs.claim_picture(path)).transpose()?;
        let model = self.chart.model(&ClArgs::NONE, console)?;

        let job = merge(&self.dir).count(self.count).allow_missing(self.allow_missing);
        let merging = job.covariance(covariance_out.is_some()).context(&console.context).open()?;
        if !merging.configuration().fields().is_empty() {
            bail!("{} holds named fields: merge it in Python or Rust", self.dir.display());
        }
        let (summary, spectra) = sum(merging, spectra_out)?;
        let (mean, mut files) = (summary.mean()?, Vec::from_iter(spectra));
        if let Some((output, covariance)) = covariance_out.zip(summary.covariance()?) {
            let header = Metadata::from(summary.labels());
            let values = covariance.as_slice().context("the covariance is not contiguous")?;
            files.push(output.write_array(covariance.shape(), values, &header.with_unit(None))?);
        }
        if let Some(output) = expected_out {
            let expected = summary.expected()?.context("--expected: pseudo-spectra have no windows")?;
            files.push(output.write_power(&expected, self.dl)?);
        }
        if let Some(picture) = picture {
            let input = summary.configuration().observed_spectrum()?;
            let model = if self.chart.model.is_some() { model } else { Some(input.into()) };
            files.push(self.chart.draw(
                mean.clone().with_windows(summary.windows()?).plot(),
                model,
                picture,
                console,
            )?);
        }
        files.extend(write_or_print(table_out, &mean, self.dl, console)?);
        Ok(Staged::commit_all(files)?)
    }
}

/// The summary, and the file in which row k is realization k.
fn sum(merging: Merging, output: Option<Output>) -> Result<(Summary, Option<Staged>)> {
    let Some(output) = output else { return Ok((merging.run(|_| anyhow::Ok(()))?, None)) };
    let (rows, configuration) = (merging.requested(), merging.configuration());
    let (pairs, columns) = (configuration.pairs().len(), configuration.l().len());
    let shape = if pairs == 1 { vec![rows as usize, columns] } else { vec![rows as usize, pairs, columns] };
    let absent = rows - merging.present();
    if absent > 100 * merging.present() && absent * (8 * pairs * columns) as u64 > 1 << 30 {
        bail!(
            "--spectra would be {absent} rows of NaN beside {} of spectra: give --count",
            merging.present()
        );
    }
    let (mut file, mut next) = (output.array_writer(&shape, &merging.labels().into())?, 0);
    let gap = vec![f64::NAN; pairs * columns];
    let summary = merging.run(|record| -> Result<()> {
        (next..record.realization()).try_for_each(|_| file.push(&gap))?;
        next = record.realization() + 1;
        Ok(file.push(&Vec::from_iter(record.cl().iter().copied()))?)
    })?;
    (next..rows).try_for_each(|_| file.push(&gap))?;
    Ok((summary, Some(file.finish()?)))
}
