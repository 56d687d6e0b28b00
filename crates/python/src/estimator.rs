//! An estimator that serves many skies, and its windows.

use crate::arrays::{Fields, in_precision};
use crate::error::Result;
use crate::power::{Measured, Table, measured};
use crate::sky::{Given, Made, made};
use crate::watch::{Notes, notes, watched};
use crate::{grid::Grid, options::Options};
use numpy::IntoPyArray;
use pyo3::prelude::*;

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Estimator(fullsky::Estimator);

#[pymethods]
impl Estimator {
    #[new]
    fn new(py: Python, grid: &Grid, o: Options) -> Result<Self> {
        let job = o.estimation(o.beam(o.analysis(fullsky::estimator(&grid.0))?)?)?;
        let job = job
            .lmax(o.get::<usize>("lmax")?)
            .mask_lmax(o.get::<usize>("mask_lmax")?)
            .band_limited(o.flag("band_limited")?);
        Ok(Self(watched(py, || job.build())?))
    }

    fn notes(&self) -> Notes {
        notes(self.0.notes())
    }

    fn windows(&self) -> Option<Windows> {
        self.0.windows().cloned().map(Windows)
    }

    fn mask<'py>(&self, py: Python<'py>) -> Result<Option<Made<'py>>> {
        self.0.mask()?.map(|mask| made(py, mask)).transpose()
    }

    fn estimate<'py>(&self, py: Python<'py>, first: Given, second: Option<Given>) -> Result<Measured<'py>> {
        in_precision!(first.is_single(), T => {
            let (first, second) = (first.sky::<T>()?, second.map(|second| second.sky::<T>()).transpose()?);
            Ok(measured(py, &watched(py, || match second {
                Some(second) => self.0.between(first, second),
                None => self.0.of(first),
            })?))
        })
    }
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Windows(pub fullsky::Windows);

#[pymethods]
impl Windows {
    fn matrix<'py>(&self, py: Python<'py>, output: &str, input: &str) -> Result<Fields<'py, f64>> {
        let (output, input) = (output.parse()?, input.parse()?);
        Ok(watched(py, || self.0.matrix(output, input))?.into_pyarray(py))
    }

    fn apply<'py>(&self, py: Python<'py>, theory: Table) -> Result<Measured<'py>> {
        let theory = theory.power()?;
        let spectrum = theory.at_every_l()?;
        Ok(measured(py, &watched(py, || self.0.apply(spectrum))?.into()))
    }
}
