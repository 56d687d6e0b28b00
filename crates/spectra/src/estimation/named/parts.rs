//! A field's choices as plain values, for an ensemble to store.

use crate::estimation::plan::field::Field;
use crate::{Mask, ObservedField, Remove};

#[doc(hidden)]
#[derive(Debug)]
pub struct Parts {
    pub mask: Option<Mask>,
    pub already_masked: bool,
    /// B_l for the field's spin.
    pub beam: Option<Vec<f64>>,
    pub pixel_window: bool,
    pub purify_b: bool,
    pub remove: Option<Remove>,
    pub noise: Option<Vec<f64>>,
    pub shot_noise: f64,
}

impl ObservedField {
    /// With its beam up to `lmax`, or to where a table ends.
    #[doc(hidden)]
    pub fn parts(&self, lmax: usize) -> Parts {
        let Field {
            name: _,
            is_named: _,
            grid: _,
            spin,
            mask,
            beam,
            pixel_window,
            purify_b,
            already_masked,
            shot_noise,
            remove,
        } = self.field.clone();
        let beam = beam.map(|beam| beam.of_spin(spin).take(lmax + 1).collect());
        let (pixel_window, noise) = (pixel_window.is_some(), self.noise.clone());
        Parts { mask, already_masked, beam, pixel_window, purify_b, remove, noise, shot_noise }
    }
}
