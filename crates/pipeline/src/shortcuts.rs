//! The shortest spellings: `Sky::read`, `sky.write`, `sky.plot`, `degrees`.

use crate::error::Result;
use crate::file::File;
use crate::jobs::plot::{Plot, plot};
use data::{Power, Sky};
use formats::Output;
use sht::{Angle, Real};
use std::path::Path;

/// [`Angle::from_degrees`].
pub fn degrees(degrees: f64) -> Angle {
    Angle::from_degrees(degrees)
}

/// [`Angle::from_arcmin`].
pub fn arcmin(arcmin: f64) -> Angle {
    Angle::from_arcmin(arcmin)
}

/// Reading with no options. [`File`] has them, and single precision.
pub trait FromFile: Sized {
    /// Reads FITS, `.npy` or text, by its content. The notes say how. Fails as [`File`] says.
    fn read(path: impl AsRef<Path>) -> Result<Self>;
}

impl FromFile for Sky {
    fn read(path: impl AsRef<Path>) -> Result<Self> {
        File::new(path.as_ref()).read_sky()
    }
}

impl FromFile for Power {
    fn read(path: impl AsRef<Path>) -> Result<Self> {
        File::new(path.as_ref()).read_power()
    }
}

/// Writing with no options, and drawing. [`formats::Output`] has the options.
pub trait ToFile {
    /// The precision of its values.
    type Real: Real;

    /// Writes it with its labels, in the format that the extension names. The file appears whole or not at all.
    fn write(&self, path: impl AsRef<Path>) -> Result<()>;

    /// Starts a picture of it.
    fn plot(&self) -> Plot<'_, Self::Real>;
}

impl<T: Real> ToFile for Sky<T> {
    type Real = T;

    fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(Output::new(path)?.write_sky(self)?.commit()?)
    }

    fn plot(&self) -> Plot<'_, T> {
        plot(self)
    }
}

impl ToFile for Power {
    type Real = f64;

    fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        Ok(Output::new(path)?.write_power(self, false)?.commit()?)
    }

    fn plot(&self) -> Plot<'_> {
        plot(self)
    }
}
