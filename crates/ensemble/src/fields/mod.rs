//! Ensembles of any number of named, correlated fields.

mod builder;
mod sky;

pub use builder::FieldsBuilder;
pub(crate) use sky::Fields;

use crate::{Configuration, stored};
use sht::Grid;
use spectra::FieldSpectra;

impl Configuration {
    /// Starts an ensemble of named fields with these spectra. [`FieldsBuilder`] has an example.
    pub fn of_fields(theory: &FieldSpectra, seed: u64) -> FieldsBuilder {
        FieldsBuilder::new(theory, seed)
    }

    /// The name, spin and grid of each named field. Empty for a CMB sky.
    pub fn fields(&self) -> Vec<(&str, usize, &Grid)> {
        let fields = self.stored_fields().iter().zip(&self.field_grids);
        fields.map(|(field, grid)| (field.name.0.as_str(), field.spin as usize, grid)).collect()
    }

    /// The rows of a record's spectra for named fields, in the order of
    /// [`FieldPowers::iter`](spectra::FieldPowers::iter). Empty for a CMB sky.
    pub fn field_pairs(&self) -> Vec<(String, String)> {
        let names = self.components();
        let rows = names.iter().enumerate().flat_map(|(k, x)| names[k..].iter().map(move |y| (x, y)));
        rows.map(|(x, y)| (x.clone(), y.clone())).collect()
    }

    pub(crate) fn stored_fields(&self) -> &[stored::Field] {
        self.survey.fields.as_ref().map_or(&[], |fields| &fields.list)
    }

    pub(crate) fn components(&self) -> Vec<String> {
        self.stored_fields().iter().flat_map(stored::Field::components).collect()
    }

    /// Fails for named fields.
    pub(crate) fn check_is_cmb(&self) -> Result<(), crate::Error> {
        let text = "the ensemble is of named fields, which have no table of TT, EE, BB and TE: Python and Rust give their spectra as arrays";
        self.survey.fields.as_ref().map_or(Ok(()), |_| Err(crate::Error::Invalid(text.into())))
    }
}
