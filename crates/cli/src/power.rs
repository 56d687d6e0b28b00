//! A spectrum at every l, or in bands, on its way to a table or a picture.

use anyhow::{Context, Result};
use formats::{Contents, Document, Table};
use sht::Real;
use spectra::{BandPowers, Estimate, Pair, Spectrum};

type Columns = Vec<(Pair, Vec<f64>)>;

#[derive(Debug, Clone)]
pub enum Power {
    /// With the error of each C_l, where known.
    Multipoles(Spectrum, Option<Spectrum>),
    Bands(BandPowers),
}

impl Power {
    pub fn of_estimate(estimate: &Estimate) -> Result<Self> {
        let multipoles = estimate.spectrum().map(|spectrum| Self::Multipoles(spectrum.clone(), None));
        multipoles
            .or_else(|| estimate.band_powers().cloned().map(Self::Bands))
            .context("the estimate is empty")
    }

    /// `None` if the file holds something else.
    pub fn of_file<T: Real>(file: &Document<Contents<T>>) -> Option<Self> {
        match file.contents() {
            Contents::Spectrum(spectrum) => Some(Self::Multipoles(spectrum.clone(), file.sigma().cloned())),
            Contents::BandPowers(powers) => Some(Self::Bands(powers.clone())),
            _ => None,
        }
    }

    pub fn pairs(&self) -> Vec<Pair> {
        match self {
            Self::Multipoles(spectrum, _) => spectrum.pairs(),
            Self::Bands(powers) => powers.pairs(),
        }
    }

    pub fn has_errors(&self) -> bool {
        self.pairs().into_iter().any(|pair| self.errors(pair).is_some())
    }

    /// The columns of its table: TT alone, the six of one sky, or the nine of two.
    pub fn table_pairs(&self, cross: bool) -> &'static [Pair] {
        match self.pairs().last() {
            None | Some(Pair::TT) => &Pair::ALL[..1],
            Some(&last) if last <= Pair::TB && !cross => &Pair::ALL[..6],
            Some(_) => Pair::ALL,
        }
    }

    /// A table of `pairs`, with zeros for those that it lacks, and `sigma_` columns if `errors` are wanted.
    pub fn table(&self, pairs: &[Pair], errors: bool) -> Result<Table> {
        Ok(match self.select(pairs, usize::MAX, errors)? {
            Self::Multipoles(spectrum, None) => Table::from(&spectrum),
            Self::Multipoles(spectrum, Some(sigma)) => {
                Table::with_sigma(&spectrum, &sigma).context("the errors do not match the spectrum")?
            }
            Self::Bands(powers) => Table::from(&powers),
        })
    }

    /// Without the pairs that are zero throughout, unless all are.
    pub fn without_empty_pairs(&self) -> Result<Self> {
        let mut pairs = self.pairs();
        pairs.retain(|&pair| self.cl(pair).is_some_and(|cl| cl.iter().any(|&cl| cl != 0.0)));
        if pairs.is_empty() { Ok(self.clone()) } else { self.select(&pairs, usize::MAX, true) }
    }

    /// The multipoles, or the whole bands, up to `lmax`.
    pub fn up_to(&self, lmax: usize) -> Result<Self> {
        let rows = match self {
            Self::Multipoles(spectrum, sigma) => {
                let sigma = sigma.as_ref().map(|sigma| sigma.resized(lmax)).transpose()?;
                return Ok(Self::Multipoles(spectrum.resized(lmax)?, sigma));
            }
            Self::Bands(powers) => powers.bands().partition_point(|band| band.last() <= lmax),
        };
        anyhow::ensure!(rows > 0, "no band ends by lmax {lmax}");
        self.select(&self.pairs(), rows, true)
    }

    /// The first `rows` of `pairs`.
    fn select(&self, pairs: &[Pair], rows: usize, errors: bool) -> Result<Self> {
        let rows = rows.min(match self {
            Self::Multipoles(spectrum, _) => spectrum.lmax() + 1,
            Self::Bands(powers) => powers.bands().len(),
        });
        let cut =
            |values: Option<&[f64]>| values.map_or_else(|| vec![0.0; rows], |values| values[..rows].into());
        let cl: Columns = pairs.iter().map(|&pair| (pair, cut(self.cl(pair)))).collect();
        let known = pairs.iter().filter(|&&pair| self.errors(pair).is_some() || self.cl(pair).is_none());
        let sigma = (errors && self.has_errors()).then(|| known.map(|&pair| (pair, cut(self.errors(pair)))));
        Ok(match (self, sigma) {
            (Self::Multipoles(..), sigma) => {
                Self::Multipoles(Spectrum::new(cl)?, sigma.map(Spectrum::new).transpose()?)
            }
            (Self::Bands(powers), sigma) => {
                let powers = BandPowers::new(powers.bands()[..rows].into(), cl)?;
                Self::Bands(sigma.into_iter().try_fold(powers, BandPowers::with_errors)?)
            }
        })
    }

    fn cl(&self, pair: Pair) -> Option<&[f64]> {
        match self {
            Self::Multipoles(spectrum, _) => spectrum.cl(pair),
            Self::Bands(powers) => powers.cl(pair),
        }
    }

    fn errors(&self, pair: Pair) -> Option<&[f64]> {
        match self {
            Self::Multipoles(_, sigma) => sigma.as_ref()?.cl(pair),
            Self::Bands(powers) => powers.cl_errors(pair),
        }
    }
}
