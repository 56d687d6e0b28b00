//! From pseudo-spectra to an estimate, and from a theory to that estimate's mean.

use super::master::Master;
use super::matrix;
use super::wigner::{Kernel, Share};
use crate::instrument::beam::Transfer;
use crate::{Band, BandPowers, Error, Pair, Spectrum};
use ndarray::{Array1, Array2};
use std::sync::Arc;

/// How band powers respond to the true spectrum, so that theory can be compared with them. Cheap to clone.
///
/// On the whole sky a window is the band's flat average. A mask widens it, and leaks between E and B.
///
/// ```
/// use sht::{Angle, Grid};
/// use spectra::{Estimator, Mask, Pair, Spectrum};
/// let mask = Mask::latitude_cut(&Grid::ecp(32)?, Angle::from_degrees(20.0))?;
/// let estimator = Estimator::builder(31).mask(mask).bin(10).build()?;
/// let windows = estimator.windows().unwrap();
/// assert_eq!(windows.matrix(Pair::TT, Pair::TT)?.dim(), (3, 32));
/// assert_eq!(windows.apply(&Spectrum::lcdm())?.mean_l(), [6.5, 16.5, 26.5]);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Windows {
    lmax: usize,
    bands: Vec<Band>,
    master: Option<Arc<Master>>,
}

/// C_l, with ET, BE and BT standing for TE, EB and TB in the spectrum of one sky.
fn power_at(spectrum: &Spectrum, pair: Pair, l: usize) -> f64 {
    let mirror = Pair::ALL[..6].iter().find(|other| other.fields() == (pair.fields().1, pair.fields().0));
    spectrum.at(if spectrum.cl(pair).is_some() { pair } else { *mirror.unwrap_or(&pair) }, l)
}

/// Divides by the beam. Fields that start at l = 2 are zero below it.
pub(crate) fn deconvolve(spectrum: &Spectrum, transfer: &Transfer) -> Result<Spectrum, Error> {
    Spectrum::new(spectrum.iter().map(|(pair, cl)| {
        let sharp = |(l, cl): (usize, &f64)| {
            if l < 2 && pair != Pair::TT { 0.0 } else { cl / transfer.power(pair.fields(), l) }
        };
        (pair, cl.iter().enumerate().map(sharp).collect())
    }))
}

impl Windows {
    pub(crate) fn new(lmax: usize, bands: Vec<Band>, master: Option<Master>) -> Self {
        Self { lmax, bands, master: master.map(Arc::new) }
    }

    /// The bands.
    pub fn bands(&self) -> &[Band] {
        &self.bands
    }

    /// How much of the true `input` at each l from 0 to lmax (the column) is in the mean of `output` in each band
    /// (the row). EE mixes with BB, EB with BE, and the others only with themselves.
    ///
    /// Fails if the bands are too narrow for polarisation, or for want of memory.
    pub fn matrix(&self, output: Pair, input: Pair) -> Result<Array2<f64>, Error> {
        let each: Vec<Share> = (0..=self.lmax).map(|l| Some((l, 1.0))).collect();
        let mut sum = matrix::zeros(self.bands.len(), each.len())?;
        for &(kernel, factor) in Kernel::between(output, input) {
            sum.scaled_add(factor, &self.response(kernel, &each, each.len())?);
        }
        Ok(sum)
    }

    /// The mean band powers of skies with this spectrum (before any beam) up to lmax: TT if that is all it
    /// holds, and otherwise all six pairs, or nine for a cross-spectrum. What it lacks is zero.
    ///
    /// Fails as [`Windows::matrix`] does.
    pub fn apply(&self, theory: &Spectrum) -> Result<BandPowers, Error> {
        let last = theory.pairs().pop().unwrap_or(Pair::TT);
        let pairs = &Pair::ALL[..if last == Pair::TT {
            1
        } else if last <= Pair::TB {
            6
        } else {
            9
        }];
        self.mix(pairs, theory, |kernel, cl| {
            let shares: Vec<Share> = (0..=self.lmax).map(|l| Some((0, cl(l)))).collect();
            Ok(self.response(kernel, &shares, 1)?.column(0).to_owned())
        })
    }

    /// Band powers from the spectra of maps that carry the beam, and the mask if there is one.
    pub(crate) fn estimate(&self, pseudo: &Spectrum, transfer: &Transfer) -> Result<BandPowers, Error> {
        match &self.master {
            Some(master) => self.mix(&pseudo.pairs(), pseudo, |kernel, cl| master.decouple(kernel, cl)),
            None => BandPowers::from_spectrum(&deconvolve(pseudo, transfer)?, &self.bands),
        }
    }

    pub(crate) fn master(&self) -> Option<&Master> {
        self.master.as_deref()
    }

    fn response(&self, kernel: Kernel, shares: &[Share], count: usize) -> Result<Array2<f64>, Error> {
        if let Some(master) = &self.master {
            return master.response(kernel, shares, count);
        }
        let mut response = matrix::zeros(self.bands.len(), count)?;
        for (row, band) in self.bands.iter().enumerate() {
            for (sum, weight) in
                shares[..=band.last()].iter().skip(band.first().max(kernel.first_l())).flatten()
            {
                response[[row, *sum]] += weight / band.width() as f64;
            }
        }
        Ok(response)
    }

    /// Runs a linear step for each kernel on the combination of `input`'s pairs that it acts on.
    fn mix(
        &self,
        pairs: &[Pair],
        input: &Spectrum,
        step: impl Fn(Kernel, &dyn Fn(usize) -> f64) -> Result<Array1<f64>, Error>,
    ) -> Result<BandPowers, Error> {
        let column = |&output: &Pair| {
            let mut sum = Array1::zeros(self.bands.len());
            for &(kernel, _) in Kernel::between(output, output) {
                let terms = Pair::ALL
                    .iter()
                    .flat_map(|&pair| Kernel::between(output, pair).iter().map(move |term| (pair, term)));
                let terms: Vec<_> = terms.filter(|(_, term)| term.0 == kernel).collect();
                sum += &step(kernel, &|l| {
                    terms.iter().map(|(pair, term)| term.1 * power_at(input, *pair, l)).sum()
                })?;
            }
            Ok((output, sum.to_vec()))
        };
        BandPowers::new(self.bands.clone(), pairs.iter().map(column).collect::<Result<Vec<_>, Error>>()?)
    }
}
