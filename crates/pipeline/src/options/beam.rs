//! The instrument's beam, and the pixels' window.

use crate::context::Run;
use crate::error::{Error, Result, refuse_unused};
use crate::file::File;
use crate::history::Records;
use data::{Topic, internal::option, message};
use sht::{Angle, Grid};
use spectra::Beam;
use std::path::Path;

#[derive(Debug, Clone, Default)]
pub struct Beams {
    pub(crate) fwhm: Option<Angle>,
    pub(crate) beam: Option<Beam>,
    pub(crate) file: Option<File>,
    pixel_window: bool,
    /// What its two options are called, if not `fwhm` and `beam`.
    names: Option<[&'static str; 2]>,
}

/// The options of the jobs that apply a beam, or divide one out.
pub trait WithBeam: Sized {
    #[doc(hidden)]
    fn beams(&mut self) -> &mut Beams;

    /// A Gaussian beam of this full width at half maximum.
    fn fwhm(mut self, fwhm: impl Into<Option<Angle>>) -> Self {
        self.beams().fwhm = fwhm.into();
        self
    }

    /// Any other beam.
    fn beam(mut self, beam: impl Into<Option<Beam>>) -> Self {
        self.beams().beam = beam.into();
        self
    }

    /// A beam from a table of B_l, for T or for T, E and B.
    fn beam_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.beams().file = file.into();
        self
    }

    /// Whether the pixel window counts too, as well as any beam: HEALPix's, or in an estimate an ECP's too.
    fn pixel_window(mut self, pixel_window: bool) -> Self {
        self.beams().pixel_window = pixel_window;
        self
    }
}

impl Beams {
    /// The beam that a map has already.
    pub(crate) fn old() -> Self {
        Self::named(["from_fwhm", "from_beam"])
    }

    pub(crate) fn named(names: [&'static str; 2]) -> Self {
        Self { names: Some(names), ..Self::default() }
    }

    fn names(&self) -> [&'static str; 2] {
        self.names.unwrap_or(["fwhm", "beam"])
    }

    /// The Gaussian or tabulated beam, without the pixel window.
    pub(crate) fn load(&self, run: &mut Run) -> Result<Option<Beam>> {
        let (beam, name) = match (self.fwhm, &self.beam, &self.file) {
            (fwhm, None, None) => return Ok(fwhm.map(Beam::gaussian).transpose()?),
            (None, Some(beam), None) => (beam.clone(), "the beam".into()),
            (None, None, Some(file)) => (file.beam(run)?, file.name()),
            _ => {
                return Err(Error::Options(message![
                    "give ",
                    option(self.names()[0]),
                    " or ",
                    option(self.names()[1]),
                    ", not both"
                ]));
            }
        };
        let peak =
            beam.temperature(beam.lmax().unwrap_or(0))?.iter().fold(0.0, |peak, value| value.abs().max(peak));
        if !(0.5..=2.0).contains(&peak) {
            let text = format!(
                "{name}: a beam peaks near 1, but this peaks at {peak:.2e}: is it a spectrum? It is used as it is"
            );
            run.warn(Topic::Beam, text);
        }
        Ok(Some(beam))
    }

    /// The grid whose pixel window was asked for. Fails unless it is HEALPix.
    pub(crate) fn window<'a>(&self, grid: Option<&'a Grid>) -> Result<Option<&'a Grid>> {
        let healpix = grid.filter(|grid| grid.nside().is_some());
        refuse_unused(
            &[("pixel_window", self.pixel_window && healpix.is_none())],
            "the grid is not HEALPix",
        )?;
        Ok(healpix.filter(|_| self.pixel_window))
    }

    /// The same for an estimate, which knows the window of any grid of rows and columns too. That depends on the mask.
    pub(crate) fn estimated_window<'a>(&self, grid: Option<&'a Grid>) -> Result<Option<&'a Grid>> {
        refuse_unused(
            &[("pixel_window", self.pixel_window && grid.is_none())],
            "coefficients have no pixels",
        )?;
        Ok(grid.filter(|_| self.pixel_window))
    }

    /// The beam times the pixel window.
    pub(crate) fn product(&self, grid: &Grid, run: &mut Run) -> Result<Option<Beam>> {
        let window = self.window(Some(grid))?.map(Beam::pixel_window).transpose()?;
        Ok(self.load(run)?.into_iter().chain(window).reduce(|beam, window| beam.times(&window)))
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.file.as_ref().map(File::path)
    }

    /// Each option, and whether it was given.
    pub(crate) fn given(&self) -> [(&'static str, bool); 3] {
        [
            (self.names()[0], self.fwhm.is_some()),
            (self.names()[1], self.beam.is_some() || self.file.is_some()),
            ("pixel_window", self.pixel_window),
        ]
    }

    pub(crate) fn records(&self) -> Records {
        let records = [
            self.fwhm.map(|fwhm| (self.names()[0], fwhm.to_string())),
            self.beam.as_ref().map(|_| (self.names()[1], "a table".into())),
            self.file.as_ref().map(|file| (self.names()[1], file.name())),
            self.pixel_window.then(|| ("pixel window", "yes".into())),
        ];
        records.into_iter().flatten().collect()
    }
}
