//! `fullsky project`.

use crate::args::{FieldArgs, GridArgs, MapOutput};
use crate::failure::{refuse_unused, wrong_call};
use crate::outputs::{Outputs, derived, recording};
use crate::{console::Console, inputs, memory};
use anyhow::{Context, Result, bail};
use clap::{Args, ValueEnum};
use formats::{Contents, Kind};
use projections::{Projection, Report, Resampler, Sampling, matching_grid, matching_shape};
use sht::{Grid, GridKind, Real, Transform};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --seed 1 -o sky.fits
  fullsky project sky.fits --to healpix -o healpix.fits
  fullsky project healpix.fits --to ecp -o back.fits
  fullsky project sky.fits --to mollweide --rings 300 -o mollweide.fits";

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum To {
    /// The equidistant cylindrical grid
    Ecp,
    /// The HEALPix grid
    Healpix,
    /// An image of Mollweide's ellipse, with --rings rows
    Mollweide,
    /// A cylindrical equal-area image, with --rings rows
    Cea,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum SamplingName {
    /// The sum of the sky's harmonics: exact for a band-limited map
    Harmonic,
    /// Linear between four pixels
    Bilinear,
    /// The nearest pixel, for masks and counts
    Nearest,
}

/// Move a map to another grid or an equal-area image, or back
///
/// With no size given, the output has the input's resolution.
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Project {
    /// A map or an equal-area image: I; Q, U; or I, Q, U
    map: PathBuf,
    /// The layout of the output
    #[arg(long)]
    to: To,
    #[command(flatten)]
    output: MapOutput,
    /// How values are found between the input's pixels
    #[arg(long, default_value = "harmonic")]
    sampling: SamplingName,
    /// The largest multipole that is kept [default: the most that both grids determine]
    #[arg(long, value_name = "L")]
    lmax: Option<usize>,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    reading: FieldArgs,
}

enum Target {
    Grid(Grid),
    Image(Projection, (usize, usize)),
}

impl Project {
    pub fn run(self, console: &Console) -> Result<()> {
        if self.output.f32 { self.run_in::<f32>(console) } else { self.run_in::<f64>(console) }
    }

    fn run_in<T: Real>(self, console: &Console) -> Result<()> {
        self.check()?;
        let output = self.output.claim(&mut Outputs::apart_from([&self.map]))?;
        // A size that was asked for and cannot be had is refused before a long read.
        memory::reserve(memory::maps::<T>(self.target(&Grid::ecp(1)?)?.pixels(), 1))?;
        let options = self.reading.options().prefer(Kind::Map);
        if let Some(input) = formats::internal::preview(&self.map, &options) {
            let source = match input.is_map {
                true => input.grid.clone(),
                false => Grid::ecp(input.grid.rings().len())?,
            };
            let target = self.target(&source)?;
            self.output.check(&output, target.grid())?;
            let job = self.bytes::<T>(&source, input.is_map, &target, input.fields, console)?;
            memory::reserve(job.saturating_add(memory::input::<T>(&input)))?;
        }

        console.start(3);
        console.step("reading");
        let file = formats::read::<T>(&self.map, &options)?;
        self.reading.check(&file)?;
        let (source, fields) = match file.contents() {
            Contents::Maps(maps) => (maps[0].grid().clone(), maps.len()),
            Contents::Images(images) => (images[0].matching_grid(GridKind::Ecp)?, images.len()),
            other => bail!(
                "{}: expected a map or an image, but the file holds {}",
                self.map.display(),
                other.name()
            ),
        };
        let (sky, metadata) = inputs::announced(file, console).into_parts();
        let target = self.target(&source)?;
        self.output.check(&output, target.grid())?;
        let is_map = matches!(sky, Contents::Maps(_));
        memory::reserve(self.bytes::<T>(&source, is_map, &target, fields, console)?)?;

        console.step("resampling");
        let (sampling, name) = match self.sampling {
            SamplingName::Harmonic => (Sampling::Harmonic, "harmonic"),
            SamplingName::Bilinear => (Sampling::Bilinear, "bilinear"),
            SamplingName::Nearest => (Sampling::Nearest, "nearest"),
        };
        if self.sampling == SamplingName::Harmonic {
            inputs::warn_of_lone_stokes(&self.map, &metadata, console);
        }
        let resampler = Resampler::new().sampling(sampling).lmax(self.lmax).threads(console.threads);
        let resampled = resample(&resampler, sky, &source, &target);
        let (result, report) = resampled.with_context(|| format!("cannot project {}", self.map.display()))?;
        self.tell(&report, &source, &target, console);

        console.step("writing");
        let lmax = report.lmax().map(|lmax| ("lmax", lmax.to_string()));
        let choices = Vec::from_iter([("sampling", name.to_owned())].into_iter().chain(lmax.clone()));
        let metadata = recording(derived(metadata, &self.map, "project", &choices), lmax);
        let staged = match result {
            Contents::Maps(maps) => output.write_maps(&maps, &metadata)?,
            Contents::Images(images) => output.write_images(&images, &metadata)?,
            other => bail!("cannot write {} as a map", other.name()),
        };
        Ok(staged.commit()?)
    }

    /// Refuses the flags that contradict `--to` or `--sampling`.
    fn check(&self) -> Result<()> {
        let GridArgs { rings, nside, poles, columns, .. } = self.grid;
        if self.lmax.is_some() && self.sampling != SamplingName::Harmonic {
            wrong_call!("--lmax does not apply: only harmonic sampling has multipoles");
        }
        match self.to {
            To::Ecp => {
                refuse_unused(&[("--nside", nside.is_some())], "an ECP is sized by --rings or --resolution")
            }
            To::Healpix => refuse_unused(
                &[("--rings", rings.is_some()), ("--poles", poles), ("--columns", columns.is_some())],
                "HEALPix is sized by --nside or --resolution",
            ),
            To::Mollweide | To::Cea => refuse_unused(
                &[("--nside", nside.is_some()), ("--poles", poles)],
                "an image is sized by --rings or --resolution, and --columns",
            ),
        }
    }

    fn target(&self, source: &Grid) -> Result<Target> {
        let (GridArgs { rings, resolution, poles, columns, .. }, steps) =
            (&self.grid, matching_shape(source).0);
        let image = |projection| {
            let rows = rings.or(self.grid.steps()).unwrap_or(steps);
            Target::Image(projection, (rows, columns.unwrap_or(rows.saturating_mul(2))))
        };
        let kind = if *poles { GridKind::EcpWithPoles } else { GridKind::Ecp };
        Ok(match self.to {
            To::Mollweide => image(Projection::Mollweide),
            To::Cea => image(Projection::CylindricalEqualArea),
            To::Healpix => match self.grid.healpix() {
                Some(grid) => Target::Grid(grid?),
                None => Target::Grid(matching_grid(source, GridKind::Healpix)?),
            },
            To::Ecp if rings.or(*columns).is_some() || resolution.is_some() => {
                Target::Grid(self.grid.ecp(steps)?)
            }
            To::Ecp => Target::Grid(matching_grid(source, kind)?),
        })
    }

    /// What the job needs beside its input: the larger of its analysis and its synthesis.
    fn bytes<T: Real>(
        &self,
        source: &Grid,
        is_map: bool,
        target: &Target,
        fields: usize,
        console: &Console,
    ) -> Result<u64> {
        let interpolated = if is_map { 0 } else { memory::maps::<T>(source.pixels(), fields) };
        let result = memory::maps::<T>(target.pixels(), fields);
        let copied = matches!(target, Target::Grid(grid) if grid == source && is_map && self.lmax.is_none());
        if copied || self.sampling != SamplingName::Harmonic {
            return Ok(interpolated.saturating_add(result));
        }
        let plan = |grid, lmax| Transform::builder(grid, lmax).threads(console.threads).build();
        let held = source.max_lmax();
        let analysis = plan(source, held.max(self.lmax.unwrap_or(0)))?;
        analysis.check_analysis()?;
        let synthesis = match target {
            Target::Grid(grid) => {
                memory::analysis::<T>(&plan(grid, self.lmax.unwrap_or(held.min(grid.max_lmax())))?, fields)
            }
            // Each row is first a ring of 2·lmax pixels, with as much scratch again.
            Target::Image(_, (rows, _)) => {
                memory::alm::<T>(&analysis, fields) + memory::maps::<T>(rows.saturating_mul(4 * held), fields)
            }
        };
        Ok(interpolated + memory::analysis::<T>(&analysis, fields).max(synthesis.saturating_add(result)))
    }

    fn tell(&self, report: &Report, source: &Grid, target: &Target, console: &Console) {
        report.convergence().into_iter().for_each(|convergence| console.convergence(convergence));
        if let Some(dropped) = report.dropped() {
            let why = match (target, self.lmax) {
                (Target::Grid(grid), None) => format!("{grid} cannot hold them"),
                _ => "they are above --lmax".into(),
            };
            let (first, last, share) = (dropped.start(), dropped.end(), report.dropped_power());
            let share =
                if share >= 1e-4 { format!("{:.2} %", 100.0 * share) } else { format!("{share:.1e}") };
            console.note(format!(
                "dropped the multipoles l = {first} to {last}, with {share} of the variance: {why}"
            ));
        }
        match (target, report.lmax()) {
            (Target::Grid(grid), Some(lmax)) => console.aliasing(grid, lmax),
            (Target::Grid(grid), None) if grid.max_lmax() < source.max_lmax() => {
                let limit = grid.max_lmax();
                console.note(format!(
                    "{grid} is coarser: the multipoles above l = {limit} are aliased, not dropped"
                ));
            }
            _ => {}
        }
        if report.missing() > 0 {
            console.note(format!("missing pixels stay missing: the output has {}", report.missing()));
        }
    }
}

impl Target {
    fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Grid(grid) => Some(grid),
            Self::Image(..) => None,
        }
    }

    fn pixels(&self) -> usize {
        match self {
            Self::Grid(grid) => grid.pixels(),
            Self::Image(_, (rows, columns)) => rows.saturating_mul(*columns),
        }
    }
}

/// One image becomes another by way of `between`.
fn resample<T: Real>(
    resampler: &Resampler,
    sky: Contents<T>,
    between: &Grid,
    target: &Target,
) -> Result<(Contents<T>, Report)> {
    let on_grid = |(maps, report)| (Contents::Maps(maps), report);
    let on_image = |(images, report)| (Contents::Images(images), report);
    Ok(match (sky, target) {
        (Contents::Maps(maps), Target::Grid(grid)) => on_grid(resampler.regrid(&maps, grid)?),
        (Contents::Maps(maps), &Target::Image(to, shape)) => on_image(resampler.project(&maps, to, shape)?),
        (Contents::Images(images), Target::Grid(grid)) => on_grid(resampler.unproject(&images, grid)?),
        (Contents::Images(images), &Target::Image(to, shape)) => {
            let (maps, _) = resampler.clone().lmax(None).unproject(&images, between)?;
            on_image(resampler.project(&maps, to, shape)?)
        }
        (other, _) => bail!("the file holds {}", other.name()),
    })
}
