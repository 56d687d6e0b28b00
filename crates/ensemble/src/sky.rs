//! What a plan needs of either kind of sky: the CMB, or named fields.

use crate::{Configuration, Error};
use runtime::Workers;
use sht::{Alm, Map, Transform};
use spectra::{Note, Windows};
use std::fmt::Debug;

/// There is a transform for each of [`Configuration::grids`]. Spectra are the rows of a record, one after another.
pub(crate) trait Sky: Debug + Send + Sync {
    fn reseed(&mut self, configuration: &Configuration, workers: &Workers) -> Result<(), Error>;

    /// The memory that one estimate takes beside its arrays.
    fn working_bytes(&self, transforms: &[Transform]) -> u64;

    /// Fills `maps` for a seed and a realization.
    fn simulate(
        &self,
        transforms: &[Transform],
        draw: (u64, u64),
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(), Error>;

    /// Fills `maps` with one sky that has neither B modes nor noise.
    fn without_b_modes(
        &self,
        transforms: &[Transform],
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(), Error>;

    /// The spectra, and whether any least squares converged. It may spoil the maps.
    fn analyze(
        &self,
        transforms: &[Transform],
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(Vec<f64>, bool), Error>;

    /// The mean spectra before anything is subtracted.
    fn mean(&self, configuration: &Configuration, with_noise: bool) -> Result<Vec<f64>, Error>;

    /// What the estimator says of all such skies.
    fn notes(&self, configuration: &Configuration) -> Result<Vec<Note>, Error>;

    fn windows(&self) -> Option<&Windows> {
        None
    }
}

pub(crate) fn converged(notes: &[Note]) -> bool {
    !notes.iter().any(|note| match note {
        Note::LeastSquares(convergence) => !convergence.converged(),
        Note::OfField { note, .. } => !converged(std::slice::from_ref(note)),
        _ => false,
    })
}
