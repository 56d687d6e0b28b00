//! The part of an estimator that depends on the mask: its bands, its correction and its error bars.

use super::checks;
use super::coupling::{default_mask_lmax, mask_spectrum};
use super::error_bars::{self, Own};
use super::estimate::{Estimate, Power};
use super::layout::{Layout, Tail};
use super::master::Master;
use super::offsets::Offsets;
use super::settings::Settings;
use super::windows::{Windows, deconvolve};
use crate::spectrum::bands::check_bands;
use crate::{Band, BandPowers, Coupling, Error, Mask, Note, Pair, Spectrum};
use sht::{Alm, Arithmetic, Real, Transform};
use std::sync::Arc;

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

#[derive(Debug)]
pub(crate) struct Binning {
    settings: Arc<Settings>,
    pub mask: Option<Mask>,
    /// For masked maps, where the correction needs multipoles past lmax: a plan in each arithmetic.
    longer: Vec<Transform>,
    windows: Option<Windows>,
    offsets: Option<Offsets>,
    notes: Vec<Note>,
    /// Undoes a uniform mask, which only scales the sky.
    scale: f64,
}

/// What is measured of one sky, or of two.
pub(crate) struct Measured {
    pub pseudo: Spectrum,
    /// Each sky's own pseudo-spectra, if there are two and bands need errors.
    pub own: Option<[Spectrum; 2]>,
    /// [`Binning::offsets`] of each sky.
    pub offsets: Vec<[f64; 2]>,
}

impl Binning {
    pub fn new(settings: &Arc<Settings>, mask: Option<Mask>) -> Result<Self, Error> {
        let corrected = !settings.pseudo;
        let masked = |mask: &Mask| Note::Masked { sky_fraction: mask.sky_fraction(), corrected };
        let mut binning = Self {
            settings: settings.clone(),
            mask: mask.clone(),
            longer: Vec::new(),
            windows: settings.bands.clone().map(|bands| Windows::new(settings, bands, None)),
            offsets: None,
            notes: mask.iter().map(masked).collect(),
            scale: 1.0,
        };
        match mask.filter(|_| corrected) {
            Some(mask) if mask.is_uniform() => binning.scale = mask.as_map().as_slice()[0].powi(-2),
            Some(mask) => binning.couple(&mask)?,
            None => {}
        }
        Ok(binning)
    }

    fn couple(&mut self, mask: &Mask) -> Result<(), Error> {
        let (settings, lmax, workers) = (&self.settings, self.settings.lmax, &self.settings.workers);
        let mask_lmax = settings.mask_lmax.unwrap_or(default_mask_lmax(lmax)).min(2 * lmax);
        let (mask_cl, large_scales) = mask_spectrum(mask, mask_lmax, workers)?;
        let coupling = Coupling::on(&mask_cl, lmax, workers.clone())?;
        let natural = coupling.natural_width()?;
        // The bands are chosen, or refused, by standard MASTER.
        let standard =
            |bands: &[Band]| Master::new(settings, mask, Layout::standard(bands, lmax), coupling.clone());
        let mut master = match &settings.bands {
            Some(bands) => standard(bands)?,
            None => {
                let widest = lmax.saturating_sub(1).max(1);
                let mut width = natural.max(lmax.div_ceil(DEFAULT_BANDS));
                let master = loop {
                    width = width.min(widest);
                    match standard(&Band::linear(width, lmax)?) {
                        Err(Error::BinsTooNarrow { suggested, .. }) if width < widest => width = suggested,
                        solved => break solved?,
                    }
                };
                self.notes.push(Note::DefaultBins { width });
                master
            }
        };
        let bands = master.layout().bands.clone();
        if !settings.band_limited {
            let (layout, coupling) = Layout::for_mask(settings, mask, &bands, coupling)?;
            if layout.tail != Tail::Ignored || layout.bands != bands {
                master = match Master::new(settings, mask, layout, coupling) {
                    Err(Error::BinsTooNarrow { .. }) => master,
                    wider => wider?,
                };
            }
        }
        let layout = master.layout();
        self.notes.extend((layout.tail != Tail::Ignored).then_some(Note::SolvedPastLmax { l: layout.reach }));
        self.notes.extend(settings.remove.map(|_| Note::FitTakesPower));
        if layout.analysed() > lmax {
            let plan = Transform::builder(mask.grid(), layout.analysed()).workers(workers);
            let plans = [Arithmetic::F64, Arithmetic::F32].map(|it| plan.clone().arithmetic(it).build());
            self.longer = plans.into_iter().collect::<Result<_, _>>()?;
        }
        if settings.checks {
            self.offsets = Offsets::new(&large_scales, mask.mean_square(), natural, lmax, workers)?;
        }
        self.windows = Some(Windows::new(settings, bands, Some(master)));
        Ok(())
    }

    /// Its own plan, in the arithmetic of the `given` one, if it analyses past lmax.
    pub fn transform(&self, given: &Transform) -> Option<&Transform> {
        self.longer.iter().find(|own| own.arithmetic() == given.arithmetic())
    }

    /// The correction. With one, maps are to be summed pixel by pixel, as the coupling assumes.
    pub fn master(&self) -> Option<&Master> {
        self.windows.as_ref()?.master()
    }

    pub fn bands(&self) -> Option<&[Band]> {
        self.windows.as_ref().map(Windows::bands)
    }

