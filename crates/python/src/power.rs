//! Spectra and band powers as they cross the boundary.

use crate::arrays::{Column, to_vec};
use crate::error::Result;
use crate::estimator::Windows;
use crate::watch::{Notes, notes};
use fullsky::{Band, BandPowers, Labels, Pair, Power, Spectrum};
use numpy::PyArray1;
use pyo3::prelude::*;

/// Each pair's name with its values.
type Columns<'py> = Vec<(String, Column<'py>)>;
/// The first and last l of each band.
pub type Limits = Vec<(usize, usize)>;

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct Table<'py> {
    cl: Columns<'py>,
    bands: Option<Limits>,
    errors: Columns<'py>,
    name: Option<String>,
    unit: Option<String>,
}

pub type Measured<'py> = (Table<'py>, Option<Windows>, Notes);

impl Table<'_> {
    pub fn power(&self) -> Result<Power> {
        let pairs = |columns: &Columns| -> Result<Vec<(Pair, Vec<f64>)>> {
            columns.iter().map(|(pair, cl)| Ok((pair.parse()?, to_vec(cl)?))).collect()
        };
        let power = match &self.bands {
            Some(limits) => Power::from(BandPowers::new(bands(limits)?, pairs(&self.cl)?)?),
            None => Power::from(Spectrum::new(pairs(&self.cl)?)?),
        };
        let power = if self.errors.is_empty() { power } else { power.with_errors(pairs(&self.errors)?)? };
        Ok(power.with_labels(Labels::new().with_name(self.name.as_deref()).with_unit(self.unit.as_deref())))
    }
}

pub fn measured<'py>(py: Python<'py>, power: &Power) -> Measured<'py> {
    let columns = |values: fn(&Power, Pair) -> Option<&[f64]>| {
        let column = |pair: Pair| Some((pair.to_string(), PyArray1::from_slice(py, values(power, pair)?)));
        power.pairs().into_iter().filter_map(column).collect()
    };
    let [name, unit] = [power.labels().name(), power.labels().unit()].map(|it| it.map(str::to_owned));
    let bands = power.band_powers().map(|powers| limits(powers.bands()));
    let table = Table { cl: columns(Power::cl), bands, errors: columns(Power::errors), name, unit };
    (table, power.windows().cloned().map(Windows), notes(power.notes()))
}

#[pyfunction]
pub fn built_in<'py>(py: Python<'py>, name: &str) -> Option<Table<'py>> {
    Power::built_in(name).map(|power| measured(py, &power).0)
}

pub fn limits(bands: &[Band]) -> Limits {
    bands.iter().map(|band| (band.first(), band.last())).collect()
}

pub fn bands(limits: &Limits) -> Result<Vec<Band>> {
    limits.iter().map(|&(first, last)| Ok(Band::new(first, last)?)).collect()
}
