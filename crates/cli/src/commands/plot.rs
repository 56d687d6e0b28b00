//! `fullsky plot`.

use crate::args::{ChartArgs, ClArgs, ReadArgs};
use crate::inputs::{self, Model};
use crate::outputs::{Outputs, Picture};
use crate::{console::Console, failure::refuse_unused, memory, power::Power};
use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use formats::{Contents, Metadata, Staged};
use plot::{MapPlot, View};
use sht::{Alm, Grid, Map, Transform};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --seed 1 -o sky.fits
  fullsky plot sky.fits --graticule --range 300 --title \"A simulated sky\" -o sky.png
  fullsky plot scdm --model lcdm --lmax 1500 -o models.svg";

/// Coefficients are drawn on at least this many rings, which is more than a default picture has rows.
const LEAST_RINGS: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
enum Projection {
    /// The equal-area ellipse
    Mollweide,
    /// The equidistant cylindrical rectangle
    Ecp,
}

/// Draw a map or a spectrum
#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Plot {
    /// A map, an equal-area image, coefficients (drawn as their map), a spectrum file, lcdm or scdm
    input: PathBuf,
    /// The picture to write (.png or .svg)
    #[arg(long, short, value_name = "PICTURE")]
    output: PathBuf,
    #[command(flatten)]
    chart: ChartArgs,
    /// The last multipole of a spectrum to draw
    #[arg(long, value_name = "L", help_heading = "Picture")]
    lmax: Option<usize>,
    /// How a map is laid out [default: mollweide]
    #[arg(long, help_heading = "Picture")]
    projection: Option<Projection>,
    /// Draw meridians and parallels on a map
    #[arg(long, help_heading = "Picture")]
    graticule: bool,
    /// The ends of a map's colour bar; one number means ± that [default: from the values]
    #[arg(long, value_name = "LOW,HIGH", value_parser = range, allow_hyphen_values = true, help_heading = "Picture")]
    range: Option<(f64, f64)>,
    /// The unit to show, which converts nothing [default: the file's]
    #[arg(long, value_name = "TEXT", help_heading = "Picture")]
    unit: Option<String>,
    #[command(flatten)]
    reading: ReadArgs,
    #[command(flatten)]
    layout: ClArgs,
}

impl Plot {
    pub fn run(self, console: &Console) -> Result<()> {
        let mut outputs = Outputs::apart_from([&self.input].into_iter().chain(&self.chart.model));
        let picture = outputs.claim_picture(&self.output)?;
        memory::reserve(memory::PICTURES)?;
        Ok(self.draw(picture, console)?.commit()?)
    }

    fn draw(&self, picture: Picture, console: &Console) -> Result<Staged> {
        if let Some(Model { spectrum, metadata }) = Model::built_in(&self.input) {
            self.reading.refuse(format!("{} is built in", self.input.display()))?;
            return self.draw_power(
                Power::Multipoles(spectrum, None),
                metadata,
                &self.layout,
                picture,
                console,
            );
        }
        console.start(2);
        console.step("reading");
        // Single precision is far finer than the colours, in half the memory.
        let file = formats::read::<f32>(&self.input, &self.layout.options(self.reading.options()))?;
        self.reading.check(&file)?;
        let power = Power::of_file(&file);
        let (contents, metadata) = inputs::announced(file, console).into_parts();
        console.step("drawing");
        if let Some(power) = power {
            return self.draw_power(power, metadata, &ClArgs::default(), picture, console);
        }
        let reason = format!("{} holds {}", self.input.display(), contents.name());
        self.layout.refuse(&reason)?;
        refuse_unused(&[&self.chart.flags()[..2], &[("--lmax", self.lmax.is_some())]].concat(), &reason)?;
        match &contents {
            Contents::Maps(maps) => self.draw_sky(MapPlot::new(maps), metadata, picture, console),
            Contents::Images(images) => {
                self.draw_sky(MapPlot::from_images(images), metadata, picture, console)
            }
            Contents::Alms(alm) => {
                self.draw_sky(MapPlot::new(&maps_of(alm, console)?), metadata, picture, console)
            }
            _ => bail!("{reason}, which is neither a sky nor a spectrum"),
        }
    }

    /// `layout` is how to read the model.
    fn draw_power(
        &self,
        power: Power,
        metadata: Metadata,
        layout: &ClArgs,
        to: Picture,
        console: &Console,
    ) -> Result<Staged> {
        let flags = [
            ("--projection", self.projection.is_some()),
            ("--graticule", self.graticule),
            ("--range", self.range.is_some()),
        ];
        refuse_unused(&flags, format!("{} is a spectrum", self.input.display()))?;
        let model = self.chart.model(&metadata, layout, console)?;
        let power = self.lmax.map_or_else(|| Ok(power.clone()), |lmax| power.up_to(lmax))?;
        self.chart.draw(&power, model.as_ref(), &self.labelled(metadata), to)
    }

    fn draw_sky(
        &self,
        mut plot: MapPlot<f32>,
        metadata: Metadata,
        to: Picture,
        console: &Console,
    ) -> Result<Staged> {
        if let Some((low, high)) = self.range {
            plot = plot.range(low, high);
        }
        if let Some(width) = self.chart.width {
            plot = plot.width(width.into());
        }
        if let [name] = metadata.fields()
            && !matches!(name.as_str(), "I" | "T")
        {
            plot = plot.labels([name]);
        }
        let plot = plot
            .view(if self.projection == Some(Projection::Ecp) { View::Ecp } else { View::Mollweide })
            .graticule(self.graticule)
            .title(self.chart.title.as_deref().unwrap_or_default())
            .unit(Picture::unit(&self.labelled(metadata)));
        to.write(|format| plot.threads(console.threads).render(format))
    }

    fn labelled(&self, metadata: Metadata) -> Metadata {
        self.unit.iter().fold(metadata, |metadata, unit| metadata.with_unit(unit.as_str()))
    }
}

fn maps_of(alm: &[Alm<f32>], console: &Console) -> Result<Vec<Map<f32>>> {
    let (lmax, mmax) = (alm[0].lmax(), alm[0].mmax());
    let grid = Grid::ecp(LEAST_RINGS.max(lmax + 1))?;
    let transform = Transform::builder(&grid, lmax).mmax(mmax).threads(console.threads).build()?;
    memory::reserve(memory::sky::<f32>(&transform, alm.len()) - memory::alm::<f32>(&transform, alm.len()))?;
    console.note("coefficients are drawn as their map; `fullsky spectrum --plot` draws their spectrum");
    Ok(transform.sky_synthesis(alm)?)
}

fn range(text: &str) -> Result<(f64, f64), &'static str> {
    let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    let ends = match text.split_once(',') {
        Some((low, high)) => number(low).zip(number(high)),
        None => number(text).map(|limit| (-limit, limit)),
    };
    ends.filter(|(low, high)| low < high)
        .ok_or("give two rising numbers, as in -300,300, or one positive number")
}
