//! What jobs work on: data in memory, or a file.

use crate::context::{Context, Run};
use crate::error::Result;
use crate::file::File;
use data::{Data, Power, Sky, Topic};
use formats::{Kind, internal::Preview};
use sht::Real;
use spectra::Spectrum;
use std::{borrow::Cow, path::Path};

/// A job's input: a [`Sky`] or a [`Power`], borrowed or owned; a [`File`]; or a path, which is read in `f64`.
///
/// A job may work in the memory of a sky that it owns, where it would copy a borrowed one. Where a job takes
/// spectra, the paths `lcdm`, `lcdm-unlensed` and `scdm` are the built-in ones.
#[derive(Debug, Clone)]
pub struct Input<'a, T: Real = f64>(pub(crate) Source<'a, T>);

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant)]
pub(crate) enum Source<'a, T: Real> {
    Loaded(Loaded<'a, T>),
    File(File),
}

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant)]
pub(crate) enum Loaded<'a, T: Real> {
    Sky(Cow<'a, Sky<T>>),
    Power(Cow<'a, Power>),
}

impl<'a, T: Real> From<Loaded<'a, T>> for Input<'a, T> {
    fn from(loaded: Loaded<'a, T>) -> Self {
        Self(Source::Loaded(loaded))
    }
}

impl<'a, T: Real> From<&'a Sky<T>> for Input<'a, T> {
    fn from(sky: &'a Sky<T>) -> Self {
        Loaded::Sky(Cow::Borrowed(sky)).into()
    }
}

impl<T: Real> From<Sky<T>> for Input<'_, T> {
    fn from(sky: Sky<T>) -> Self {
        Loaded::Sky(Cow::Owned(sky)).into()
    }
}

impl<'a> From<&'a Power> for Input<'a> {
    fn from(power: &'a Power) -> Self {
        Loaded::Power(Cow::Borrowed(power)).into()
    }
}

impl<T: Real> From<File> for Input<'_, T> {
    fn from(file: File) -> Self {
        Self(Source::File(file))
    }
}

impl From<&str> for Input<'_> {
    fn from(path: &str) -> Self {
        File::new(path).into()
    }
}

impl From<&Path> for Input<'_> {
    fn from(path: &Path) -> Self {
        File::new(path).into()
    }
}

impl<'a, T: Real> Input<'a, T> {
    /// The size of maps or images that are still to be read, if a header tells it.
    pub(crate) fn preview(&self, prefer: Option<Kind>, run: &Run) -> Option<Preview> {
        if let Source::File(file) = &self.0 { file.preview(prefer, run) } else { None }
    }

    pub(crate) fn load(self, prefer: Option<Kind>, run: &mut Run) -> Result<Loaded<'a, T>> {
        let file = match self.0 {
            Source::Loaded(loaded) => return Ok(loaded),
            Source::File(file) => file,
        };
        let data =
            file.built_in(run)?.map_or_else(|| file.read(prefer, run), |power| Ok(Data::Power(power)))?;
        Ok(match data {
            Data::Sky(sky) => Loaded::Sky(Cow::Owned(sky)),
            Data::Power(power) => Loaded::Power(Cow::Owned(power)),
        })
    }

    /// [`Input::load`] for a job that takes no spectra.
    pub(crate) fn sky(self, kind: Kind, run: &mut Run) -> Result<Cow<'a, Sky<T>>> {
        let sky = match self.0 {
            Source::File(file) => file.sky(Some(kind), run).map(Cow::Owned),
            Source::Loaded(loaded) => loaded.sky(),
        };
        sky.inspect(|sky| crate::mistakes::warn_of_scaled_marks(sky, run))
    }
}

impl<'a, T: Real> Loaded<'a, T> {
    pub fn sky(self) -> Result<Cow<'a, Sky<T>>> {
        match self {
            Self::Sky(sky) => Ok(sky),
            Self::Power(power) => Err(data::Error::wrong_kind(power.name(), "a sky", "a spectrum").into()),
        }
    }
}

/// For a sky that is about to be analysed: Q or U alone has no harmonics of its own.
pub(crate) fn warn_of_lone_stokes<T: Real>(sky: &Sky<T>, run: &mut Run) {
    for field in sky.fields().iter().filter(|field| field.spin() == 0 && matches!(field.name(), "Q" | "U")) {
        let (sky, name) = (sky.name(), field.name());
        let text = format!(
            "{sky}: {name} alone is analysed as a temperature, which it is not; polarisation needs Q and U together"
        );
        run.warn(Topic::Fields, text);
    }
}

/// A spectrum at every l: a [`Spectrum`] or a [`Power`]; a [`File`]; or a path, or the name of a [built-in](Power::built_in) one.
#[derive(Debug, Clone)]
pub struct Model(Origin);

#[derive(Debug, Clone)]
#[allow(clippy::large_enum_variant)]
enum Origin {
    Given(Power),
    File(File),
}

impl From<Power> for Model {
    fn from(power: Power) -> Self {
        Self(Origin::Given(power))
    }
}

impl From<&Power> for Model {
    fn from(power: &Power) -> Self {
        power.clone().into()
    }
}

impl From<&Spectrum> for Model {
    fn from(spectrum: &Spectrum) -> Self {
        Power::from(spectrum).into()
    }
}

impl From<File> for Model {
    fn from(file: File) -> Self {
        Self(Origin::File(file))
    }
}

impl From<&str> for Model {
    fn from(path: &str) -> Self {
        File::new(path).into()
    }
}

impl Model {
    /// Reads the file now, if it is one, so that a fault in it is found before other work.
    pub fn read(&self, context: &Context) -> Result<Power> {
        self.load(&mut context.start_alone()?)
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        if let Origin::File(file) = &self.0 { Some(file.path()) } else { None }
    }

    pub(crate) fn load(&self, run: &mut Run) -> Result<Power> {
        let power = match &self.0 {
            Origin::File(file) => file.built_in(run)?.map_or_else(|| file.spectrum(run), Ok)?,
            Origin::Given(power) => power.clone(),
        };
        power.at_every_l()?;
        Ok(power)
    }
}
