//! A file, once it is read.

use super::metadata::{Metadata, SYSTEM};
use super::reading::Findings;
use crate::base::error::{Cause, Error, shown};
use crate::base::quote::printable;
use crate::bytes::source::Format;
use ndarray::ArrayD;
use projections::Image;
use sht::{Alm, Map, Real};
use spectra::{BandPowers, Potential, Spectrum};
use std::path::{Path, PathBuf};

/// What [`read`](crate::read) found. A list has one to three fields, all of one size.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Contents<T: Real = f64> {
    /// I; or Q, U; or I, Q, U, in the COSMO convention, with NaN for missing pixels.
    Maps(Vec<Map<T>>),
    /// The same in an equal-area projection.
    Images(Vec<Image<T>>),
    /// T; or E, B; or T, E, B.
    Alms(Vec<Alm<T>>),
    /// Raw C_l at every multipole.
    Spectrum(Spectrum),
    /// Raw C_l in bands.
    BandPowers(BandPowers),
    /// A plain array, as [`Output::write_array`](crate::Output::write_array) writes it.
    Array(ArrayD<f64>),
}

impl<T: Real> Contents<T> {
    /// What this is, in a few words: "a map", "band powers".
    pub fn name(&self) -> &'static str {
        match self {
            Self::Maps(_) => "a map",
            Self::Images(_) => "an equal-area image",
            Self::Alms(_) => "harmonic coefficients",
            Self::Spectrum(_) => "a spectrum",
            Self::BandPowers(_) => "band powers",
            Self::Array(_) => "a plain array",
        }
    }
}

/// A file's contents, with what it says about them and how it was read.
///
/// A program should show [`Document::description`] and [`Document::warnings`] to its user.
#[derive(Debug, Clone)]
pub struct Document<C> {
    contents: C,
    path: PathBuf,
    pub(crate) findings: Findings,
}

impl<C> Document<C> {
    pub(crate) fn new(path: &Path, contents: C, mut findings: Findings) -> Self {
        for warning in &mut findings.warnings {
            *warning = format!("{}: {}", shown(path), printable(warning));
        }
        Self { contents, path: path.to_owned(), findings }
    }

    pub(crate) fn narrow<D>(
        self,
        pick: impl FnOnce(C, &Findings) -> Result<D, Cause>,
    ) -> Result<Document<D>, Error> {
        let contents = pick(self.contents, &self.findings).map_err(|cause| cause.at(&self.path))?;
        Ok(Document { contents, path: self.path, findings: self.findings })
    }

    /// The numbers.
    pub fn contents(&self) -> &C {
        &self.contents
    }

    /// [`Document::contents`], to change.
    pub fn contents_mut(&mut self) -> &mut C {
        &mut self.contents
    }

    /// Gives up the contents without a copy.
    pub fn into_contents(self) -> C {
        self.contents
    }

    /// Gives up the contents and the metadata without a copy.
    pub fn into_parts(self) -> (C, Metadata) {
        (self.contents, self.findings.metadata)
    }

    /// Where it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The unit, the frame, the fields, and how the file was made.
    pub fn metadata(&self) -> &Metadata {
        &self.findings.metadata
    }

    /// One line, starting with the path, that says how the file was read.
    pub fn description(&self) -> String {
        format!("{}: read as {}", shown(&self.path), printable(&self.findings.read_as))
    }

    /// Guesses that were made and parts that were left out: one line each, starting with the path.
    pub fn warnings(&self) -> &[String] {
        &self.findings.warnings
    }

    /// The `sigma_` columns of a spectrum, as errors of raw C_l. Band powers carry their own.
    pub fn sigma(&self) -> Option<&Spectrum> {
        self.findings.sigma.as_ref()
    }

    /// The spectra of the lensing potential, where CAMB or CLASS put them beside the CMB's.
    pub fn potential(&self) -> Option<&Potential> {
        self.findings.potential.as_ref()
    }

    /// Fails, naming both files, if each states a frame and the two differ.
    pub fn check_same_frame<D>(&self, other: &Document<D>) -> Result<(), Error> {
        match (self.metadata().frame(), other.metadata().frame()) {
            (Some(ours), Some(theirs)) if ours != theirs => {
                let text = format!("its frame is {theirs}, but that of {} is {ours}", shown(&self.path));
                Err(Cause::Mismatch(text).at(&other.path))
            }
            (Some(_), Some(_)) if self.metadata().record(SYSTEM) != other.metadata().record(SYSTEM) => {
                let [ours, theirs] = [self.metadata(), other.metadata()]
                    .map(|it| it.record(SYSTEM).map_or("J2000".into(), printable));
                let text = format!("its axes are {theirs}, but those of {} are {ours}", shown(&self.path));
                Err(Cause::Mismatch(text).at(&other.path))
            }
            _ => Ok(()),
        }
    }
}

impl<T: Real> Document<Vec<Map<T>>> {
    /// Fails, naming both files, if their grids differ, or as [`Document::check_same_frame`] does.
    pub fn check_same_grid<U: Real>(&self, other: &Document<Vec<Map<U>>>) -> Result<(), Error> {
        match (self.contents.first().map(Map::grid), other.contents.first().map(Map::grid)) {
            (Some(ours), Some(theirs)) if ours != theirs => {
                let text = format!("its grid is {theirs}, but that of {} is {ours}", shown(&self.path));
                Err(Cause::Mismatch(text).at(&other.path))
            }
            _ => self.check_same_frame(other),
        }
    }
}

/// The format that a document was read from.
pub fn format_of<C>(file: &Document<C>) -> Option<Format> {
    file.findings.container
}
