//! From a theory to the mean of a CMB estimate.

use super::Skies;
use crate::estimation::matrix;
use crate::estimation::plan::Plan;
use crate::estimation::table::Table;
use crate::{Band, BandPowers, Error, Pair, Spectrum, Weight, WhiteNoise};
use ndarray::Array2;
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
    plan: Arc<Plan>,
}

impl Windows {
    /// `None` without bands, or if a mask is left uncorrected.
    pub(super) fn of(plan: &Arc<Plan>) -> Option<Self> {
        (plan.binned && !plan.is_uncorrected()).then(|| Self { plan: plan.clone() })
    }

    /// The bands.
    pub fn bands(&self) -> &[Band] {
        &self.plan.bands
    }

    /// What they average.
    pub fn weight(&self) -> Weight {
        self.plan.settings.weight
    }

    /// How much of the true `input` at each l from 0 to lmax (the column) is in the mean of `output` in each band
    /// (the row). EE mixes with BB, EB with BE, and the others only with themselves, but that removal under a
    /// mask turns a little TE into TB. Pure BB has only the trace of EE that the pixels let through.
    ///
    /// Times a theory, it gives the mean for skies that end at lmax; [`Windows::apply`] also counts what is past
    /// it. Removal under a mask takes two transforms for each band and fitted term.
    ///
    /// Fails if the bands are too narrow for polarisation, or for want of memory.
    pub fn matrix(&self, output: Pair, input: Pair) -> Result<Array2<f64>, Error> {
        let ((link, output), (other, input)) = (
            self.plan.link_of(Skies::Two.reported(&self.plan, output)),
            self.plan.link_of(Skies::Two.on_sky(input)),
        );
        match link.fields == other.fields {
            true => link.window(output, input),
            false => matrix::zeros(self.plan.bands.len(), self.plan.settings.lmax + 1),
        }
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
    ///
    /// Also fails if the two skies of a cross-spectrum have different masks, since they then have no noise in common.
    pub fn apply_with_noise(&self, theory: &Spectrum, level: f64) -> Result<BandPowers, Error> {
        self.apply_with_white_noise(theory, &WhiteNoise::uniform(level)?)
    }

    /// [`Windows::apply_with_noise`] for any [`WhiteNoise`]. Also fails if its levels are on another grid than a mask.
    pub fn apply_with_white_noise(&self, theory: &Spectrum, noise: &WhiteNoise) -> Result<BandPowers, Error> {
        let pairs = match theory.pairs().pop() {
            None | Some(Pair::TT) => &Pair::ALL[..1],
            Some(last) if last <= Pair::TB => &Pair::ALL[..6],
            Some(_) => Pair::ALL,
        };
        let (plan, theory, mut means) = (&self.plan, Skies::Two.table(theory), Table::default());
        if !noise.is_zero() && !(0..2).all(|field| plan.given[field].shares_mask(&plan.given[field + 2])) {
            return Err(Error::Invalid("two skies with different masks have no noise in common".into()));
        }
        let column = |&pair: &Pair| {
            let both = Skies::Two.reported(plan, pair);
            if means.get(both).is_empty() {
                let link = plan.link_of(both).0;
                let observed = link.observed(&theory);
                let mean = match link.spins() {
                    [0, 0] => link.mean_with(&observed, noise, [0, 0]),
                    [2, 2] => link.mean_with(&observed, noise, [1, 2]),
                    _ => link.mean(&observed, 0.0),
                };
                mean?.iter().for_each(|(both, mean)| means.insert(both, mean.into()));
            }
            Ok((pair, means.get(both).to_vec()))
        };
        let columns = pairs.iter().map(column).collect::<Result<Vec<_>, Error>>()?;
        Ok(BandPowers::new(plan.bands.clone(), columns)?.with_weight(self.weight()))
    }

    /// Fails with [`Error::BinsTooNarrow`] now, rather than at the first estimate, if the mask cannot tell the
    /// bands apart in any of these pairs. Building the estimator checks only TT.
    pub fn check_pairs(&self, pairs: &[Pair]) -> Result<(), Error> {
        for &pair in pairs {
            let (link, parts) = self.plan.link_of(Skies::Two.reported(&self.plan, pair));
            link.decouple(parts, &Table::default())?;
        }
        Ok(())
    }
}
