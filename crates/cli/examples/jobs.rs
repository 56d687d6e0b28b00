//! Runs one job through the Rust library: `jobs spectrum sky.fits cl.fits bin=10 latitude_cut=20deg`.
//!
//! The Python tests hold the command and the Python package to what this writes and says. Each note is printed as
//! its kind, then as the command spells it, then as Python does, with tabs between.

use anyhow::{Context as _, Result, bail};
use fullsky::prelude::*;
use fullsky::{Note, Spelling};
use std::{collections::HashMap, str::FromStr};

struct Options(HashMap<String, String>);

impl Options {
    fn get<T: FromStr<Err: std::error::Error + Send + Sync + 'static>>(
        &self,
        name: &str,
    ) -> Result<Option<T>> {
        Ok(self.0.get(name).map(|value| value.parse()).transpose()?)
    }

    fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    fn sky(&self, name: &str) -> Result<Option<Sky>> {
        self.0.get(name).map(|path| read(path)).transpose()
    }

    fn grid(&self) -> Result<Grid> {
        Ok(fullsky::GridSize::new()
            .rings(self.get::<usize>("rings")?)
            .nside(self.get::<usize>("nside")?)
            .grid()?)
    }

    fn draw<J: WithDraw + WithBeam>(&self, job: J) -> Result<J> {
        let job = job.seed(self.get::<u64>("seed")?).lmax(self.get::<usize>("lmax")?).pol(self.has("pol"));
        let job = job.lensed(self.has("lensed")).unlensed_lmax(self.get::<usize>("unlensed_lmax")?);
        let job = job.noise_map(self.sky("noise_map")?).channel(self.get::<u32>("channel")?);
        Ok(job.noise(self.get::<Noise>("noise")?).fwhm(self.get::<Angle>("fwhm")?))
    }

    fn estimation<J: WithEstimation>(&self, job: J) -> Result<J> {
        let job = job.mask(self.sky("mask")?).bin(self.get::<usize>("bin")?).pseudo(self.has("pseudo"));
        let edges = self
            .0
            .get("bin_edges")
            .map(|list| list.split(',').map(str::parse).collect::<Result<Vec<_>, _>>());
        let job = job.bin_edges(edges.transpose()?).weight(self.get::<Weight>("weight")?);
        Ok(job.remove(self.get::<Remove>("remove")?))
    }
}

fn tell(notes: &[Note]) {
    for note in notes {
        let kind = if note.is_warning() { "warning" } else { "note" };
        println!("{kind}\t{}\t{}", note.spelled(Spelling::Flags), note.spelled(Spelling::Keywords));
    }
}

fn read(path: &str) -> Result<Sky> {
    Ok(Sky::read(path).inspect(|sky| tell(sky.notes()))?)
}

fn run(job: &str, input: &str, output: &str, o: &Options) -> Result<()> {
    let (lmax, fwhm) = (o.get::<usize>("lmax")?, o.get::<Angle>("fwhm")?);
    let arithmetic = o.get::<Arithmetic>("arithmetic")?;
    let sky = match job {
        "simulate" => o.draw(simulate(input, &o.grid()?))?.arithmetic(arithmetic).run()?,
        "synthesize" => synthesize(read(input)?, &o.grid()?).arithmetic(arithmetic).run()?,
        "analyze" => analyze(&read(input)?)
            .arithmetic(arithmetic)
            .lmax(lmax)
            .zero_missing(o.has("zero_missing"))
            .run()?,
        "smooth" => smooth(&read(input)?)
            .arithmetic(arithmetic)
            .fwhm(fwhm)
            .from_fwhm(o.get::<Angle>("from_fwhm")?)
            .lmax(lmax)
            .run()?,
        "project" => {
            let job = project(read(input)?, &o.grid()?).frame(o.get::<Frame>("frame")?);
            job.sampling(o.get("sampling")?.unwrap_or_default()).run()?
        }
        "rotate" => {
            rotate(read(input)?).to(o.get::<Frame>("to")?).from_frame(o.get::<Frame>("from_frame")?).run()?
        }
        "lens" => lens(read(input)?, o.sky("potential")?.context("give a potential")?, &o.grid()?).run()?,
        "spectrum" => {
            let mut job = spectrum(read(input)?).arithmetic(arithmetic).lmax(lmax).fwhm(fwhm).errors(false);
            if let Some(other) = o.sky("other")? {
                job = job.other(other);
            }
            let power = o.estimation(job)?.run()?;
            tell(power.notes());
            return Ok(power.write(output)?);
        }
        "ensemble" => {
            let job =
                ensemble(input, &o.grid()?, o.get("count")?.context("give a count")?).splits(o.has("splits"));
            let mean = o.estimation(o.draw(job)?)?.arithmetic(arithmetic).run()?.mean()?;
            tell(mean.notes());
            return Ok(mean.write(output)?);
        }
        other => bail!("there is no job {other}"),
    };
    tell(sky.notes());
    Ok(sky.write(output)?)
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let [job, input, output, options @ ..] = &words[..] else { bail!("give a job, an input and an output") };
    let pair = |option: &String| option.split_once('=').map(|(name, value)| (name.into(), value.into()));
    let options =
        Options(options.iter().map(pair).collect::<Option<_>>().context("give options as name=value")?);
    if let Err(error) = run(job, input, output, &options) {
        let error = error.downcast::<fullsky::Error>()?;
        println!("error\t{}\t{}", error.spelled(Spelling::Flags), error.spelled(Spelling::Keywords));
    }
    Ok(())
}
