//! An estimator that serves many skies, its windows, and the covariance of its bands.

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
        let job = o.second(job)?.errors(false).simulations(o.get::<usize>("simulations")?);
        Ok(Self(watched(py, || job.build())?))
    }

    fn notes(&self) -> Notes {
        notes(self.0.notes())
    }

    fn windows(&self) -> Option<Windows> {
        self.0.windows().cloned().map(Windows)
    }

    fn covariance(&self, theory: Table) -> Result<Covariance> {
        Ok(Covariance(self.0.covariance(theory.power()?)?))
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

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Covariance(pub fullsky::Covariance);

#[pymethods]
impl Covariance {
    fn between<'py>(&self, py: Python<'py>, first: &str, second: &str) -> Result<Fields<'py, f64>> {
        let (first, second) = (first.parse()?, second.parse()?);
        Ok(watched(py, || self.0.between(first, second))?.into_pyarray(py))
    }

    /// The band powers with its errors.
    fn as_errors_of<'py>(&self, py: Python<'py>, powers: Table) -> Result<Table<'py>> {
        let power = powers.power()?.with_covariance(self.0.clone());
        Ok(measured(py, &watched(py, || power.with_true_errors())?).0)
    }

    fn notes(&self, py: Python) -> Result<Notes> {
        Ok(notes(&[fullsky::Note::from(&watched(py, || self.0.note())?)]))
    }
}
