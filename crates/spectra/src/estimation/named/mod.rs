//! The estimator of any number of named fields, of any spin.

mod estimate;
mod estimator;
mod field;
mod parts;
mod windows;

pub use estimate::{FieldCovariance, FieldEstimate, FieldPowers};
pub use estimator::{FieldEstimator, FieldEstimatorBuilder};
pub use field::ObservedField;
pub use windows::FieldWindows;

use super::plan::field::Field;
use super::table::{Both, Component, Part, Table};
use crate::{Error, FieldSpectra};

/// The true components of some fields, with what they are called.
#[derive(Debug, Clone, PartialEq)]
struct Names(Vec<(String, Component)>);

impl Names {
    fn of(fields: &[Field]) -> Self {
        let of_field = |(field, own): (usize, &Field)| {
            let suffixes: &[&str] = if own.spin == 0 { &[""] } else { &[".E", ".B"] };
            let named = suffixes.iter().zip(Part::of_spin(own.spin));
            Vec::from_iter(
                named.map(|(suffix, &part)| (format!("{}{suffix}", own.name), Component { field, part })),
            )
        };
        Self(fields.iter().enumerate().flat_map(of_field).collect())
    }

    fn list(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name.as_str()).collect()
    }

    fn name(&self, component: Component) -> &str {
        self.0.iter().find(|it| it.1 == component.on_sky()).map_or("", |it| &it.0)
    }

    fn both(&self, (first, second): (&str, &str)) -> Result<Both, Error> {
        let find = |name: &str| {
            let unknown = || {
                Error::Invalid(format!(
                    "{name:?} is not one of the fields' components: {}",
                    self.list().join(", ")
                ))
            };
            self.0.iter().find(|it| it.0 == name).map(|it| it.1).ok_or_else(unknown)
        };
        Ok([find(first)?, find(second)?])
    }

    fn table(&self, spectra: &FieldSpectra) -> Result<Table, Error> {
        spectra.iter().map(|(pair, cl)| Ok((self.both(pair)?, cl.to_vec()))).collect()
    }
}
