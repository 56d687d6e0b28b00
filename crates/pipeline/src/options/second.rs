//! How the second sky of a cross-spectrum differs from the first.

use super::beam::Beams;
use super::mask::GivenMask;
use crate::file::File;
use crate::history::{Records, listed};
use data::Sky;
use sht::Angle;
use spectra::Beam;

#[derive(Debug, Clone)]
pub struct SecondSky {
    pub(crate) mask: GivenMask,
    pub(crate) pol_mask: GivenMask,
    pub(crate) beams: Beams,
}

impl Default for SecondSky {
    fn default() -> Self {
        Self {
            mask: GivenMask::default(),
            pol_mask: GivenMask::default(),
            beams: Beams::named(["fwhm2", "beam2"]),
        }
    }
}

/// The options of the second sky of a cross-spectrum. What it is not given is the first sky's.
pub trait WithSecondSky: Sized {
    #[doc(hidden)]
    fn second(&mut self) -> &mut SecondSky;

    /// Its mask, for I, Q and U. The latitude cut and the taper apply to it too.
    fn mask2(mut self, mask: impl Into<Option<Sky>>) -> Self {
        self.second().mask.sky = mask.into();
        self
    }

    /// The same from a file.
    fn mask2_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.second().mask.file = file.into();
        self
    }

    /// A mask for its Q and U alone.
    fn pol_mask2(mut self, mask: impl Into<Option<Sky>>) -> Self {
        self.second().pol_mask.sky = mask.into();
        self
    }

    /// The same from a file.
    fn pol_mask2_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.second().pol_mask.file = file.into().map(File::for_polarisation);
        self
    }

    /// Its Gaussian beam, by the full width at half maximum.
    fn fwhm2(mut self, fwhm: impl Into<Option<Angle>>) -> Self {
        self.second().beams.fwhm = fwhm.into();
        self
    }

    /// Any other beam.
    fn beam2(mut self, beam: impl Into<Option<Beam>>) -> Self {
        self.second().beams.beam = beam.into();
        self
    }

    /// Its beam from a table of B_l.
    fn beam2_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.second().beams.file = file.into();
        self
    }
}

impl SecondSky {
    /// Each option that needs pixels, and whether it was given.
    pub(crate) fn given_for_pixels(&self) -> [(&'static str, bool); 2] {
        [("mask2", self.mask.is_given()), ("pol_mask2", self.pol_mask.is_given())]
    }

    /// Each option, and whether it was given.
    pub(crate) fn given(&self) -> Vec<(&'static str, bool)> {
        [&self.given_for_pixels()[..], &self.beams.given()].concat()
    }

    pub(crate) fn records(&self) -> Records {
        let beams = Some(self.beams.records()).filter(|beams| !beams.is_empty());
        let masks = [
            self.mask.records(["second mask", "second mask field"]),
            self.pol_mask.records(["second pol mask", "second pol mask field"]),
        ];
        masks
            .into_iter()
            .flatten()
            .chain(beams.map(|it| ("divided out of the second", listed(&it))))
            .collect()
    }
}
