//! Bands of multipoles, and the power in them.

use super::columns::Columns;
use crate::spectrum::multipoles::dl_factor;
use crate::{Error, Pair, Spectrum};

/// A run of multipoles, within which C_l is averaged with equal weights.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Band {
    first: usize,
    last: usize,
}

impl Band {
    /// l = `first` to `last`, both included. Fails if that is empty, or passes [`sht::MAX_LMAX`].
    pub fn new(first: usize, last: usize) -> Result<Self, Error> {
        if first > last || last > sht::MAX_LMAX {
            return Err(Error::Invalid(format!(
                "a band from l = {first} to {last} must run upward, and end by {}",
                sht::MAX_LMAX
            )));
        }
        Ok(Self { first, last })
    }

    /// Bands of `width` multipoles from l = 2 up to `lmax`, without an incomplete last one.
    ///
    /// Fails if not even one fits.
    ///
    /// ```
    /// let bands = spectra::Band::linear(5, 14)?;
    /// assert_eq!(bands.iter().map(|band| band.mean_l()).collect::<Vec<_>>(), [4.0, 9.0]);
    /// # Ok::<(), spectra::Error>(())
    /// ```
    pub fn linear(width: usize, lmax: usize) -> Result<Vec<Self>, Error> {
        sht::Alm::count(lmax, 0)?;
        match lmax.saturating_sub(1).checked_div(width) {
            None => Err(Error::Invalid("the bin width is 0, but must be at least 1".into())),
            Some(0) => Err(Error::Invalid(format!("no bin of width {width} fits from l = 2 to lmax {lmax}"))),
            Some(count) => (0..count).map(|k| Self::new(2 + k * width, 1 + (k + 1) * width)).collect(),
        }
    }

    /// The lowest l.
    pub fn first(self) -> usize {
        self.first
    }

    /// The highest l.
    pub fn last(self) -> usize {
        self.last
    }

    /// How many multipoles it has.
    pub fn width(self) -> usize {
        self.last + 1 - self.first
    }

    /// The mean l.
    pub fn mean_l(self) -> f64 {
        (self.first + self.last) as f64 / 2.0
    }

    pub(crate) fn mean(self, value: impl FnMut(usize) -> f64) -> f64 {
        (self.first..=self.last).map(value).sum::<f64>() / self.width() as f64
    }
}

/// Fails unless there are bands, and they rise without overlap.
pub(crate) fn check_bands(bands: &[Band]) -> Result<(), Error> {
    match bands.windows(2).find(|two| two[1].first <= two[0].last) {
        Some(two) => Err(Error::Invalid(format!(
            "bands must rise without overlap, but one ends at l = {} and the next starts at {}",
            two[0].last, two[1].first
        ))),
        None if bands.is_empty() => Err(Error::Invalid("there are no bands".into())),
        None => Ok(()),
    }
}

/// The mean C_l in each of some [`Band`]s, for any of the pairs, with standard errors where they are known.
///
/// ```
/// use spectra::{Band, BandPowers, Pair, Spectrum};
/// let spectrum = Spectrum::new([(Pair::TT, vec![0.0, 0.0, 1.0, 3.0, 5.0, 9.0])])?;
/// let powers = BandPowers::from_spectrum(&spectrum, &Band::linear(2, 5)?)?;
/// assert_eq!(powers.mean_l(), [2.5, 4.5]);
/// assert_eq!(powers.cl(Pair::TT), Some(&[2.0, 7.0][..]));
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct BandPowers {
    bands: Vec<Band>,
    cl: Columns,
    errors: Option<Columns>,
}

impl BandPowers {
    /// From each pair's C_l in each band.
    ///
    /// Fails if the bands overlap or fall, a pair repeats, a length is wrong, or a value is not finite.
    pub fn new(bands: Vec<Band>, cl: impl IntoIterator<Item = (Pair, Vec<f64>)>) -> Result<Self, Error> {
        check_bands(&bands)?;
        let cl = Self::columns(&bands, cl)?;
        Ok(Self { bands, cl, errors: None })
    }

    /// Averages `spectrum` in each band. Fails if the bands overlap, fall, or pass the spectrum's lmax.
    pub fn from_spectrum(spectrum: &Spectrum, bands: &[Band]) -> Result<Self, Error> {
        if let Some(band) = bands.iter().find(|band| band.last > spectrum.lmax()) {
            let (last, lmax) = (band.last, spectrum.lmax());
            return Err(Error::Invalid(format!(
                "a band ends at l = {last}, past the spectrum's lmax {lmax}"
            )));
        }
        let means = |cl: &[f64]| bands.iter().map(|band| band.mean(|l| cl[l])).collect();
        Self::new(bands.to_vec(), spectrum.iter().map(|(pair, cl)| (pair, means(cl))))
    }

    /// The same, with standard errors of C_l for some or all pairs. Fails as [`BandPowers::new`] does.
    pub fn with_errors(self, errors: impl IntoIterator<Item = (Pair, Vec<f64>)>) -> Result<Self, Error> {
        Ok(Self { errors: Some(Self::columns(&self.bands, errors)?), ..self })
    }

    fn columns(bands: &[Band], values: impl IntoIterator<Item = (Pair, Vec<f64>)>) -> Result<Columns, Error> {
        let columns = Columns::new(values, "band")?;
        if columns.rows() != bands.len() {
            return Err(Error::Invalid(format!("{} bands have {} values", bands.len(), columns.rows())));
        }
        Ok(columns)
    }

    /// The bands, rising.
    pub fn bands(&self) -> &[Band] {
        &self.bands
    }

    /// Each band's mean l.
    pub fn mean_l(&self) -> Vec<f64> {
        self.bands.iter().map(|band| band.mean_l()).collect()
    }

    /// The pairs that it holds, in order.
    pub fn pairs(&self) -> Vec<Pair> {
        self.cl.pairs()
    }

    /// Each band's C_l, if it holds this pair.
    pub fn cl(&self, pair: Pair) -> Option<&[f64]> {
        self.cl.get(pair)
    }

    /// Each band's C_l times l(l+1)/2π at its mean l, if it holds this pair.
    pub fn dl(&self, pair: Pair) -> Option<Vec<f64>> {
        self.cl(pair).map(|cl| self.as_dl(cl))
    }

    /// The standard error of each band's C_l, where known.
    pub fn cl_errors(&self, pair: Pair) -> Option<&[f64]> {
        self.errors.as_ref()?.get(pair)
    }

    /// The standard error of each value of [`BandPowers::dl`], where known.
    pub fn dl_errors(&self, pair: Pair) -> Option<Vec<f64>> {
        self.cl_errors(pair).map(|errors| self.as_dl(errors))
    }

    /// Each pair with its C_l in each band, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Pair, &[f64])> {
        self.cl.iter()
    }

    fn as_dl(&self, values: &[f64]) -> Vec<f64> {
        self.bands.iter().zip(values).map(|(band, value)| value * dl_factor(band.mean_l())).collect()
    }
}
