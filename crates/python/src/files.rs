//! Reading and writing files.

use crate::arrays::in_precision;
use crate::error::Result;
use crate::options::Options;
use crate::power::{Measured, Table, measured};
use crate::sky::{Given, Made, made};
use crate::watch::{Notes, notes, watched};
use fullsky::formats::Output;
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyfunction]
pub fn read_sky<'py>(py: Python<'py>, path: PathBuf, alm: bool, o: Options) -> Result<Made<'py>> {
    let file = o.file(path)?;
    in_precision!(o.flag("single")?, T => made(py, watched(py, || if alm { file.read_alm::<T>() } else { file.read_map() })?))
}

#[pyfunction]
pub fn read_power<'py>(py: Python<'py>, path: PathBuf, o: Options) -> Result<Measured<'py>> {
    let file = o.file(path)?;
    Ok(measured(py, &watched(py, || file.read_power())?))
}

#[pyfunction]
pub fn read_beam(py: Python, path: PathBuf, o: Options) -> Result<(Vec<Vec<f64>>, Notes)> {
    let file = o.file(path)?;
    watched(py, || file.read_beam()).map(|(tables, told)| (tables, notes(&told)))
}

#[pyfunction]
pub fn info(py: Python, path: PathBuf, o: Options) -> Result<(Vec<(String, String)>, Notes)> {
    let file = o.file(path)?;
    let (summary, told) = watched(py, || file.inspect())?;
    Ok((summary.entries().map(|(name, value)| (name.into(), value.into())).collect(), notes(&told)))
}

#[pyfunction]
pub fn write_sky(py: Python, path: PathBuf, sky: Given) -> Result<()> {
    in_precision!(sky.is_single(), T => {
        let (output, sky) = (Output::new(path)?, sky.sky::<T>()?);
        watched(py, || output.write_sky(&sky)?.commit())
    })
}

#[pyfunction]
pub fn write_power(py: Python, path: PathBuf, table: Table, dl: bool) -> Result<()> {
    let (output, power) = (Output::new(path)?, table.power()?);
    watched(py, || output.write_power(&power, dl)?.commit())
}
