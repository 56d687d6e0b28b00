//! From pseudo-spectra to an estimate, and from a theory to that estimate's mean.

use super::master::Master;
use super::matrix;
use super::removal::Removal;
use super::settings::Settings;
use super::wigner::{Kernel, Sums};
use crate::instrument::beam::Transfer;
use crate::{Band, BandPowers, Error, Pair, Spectrum, Weight};
use ndarray::{Array1, Array2};
use sht::Angle;
use std::sync::Arc;

/// How band powers respond to the true spectrum, so that theory can be compared with them. Cheap to clone.
///
/// On the whole sky a window is the band's average. A mask widens it, and leaks between E and B. The windows
/// allow for the removal of a monopole or dipole.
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
    settings: Arc<Settings>,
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
    pub(crate) fn new(settings: &Arc<Settings>, bands: Vec<Band>, master: Option<Master>) -> Self {
        Self { settings: settings.clone(), bands, master: master.map(Arc::new) }
    }

    /// The bands.
    pub fn bands(&self) -> &[Band] {
        &self.bands
    }

    /// What they average.
    pub fn weight(&self) -> Weight {
        self.settings.weight
    }

    /// How much of the true `input` at each l from 0 to lmax (the column) is in the mean of `output` in each band
    /// (the row). EE mixes with BB, EB with BE, and the others only with themselves, but that removal under a
    /// mask turns a little TE into TB.
    ///
    /// Times a theory, it gives the mean for skies that end at lmax; [`Windows::apply`] also counts what is past
    /// it. Removal under a mask takes two transforms for each band and fitted term.
    ///
    /// Fails if the bands are too narrow for polarisation, or for want of memory.
    pub fn matrix(&self, output: Pair, input: Pair) -> Result<Array2<f64>, Error> {
        let Settings { lmax, transfer, remove, workers, .. } = &*self.settings;
        let (each, beam) = (Sums::each(*lmax), |l| transfer.power(input.fields(), l));
        let mut sum = matrix::zeros(self.bands.len(), each.count)?;
        for &(kernel, factor) in Kernel::between(output, input) {
            let response = match self.master() {
                Some(master) => master.response(kernel, &each.times(beam))?,
                None => self.means(kernel, &each)?,
            };
            sum.scaled_add(factor, &response);
        }
        if let (Some(master), Some(what), true) = (self.master(), *remove, Removal::changes(output, input)) {
            let change = Removal::new(master, what, *lmax, workers)?.of_windows(output, input)?;
            sum.indexed_iter_mut().for_each(|((band, l), sum)| *sum += change[[band, l]] * beam(l));
        }
        Ok(sum)
    }

    /// The mean band powers of skies with this spectrum (before any beam): TT if that is all it holds, and
    /// otherwise all six pairs, or nine for a cross-spectrum. What it lacks is zero.
    ///
    /// Under a mask the theory counts past lmax, as far as the grid holds (3·nside − 1, or
    /// [`max_lmax`](sht::Grid::max_lmax) on other grids) and a table of the beam goes. For skies that were drawn
    /// only to lmax, cut it there with [`Spectrum::resized`].
    ///
    /// Fails as [`Windows::matrix`] does.
    pub fn apply(&self, theory: &Spectrum) -> Result<BandPowers, Error> {
        self.apply_with_noise(theory, 0.0)
    }

    /// [`Windows::apply`] for maps that also have white noise in their pixels, at this `level` of
    /// [`SimulationBuilder::noise`](crate::SimulationBuilder::noise). Such noise has power past any lmax.
    pub fn apply_with_noise(&self, theory: &Spectrum, level: f64) -> Result<BandPowers, Error> {
        if !(level >= 0.0 && level.is_finite()) {
            return Err(Error::Invalid(format!("the noise is {level}, but must be finite and not negative")));
        }
        let pairs = match theory.pairs().pop() {
            None | Some(Pair::TT) => &Pair::ALL[..1],
            Some(last) if last <= Pair::TB => &Pair::ALL[..6],
            Some(_) => Pair::ALL,
        };
        let noise = |pair: Pair| match pair.fields() {
            (x, y) if x == y => Angle::from_arcmin(level).radians().powi(2) * (1 + x.min(1)) as f64,
            _ => 0.0,
        };
        let Settings { lmax, transfer, .. } = &*self.settings;
        let Some(master) = self.master() else {
            return self.mix(
                pairs,
                |pair, l| match noise(pair) {
                    0.0 => power_at(theory, pair, l),
                    noise => power_at(theory, pair, l) + noise / transfer.power(pair.fields(), l),
                },
                |kernel, cl| Ok(self.means(kernel, &Sums::one(*lmax, cl))?.column(0).to_owned()),
            );
        };

        let ends = theory.iter().filter_map(|(_, cl)| cl.iter().rposition(|&cl| cl != 0.0));
        let (transfer, last) = self.settings.transfer_towards(ends.max().unwrap_or(0).min(master.held()))?;
        let reach = master.layout().reach;
        let beam = |fields, l| if l <= last { transfer.power(fields, l) } else { 0.0 };
        let sky = self.mix(
            pairs,
            |pair, l| power_at(theory, pair, l),
            |kernel, cl| {
                let observed = |l| cl(l) * beam(kernel.fields(), l);
                let mut mean = master.response(kernel, &Sums::one(last.min(reach), observed))?;
                if last > reach {
                    mean +=
                        &master.response(kernel, &Sums::one(last, |l| f64::from(l > reach) * observed(l)))?;
                }
                Ok(mean.column(0).to_owned())
            },
        )?;

        let observed = |pair: Pair, l| power_at(theory, pair, l) * beam(pair.fields(), l);
        let removal = self.settings.remove.map(|what| {
            Removal::new(master, what, last, &self.settings.workers)?.of_spectra(
                pairs,
                observed,
                noise(Pair::TT),
            )
        });
        let removal = removal.transpose()?;
        let pseudo = |pair, l| {
            let white = noise(pair) * master.white(Kernel::between(pair, pair)[0].0, l);
            white + removal.as_ref().map_or(0.0, |change| power_at(change, pair, l))
        };
        let rest = self.mix(pairs, pseudo, |kernel, cl| master.decouple(kernel, cl))?;
        let add = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a + b).collect();
        let sums = sky.iter().zip(rest.iter()).map(|((pair, sky), (_, rest))| (pair, add(sky, rest)));
        Ok(BandPowers::new(self.bands.clone(), sums)?.with_weight(self.weight()))
    }

    /// Fails with [`Error::BinsTooNarrow`] now, rather than at the first estimate, if the mask cannot tell the
    /// bands apart in any of these pairs. Building the estimator checks only TT.
    pub fn check_pairs(&self, pairs: &[Pair]) -> Result<(), Error> {
        let mut kernels = pairs.iter().flat_map(|&pair| Kernel::between(pair, pair));
        self.master()
            .map_or(Ok(()), |master| kernels.try_for_each(|term| master.decouple(term.0, |_| 0.0).map(drop)))
    }

    /// Band powers from the spectra of maps that carry the beam, and the mask if there is one.
    pub(crate) fn estimate(&self, pseudo: &Spectrum) -> Result<BandPowers, Error> {
        let Some(master) = self.master() else {
            let sharp = deconvolve(pseudo, &self.settings.transfer)?;
            return BandPowers::from_spectrum_weighted(&sharp, &self.bands, self.weight());
        };
        self.mix(
            &pseudo.pairs(),
            |pair, l| power_at(pseudo, pair, l),
            |kernel, cl| master.decouple(kernel, cl),
        )
    }

    pub(crate) fn master(&self) -> Option<&Master> {
        self.master.as_deref()
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The band powers of each of `spectra` on the whole sky.
    fn means(&self, kernel: Kernel, spectra: &Sums) -> Result<Array2<f64>, Error> {
        let mut means = matrix::zeros(self.bands.len(), spectra.count)?;
        for (row, &band) in self.bands.iter().enumerate() {
            for l in band.first().max(kernel.first_l()).max(self.settings.removed())..=band.last() {
                if let Some((column, cl)) = spectra.shares[l] {
                    means[[row, column]] += self.weight().factor(band, l) * cl / band.width() as f64;
                }
            }
        }
        Ok(means)
    }

    /// Runs a linear step for each kernel on the combination of `input`'s pairs that it acts on.
    fn mix(
        &self,
        pairs: &[Pair],
        input: impl Fn(Pair, usize) -> f64,
        step: impl Fn(Kernel, &dyn Fn(usize) -> f64) -> Result<Array1<f64>, Error>,
    ) -> Result<BandPowers, Error> {
        let column = |&output: &Pair| {
            let mut sum = Array1::zeros(self.bands.len());
            for &(kernel, _) in Kernel::between(output, output) {
                let terms = Pair::ALL
                    .iter()
                    .flat_map(|&pair| Kernel::between(output, pair).iter().map(move |term| (pair, term)));
                let terms: Vec<_> = terms.filter(|(_, term)| term.0 == kernel).collect();
                sum += &step(kernel, &|l| terms.iter().map(|(pair, term)| term.1 * input(*pair, l)).sum())?;
            }
            Ok((output, sum.to_vec()))
        };
        let columns = pairs.iter().map(column).collect::<Result<Vec<_>, Error>>()?;
        Ok(BandPowers::new(self.bands.clone(), columns)?.with_weight(self.weight()))
    }
}
