//! Spectra and band powers as they cross the boundary.

use crate::arrays::{Column, to_vec};
use crate::error::Result;
use crate::estimator::{Covariance, Windows};
use crate::watch::{Notes, notes};
use fullsky::data::internal::{POWER_UNIT, QUANTITY};
use fullsky::{Band, BandPowers, Labels, Pair, Potential, Power, Spectrum};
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
    errors_too_small: Vec<(String, Vec<bool>)>,
    /// PP, TP and EP.
    potential: Option<[Column<'py>; 3]>,
    weight: String,
    name: Option<String>,
    unit: Option<String>,
    quantity: Option<String>,
    power_unit: Option<String>,
}

pub type Measured<'py> = (Table<'py>, Option<Windows>, Option<Covariance>, Notes);

impl Table<'_> {
    pub fn power(&self) -> Result<Power> {
        let pairs = |columns: &Columns| -> Result<Vec<(Pair, Vec<f64>)>> {
            columns.iter().map(|(pair, cl)| Ok((pair.parse()?, to_vec(cl)?))).collect()
        };
        let mut power = match &self.bands {
            Some(limits) => Power::from(
                BandPowers::new(bands(limits)?, pairs(&self.cl)?)?.with_weight(self.weight.parse()?),
            ),
            None => Power::from(Spectrum::new(pairs(&self.cl)?)?),
        };
        if !self.errors.is_empty() {
            power = power.with_errors(pairs(&self.errors)?)?;
        }
        if let Some(powers) = power.band_powers().filter(|_| power.has_errors()) {
            let marks = self.errors_too_small.iter().map(|(pair, marks)| Ok((pair.parse()?, marks.clone())));
            power = powers.clone().with_errors_too_small(marks.collect::<Result<Vec<_>>>()?)?.into();
        }
        if let Some([pp, tp, ep]) = &self.potential {
            power = power.with_potential(Potential::new(to_vec(pp)?, Some(to_vec(tp)?), Some(to_vec(ep)?))?);
        }
        let records = [(QUANTITY, &self.quantity), (POWER_UNIT, &self.power_unit)];
        let labels =
            Labels::new().with_records(records.into_iter().filter_map(|(key, it)| Some((key, it.as_ref()?))));
        Ok(power.with_labels(labels.with_name(self.name.as_deref()).with_unit(self.unit.as_deref())))
    }
}

pub fn measured<'py>(py: Python<'py>, power: &Power) -> Measured<'py> {
    let columns = |values: fn(&Power, Pair) -> Option<&[f64]>| {
        let column = |pair: Pair| Some((pair.to_string(), PyArray1::from_slice(py, values(power, pair)?)));
        power.pairs().into_iter().filter_map(column).collect()
    };
    let (labels, powers) = (power.labels(), power.band_powers());
    let marks = |pair: Pair| Some((pair.to_string(), power.errors_too_small(pair)?.into()));
    let table = Table {
        cl: columns(Power::cl),
        bands: powers.map(|powers| limits(powers.bands())),
        errors: columns(Power::errors),
        errors_too_small: power.pairs().into_iter().filter_map(marks).collect(),
        potential: power
            .potential()
            .map(|it| [it.pp(), it.tp(), it.ep()].map(|cl| PyArray1::from_slice(py, cl))),
        weight: powers.map(BandPowers::weight).unwrap_or_default().to_string(),
        name: labels.name().map(str::to_owned),
        unit: labels.unit().map(str::to_owned),
        quantity: labels.record(QUANTITY).map(str::to_owned),
        power_unit: labels.record(POWER_UNIT).map(str::to_owned),
    };
    (
        table,
        power.windows().cloned().map(Windows),
        power.covariance().cloned().map(Covariance),
        notes(power.notes()),
    )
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
