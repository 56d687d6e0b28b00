//! Masks, and what is fitted or computed under them.

use crate::arrays::{Fields, Pixels, from_maps, in_precision, to_maps};
use crate::error::{Error, Result};
use crate::grid::Grid;
use numpy::IntoPyArray;
use pyo3::prelude::*;
use sht::Angle;
use spectra::Coupling;

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Mask(pub spectra::Mask);

#[pymethods]
impl Mask {
    #[new]
    fn new(py: Python, weights: Fields<f64>, grid: &Grid) -> Result<Self> {
        let map = to_maps(&weights, &grid.0)?.pop().ok_or_else(|| Error::value("a mask needs one field"))?;
        Ok(Self(py.detach(|| spectra::Mask::new(map))?))
    }

    #[staticmethod]
    fn latitude_cut(py: Python, grid: &Grid, latitude: f64) -> Result<Self> {
        Ok(Self(py.detach(|| spectra::Mask::latitude_cut(&grid.0, Angle::from_radians(latitude)))?))
    }

    fn apodized(&self, py: Python, width: f64, threads: usize) -> Result<Self> {
        Ok(Self(py.detach(|| self.0.apodized(Angle::from_radians(width), threads))?))
    }

    fn weights<'py>(&self, py: Python<'py>) -> Result<Bound<'py, PyAny>> {
        from_maps(py, vec![self.0.as_map().cast::<f64>()?])
    }

    fn coupling<'py>(
        &self,
        py: Python<'py>,
        lmax: usize,
        output: &str,
        input: &str,
        threads: usize,
    ) -> Result<Fields<'py, f64>> {
        let (output, input) = (output.parse()?, input.parse()?);
        Ok(py.detach(|| Coupling::of_mask(&self.0, lmax, threads)?.matrix(output, input))?.into_pyarray(py))
    }

    /// The sky less what is fitted to its first field, the monopole, and the dipole.
    #[staticmethod]
    fn remove<'py>(
        py: Python<'py>,
        sky: Pixels,
        grid: &Grid,
        what: &str,
        mask: Option<&Self>,
    ) -> Result<(Bound<'py, PyAny>, f64, [f64; 3])> {
        let what = what.parse()?;
        in_precision!(sky, sky => {
            let mut sky = to_maps(&sky, &grid.0)?;
            let first = sky.first_mut().ok_or_else(|| Error::value("a sky needs a field"))?;
            let fit = py.detach(|| spectra::remove(first, what, mask.map(|mask| &mask.0)))?;
            Ok((from_maps(py, sky)?, fit.monopole(), fit.dipole()))
        })
    }
}
