//! Mean, scatter and covariance, one record at a time.

use crate::{Configuration, Error, Record};
use ndarray::{Array2, ArrayView2};
use runtime::internal::zeroed;

/// Running statistics of records' spectra, by Welford's method. Records must come in order of realization,
/// which is what makes the result the same to the last bit however they were made.
///
/// ```
/// use ensemble::{Configuration, Plan, Statistics};
/// let configuration = Configuration::builder(&sht::Grid::ecp(8)?, &spectra::Spectrum::lcdm(), 1).build()?;
/// let mut statistics = Statistics::new(&configuration).with_covariance()?;
/// // One thread keeps the order.
/// Plan::new(&configuration, 1)?.run(0..50, |_, _| Ok(None), |record| statistics.add(&record))?;
/// assert_eq!(statistics.covariance()?[[2, 2]].sqrt(), statistics.scatter()[[0, 2]]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Statistics {
    configuration: Configuration,
    count: u64,
    unconverged: u64,
    last: Option<u64>,
    mean: Array2<f64>,
    /// Σ (x − mean)², and the lower triangle of Σ (x − mean)(y − mean), row after row.
    squares: Array2<f64>,
    products: Option<Vec<f64>>,
}

impl Statistics {
    /// With no records yet.
    pub fn new(configuration: &Configuration) -> Self {
        let (mean, configuration) = (Array2::zeros(configuration.shape()), configuration.clone());
        Self {
            configuration,
            count: 0,
            unconverged: 0,
            last: None,
            squares: mean.clone(),
            mean,
            products: None,
        }
    }

    /// Also keeps the covariance, whose cost is the square of a record's size.
    ///
    /// Fails if records were added already, or for want of memory.
    pub fn with_covariance(self) -> Result<Self, Error> {
        if self.count > 0 {
            return Err(Error::Invalid("the covariance must be asked for before any record is added".into()));
        }
        let size = self.mean.len();
        runtime::ensure_memory(12 * (size as u64).pow(2))?;
        Ok(Self { products: Some(zeroed(size.saturating_mul(size + 1) / 2)?), ..self })
    }

    /// Fails if the record is of another configuration, or does not come after the last.
    pub fn add(&mut self, record: &Record) -> Result<(), Error> {
        record.check_belongs_to(&self.configuration)?;
        if let Some(last) = self.last.filter(|&last| last >= record.realization) {
            return Err(Error::Invalid(format!(
                "records must rise, but realization {} comes after {last}",
                record.realization
            )));
        }
        (self.count, self.last) = (self.count + 1, Some(record.realization));
        self.unconverged += u64::from(!record.converged);
        let before = &record.cl - &self.mean;
        self.mean += &(&before / self.count as f64);
        let after = &record.cl - &self.mean;
        self.squares += &(&before * &after);
        if let Some(mut rows) = self.products.as_deref_mut() {
            let after: Vec<f64> = after.into_iter().collect();
            for (index, before) in before.iter().enumerate() {
                let row = rows.split_off_mut(..=index).unwrap_or_default();
                row.iter_mut().zip(&after).for_each(|(sum, after)| *sum += before * after);
            }
        }
        Ok(())
    }

    /// How many records there are.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// How many of them are not [`Record::converged`].
    pub fn unconverged(&self) -> u64 {
        self.unconverged
    }

    /// The mean of [`Record::cl`].
    pub fn mean(&self) -> ArrayView2<'_, f64> {
        self.mean.view()
    }

    /// Its standard deviation from sky to sky, with count − 1 in the denominator: NaN for fewer than two. The
    /// error of the mean is √count times smaller.
    pub fn scatter(&self) -> Array2<f64> {
        self.squares.mapv(|sum| (sum / self.freedom()).sqrt())
    }

    /// The covariance of all of a record's values, pair after pair, with the same denominator.
    ///
    /// Fails if it was not asked for, or for want of memory.
    pub fn covariance(&self) -> Result<Array2<f64>, Error> {
        let products = self
            .products
            .as_ref()
            .ok_or_else(|| Error::Invalid("the covariance was not asked for".into()))?;
        let size = self.mean.len();
        let mut values: Vec<f64> = zeroed(size.saturating_mul(size))?;
        for (index, value) in values.iter_mut().enumerate() {
            let (i, j) = ((index / size).max(index % size), (index / size).min(index % size));
            *value = products[i * (i + 1) / 2 + j] / self.freedom();
        }
        Array2::from_shape_vec((size, size), values).map_err(|error| Error::Invalid(error.to_string()))
    }

    fn freedom(&self) -> f64 {
        self.count.saturating_sub(1) as f64
    }
}
