//! What a resampling kept and lost.

use sht::Convergence;
use std::ops::RangeInclusive;

/// What a [`Resampler`](crate::Resampler) did, so that the user can be told.
#[derive(Debug, Clone, Default)]
pub struct Report {
    pub(crate) lmax: Option<usize>,
    pub(crate) dropped: Option<RangeInclusive<usize>>,
    pub(crate) dropped_power: f64,
    pub(crate) unresolved_power: f64,
    pub(crate) convergence: Option<Convergence>,
    pub(crate) missing: usize,
}

impl Report {
    /// The largest multipole that was kept, or `None` if the sky did not go through harmonics.
    pub fn lmax(&self) -> Option<usize> {
        self.lmax
    }

    /// The multipoles that the source determines but that were left out. On HEALPix they end at 2·nside if the map
    /// was found to hold no more, and otherwise at 3·nside − 1.
    pub fn dropped(&self) -> Option<RangeInclusive<usize>> {
        self.dropped.clone()
    }

    /// Their share of the variance, from 0 to 1: the larger of the shares in I and in polarisation.
    pub fn dropped_power(&self) -> f64 {
        self.dropped_power
    }

    /// The share of the variance that the source held beyond the reach of its analysis, as noise does on every
    /// grid. It is lost as well. When a large HEALPix map is degraded, [`Report::dropped_power`] includes it instead.
    pub fn unresolved_power(&self) -> f64 {
        self.unresolved_power
    }

    /// How the analysis of the source went, if there was one. Least squares that stops short is no
    /// error here: look at [`Convergence::converged`].
    pub fn convergence(&self) -> Option<&Convergence> {
        self.convergence.as_ref()
    }

    /// How many pixels of the result are missing, in the field that lacks most. The corners of a
    /// Mollweide image do not count.
    pub fn missing(&self) -> usize {
        self.missing
    }
}
