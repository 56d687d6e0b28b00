//! Reading any file, by its content.

use crate::base::error::{Cause, Error, refuse};
use crate::bytes::source::{Format, Source};
use crate::model::document::{Contents, Document};
use crate::model::options::{Kind, ReadOptions};
use crate::model::reading::{Findings, Purpose, Reading};
use crate::table::spectrum::interpret;
use crate::table::{beam::beam, edges::edges, sheet::Sheet};
use crate::{fits, npy, text};
use ndarray::ArrayD;
use sht::{Alm, Map, Real};
use spectra::Spectrum;
use std::path::Path;

/// Reads whatever the file holds, in the precision `T`. The format follows the content, not the name.
///
/// Fails if the file is missing, damaged, cut short, ambiguous, past the limits, or too large for memory; or
/// with [`Cause::OutOfRange`] if `T` cannot hold its values.
///
/// ```no_run
/// use formats::{Contents, ReadOptions};
/// let file = formats::read::<f64>("sky.fits", &ReadOptions::new())?;
/// eprintln!("{}", file.description());
/// if let Contents::Maps(maps) = file.contents() {
///     println!("{}", maps[0].grid());
/// }
/// # Ok::<(), formats::Error>(())
/// ```
pub fn read<T: Real>(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Document<Contents<T>>, Error> {
    open(path.as_ref(), options, contents)
}

pub(super) fn contents<T: Real>(
    source: &mut Source,
    format: Format,
    reading: &mut Reading,
) -> Result<Contents<T>, Cause> {
    let contents = match format {
        Format::Fits => fits::read::read(source, reading)?,
        Format::Npy => npy::read::read(source, reading)?,
        Format::Npz => npy::archive::read(source, reading)?,
        Format::Text => interpret(text::read::read(source, reading)?, reading)?,
    };
    describe(&contents, &mut reading.found);
    Ok(contents)
}

/// [`read`] for a file that must hold one to three maps on a grid: I; or Q, U; or I, Q, U.
pub fn read_maps<T: Real>(
    path: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Document<Vec<Map<T>>>, Error> {
    read(path, &options.clone().prefer(Kind::Map))?.into_maps()
}

/// [`read_maps`] for a mask. Unless [`ReadOptions::field`] says otherwise, it is the first field; or, if that is not
/// weights from 0 to 1, a column of a HEALPix table that is: Planck's TMASK, or WMAP's N_OBS.
pub fn read_mask<T: Real>(
    path: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Document<Vec<Map<T>>>, Error> {
    read_as_mask(path.as_ref(), options)?.into_maps()
}

/// [`read_mask`], whatever the file turns out to hold.
pub fn read_as_mask<T: Real>(path: &Path, options: &ReadOptions) -> Result<Document<Contents<T>>, Error> {
    let mask = |source: &mut Source, format, reading: &mut Reading| {
        reading.purpose = Purpose::Mask;
        contents(source, format, reading)
    };
    open(path, &options.clone().prefer(Kind::Map), mask)
}

/// [`read`] for a file that must hold coefficients: T; or E, B; or T, E, B.
pub fn read_alms<T: Real>(
    path: impl AsRef<Path>,
    options: &ReadOptions,
) -> Result<Document<Vec<Alm<T>>>, Error> {
    read(path, &options.clone().prefer(Kind::Alm))?.narrow(|contents, _| match contents {
        Contents::Alms(alms) => Ok(alms),
        other => Err(wrong_kind("harmonic coefficients", other.name())),
    })
}

/// [`read`] for a file that must hold a spectrum at every multipole. Band powers are refused, with their
/// first gap.
pub fn read_spectrum(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Document<Spectrum>, Error> {
    read::<f32>(path, &options.clone().prefer(Kind::Spectrum))?.narrow(|contents, found| {
        match (contents, &found.gap) {
            (Contents::Spectrum(spectrum), _) => Ok(spectrum),
            (other, Some(gap)) => {
                Err(wrong_kind("a spectrum at every l", &format!("{}: {gap}", other.name())))
            }
            (other, None) => Err(wrong_kind("a spectrum", other.name())),
        }
    })
}

/// Reads a tabulated beam b_l, from l = 0: one list for T, or three for T, E and B.
///
/// The file is text, `.npy` or FITS (a table or an image, perhaps after a map), with or without a column for l. Fails as [`read`] does, or if
/// a multipole is missing.
pub fn read_beam(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Document<Vec<Vec<f64>>>, Error> {
    open(path.as_ref(), options, |source, format, reading| beam(sheet(source, format, reading)?, reading))
}

/// Reads the edges of bands: whole numbers, in one column or one row.
pub fn read_edges(path: &Path) -> Result<Document<Vec<usize>>, Error> {
    open(path, &ReadOptions::new(), |source, format, reading| edges(&sheet(source, format, reading)?))
}

fn sheet(source: &mut Source, format: Format, reading: &mut Reading) -> Result<Sheet, Cause> {
    match format {
        Format::Fits => fits::read::read_sheet(source, reading),
        Format::Npy => npy::read::read_sheet(source, reading),
        Format::Npz => npy::archive::read_sheet(source, reading),
        Format::Text => text::read::read(source, reading),
    }
}

/// Reads a real `.npy` array of any shape, as it is. Fails as [`read`] does.
pub fn read_array(path: impl AsRef<Path>) -> Result<Document<ArrayD<f64>>, Error> {
    open(path.as_ref(), &ReadOptions::new(), |source, format, reading| match format {
        Format::Npy => npy::read::read_array(source, reading),
        Format::Fits | Format::Npz | Format::Text => refuse!(Unsupported, "this is not a .npy file"),
    })
}

impl<T: Real> Document<Contents<T>> {
    /// The same document, if it holds maps on a grid. Fails with [`Cause::WrongKind`] if not.
    pub fn into_maps(self) -> Result<Document<Vec<Map<T>>>, Error> {
        self.narrow(|contents, _| match contents {
            Contents::Maps(maps) => Ok(maps),
            Contents::Images(_) => {
                Err(wrong_kind("a map", "an equal-area image: project it onto a grid first"))
            }
            other => Err(wrong_kind("a map", other.name())),
        })
    }
}

fn wrong_kind(expected: &str, found: &str) -> Cause {
    Cause::WrongKind { expected: expected.into(), found: found.into() }
}

pub(super) fn open<C>(
    path: &Path,
    options: &ReadOptions,
    parse: impl FnOnce(&mut Source, Format, &mut Reading) -> Result<C, Cause>,
) -> Result<Document<C>, Error> {
    let mut reading = Reading::new(path, options);
    let contents = Source::open(path).and_then(|(mut source, format)| {
        reading.found.container = Some(format);
        let contents = parse(&mut source, format, &mut reading)?;
        source.finish()?;
        if source.is_gzip() {
            reading.found.format += ", gzipped";
        }
        Ok(contents)
    });
    Ok(Document::new(path, contents.map_err(|cause| cause.at(path))?, reading.found))
}

/// Says how a sky was read. Tables and arrays say it themselves.
fn describe<T: Real>(contents: &Contents<T>, found: &mut Findings) {
    let place = match contents {
        Contents::Maps(maps) => format!("on {}", maps[0].grid()),
        Contents::Images(images) => {
            format!("on a {} image of {} × {}", images[0].projection(), images[0].rows(), images[0].columns())
        }
        Contents::Alms(alms) => format!("coefficients to lmax {}, mmax {}", alms[0].lmax(), alms[0].mmax()),
        Contents::Spectrum(_) | Contents::BandPowers(_) | Contents::Array(_) => return,
    };
    let metadata = &found.metadata;
    let parts = [
        Some(format!("{} {place} ({})", metadata.fields().join(", "), found.format)),
        metadata.unit().map(|unit| format!("in {unit}")),
        metadata.frame().map(|frame| frame.to_string()),
        found.polarisation.map(str::to_owned),
    ];
    found.read_as = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");
}
