//! The covariance of a CMB estimate.

use super::Skies;
use crate::estimation::covariance::Scatter;
use crate::estimation::table::Both;
use crate::{BandPowers, Error, Note, Pair};
use ndarray::Array2;
use std::sync::Arc;

/// The Gaussian covariance of band powers, from a theory or from the smoothed estimate. Cheap to clone.
///
/// It is analytic where that holds. The lowest bands, and those where leaked power rivals a band's own, come from
/// simulations with a fixed seed, as [`Covariance::note`] says. Nothing is computed until it is asked for.
///
/// ```
/// use sht::{Angle, Grid};
/// use spectra::{Estimator, Mask, Pair, Spectrum};
/// let mask = Mask::latitude_cut(&Grid::ecp(32)?, Angle::from_degrees(20.0))?;
/// let estimator = Estimator::builder(31).mask(mask).bin(10).simulations(50).build()?;
/// let block = estimator.covariance(&Spectrum::lcdm())?.between(Pair::TT, Pair::TE)?;
/// assert!(block.dim() == (3, 3) && block[[2, 2]] > 0.0);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Covariance {
    scatter: Arc<Scatter>,
    skies: Skies,
}

impl Covariance {
    pub(super) fn new(scatter: Scatter, skies: Skies) -> Self {
        Self { scatter: Arc::new(scatter), skies }
    }

    /// The spectra that it is between, in order.
    pub fn pairs(&self) -> Vec<Pair> {
        self.skies.pairs(self.scatter.fields())
    }

    /// Between C_l in each band of `first` (the row) and in each band of `second`.
    ///
    /// Fails if it lacks a pair, if the bands are too narrow for polarisation, or for want of memory.
    pub fn between(&self, first: Pair, second: Pair) -> Result<Array2<f64>, Error> {
        self.scatter.between(self.both(first)?, self.both(second)?)
    }

    /// `powers`, with the roots of its diagonal as their errors. Only bands that needed simulations, but were
    /// allowed none, are marked. Fails as [`Covariance::between`] does, or if the bands are others.
    pub fn as_errors_of(&self, powers: &BandPowers) -> Result<BandPowers, Error> {
        if powers.bands() != self.scatter.plan.bands {
            return Err(Error::Invalid("the covariance is that of other bands".into()));
        }
        let (mut errors, mut marks) = (Vec::new(), Vec::new());
        for pair in powers.pairs() {
            errors.push((pair, self.scatter.errors(self.both(pair)?)?));
            marks.push((pair, self.scatter.doubts(self.both(pair)?)?));
        }
        powers.clone().with_errors(errors)?.with_errors_too_small(marks)
    }

    /// What it assumes, and which bands it simulates. Fails as [`Covariance::between`] does.
    pub fn note(&self) -> Result<Note, Error> {
        self.scatter
            .note(&self.pairs().into_iter().map(|pair| self.both(pair)).collect::<Result<Vec<_>, _>>()?)
    }

    fn both(&self, pair: Pair) -> Result<Both, Error> {
        let both = self.skies.reported(&self.scatter.plan, pair);
        match both.iter().all(|it| self.scatter.fields().contains(&it.field)) {
            true => Ok(both),
            false => {
                Err(Error::Invalid(format!("the covariance has no {pair}, since the sky lacks those fields")))
            }
        }
    }
}
