//! The choices for an estimator, as the four fields of its plan.

use super::Skies;
use crate::estimation::plan::Plan;
use crate::estimation::plan::field::Field;
use crate::estimation::settings::{Choices, choices};
use crate::{Beam, Error, Estimator, Mask, Remove, Spectrum};
use sht::Grid;
use std::sync::Arc;

/// The choices for an [`Estimator`].
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct EstimatorBuilder {
    choices: Choices,
    skies: [Sky; 2],
    grids: Option<[Grid; 2]>,
    pixel_window: Option<Grid>,
    purify_b: bool,
    noise: Option<Spectrum>,
    remove: Option<Remove>,
}

#[derive(Debug, Clone, Default)]
struct Sky {
    mask: Option<Mask>,
    pol_mask: Option<Mask>,
    beam: Option<Beam>,
}

impl EstimatorBuilder {
    pub(crate) fn new(lmax: usize) -> Self {
        Self { choices: Choices { lmax, ..Choices::default() }, ..Self::default() }
    }

    /// Weighs maps by a mask and corrects for it by MASTER, in bands whose width is chosen if none is given.
    ///
    /// Masked maps are then summed pixel by pixel whatever the transform's rule, since the coupling describes
    /// exactly that sum. A mask with sharp edges or holes scatters power from past lmax into the bands, so that
    /// power is solved for too. With a smooth mask the estimate is standard MASTER.
    pub fn mask(mut self, mask: Mask) -> Self {
        self.skies[0].mask = Some(mask);
        self
    }

    /// A mask for Q and U, in place of [`EstimatorBuilder::mask`].
    pub fn pol_mask(mut self, mask: Mask) -> Self {
        self.skies[0].pol_mask = Some(mask);
        self
    }

    /// Divides out a beam.
    pub fn beam(mut self, beam: Beam) -> Self {
        self.skies[0].beam = Some(beam);
        self
    }

    /// The second sky's mask, for its I, Q and U, in place of both of the first's. With this or any other choice
    /// for the second sky, the estimator gives only cross-spectra.
    pub fn second_mask(mut self, mask: Mask) -> Self {
        self.skies[1].mask = Some(mask);
        self
    }

    /// A mask for the second sky's Q and U alone.
    pub fn second_pol_mask(mut self, mask: Mask) -> Self {
        self.skies[1].pol_mask = Some(mask);
        self
    }

    /// The second sky's beam, in place of the first's.
    pub fn second_beam(mut self, beam: Beam) -> Self {
        self.skies[1].beam = Some(beam);
        self
    }

    /// Crosses skies on two grids. The transform that is given is the first's, and a pixel window is each one's own.
    pub fn grids(self, first: &Grid, second: &Grid) -> Self {
        Self { grids: Some([first.clone(), second.clone()]), ..self }
    }

    /// Divides out the pixel window of a grid too: HEALPix's, or the mean under the mask of an ECP's cells.
    pub fn pixel_window(self, grid: &Grid) -> Self {
        Self { pixel_window: Some(grid.clone()), ..self }
    }

    /// Whether to measure pure B modes (Smith 2006), into which the mask leaks no E. The mask must be apodised.
    pub fn purify_b(self, purify_b: bool) -> Self {
        Self { purify_b, ..self }
    }

    /// Subtracts noise with these N_l, which no beam has smoothed, through the mask's coupling. They must reach lmax,
    /// and go on at their last values. The estimator then gives the spectra of one sky only.
    pub fn noise(self, noise: Spectrum) -> Self {
        Self { noise: Some(noise), ..self }
    }

    /// Whether to leave the mask and missing pixels uncorrected, as anafast does.
    pub fn pseudo(mut self, pseudo: bool) -> Self {
        self.choices.pseudo = pseudo;
        self
    }

    /// First subtracts from the temperature what [`remove`](crate::remove) fits on the unmasked sky.
    pub fn remove(self, what: Remove) -> Self {
        Self { remove: Some(what), ..self }
    }

    choices!();

    /// Computes the coupling. Fails with [`Error::BinsTooNarrow`] if a mask cannot tell the bands apart, and with
    /// [`Error::SharpMask`] if it cannot be purified. Also fails if the bands do not fit below lmax, a beam or the
    /// noise ends before it, a beam vanishes, or two masks have no sky in common.
    pub fn build(self) -> Result<Estimator, Error> {
        let [first, second] = &self.skies;
        let differ = self.grids.is_some()
            || second.mask.is_some()
            || second.pol_mask.is_some()
            || second.beam.is_some();
        let masks = [
            [&first.mask, &None, &None, &None],
            [&first.pol_mask, &first.mask, &None, &None],
            [&second.mask, &first.mask, &None, &None],
            [&second.pol_mask, &second.mask, &first.pol_mask, &first.mask],
        ];
        let masks = masks.map(|choices| choices.into_iter().flatten().next());
        let names = match differ {
            true => ["first temperature", "first polarisation", "second temperature", "second polarisation"],
            false => ["temperature", "polarisation", "temperature", "polarisation"],
        };
        let field = |index: usize| {
            let (sky, is_pol) = (index / 2, index % 2 == 1);
            let own = self.grids.as_ref().map(|grids| &grids[sky]);
            Field {
                name: names[index].into(),
                spin: if is_pol { 2 } else { 0 },
                grid: own.or(masks.iter().flatten().next().map(|mask| mask.grid())).cloned(),
                mask: masks[index].cloned(),
                beam: self.skies[sky].beam.clone().or_else(|| first.beam.clone()),
                pixel_window: self.pixel_window.as_ref().map(|grid| own.unwrap_or(grid).clone()),
                purify_b: self.purify_b && is_pol,
                remove: self.remove.filter(|_| !is_pol),
                ..Field::default()
            }
        };
        let fields = (0..4).map(field).collect();
        let noise = self.noise.as_ref().map(|noise| Skies::One.table(noise));
        let plan = Plan::new(&Arc::new(self.choices.check()?), fields, noise.unwrap_or_default())?;
        let only = match (differ, &self.noise) {
            (true, Some(_)) => return Err(Error::Invalid(NOISE_OF_TWO.into())),
            (true, None) => Some(Skies::Two),
            (false, noise) => noise.as_ref().map(|_| Skies::One),
        };
        Ok(Estimator::new(plan, only, self.grids.map(|[_, second]| second)))
    }
}

pub(super) const NOISE_OF_TWO: &str = "a noise spectrum is subtracted from one sky's own spectra: independent noise does not bias the cross-spectra of two";
