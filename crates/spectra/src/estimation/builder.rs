//! The choices for an estimator, and their checks.

use super::binning::Bins;
use super::settings::Settings;
use crate::instrument::beam::Transfer;
use crate::{Band, Beam, Error, Estimator, Mask, Note, Remove, Weight};
use runtime::Workers;
use runtime::internal::Threads;
use sht::{Grid, Transform};

/// The choices for an [`Estimator`].
#[derive(Debug, Clone)]
#[must_use]
pub struct EstimatorBuilder {
    lmax: usize,
    mask: Option<Mask>,
    mask_lmax: Option<usize>,
    bins: Option<Bins>,
    weight: Weight,
    pseudo: bool,
    band_limited: bool,
    checks: bool,
    beam: Option<Beam>,
    pixel_window: Option<Grid>,
    remove: Option<Remove>,
    threads: Threads,
}

impl EstimatorBuilder {
    pub(crate) fn new(lmax: usize) -> Self {
        Self {
            lmax,
            mask: None,
            mask_lmax: None,
            bins: None,
            weight: Weight::Cl,
            pseudo: false,
            band_limited: false,
            checks: true,
            beam: None,
            pixel_window: None,
            remove: None,
            threads: Threads::default(),
        }
    }

    /// Weighs maps by a mask and corrects for it by MASTER, in bands whose width is chosen if none is given.
    ///
    /// Masked maps are then summed pixel by pixel whatever the transform's rule, since the coupling describes
    /// exactly that sum. A mask with sharp edges or holes scatters power from past lmax into the bands, so that
    /// power is solved for too. With a smooth mask the estimate is standard MASTER.
    pub fn mask(self, mask: Mask) -> Self {
        Self { mask: Some(mask), ..self }
    }

    /// How far to take the mask's own spectrum. 2·lmax makes the coupling exact, and costs about four
    /// transforms. The default is that or lmax + 512, whichever is less, and more for a mask with fine
    /// structure.
    pub fn mask_lmax(self, mask_lmax: usize) -> Self {
        Self { mask_lmax: Some(mask_lmax), ..self }
    }

    /// Gives band powers, in [`Band::linear`] bands of this width.
    pub fn bin(self, width: usize) -> Self {
        Self { bins: Some(Bins::Width(width)), ..self }
    }

    /// Gives band powers, in any bands that rise without overlap, such as [`Band::from_edges`].
    pub fn bands(self, bands: Vec<Band>) -> Self {
        Self { bins: Some(Bins::Bands(bands)), ..self }
    }

    /// What bands average, and what the correction for a mask takes to be flat in them. The default is C_l.
    pub fn weight(self, weight: Weight) -> Self {
        Self { weight, ..self }
    }

    /// Whether maps are known to have no power past lmax, not even noise. The correction is then standard MASTER
    /// for any mask, with no unknowns but the bands asked for.
    pub fn band_limited(self, band_limited: bool) -> Self {
        Self { band_limited, ..self }
    }

    /// Whether to look in each estimate for leaks, distorted bands and errors that are too small, which is the
    /// default. It changes no value, so a run of many like skies can save the time.
    pub fn checks(self, checks: bool) -> Self {
        Self { checks, ..self }
    }

    /// Whether to leave the mask and missing pixels uncorrected, as anafast does.
    pub fn pseudo(self, pseudo: bool) -> Self {
        Self { pseudo, ..self }
    }

    /// Divides out a beam. For two skies with different beams, give the geometric mean.
    pub fn beam(self, beam: Beam) -> Self {
        Self { beam: Some(beam), ..self }
    }

    /// Divides out [`Beam::pixel_window`] of a HEALPix grid too.
    pub fn pixel_window(self, grid: &Grid) -> Self {
        Self { pixel_window: Some(grid.clone()), ..self }
    }

    /// First subtracts from the temperature what [`remove`](crate::remove) fits on the unmasked sky.
    pub fn remove(self, what: Remove) -> Self {
        Self { remove: Some(what), ..self }
    }

    /// How many threads work outside the transforms. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    /// Computes the coupling. Fails with [`Error::BinsTooNarrow`] if the mask cannot tell the bands apart. Also
    /// fails if the bands do not fit below lmax, or the beam ends or vanishes before it.
    pub fn build(self) -> Result<Estimator, Error> {
        let Self { lmax, mask_lmax, weight, pseudo, band_limited, checks, remove, .. } = self;
        let transfer = Transfer::new(self.beam.as_ref(), self.pixel_window.as_ref(), lmax)?;
        let peak = (0..=lmax).map(|l| transfer.amplitude(0, l).abs()).fold(0.0, f64::max);
        let below = |limit: f64| {
            (0..=lmax).find(|&l| (0..=usize::from(l >= 2)).any(|x| transfer.amplitude(x, l).abs() <= limit))
        };
        if let Some(l) = below(1e-60) {
            return Err(Error::Invalid(format!(
                "the beam vanishes at l = {l}, so it cannot be divided out up to lmax {lmax}"
            )));
        }
        let faint_beam = below(1e-6 * peak).map(|l| Note::FaintBeam { l });
        let bands = self.bins.map(|bins| bins.bands(lmax)).transpose()?;
        weight.check(bands.as_deref().unwrap_or_default())?;
        if let Some(mask) = self.mask.as_ref().filter(|_| !pseudo) {
            Transform::builder(mask.grid(), lmax)
                .threads(1)
                .rule(sht::Rule::Exact)
                .build()?
                .check_analysis()?;
        }
        let workers = self.threads.start()?;
        let (beam, pixel_window) = (self.beam, self.pixel_window);
        let settings = Settings {
            lmax,
            mask_lmax,
            bands,
            weight,
            pseudo,
            band_limited,
            checks,
            remove,
            beam,
            pixel_window,
            transfer,
            workers,
        };
        Estimator::new(settings, self.mask, faint_beam)
    }
}
