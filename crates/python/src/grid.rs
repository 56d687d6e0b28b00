//! Grids and angles.

use crate::error::{Error, Result};
use pyo3::prelude::*;
use sht::{Angle, GridKind, Ring};

const KINDS: [(&str, GridKind); 5] = [
    ("ecp", GridKind::Ecp),
    ("ecp_with_poles", GridKind::EcpWithPoles),
    ("gauss_legendre", GridKind::GaussLegendre),
    ("healpix", GridKind::Healpix),
    ("rings", GridKind::Rings),
];

pub fn kind(name: &str) -> Result<GridKind> {
    let known = KINDS.iter().find(|kind| kind.0 == name);
    known.map(|kind| kind.1).ok_or_else(|| Error::value(format!("no grid is called {name:?}")))
}

#[pyfunction]
pub fn parse_angle(text: &str) -> Result<f64> {
    Ok(text.parse::<Angle>()?.radians())
}

#[pyclass(frozen, eq, module = "_fullsky.core")]
#[derive(PartialEq)]
pub struct Grid(pub sht::Grid);

#[pymethods]
impl Grid {
    #[staticmethod]
    fn rectangular(name: &str, rings: usize, columns: Option<usize>, first_longitude: f64) -> Result<Self> {
        let grid = match kind(name)? {
            GridKind::EcpWithPoles => sht::Grid::ecp_with_poles(rings),
            GridKind::GaussLegendre => sht::Grid::gauss_legendre(rings),
            _ => sht::Grid::ecp(rings),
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

    fn kind(&self) -> &'static str {
        KINDS.iter().find(|kind| kind.1 == self.0.kind()).map_or("rings", |kind| kind.0)
    }

    fn shape(&self) -> Vec<usize> {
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

    fn matching(&self, name: &str) -> Result<Self> {
        Ok(Self(projections::matching_grid(&self.0, kind(name)?)?))
    }

    fn matching_shape(&self) -> (usize, usize) {
        projections::matching_shape(&self.0)
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}
