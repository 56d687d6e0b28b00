//! The masks of an estimate: which of the given ones each field has, with the cut, the gaps and the taper.

use crate::context::Run;
use crate::error::{Error, Result};
use crate::options::estimation::Estimation;
use crate::options::mask::Weights;
use crate::options::second::SecondSky;
use data::internal::option;
use data::{Labels, Sky, message};
use sht::{Grid, Map, Real};
use spectra::{EstimatorBuilder, Mask};

/// The first sky's temperature and polarisation, and then the second's.
const FIELDS: usize = 4;

#[derive(Debug)]
pub(super) struct Masks {
    grids: [Grid; 2],
    /// What was given for each field.
    pub given: [Option<Weights>; FIELDS],
    /// Whose mask each field has.
    owners: [usize; FIELDS],
}

/// The finished mask of each field that has one of its own.
#[derive(Debug, Clone, Default)]
pub(super) struct Finished([Option<Mask>; FIELDS]);

impl Masks {
    /// Takes the masks out of the options, for skies with these grids and names.
    pub fn take(
        estimation: &mut Estimation,
        second: &mut SecondSky,
        grids: [&Grid; 2],
        names: [&str; 2],
        run: &mut Run,
    ) -> Result<Self> {
        let given = [
            estimation.weights(grids[0], names[0], run)?,
            estimation.pol_weights(grids[0], names[0], run)?,
            second.mask.take(["mask2", "mask2_file"], grids[1], names[1], run)?,
            second.pol_mask.take(["pol_mask2", "pol_mask2_file"], grids[1], names[1], run)?,
        ];
        let (has, differ) = (given.each_ref().map(Option::is_some), grids[0] != grids[1]);
        if differ && !has[2] && (has[0] || (has[1] && !has[3])) {
            let text = format!(
                "{} is on {}, but the mask is on {}: give it its own with ",
                names[1], grids[1], grids[0]
            );
            return Err(Error::DifferentGrids(message![text, option("mask2")]));
        }
        let (pol, is_own) = (usize::from(has[1]), has[2] || differ);
        let second_pol = if has[3] {
            3
        } else if is_own {
            2
        } else {
            pol
        };
        Ok(Self {
            grids: grids.map(Grid::clone),
            given,
            owners: [0, pol, if is_own { 2 } else { 0 }, second_pol],
        })
    }

    /// Fails, or warns, if the first or the second sky is in another frame than its masks.
    pub fn check_frame(&self, sky: usize, labels: &Labels, run: &mut Run) -> Result<()> {
        let mut owners = self.owners[2 * sky..][..2].to_vec();
        owners.dedup();
        owners.iter().flat_map(|&owner| &self.given[owner]).try_for_each(|it| it.check_frame(labels, run))
    }

    /// Each with the missing pixels of the `skies`' fields that have it, the latitude cut and the taper.
    pub fn finish<T: Real>(&self, estimation: &Estimation, skies: &[&Sky<T>], run: &Run) -> Result<Finished> {
        let mut parts: [Vec<Mask>; FIELDS] =
            self.given.each_ref().map(|it| it.iter().map(|it| it.mask.clone()).collect());
        for (index, sky) in skies.iter().enumerate().filter(|(_, sky)| sky.missing() > 0) {
            for (field, place) in sky.places() {
                parts[self.owners[2 * index + field.spin() / 2]]
                    .push(Mask::from_missing(&sky.maps()?[place])?);
            }
        }
        let (mut finished, is_any) = (Finished::default(), parts.iter().any(|parts| !parts.is_empty()));
        for (field, mut parts) in
            parts.into_iter().enumerate().filter(|(field, _)| self.owners[*field] == *field)
        {
            // A field with no mask of its own must not be given another's.
            if is_any && parts.is_empty() {
                parts.push(Mask::new(Map::from_fn(&self.grids[field / 2], |_, _| 1.0)?)?);
            }
            finished.0[field] = estimation.combine(&self.grids[field / 2], parts, run)?;
        }
        Ok(finished)
    }
}

impl Finished {
    pub fn apply(&self, builder: EstimatorBuilder) -> EstimatorBuilder {
        let setters = [
            EstimatorBuilder::mask,
            EstimatorBuilder::pol_mask,
            EstimatorBuilder::second_mask,
            EstimatorBuilder::second_pol_mask,
        ];
        setters
            .iter()
            .zip(&self.0)
            .fold(builder, |builder, (set, mask)| mask.iter().cloned().fold(builder, set))
    }

    /// The first sky's: one map, or I, Q, U if polarisation has its own.
    pub fn first_sky(&self) -> Result<Option<Sky>> {
        let masks = self.0[..2].iter().chain(&self.0[1..2]).flatten();
        let maps = masks.map(|mask| mask.as_map().cast::<f64>()).collect::<Result<Vec<_>, _>>()?;
        Ok((!maps.is_empty()).then(|| Sky::new(maps)).transpose()?)
    }
}
