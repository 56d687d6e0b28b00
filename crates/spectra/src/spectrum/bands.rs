//! Bands of multipoles, and the power in them.

use super::columns::Columns;
use crate::spectrum::multipoles::dl_factor;
use crate::{Error, Pair, Spectrum, Weight};

/// A run of multipoles, over which power is averaged.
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

    /// Bands between rising `edges`. An edge is the first l of a band, so the last is one past the last band.
    ///
    /// Fails if there are fewer than two edges, or they do not rise.
    ///
    /// ```
    /// let bands = spectra::Band::from_edges(&[2, 30, 60])?;
    /// assert_eq!((bands.len(), bands[1].first(), bands[1].last()), (2, 30, 59));
    /// # Ok::<(), spectra::Error>(())
    /// ```
    pub fn from_edges(edges: &[usize]) -> Result<Vec<Self>, Error> {
        if edges.len() < 2 {
            return Err(Error::Invalid(format!("bands need at least 2 edges, but got {}", edges.len())));
        }
        let band = |two: &[usize]| match two[0] < two[1] {
            true => Self::new(two[0], two[1] - 1),
            false => Err(Error::Invalid(format!("bin edges must rise, but {} follows {}", two[1], two[0]))),
        };
        edges.windows(2).map(band).collect()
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

/// The mean power in each of some [`Band`]s, for any of the pairs, with standard errors where they are known.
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
    weight: Weight,
    errors: Option<Columns>,
    /// Only the pairs that have a mark.
    too_small: Vec<(Pair, Vec<bool>)>,
}

impl BandPowers {
    /// From each pair's C_l in each band.
    ///
    /// Fails if the bands overlap or fall, a pair repeats, a length is wrong, or a value is not finite.
    pub fn new(bands: Vec<Band>, cl: impl IntoIterator<Item = (Pair, Vec<f64>)>) -> Result<Self, Error> {
        check_bands(&bands)?;
        let cl = Self::columns(&bands, cl)?;
        Ok(Self { bands, cl, weight: Weight::Cl, errors: None, too_small: Vec::new() })
    }

    /// Averages C_l in each band. Fails if the bands overlap, fall, or pass the spectrum's lmax.
    pub fn from_spectrum(spectrum: &Spectrum, bands: &[Band]) -> Result<Self, Error> {
        Self::from_spectrum_weighted(spectrum, bands, Weight::Cl)
    }

    /// Averages C_l or D_l in each band. Fails as [`BandPowers::from_spectrum`] does, or for D_l at l = 0 alone.
    pub fn from_spectrum_weighted(
        spectrum: &Spectrum,
        bands: &[Band],
        weight: Weight,
    ) -> Result<Self, Error> {
        weight.check(bands)?;
        if let Some(band) = bands.iter().find(|band| band.last > spectrum.lmax()) {
            let (last, lmax) = (band.last, spectrum.lmax());
            return Err(Error::Invalid(format!(
                "a band ends at l = {last}, past the spectrum's lmax {lmax}"
            )));
        }
        let means = |cl: &[f64]| bands.iter().map(|&band| weight.mean(band, |l| cl[l])).collect();
        Ok(Self::new(bands.to_vec(), spectrum.iter().map(|(pair, cl)| (pair, means(cl))))?
            .with_weight(weight))
    }

    /// The same values, known to have been averaged with this weight.
    #[must_use]
    pub fn with_weight(self, weight: Weight) -> Self {
        Self { weight, ..self }
    }

    /// The same, with standard errors of C_l for some or all pairs, none of them marked. Fails as [`BandPowers::new`] does.
    pub fn with_errors(self, errors: impl IntoIterator<Item = (Pair, Vec<f64>)>) -> Result<Self, Error> {
        Ok(Self { errors: Some(Self::columns(&self.bands, errors)?), too_small: Vec::new(), ..self })
    }

    /// The same, with a mark on each error that is known to be too small.
    ///
    /// Fails if a pair repeats, a length is wrong, or a pair with a mark has no errors.
    pub fn with_errors_too_small(
        self,
        marks: impl IntoIterator<Item = (Pair, Vec<bool>)>,
    ) -> Result<Self, Error> {
        let mut too_small = Vec::from_iter(marks);
        too_small.sort_by_key(|(pair, _)| *pair);
        if let Some(two) = too_small.windows(2).find(|two| two[0].0 == two[1].0) {
            return Err(Error::Invalid(format!("{} is given twice", two[0].0)));
        }
        if let Some((_, marks)) = too_small.iter().find(|(_, marks)| marks.len() != self.bands.len()) {
            return Err(Error::Invalid(format!("{} bands have {} marks", self.bands.len(), marks.len())));
        }
        too_small.retain(|(_, marks)| marks.contains(&true));
        match too_small.iter().find(|(pair, _)| self.cl_errors(*pair).is_none()) {
            Some((pair, _)) => Err(Error::Invalid(format!("{pair} has no errors to mark"))),
            None => Ok(Self { too_small, ..self }),
        }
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

    /// What was averaged in each band.
    pub fn weight(&self) -> Weight {
        self.weight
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

    /// Each band's C_l times l(l+1)/2π at its mean l, if it holds this pair. With [`Weight::Dl`] that is its
    /// mean D_l.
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

    /// For each band, whether its error is known to be too small. `None` if none of this pair's is.
    pub fn errors_too_small(&self, pair: Pair) -> Option<&[bool]> {
        self.too_small.iter().find_map(|(held, marks)| (*held == pair).then_some(marks.as_slice()))
    }

    /// Each pair with its C_l in each band, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Pair, &[f64])> {
        self.cl.iter()
    }

    fn as_dl(&self, values: &[f64]) -> Vec<f64> {
        self.bands.iter().zip(values).map(|(band, value)| value * dl_factor(band.mean_l())).collect()
    }
}
