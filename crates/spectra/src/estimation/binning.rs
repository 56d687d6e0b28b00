//! The part of an estimator that depends on the mask: its bands, its correction and its error bars.

use super::estimate::{Estimate, Note, Power};
use super::master::Master;
use super::windows::{Windows, deconvolve};
use crate::instrument::beam::Transfer;
use crate::spectrum::bands::check_bands;
use crate::{Band, BandPowers, Coupling, Error, Mask, Pair, Spectrum};
use runtime::Workers;

/// Default bands are no more than this many: the coupling's cost grows as their number squared.
const DEFAULT_BANDS: usize = 256;

#[derive(Debug, Clone)]
pub(crate) enum Bins {
    Width(usize),
    Bands(Vec<Band>),
}

impl Bins {
    pub fn bands(&self, lmax: usize) -> Result<Vec<Band>, Error> {
        let bands = match self {
            Self::Width(width) => Band::linear(*width, lmax)?,
            Self::Bands(bands) => bands.clone(),
        };
        check_bands(&bands)?;
        match bands.iter().find(|band| band.last() > lmax) {
            Some(band) => {
                Err(Error::Invalid(format!("a band ends at l = {}, past lmax {lmax}", band.last())))
            }
            None => Ok(bands),
        }
    }
}

/// What stays the same when missing pixels change the mask.
#[derive(Debug)]
pub(crate) struct Settings {
    pub lmax: usize,
    pub mask_lmax: Option<usize>,
    pub bands: Option<Vec<Band>>,
    pub pseudo: bool,
    pub transfer: Transfer,
    pub workers: Workers,
}

#[derive(Debug)]
pub(crate) struct Binning {
    pub mask: Option<Mask>,
    windows: Option<Windows>,
    notes: Vec<Note>,
    /// Undoes a uniform mask, which only scales the sky.
    scale: f64,
    describes_mean: bool,
}

impl Binning {
    pub fn new(settings: &Settings, mask: Option<Mask>) -> Result<Self, Error> {
        let (lmax, corrected) = (settings.lmax, !settings.pseudo);
        let mut notes = Vec::from_iter(
            mask.iter().map(|mask| Note::Masked { sky_fraction: mask.sky_fraction(), corrected }),
        );
        let mut windows = settings.bands.clone().map(|bands| Windows::new(lmax, bands, None));
        let mut scale = 1.0;
        match &mask {
            Some(mask) if corrected && mask.is_uniform() => scale = mask.as_map().as_slice()[0].powi(-2),
            Some(mask) if corrected => {
                let coupling = Coupling::of_pixels(mask, lmax, settings.mask_lmax, settings.workers.clone())?;
                let solve = |bands: Vec<Band>| {
                    let master = Master::new(coupling.clone(), settings.transfer.clone(), bands.clone())?;
                    Ok(Windows::new(lmax, bands, Some(master)))
                };
                windows = Some(match &settings.bands {
                    Some(bands) => solve(bands.clone())?,
                    None => {
                        let widest = lmax.saturating_sub(1).max(1);
                        let mut width = coupling.natural_width()?.max(lmax.div_ceil(DEFAULT_BANDS));
                        let windows = loop {
                            width = width.min(widest);
                            match solve(Band::linear(width, lmax)?) {
                                Err(Error::BinsTooNarrow { suggested, .. }) if width < widest => {
                                    width = suggested
                                }
                                solved => break solved?,
                            }
                        };
                        notes.push(Note::DefaultBins { width });
                        windows
                    }
                });
            }
            _ => {}
        }
        Ok(Self { describes_mean: corrected || mask.is_none(), mask, windows, notes, scale })
    }

    /// Whether maps are to be summed pixel by pixel, as the coupling assumes.
    pub fn is_coupled(&self) -> bool {
        self.windows.as_ref().is_some_and(|windows| windows.master().is_some())
    }

    pub fn bands(&self) -> Option<&[Band]> {
        self.windows.as_ref().map(Windows::bands)
    }

    pub fn windows(&self) -> Option<&Windows> {
        self.windows.as_ref().filter(|_| self.describes_mean)
    }

    /// `own` gives the two skies' own pseudo-spectra where `pseudo` is between two; errors need them.
    pub fn finish(
        &self,
        transfer: &Transfer,
        pseudo: &Spectrum,
        own: impl FnOnce() -> Result<Option<[Spectrum; 2]>, Error>,
        mut notes: Vec<Note>,
    ) -> Result<Estimate, Error> {
        notes.extend(self.notes.iter().cloned());
        let scaled = |spectrum: &Spectrum| {
            Spectrum::new(
                spectrum.iter().map(|(pair, cl)| (pair, cl.iter().map(|cl| cl * self.scale).collect())),
            )
        };
        let Some(windows) = &self.windows else {
            return Ok(Estimate {
                power: Power::Multipoles(deconvolve(&scaled(pseudo)?, transfer)?),
                windows: None,
                notes,
            });
        };
        let bin = |spectrum: &Spectrum| windows.estimate(&scaled(spectrum)?, transfer);
        let powers = bin(pseudo)?;
        let errors = match own()? {
            Some([first, second]) => self.errors(windows, &powers, [&bin(&first)?, &bin(&second)?])?,
            None => self.errors(windows, &powers, [&powers; 2])?,
        };
        Ok(Estimate {
            power: Power::Bands(powers.with_errors(errors)?),
            windows: self.windows().cloned(),
            notes,
        })
    }

    /// σ² = (C^XX·C^YY + (C^XY)²)/ν for a spectrum that is flat across the coupling, from the estimates
    /// themselves. ν is the band's Σ(2l+1), times the sky fraction, less what the decoupling costs.
    fn errors(
        &self,
        windows: &Windows,
        powers: &BandPowers,
        own: [&BandPowers; 2],
    ) -> Result<Vec<(Pair, Vec<f64>)>, Error> {
        let gain = windows.master().map(Master::gain).transpose()?;
        let modes = |index: usize| {
            let band = windows.bands()[index];
            let kept = self.mask.as_ref().map_or(1.0, |mask| {
                mask.sky_fraction() / gain.map_or(1.0, |gain| gain[index] * mask.mean_square())
            });
            kept * (2.0 * band.mean_l() + 1.0) * band.width() as f64
        };
        let root = |sky: usize, field: usize, index: usize| {
            own[sky].cl(Pair::ALL[field]).map_or(0.0, |cl| cl[index].abs().sqrt())
        };
        let column = |(pair, cl): (Pair, &[f64])| {
            let (x, y) = pair.fields();
            (
                pair,
                (0..cl.len())
                    .map(|b| (root(0, x, b) * root(1, y, b)).hypot(cl[b]) / modes(b).sqrt())
                    .collect(),
            )
        };
        Ok(powers.iter().map(column).collect())
    }
}
