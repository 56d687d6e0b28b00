//! An ensemble's arrays as the labelled [`Power`].

use crate::{Configuration, Error};
use data::Power;
use ndarray::{Array2, ArrayView2};
use spectra::{BandPowers, Spectrum};

impl Configuration {
    pub(crate) fn table(&self, values: Vec<f64>) -> Result<Array2<f64>, Error> {
        Array2::from_shape_vec(self.shape(), values)
            .map_err(|_| Error::Invalid("the configuration has a mask to correct, but no bands".into()))
    }

    /// A table of pairs × multipoles or bands, such as [`Record::cl`](crate::Record::cl) or the mean, with the
    /// `errors` of its values. Fails if a shape is not this configuration's, a value is not finite, or it is of named fields.
    pub fn power(&self, cl: ArrayView2<f64>, errors: Option<ArrayView2<f64>>) -> Result<Power, Error> {
        self.check_is_cmb()?;
        let columns = |table: ArrayView2<f64>| match table.dim() == self.shape() {
            true => {
                Ok(Vec::from_iter(self.pairs().into_iter().zip(table.outer_iter().map(|row| row.to_vec()))))
            }
            false => Err(Error::Invalid(format!(
                "expected a table of {:?}, but got {:?}",
                self.shape(),
                table.dim()
            ))),
        };
        let power = match self.bands() {
            Some(bands) => {
                Power::from(BandPowers::new(bands.into(), columns(cl)?)?.with_weight(self.weight()))
            }
            None => Power::from(Spectrum::new(columns(cl)?)?),
        };
        let Some(errors) = errors else { return Ok(power) };
        power.with_errors(columns(errors)?).map_err(|error| Error::Invalid(error.to_string()))
    }
}
