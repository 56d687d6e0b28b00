//! How one field was observed.

use crate::estimation::plan::field::Field;
use crate::{Beam, Mask, Remove};
use sht::Grid;

/// Maps of one spin on one grid, with their own mask, beam and noise: one of the fields of a
/// [`FieldEstimator`](crate::FieldEstimator), which checks these choices.
///
/// Spin 0 is one map. Any other is two, such as Q and U or γ₁ and γ₂, in HEALPix's convention.
///
/// ```
/// use {sht::{Angle, Grid}, spectra::{Mask, ObservedField}};
/// let grid = Grid::healpix(64)?;
/// let shear = ObservedField::new(&grid, 2).mask(Mask::latitude_cut(&grid, Angle::from_degrees(30.0))?).shot_noise(1e-9);
/// assert_eq!((shear.spin(), shear.grid()), (2, &grid));
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct ObservedField {
    grid: Grid,
    pub(super) field: Field,
    pub(super) noise: Option<Vec<f64>>,
}

impl ObservedField {
    /// Starts with the whole sky, and no beam or noise. The spin is at most 40.
    pub fn new(grid: &Grid, spin: usize) -> Self {
        let field = Field { spin, grid: Some(grid.clone()), is_named: true, ..Field::default() };
        Self { grid: grid.clone(), field, noise: None }
    }

    /// Where its pixels are.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Its spin.
    pub fn spin(&self) -> usize {
        self.field.spin
    }

    /// Weighs its maps by a mask, which is corrected for.
    pub fn mask(mut self, mask: Mask) -> Self {
        self.field.mask = Some(mask);
        self
    }

    /// Whether its maps come multiplied by the mask, as weighted sums over a catalogue do.
    pub fn already_masked(mut self, already_masked: bool) -> Self {
        self.field.already_masked = already_masked;
        self
    }

    /// Divides out a beam. A table's values for polarisation serve every spin above 0.
    pub fn beam(mut self, beam: Beam) -> Self {
        self.field.beam = Some(beam);
        self
    }

    /// Whether to divide out its grid's pixel window too: HEALPix's, or the mean under the mask of an ECP's cells.
    pub fn pixel_window(mut self, pixel_window: bool) -> Self {
        self.field.pixel_window = pixel_window.then(|| self.grid.clone());
        self
    }

    /// Whether to measure pure B modes (Smith 2006), into which the mask leaks no E. The spin must be 2, and the
    /// mask apodised.
    pub fn purify_b(mut self, purify_b: bool) -> Self {
        self.field.purify_b = purify_b;
        self
    }

    /// Subtracts noise with this N_l, which no beam has smoothed, from its own spectrum, or from both EE and BB. It
    /// must reach lmax, and goes on at its last value.
    pub fn noise(self, cl: Vec<f64>) -> Self {
        Self { noise: Some(cl), ..self }
    }

    /// Subtracts the noise of a catalogue whose density follows the mask, so that a pixel of weight w and area Ω
    /// has the variance `level`/(wΩ). With n̄ objects in a steradian where w = 1, the level is 1/n̄ for an
    /// overdensity, and σ²/n̄ for a shear whose components each scatter by σ.
    pub fn shot_noise(mut self, level: f64) -> Self {
        self.field.shot_noise = level;
        self
    }

    /// First subtracts what [`remove`](crate::remove) fits on the unmasked sky. The spin must be 0.
    pub fn remove(mut self, what: Remove) -> Self {
        self.field.remove = Some(what);
        self
    }
}
