//! `fullsky plot`.

use crate::args::{ChartArgs, ClArgs, ReadArgs};
use crate::console::Console;
use crate::outputs::Outputs;
use anyhow::Result;
use clap::{Args, ValueEnum};
use data::Power;
use formats::Cause;
use pipeline::Error;
use plot::{ColourScale, View};
use sht::{Angle, Real};
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  fullsky simulate --rings 128 --seed 1 -o sky.fits
  fullsky plot sky.fits --graticule --range 300 --title \"A simulated sky\" -o sky.png
  fullsky plot sky.fits --centre 209,-57 --zoom 40deg --scale equalised -o spot.png
  fullsky plot scdm --model lcdm --lmax 1500 -o models.svg";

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
    /// How a map's values become colours [default: linear]
    #[arg(long, value_name = "linear|log|equalised", help_heading = "Picture")]
    scale: Option<ColourScale>,
    /// Zoom in on a map about this longitude and latitude, in degrees [default with --zoom: 0,0]
    #[arg(long, alias = "center", value_name = "LON,LAT", value_parser = centre, allow_hyphen_values = true, help_heading = "Picture")]
    centre: Option<(Angle, Angle)>,
    /// The width of the square that is zoomed in on, up to 120deg [default with --centre: 20deg]
    #[arg(long, value_name = "ANGLE", help_heading = "Picture")]
    zoom: Option<Angle>,
    /// The unit to show, which converts nothing [default: the file's]
    #[arg(long, value_name = "TEXT", help_heading = "Picture")]
    unit: Option<String>,
    #[command(flatten)]
    reading: ReadArgs,
    #[command(flatten)]
    layout: ClArgs,
}

impl Plot {
    /// Single precision is far finer than the colours, in half the memory. But it has less range, and a pipe cannot
    /// be read again.
    pub fn run(self, console: &Console) -> Result<()> {
        let is_beyond = |error: &anyhow::Error| matches!(error.downcast_ref(), Some(Error::File(error)) if matches!(error.cause(), Cause::OutOfRange(_)));
        match self.input.is_file().then(|| self.run_in::<f32>(console)) {
            Some(outcome) if !outcome.as_ref().is_err_and(is_beyond) => outcome,
            _ => self.run_in::<f64>(console),
        }
    }

    fn run_in<T: Real>(&self, console: &Console) -> Result<()> {
        let mut outputs = Outputs::apart_from([&self.input].into_iter().chain(&self.chart.model));
        let picture = outputs.claim_picture(&self.output)?;
        // The flags for a spectrum's layout are the input's, or the model's if the input is built in.
        let is_built_in = self.input.to_str().and_then(Power::built_in).is_some();
        let (own, models) =
            if is_built_in { (&ClArgs::NONE, &self.layout) } else { (&self.layout, &ClArgs::NONE) };
        let view = self.projection.map(|projection| match projection {
            Projection::Mollweide => View::Mollweide,
            Projection::Ecp => View::Ecp,
        });
        let plot = pipeline::plot::<T>(own.apply(self.reading.file(&self.input)))
            .lmax(self.lmax)
            .unit(self.unit.as_deref());
        let plot = plot.projection(view).graticule(self.graticule).range(self.range);
        let plot = plot.scale(self.scale).centre(self.centre).zoom(self.zoom);
        Ok(self.chart.draw(plot, self.chart.model(models, console)?, picture, console)?.commit()?)
    }
}

fn centre(text: &str) -> Result<(Angle, Angle), &'static str> {
    let angle =
        |text: &str| text.trim().parse().map(Angle::from_degrees).ok().or_else(|| text.trim().parse().ok());
    let angles = text.split_once(',').and_then(|(longitude, latitude)| angle(longitude).zip(angle(latitude)));
    angles.ok_or("give a longitude and a latitude in degrees, as in 209,-57")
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
