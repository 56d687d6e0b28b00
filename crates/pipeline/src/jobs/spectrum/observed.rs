//! A named field's mask and beam, with the checks that those of a CMB sky get.

use crate::context::Context;
use crate::error::Result;
use crate::options::beam::Beams;
use crate::options::mask::Weights;
use data::{Labels, Note, Sky};
use sht::Grid;
use spectra::ObservedField;

/// Turns options that are labelled data into an [`ObservedField`].
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Observing {
    mask: Option<Sky>,
    beams: Beams,
    context: Context,
}

shares!([] Observing: Job in context, WithBeam in beams);

impl Observing {
    optional! {
        /// A map of weights.
        mask: Sky;
    }

    /// The field, its mask's labels, and what was noticed. Fails if the mask is on another grid or is no mask.
    pub fn field(self, name: &str, grid: &Grid, spin: usize) -> Result<(ObservedField, Labels, Vec<Note>)> {
        let (mut run, mut labels) = (self.context.start_alone()?, Labels::new());
        let mut field =
            ObservedField::new(grid, spin).pixel_window(self.beams.estimated_window(Some(grid))?.is_some());
        if let Some(mask) = self.mask {
            let weights = Weights::new(mask, grid, &format!("field {name:?}"), &mut run)?;
            (field, labels) = (field.mask(weights.mask), weights.labels);
        }
        let field = self.beams.load(&mut run)?.into_iter().fold(field, ObservedField::beam);
        Ok((field, labels, run.notes))
    }
}
