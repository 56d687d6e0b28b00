//! Gaussian skies.

use crate::arrays::{Columns, from_maps, from_pairs, stack, to_spectrum};
use crate::error::Result;
use crate::{beam::Beam, grid::Grid, transform::Transform};
use pyo3::prelude::*;
use sht::{Alm, Complex, Real};
use spectra::Spectrum;

#[pyfunction]
pub fn built_in<'py>(py: Python<'py>, name: &str) -> Option<Columns<'py>> {
    let spectrum = match name {
        "lcdm" => Spectrum::lcdm(),
        "scdm" => Spectrum::scdm(),
        _ => return None,
    };
    Some(from_pairs(py, spectrum.iter()))
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Simulation(spectra::Simulation);

#[pymethods]
impl Simulation {
    #[new]
    #[allow(clippy::too_many_arguments)]
    fn new(
        cl: Columns,
        lmax: usize,
        seed: u64,
        pol: bool,
        beam: Option<&Beam>,
        pixel_window: Option<&Grid>,
        noise: f64,
        threads: usize,
    ) -> Result<Self> {
        let mut builder = spectra::Simulation::builder(&to_spectrum(&cl)?, lmax, seed)
            .pol(pol)
            .noise(noise)
            .threads(threads);
        if let Some(beam) = beam {
            builder = builder.beam(beam.0.clone());
        }
        if let Some(grid) = pixel_window {
            builder = builder.pixel_window(&grid.0);
        }
        Ok(Self(builder.build()?))
    }

    fn alm<'py>(
        &self,
        py: Python<'py>,
        realization: u64,
        mmax: Option<usize>,
        single: bool,
    ) -> Result<Bound<'py, PyAny>> {
        if single {
            stack(py, py.detach(|| self.draw::<f32>(realization, mmax))?)
        } else {
            stack(py, py.detach(|| self.draw::<f64>(realization, mmax))?)
        }
    }

    fn maps<'py>(
        &self,
        py: Python<'py>,
        transform: &Transform,
        realization: u64,
        single: bool,
    ) -> Result<Bound<'py, PyAny>> {
        if single {
            from_maps(py, py.detach(|| self.0.maps::<f32>(&transform.0, realization))?)
        } else {
            from_maps(py, py.detach(|| self.0.maps::<f64>(&transform.0, realization))?)
        }
    }
}

impl Simulation {
    fn draw<T: Real>(&self, realization: u64, mmax: Option<usize>) -> Result<Vec<Vec<Complex<T>>>> {
        let zeros = |_| Ok(Alm::zeros(self.0.lmax(), mmax.unwrap_or(self.0.lmax()))?);
        let mut alm = (0..self.0.fields()).map(zeros).collect::<Result<Vec<_>>>()?;
        self.0.alm_into(realization, &mut alm)?;
        Ok(alm.into_iter().map(Alm::into_vec).collect())
    }
}
