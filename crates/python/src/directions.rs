//! Values at directions, rotation and lensing.

use crate::arrays::{Any, Column, in_precision, is_single, stack};
use crate::error::{Error, Result};
use crate::sky::{Given, Made, made};
use crate::transform::between;
use crate::watch::{Notes, notes, watched};
use crate::{grid::Grid, options::Options};
use fullsky::points::{self, Planner};
use fullsky::{Angle, At, Complex, Frame, Sampling, Workers};
use numpy::PyArrayMethods;
use pyo3::prelude::*;

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Points(points::Points);

#[pymethods]
impl Points {
    #[new]
    fn new(py: Python, theta: Column, phi: Column, lmax: usize, mmax: usize, o: Options) -> Result<Self> {
        let planner = Planner::new(lmax).mmax(mmax).tolerance(o.get::<f64>("tolerance")?);
        let planner = planner.workers(&Workers::new(o.get("threads")?.unwrap_or(0))?);
        with_directions(&theta, &phi, |theta, phi| watched(py, || planner.points(theta, phi))).map(Self)
    }

    fn evaluate(&self, spin: usize, alm: &Any, out: &Any) -> Result<()> {
        in_precision!(is_single(alm), T => between(alm, out, |alm: &[&[Complex<T>]], to| self.0.evaluate_into(spin, alm, to)))
    }

    fn adjoint(&self, spin: usize, values: &Any, out: &Any) -> Result<()> {
        in_precision!(is_single(values), T => between(values, out, |values: &[&[T]], to| self.0.adjoint_into(spin, values, to)))
    }
}

fn with_directions<R>(
    theta: &Column,
    phi: &Column,
    work: impl FnOnce(&[f64], &[f64]) -> Result<R>,
) -> Result<R> {
    let (theta, phi) = (theta.try_readonly()?, phi.try_readonly()?);
    work(theta.as_slice().map_err(Error::value)?, phi.as_slice().map_err(Error::value)?)
}

#[pyfunction]
pub fn evaluate<'py>(
    py: Python<'py>,
    sky: Given,
    theta: Column,
    phi: Column,
    o: Options,
) -> Result<(Any<'py>, Notes)> {
    let found = with_directions(&theta, &phi, |theta, phi| {
        let job = o.job(fullsky::evaluate(sky.sky::<f64>()?, At::Directions(theta, phi)))?;
        let job = job.frame(o.parsed::<Frame>("frame")?).sampling(o.parsed::<Sampling>("sampling")?);
        let job = job.tolerance(o.get::<f64>("tolerance")?);
        watched(py, || job.run())
    })?;
    let told = notes(found.notes());
    Ok((stack(py, found.into_values())?, told))
}

#[pyfunction]
pub fn rotate<'py>(py: Python<'py>, sky: Given, o: Options) -> Result<Made<'py>> {
    let euler = o.get::<[f64; 3]>("euler")?.map(|angles| angles.map(Angle::from_radians));
    in_precision!(sky.is_single(), T => {
        let job = o.job(fullsky::rotate(sky.sky::<T>()?))?.euler(euler).lmax(o.get::<usize>("lmax")?);
        let job = job.to(o.parsed::<Frame>("to")?).from_frame(o.parsed::<Frame>("from_frame")?);
        let job = job.sampling(o.parsed::<Sampling>("sampling")?);
        made(py, watched(py, || job.run())?)
    })
}

#[pyfunction]
pub fn lens<'py>(
    py: Python<'py>,
    alm: Given,
    potential: Given,
    grid: &Grid,
    o: Options,
) -> Result<Made<'py>> {
    in_precision!(alm.is_single(), T => {
        let job = o.job(fullsky::lens(alm.sky::<T>()?, potential.sky::<T>()?, &grid.0))?;
        let job = job.tolerance(o.get::<f64>("tolerance")?);
        made(py, watched(py, || job.run())?)
    })
}
