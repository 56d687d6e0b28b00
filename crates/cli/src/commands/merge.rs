//! `fullsky merge`.

use super::ensemble::INPUT_FILE;
use crate::args::{ChartArgs, ClArgs};
use crate::outputs::{Outputs, write_or_print};
use crate::{console::Console, failure::refuse_unused, power::Power};
use anyhow::{Context, Result, bail};
use clap::Args;
use ensemble::{Configuration, Folder, MAX_COUNT, Plan, Record, Statistics};
use formats::{Kind, Metadata, Output, ReadOptions, Staged};
use spectra::{BandPowers, Pair, Spectrum};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky ensemble --rings 64 --latitude-cut 20deg --bin 8 --seed 1 --count 100 --out-dir masked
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
        if self.plot.is_none() {
            refuse_unused(&self.chart.flags(), "there is no --plot")?;
        }
        let described = self.dir.join(INPUT_FILE);
        let mut outputs = Outputs::apart_from([&described].into_iter().chain(&self.chart.model));
        let mut claim =
            |path: &Option<PathBuf>, kind| path.as_ref().map(|path| outputs.claim(path, kind)).transpose();
        let (table_out, expected_out) =
            (claim(&self.output, Kind::Spectrum)?, claim(&self.expected, Kind::Spectrum)?);
        let (spectra_out, covariance_out) =
            (claim(&self.spectra, Kind::Array)?, claim(&self.covariance, Kind::Array)?);
        let picture = self.plot.as_ref().map(|path| outputs.claim_picture(path)).transpose()?;

        console.start(3);
        console.step("checking");
        let folder = Folder::open(&self.dir)?;
        let configuration = folder.configuration();
        let (merge, metadata) = self.checked(&folder, console)?;
        console.step("summing");
        let (statistics, spectra) = sum(&merge, configuration, spectra_out, &metadata)?;
        if statistics.unconverged() > 0 {
            console.warn(format!(
                "least squares did not converge for {} of the skies",
                statistics.unconverged()
            ));
        }

        console.step("writing");
        let (pairs, mut files) = (configuration.pairs(), Vec::from_iter(spectra));
        let mut scatter = statistics.scatter();
        if statistics.count() == 1 {
            console.warn("one sky has no scatter: the sigma_ columns are 0");
            scatter.fill(0.0);
        }
        let power = power(configuration, statistics.mean(), Some(scatter.view()))?;
        if let Some(output) = covariance_out {
            let covariance = statistics.covariance()?;
            let values = covariance.as_slice().context("the covariance is not contiguous")?;
            files.push(output.write_array(covariance.shape(), values, &metadata.clone().with_unit(None))?);
        }
        if let Some(output) = expected_out {
            let expected = Plan::new(configuration, console.threads)?.expected()?;
            let expected = expected.context("--expected: pseudo-spectra have no windows")?;
            let table = self::power(configuration, &expected, None)?.table(&pairs, false)?.dl(self.dl);
            files.push(
                output
                    .write_table(&table, &metadata.clone().with_record("values", "what the mean tends to"))?,
            );
        }
        if let Some(picture) = picture {
            let model = match self.chart.model {
                Some(_) => self.chart.model(&metadata, &ClArgs::default(), console)?,
                None => Some(configuration.observed_spectrum()?),
            };
            files.push(self.chart.draw(&power, model.as_ref(), &metadata, picture)?);
        }
        let table = power.table(&pairs, true)?.dl(self.dl);
        let header =
            metadata.with_record("values", "the mean over realizations, and as sigma the scatter of one");
        files.extend(write_or_print(table_out, &table, &header, console)?);
        Ok(Staged::commit_all(files)?)
    }

    /// The merge, if it is complete enough, and the header of its outputs.
    fn checked(&self, folder: &Folder, console: &Console) -> Result<(ensemble::Merge, Metadata)> {
        let merge = self.count.into_iter().fold(ensemble::Merge::new(folder)?, ensemble::Merge::count);
        let merge = merge.allow_missing(self.allow_missing).covariance(self.covariance.is_some());
        merge.damage().iter().for_each(|damage| console.warn(damage));

        // A folder that Python filled has no such file, and one from an earlier ensemble is of no use.
        let seed = folder.configuration().seed().to_string();
        let described = formats::read_spectrum(self.dir.join(INPUT_FILE), &ReadOptions::new()).ok();
        let metadata =
            described.map(|file| file.into_parts().1).filter(|it| it.record("seed") == Some(&seed));
        let metadata = metadata
            .unwrap_or_default()
            .with_record("seed", seed)
            .with_record("ensemble", folder.configuration().to_string().replace('×', "x"));
        let present = merge.realizations().count();
        let metadata = metadata.with_record("realizations", present);
        match merge.check_complete() {
            Ok(()) => Ok((merge, metadata)),
            Err(missing) if self.allow_missing && present > 0 => {
                console.warn(&missing);
                Ok((merge, metadata.with_record("left out", missing)))
            }
            Err(missing) if present == 0 => {
                bail!("{}: {missing}; run `fullsky ensemble`", self.dir.display())
            }
            Err(missing) => {
                bail!(
                    "{}: {missing}; run `fullsky ensemble` again, or give --allow-missing or --count",
                    self.dir.display()
                )
            }
        }
    }
}

/// The statistics, and the file in which row k is realization k.
fn sum(
    merge: &ensemble::Merge,
    configuration: &Configuration,
    output: Option<Output>,
    metadata: &Metadata,
) -> Result<(Statistics, Option<Staged>)> {
    let Some(output) = output else { return Ok((merge.statistics()?, None)) };
    let rows = merge.requested();
    let (pairs, columns) = (configuration.pairs().len(), configuration.l().len());
    let shape = if pairs == 1 { vec![rows as usize, columns] } else { vec![rows as usize, pairs, columns] };
    let (mut file, mut next) = (output.array_writer(&shape, metadata)?, 0);
    let gap = vec![f64::NAN; pairs * columns];
    let statistics = merge.for_each(|record: &Record| -> Result<()> {
        (next..record.realization()).try_for_each(|_| file.push(&gap))?;
        next = record.realization() + 1;
        Ok(file.push(&Vec::from_iter(record.cl().iter().copied()))?)
    })?;
    (next..rows).try_for_each(|_| file.push(&gap))?;
    Ok((statistics, Some(file.finish()?)))
}

/// From values that run pair after pair.
fn power<'a, V: IntoIterator<Item = &'a f64>>(
    configuration: &Configuration,
    cl: V,
    sigma: Option<V>,
) -> Result<Power> {
    let rows = configuration.l().len();
    let columns =
        |values: Vec<f64>| Vec::from_iter(Pair::ALL.iter().copied().zip(values.chunks(rows).map(Vec::from)));
    let cl = columns(cl.into_iter().copied().collect());
    let sigma = sigma.map(|sigma| columns(sigma.into_iter().copied().collect()));
    Ok(match configuration.bands() {
        Some(bands) => Power::Bands(
            sigma.into_iter().try_fold(BandPowers::new(bands.into(), cl)?, BandPowers::with_errors)?,
        ),
        None => Power::Multipoles(Spectrum::new(cl)?, sigma.map(Spectrum::new).transpose()?),
    })
}
