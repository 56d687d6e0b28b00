//! Pictures of skies and spectra.

use crate::arrays::in_precision;
use crate::error::{Error, Result};
use crate::watch::{Notes, notes, watched};
use crate::{estimator::Windows, options::Options, power::Table, sky::Given};
use fullsky::plot::{self, Format, View};
use fullsky::{Angle, Plot, Real, Weight, formats::Output, internal::Picture};
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Drawing(plot::internal::Drawing);

#[pymethods]
impl Drawing {
    fn render(&self, py: Python, svg: bool) -> Result<Vec<u8>> {
        watched(py, || {
            self.0.render(if svg { Format::Svg } else { Format::Png }).map_err(fullsky::Error::from)
        })
    }

    fn save(&self, py: Python, path: PathBuf) -> Result<()> {
        watched(py, || -> Result<()> {
            Ok(Picture::new(Output::new(path)?)?.write(|format| Ok(self.0.render(format)?))?.commit()?)
        })
    }
}

#[pyfunction]
pub fn plot_sky(py: Python, sky: Given, model: Option<Table>, o: Options) -> Result<(Drawing, Notes)> {
    in_precision!(sky.is_single(), T => draw(py, fullsky::plot(sky.sky::<T>()?), model, &o))
}

#[pyfunction]
pub fn plot_power(
    py: Python,
    table: Table,
    windows: Option<PyRef<Windows>>,
    model: Option<Table>,
    o: Options,
) -> Result<(Drawing, Notes)> {
    let power = table.power()?.with_windows(windows.map(|windows| windows.0.clone()));
    draw(py, fullsky::plot(&power), model, &o)
}

fn draw<T: Real>(py: Python, job: Plot<T>, model: Option<Table>, o: &Options) -> Result<(Drawing, Notes)> {
    let [title, unit, view, scale] =
        ["title", "unit", "projection", "scale"].map(|name| o.get::<String>(name));
    let view = view?.map(|name| match name.as_str() {
        "mollweide" => Ok(View::Mollweide),
        "ecp" => Ok(View::Ecp),
        _ => Err(Error::value(format!("the projection is {name:?}, but must be mollweide or ecp"))),
    });
    let scale = scale?.map(|name| name.parse::<plot::ColourScale>().map_err(fullsky::Error::from));
    let centre = o.get::<[f64; 2]>("centre")?.map(|angles| <(_, _)>::from(angles.map(Angle::from_radians)));
    let mut job = o
        .job(job)?
        .title(title?.as_deref())
        .unit(unit?.as_deref())
        .width(o.get::<usize>("pixels")?)
        .log(o.flag("log")?)
        .lmax(o.get::<usize>("lmax")?)
        .power(o.parsed::<Weight>("power")?)
        .projection(view.transpose()?)
        .graticule(o.flag("graticule")?)
        .range(o.get::<(f64, f64)>("range")?)
        .scale(scale.transpose()?)
        .centre(centre)
        .zoom(o.angle("zoom")?);
    if let Some(model) = model {
        job = job.model(model.power()?);
    }
    let (drawing, told) = watched(py, || job.drawing(Format::Png))?;
    Ok((Drawing(drawing), notes(&told)))
}
