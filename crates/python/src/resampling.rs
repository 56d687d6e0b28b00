//! Moving skies between grids, equal-area images and HEALPix's two orders.

use crate::arrays::{Column, Pixels, from_maps, in_precision, stack, to_images, to_maps, to_vec};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::transform::{Convergence, convergence};
use projections::{Image, Projection, Sampling};
use pyo3::prelude::*;

/// The first and last multipoles that were dropped, their share of the variance, and how analysis ended.
type Report = (Option<(usize, usize)>, f64, Option<Convergence>);

fn report(report: &projections::Report) -> Report {
    (
        report.dropped().map(|dropped| dropped.into_inner()),
        report.dropped_power(),
        report.convergence().map(convergence),
    )
}

pub fn projection(name: &str) -> Result<Projection> {
    match name {
        "mollweide" => Ok(Projection::Mollweide),
        "cea" => Ok(Projection::CylindricalEqualArea),
        _ => Err(Error::value(format!("the projection is {name:?}, but must be mollweide or cea"))),
    }
}

pub fn projection_name(projection: Projection) -> &'static str {
    if projection == Projection::Mollweide { "mollweide" } else { "cea" }
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Resampler(projections::Resampler);

#[pymethods]
impl Resampler {
    #[new]
    fn new(sampling: &str, lmax: Option<usize>, threads: usize) -> Result<Self> {
        let sampling = match sampling {
            "harmonic" => Sampling::Harmonic,
            "bilinear" => Sampling::Bilinear,
            "nearest" => Sampling::Nearest,
            _ => {
                return Err(Error::value(format!(
                    "the sampling is {sampling:?}, but must be harmonic, bilinear or nearest"
                )));
            }
        };
        Ok(Self(projections::Resampler::new().sampling(sampling).lmax(lmax).threads(threads)))
    }

    fn regrid<'py>(
        &self,
        py: Python<'py>,
        sky: Pixels,
        source: &Grid,
        target: &Grid,
    ) -> Result<(Bound<'py, PyAny>, Report)> {
        in_precision!(sky, sky => {
            let sky = to_maps(&sky, &source.0)?;
            let (maps, done) = py.detach(|| self.0.regrid(&sky, &target.0))?;
            Ok((from_maps(py, maps)?, report(&done)))
        })
    }

    fn project<'py>(
        &self,
        py: Python<'py>,
        sky: Pixels,
        source: &Grid,
        name: &str,
        shape: (usize, usize),
    ) -> Result<(Bound<'py, PyAny>, Report)> {
        let projection = projection(name)?;
        in_precision!(sky, sky => {
            let sky = to_maps(&sky, &source.0)?;
            let (images, done) = py.detach(|| self.0.project(&sky, projection, shape))?;
            Ok((stack(py, images.into_iter().map(Image::into_vec))?, report(&done)))
        })
    }

    fn unproject<'py>(
        &self,
        py: Python<'py>,
        sky: Pixels,
        name: &str,
        rows: usize,
        target: &Grid,
    ) -> Result<(Bound<'py, PyAny>, Report)> {
        in_precision!(sky, sky => {
            let sky = to_images(&sky, projection(name)?, rows)?;
            let (maps, done) = py.detach(|| self.0.unproject(&sky, &target.0))?;
            Ok((from_maps(py, maps)?, report(&done)))
        })
    }
}

/// θ and φ of each pixel of an image.
#[pyfunction]
pub fn image_directions<'py>(
    py: Python<'py>,
    name: &str,
    rows: usize,
    columns: usize,
) -> Result<Bound<'py, PyAny>> {
    let theta = Image::from_fn(projection(name)?, rows, columns, |theta, _| theta)?;
    let phi =
        Image::from_fn(projection(name)?, rows, columns, |_, phi| phi.rem_euclid(std::f64::consts::TAU))?;
    stack(py, [theta.into_vec(), phi.into_vec()])
}

/// x and y of each direction, from −1 to 1.
#[pyfunction]
pub fn image_positions<'py>(
    py: Python<'py>,
    name: &str,
    theta: Column,
    phi: Column,
) -> Result<Bound<'py, PyAny>> {
    let projection = projection(name)?;
    let (x, y) = to_vec(&theta)?
        .into_iter()
        .zip(to_vec(&phi)?)
        .map(|(theta, phi)| projection.to_plane(theta, phi))
        .unzip();
    stack::<f64>(py, [x, y])
}

#[pyfunction]
pub fn reorder<'py>(py: Python<'py>, sky: Pixels, grid: &Grid, nested: bool) -> Result<Bound<'py, PyAny>> {
    in_precision!(sky, sky => {
        let reordered = to_maps(&sky, &grid.0)?.into_iter().map(|map| match nested {
            true => projections::to_nested(&map),
            false => projections::from_nested(map.as_slice()).map(sht::Map::into_vec),
        });
        stack(py, py.detach(|| reordered.collect::<std::result::Result<Vec<_>, _>>())?)
    })
}
