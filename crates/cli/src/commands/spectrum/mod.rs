//! `fullsky spectrum`.

mod estimate;
mod windows;

use crate::args::{AnalysisArgs, BeamArgs, ChartArgs, ClArgs, EstimationArgs, ReadArgs};
use crate::inputs::{self, Model};
use crate::outputs::{Outputs, recording, write_or_print};
use crate::{console::Console, failure::refuse_unused, power::Power};
use anyhow::{Context, Result};
use clap::Args;
use formats::{Contents, Document, Kind, Metadata, ReadOptions, Staged};
use sht::Real;
use spectra::{Band, BandPowers, Mask, Windows};
use std::path::{Path, PathBuf};

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --fwhm 1deg --seed 1 -o sky.fits
  fullsky spectrum sky.fits --dl --bin 20
  fullsky spectrum sky.fits --latitude-cut 20deg --apodize 5deg --fwhm 1deg --bin 10 -o cl.txt --plot cl.png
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
    /// Add a sigma_ column for each spectrum: the bands' approximate Gaussian errors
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

/// Everything that the outputs are made from.
struct Outcome {
    power: Power,
    metadata: Metadata,
    model: Option<spectra::Spectrum>,
    windows: Option<Windows>,
    mask: Option<Mask>,
}

impl Spectrum {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.plot.is_none() {
            refuse_unused(&self.chart.flags(), "there is no --plot")?;
        }
        let optional = [&self.input2, &self.estimation.mask, &self.beam.beam, &self.chart.model];
        let mut outputs = Outputs::apart_from(optional.into_iter().flatten().chain([&self.input]));
        let mut claim =
            |path: &Option<PathBuf>, kind| path.as_ref().map(|path| outputs.claim(path, kind)).transpose();
        let table_out = claim(&self.output, Kind::Spectrum)?;
        let (windows_out, mask_out) = (claim(&self.windows, Kind::Array)?, claim(&self.mask_out, Kind::Map)?);
        let picture = self.plot.as_ref().map(|path| outputs.claim_picture(path)).transpose()?;

        let Outcome { power, metadata, model, windows, mask } =
            if self.f32 { self.outcome::<f32>(console) } else { self.outcome::<f64>(console) }?;
        refuse_unused(&[("--errors", self.errors && !power.has_errors())], "these spectra have none")?;
        let (held, pairs) = (power.pairs(), power.table_pairs(self.input2.is_some()));
        let absent: Vec<_> =
            pairs.iter().filter(|pair| !held.contains(pair)).map(ToString::to_string).collect();
        let absent =
            (!absent.is_empty()).then(|| ("not in the input", format!("{}, listed as 0", absent.join(" "))));
        let (table, header) =
            (power.table(pairs, self.errors)?.dl(self.dl), recording(metadata.clone(), absent));

        console.step("writing");
        let mut files = Vec::new();
        if let Some(picture) = picture {
            files.push(self.chart.draw(&power, model.as_ref(), &metadata, picture)?);
        }
        if let Some(output) = windows_out {
            let windows = windows.context("--windows: this estimate has no bands")?;
            files.push(windows::write(&windows, pairs, &metadata, output)?);
        }
        if let Some((output, mask)) = mask_out.zip(mask) {
            let header = recording(Metadata::new().with_frame(metadata.frame()), self.estimation.records());
            files.push(output.write_maps(std::slice::from_ref(mask.as_map()), &header)?);
        }
        files.extend(write_or_print(table_out, &table, &header, console)?);
        Ok(Staged::commit_all(files)?)
    }

    fn outcome<T: Real>(&self, console: &Console) -> Result<Outcome> {
        if let Some(Model { spectrum, metadata }) = Model::built_in(&self.input) {
            self.reading.refuse(format!("{} is built in", self.input.display()))?;
            return self.as_given(Power::Multipoles(spectrum, None), metadata, &self.layout, console);
        }
        self.reserve_ahead::<T>(console)?;
        console.start(4);
        console.step("reading");
        let first = self.read::<T>(&self.input, console)?;
        if let Some(power) = Power::of_file(&first) {
            return self.as_given(power, first.into_parts().1, &ClArgs::default(), console);
        }
        let second = self.input2.as_ref().map(|path| self.read(path, console)).transpose()?;
        self.estimate([first].into_iter().chain(second).collect(), console)
    }

    fn options(&self) -> ReadOptions {
        let is_sky = self.input2.is_some() || self.estimation.mask_flags().iter().any(|flag| flag.1);
        self.layout.options(self.reading.options()).prefer(is_sky.then_some(Kind::Map))
    }

    fn read<T: Real>(&self, path: &Path, console: &Console) -> Result<Document<Contents<T>>> {
        let file = formats::read(path, &self.options())?;
        self.reading.check(&file)?;
        Ok(inputs::announced(file, console))
    }

    /// A spectrum that needs no estimating, cut and binned. `layout` is how to read the model.
    fn as_given(
        &self,
        mut power: Power,
        metadata: Metadata,
        layout: &ClArgs,
        console: &Console,
    ) -> Result<Outcome> {
        let name = self.input.display();
        let own = [
            ("a second input", self.input2.is_some()),
            ("--remove", self.estimation.remove.is_some()),
            ("--windows", self.windows.is_some()),
            ("--mask-out", self.mask_out.is_some()),
            ("--f32", self.f32),
        ];
        let flags = [&own[..], &self.estimation.mask_flags(), &self.beam.flags(), &self.analysis.flags()];
        refuse_unused(&flags.concat(), format!("{name} is a spectrum already"))?;
        if let Some(lmax) = self.lmax {
            if let Power::Multipoles(spectrum, _) = &power {
                console.past_the_end(&self.input, spectrum.lmax(), lmax);
            }
            power = power.up_to(lmax)?;
        }
        match (&power, self.estimation.bin) {
            (Power::Multipoles(spectrum, _), Some(width)) => {
                power = Power::Bands(BandPowers::from_spectrum(
                    spectrum,
                    &Band::linear(width, spectrum.lmax())?,
                )?);
            }
            (_, bin) => refuse_unused(&[("--bin", bin.is_some())], format!("{name} is in bands already"))?,
        }
        let model = self.model(&metadata, layout, console)?;
        Ok(Outcome { power, metadata: metadata.with_record("input", name), model, windows: None, mask: None })
    }

    fn model(
        &self,
        metadata: &Metadata,
        layout: &ClArgs,
        console: &Console,
    ) -> Result<Option<spectra::Spectrum>> {
        match self.plot {
            Some(_) => self.chart.model(metadata, layout, console),
            None => layout.refuse("no spectrum file is read").map(|()| None),
        }
    }
}