    pub fn windows(&self) -> Option<&Windows> {
        self.windows.as_ref().filter(|_| !self.settings.pseudo || self.mask.is_none())
    }

    /// C_0 and C_1 of a masked sky's temperature, where they stand out.
    pub fn offsets<T: Real>(&self, sky: &[Alm<T>]) -> Result<[f64; 2], Error> {
        let offsets = self.offsets.as_ref().filter(|_| sky.len() != 2);
        offsets.map_or(Ok([0.0; 2]), |offsets| offsets.power(&sky[0], &self.settings.workers))
    }

    /// The notes that hold for any sky with this spectrum.
    pub fn notes_for(&self, theory: &Spectrum) -> Result<Vec<Note>, Error> {
        let mut notes = self.notes.clone();
        if let (Some(windows), Some(master)) = (&self.windows, self.master()) {
            let modes = error_bars::modes(windows, master.mask().sky_fraction())?;
            let sky = |pair, l| theory.at(pair, l);
            let mean = |&band: &Band| windows.weight().mean(band, |l| theory.at(Pair::BB, l));
            let b_modes = Vec::from_iter(windows.bands().iter().map(mean));
            notes.extend(checks::distorted_bands(
                windows,
                master,
                &theory.pairs(),
                sky,
                Some(&b_modes),
                &modes,
            )?);
        }
        Ok(notes)
    }

    pub fn finish(&self, measured: &Measured, mut notes: Vec<Note>) -> Result<Estimate, Error> {
        notes.extend(self.notes.iter().cloned());
        let scaled = |spectrum: &Spectrum| {
            Spectrum::new(
                spectrum.iter().map(|(pair, cl)| (pair, cl.iter().map(|cl| cl * self.scale).collect())),
            )
        };
        let Some(windows) = &self.windows else {
            let power = Power::Multipoles(deconvolve(&scaled(&measured.pseudo)?, &self.settings.transfer)?);
            return Ok(Estimate { power, windows: None, notes });
        };
        let bin = |spectrum: &Spectrum| {
            let pseudo = scaled(spectrum)?;
            Ok::<_, Error>((windows.estimate(&pseudo)?, pseudo))
        };
        let between = bin(&measured.pseudo)?;
        let skies = measured.own.iter().flatten().map(bin).collect::<Result<Vec<_>, _>>()?;
        let own =
            [0, 1].map(|k| skies.get(k).unwrap_or(&between)).map(|(powers, pseudo)| Own { pseudo, powers });
        let modes = error_bars::modes(windows, self.mask.as_ref().map_or(1.0, Mask::sky_fraction))?;
        let mut powers = between.0.clone().with_errors(error_bars::knox(&between.0, &own, &modes))?;
        if self.settings.checks {
            let marks = error_bars::too_small(windows, &powers.pairs(), &own)?;
            powers = powers.with_errors_too_small(marks)?;
            notes.extend(Self::check(windows, measured, &powers, &own, &modes)?);
        }
        Ok(Estimate { power: Power::Bands(powers), windows: self.windows().cloned(), notes })
    }

    fn check(
        windows: &Windows,
        measured: &Measured,
        powers: &BandPowers,
        own: &[Own; 2],
        modes: &[f64],
    ) -> Result<Vec<Note>, Error> {
        let mut notes = Vec::new();
        if let Some(master) = windows.master() {
            for (&offsets, own) in measured.offsets.iter().zip(own) {
                let Some(powers) = own.powers.cl(Pair::TT) else { continue };
                notes.extend(checks::leaking_offset(windows, offsets, powers, modes)?);
            }
            // A leaking mean looks like a steep spectrum.
            if notes.is_empty() {
                // The pseudo-spectrum stands in for the sky's: it is smoother, but the bands have not shaped it.
                let beam = |pair: Pair, l| windows.settings().transfer.power(pair.fields(), l);
                // What it has below l = 2 came from the lowest multipoles.
                let below = |pair| (measured.pseudo.at(pair, 0) + 3.0 * measured.pseudo.at(pair, 1)) / 5.0;
                let sky =
                    |pair, l| (measured.pseudo.at(pair, l) + f64::from(l == 2) * below(pair)) / beam(pair, l);
                // A cross-spectrum has as many fewer modes, in effect, as its skies have power of their own.
                let pair = powers.pairs()[0];
                let shared = |(b, modes): (usize, &f64)| match (
                    &measured.own,
                    powers.cl(pair),
                    powers.cl_errors(pair),
                ) {
                    (Some(_), Some(cl), Some(errors)) => modes.min(2.0 * (cl[b] / errors[b]).powi(2)),
                    _ => *modes,
                };
                let modes = Vec::from_iter(modes.iter().enumerate().map(shared));
                notes.extend(checks::distorted_bands(
                    windows,
                    master,
                    &powers.pairs(),
                    sky,
                    powers.cl(Pair::BB),
                    &modes,
                )?);
            }
            notes.extend(match checks::aliased_noise(master, &measured.pseudo, powers)? {
                None => checks::leaking_tail(windows, master, &measured.pseudo, powers)?,
                aliased => aliased,
            });
        }
        let marked = |pair| Some((pair, powers.errors_too_small(pair)?.iter().filter(|&&mark| mark).count()));
        let counts = Vec::from_iter(powers.pairs().into_iter().filter_map(marked).filter(|it| it.1 > 0));
        notes.extend((!counts.is_empty()).then_some(Note::SmallErrors { counts }));
        Ok(notes)
    }
}
