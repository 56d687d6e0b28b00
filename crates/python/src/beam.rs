//! Beams, the pixel window and smoothing.

use crate::arrays::{Column, Pixels, from_maps, in_precision, to_maps, to_vec};
use crate::error::Result;
use crate::grid::Grid;
use crate::transform::{Convergence, Transform, convergence};
use pyo3::prelude::*;
use sht::Angle;

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Beam(pub spectra::Beam);

#[pymethods]
impl Beam {
    #[staticmethod]
    fn gaussian(fwhm: f64) -> Result<Self> {
        Ok(Self(spectra::Beam::gaussian(Angle::from_radians(fwhm))?))
    }

    #[staticmethod]
    fn tabulated(temperature: Column, pol: Column) -> Result<Self> {
        Ok(Self(spectra::Beam::tabulated(to_vec(&temperature)?, Some(to_vec(&pol)?))?))
    }

    #[staticmethod]
    fn pixel_window(py: Python, grid: &Grid) -> Result<Self> {
        Ok(Self(py.detach(|| spectra::Beam::pixel_window(&grid.0))?))
    }

    fn factors(&self, lmax: usize) -> Result<[Vec<f64>; 2]> {
        Ok([self.0.temperature(lmax)?, self.0.pol(lmax)?])
    }

    fn smooth<'py>(
        &self,
        py: Python<'py>,
        transform: &Transform,
        sky: Pixels,
    ) -> Result<(Bound<'py, PyAny>, Convergence)> {
        in_precision!(sky, sky => {
            let sky = to_maps(&sky, transform.0.grid())?;
            let (smooth, end) = py.detach(|| spectra::smooth(&transform.0, &sky, &self.0))?;
            Ok((from_maps(py, smooth)?, convergence(&end)))
        })
    }
}
