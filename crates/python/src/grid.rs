//! Grids, images, angles and frames: where things are.

use crate::arrays::{Any, Column, in_precision, stack, to_vec};
use crate::error::{Error, Result};
use crate::{sky::Given, watch::watched};
use fullsky::sht::{self, Angle, GridKind, Ring};
use fullsky::{Frame, Image, Map, Projection, projections};
use pyo3::prelude::*;

const KINDS: [(&str, GridKind); 5] = [
    ("ecp", GridKind::Ecp),
    ("ecp_with_poles", GridKind::EcpWithPoles),
    ("gauss_legendre", GridKind::GaussLegendre),
    ("healpix", GridKind::Healpix),
    ("rings", GridKind::Rings),
];

pub fn kind(name: &str) -> Result<GridKind> {
    let known = KINDS.iter().find(|kind| kind.0 == name);
    let choices = "a Grid, or one of ecp, ecp_with_poles, gauss_legendre, healpix, mollweide, cea";
    known
        .map(|kind| kind.1)
        .ok_or_else(|| Error::value(format!("cannot project to {name:?}: give {choices}")))
}

#[pyfunction]
pub fn parse_angle(text: &str) -> Result<f64> {
    Ok(text.parse::<Angle>()?.radians())
}

#[pyfunction]
pub fn frame_name(text: &str) -> Result<&'static str> {
    Ok(text.parse::<Frame>()?.name())
}

#[pyclass(frozen, eq, from_py_object, module = "_fullsky.core")]
#[derive(Clone, PartialEq)]
pub struct Grid(pub sht::Grid);

#[pymethods]
impl Grid {
    #[staticmethod]
    fn rectangular(name: &str, rings: usize, columns: Option<usize>, first_longitude: f64) -> Result<Self> {
        let grid = match kind(name)? {
            GridKind::EcpWithPoles => sht::Grid::ecp_with_poles(rings),
            GridKind::GaussLegendre => sht::Grid::gauss_legendre(rings),
            GridKind::Ecp => sht::Grid::ecp(rings),
            _ => return Err(Error::value(format!("a {name} grid is not rectangular"))),
        }?;
        // Pixel areas round differently once rescaled, so the usual width is left as it is.
        let grid = match columns {
            Some(columns) if Some(columns) != grid.columns() => grid.with_columns(columns)?,
            _ => grid,
        };
        Ok(Self(grid.with_first_longitude(first_longitude)?))
    }

    #[staticmethod]
    fn healpix(nside: usize) -> Result<Self> {
        Ok(Self(sht::Grid::healpix(nside)?))
    }

    #[staticmethod]
    fn from_rings(rings: Vec<(f64, usize, f64)>) -> Result<Self> {
        Ok(Self(sht::Grid::from_rings(
            rings.into_iter().map(|(theta, pixels, phi)| Ring::new(theta, pixels, phi)),
        )?))
    }

    fn kind(&self) -> String {
        let own = self.0.kind();
        KINDS.iter().find(|kind| kind.1 == own).map_or_else(|| format!("{own:?}"), |kind| kind.0.into())
    }

    pub fn shape(&self) -> Vec<usize> {
        self.0.columns().map_or(vec![self.0.pixels()], |columns| vec![self.0.rings().len(), columns])
    }

    fn nside(&self) -> Option<usize> {
        self.0.nside()
    }

    fn max_lmax(&self) -> usize {
        self.0.max_lmax()
    }

    fn rings(&self) -> Vec<(f64, usize, f64, f64)> {
        let row = |ring: &Ring| (ring.colatitude(), ring.pixels(), ring.longitude(0), ring.pixel_area());
        self.0.rings().iter().map(row).collect()
    }

    /// The index of the pixel that holds each direction.
    fn pixels<'py>(&self, py: Python<'py>, theta: Column, phi: Column) -> Result<Any<'py>> {
        let (locator, theta, phi) = (projections::Locator::new(&self.0), to_vec(&theta)?, to_vec(&phi)?);
        let pixel = |(index, (&theta, &phi)): (usize, (&f64, &f64))| -> Result<i64> {
            if index % (1 << 16) == 0 {
                runtime::internal::checkpoint()?;
            }
            Ok(locator.pixel(theta, phi)? as i64)
        };
        stack(
            py,
            [watched(py, || theta.iter().zip(&phi).enumerate().map(pixel).collect::<Result<Vec<_>>>())?],
        )
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

/// θ and φ of each pixel of an image.
#[pyfunction]
pub fn image_directions<'py>(py: Python<'py>, name: &str, rows: usize, columns: usize) -> Result<Any<'py>> {
    let theta = Image::from_fn(name.parse()?, rows, columns, |theta, _| theta)?;
    let phi = Image::from_fn(name.parse()?, rows, columns, |_, phi| phi.rem_euclid(std::f64::consts::TAU))?;
    stack(py, [theta.into_vec(), phi.into_vec()])
}

/// x and y of each direction, from −1 to 1.
#[pyfunction]
pub fn image_positions<'py>(py: Python<'py>, name: &str, theta: Column, phi: Column) -> Result<Any<'py>> {
    let (projection, directions) =
        (name.parse::<Projection>()?, to_vec(&theta)?.into_iter().zip(to_vec(&phi)?));
    let (x, y) = directions.map(|(theta, phi)| projection.to_plane(theta, phi)).unzip();
    stack::<f64>(py, [x, y])
}

#[pyfunction]
pub fn reorder<'py>(py: Python<'py>, sky: Given, nested: bool) -> Result<Any<'py>> {
    in_precision!(sky.is_single(), T => {
        let reordered = sky.sky::<T>()?.into_maps()?.into_iter().map(|map| match nested {
            true => projections::to_nested(&map),
            false => projections::from_nested(map.as_slice()).map(Map::into_vec),
        });
        stack(py, watched(py, || reordered.collect::<std::result::Result<Vec<_>, _>>())?)
    })
}
