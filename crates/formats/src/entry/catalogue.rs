//! Catalogues of directions, which are read to be written again with more columns.

use super::read::open;
use crate::base::error::{Cause, Error, refuse};
use crate::bytes::output::Output;
use crate::bytes::source::Format;
use crate::bytes::staged::Staged;
use crate::fits::catalogue::{self as fits, FitsCatalogue};
use crate::model::document::Document;
use crate::model::options::ReadOptions;
use crate::table::directions::{Added, Directions, Wanted};
use crate::text::catalogue::{self as text, TextCatalogue};
use data::Frame;
use std::{fmt, path::Path};

/// A table with a longitude and a latitude in each row, and any other columns.
#[derive(Clone)]
pub struct Catalogue {
    stored: Stored,
    directions: Directions,
}

#[derive(Clone)]
enum Stored {
    Text(TextCatalogue),
    Fits(FitsCatalogue),
}

/// Reads a catalogue from text or a FITS table.
///
/// `lonlat` names its two columns, as `RA,DEC`, or in text numbers them from 0. Without it they are known by their names,
/// preferring those of `frame`, or in a table without names are the first two. They are in degrees, unless they say radians.
///
/// Fails as [`read`](crate::read) does, if the columns cannot be told, or with [`Cause::OutOfRange`] if a latitude passes
/// ±90° or a longitude ±360°.
pub fn read_catalogue(
    path: impl AsRef<Path>,
    lonlat: Option<&str>,
    frame: Option<Frame>,
    options: &ReadOptions,
) -> Result<Document<Catalogue>, Error> {
    let wanted = Wanted { columns: lonlat, frame };
    open(path.as_ref(), options, |source, format, reading| {
        let (stored, directions) = match format {
            Format::Text => {
                text::read(source, wanted, reading).map(|(table, found)| (Stored::Text(table), found))?
            }
            Format::Fits => {
                fits::read(source, wanted, reading).map(|(table, found)| (Stored::Fits(table), found))?
            }
            Format::Npy | Format::Npz => refuse!(Unsupported, "a catalogue is text or a FITS table"),
        };
        if directions.theta.is_empty() {
            refuse!(Malformed, "it lists no directions");
        }
        Ok(Catalogue { stored, directions })
    })
}

impl Catalogue {
    /// Each row's colatitude, in radians.
    pub fn theta(&self) -> &[f64] {
        &self.directions.theta
    }

    /// Each row's longitude, in radians.
    pub fn phi(&self) -> &[f64] {
        &self.directions.phi
    }

    /// The frame that the two columns' names imply, if any.
    pub fn frame(&self) -> Option<Frame> {
        self.directions.frame
    }
}

impl fmt::Debug for Catalogue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Catalogue").field("rows", &self.theta().len()).field("frame", &self.frame()).finish()
    }
}

/// The form that an output's name asks for.
enum Form {
    Fits,
    /// With this separator, or with any.
    Text(Option<char>),
}

impl Output {
    fn form(&self) -> Result<Form, Error> {
        match self.suffix().as_deref() {
            Some("fits" | "fit" | "fts") => Ok(Form::Fits),
            Some("csv") => Ok(Form::Text(Some(','))),
            Some("tsv") => Ok(Form::Text(Some('\t'))),
            Some("txt" | "dat" | "cat" | "ecsv") => Ok(Form::Text(None)),
            _ if self.is_stream() => Ok(Form::Text(None)),
            _ => {
                Err(Cause::Invalid("a catalogue's name must end in .txt, .csv or .fits".into())
                    .at(self.path()))
            }
        }
    }

    /// Fails now, rather than at writing, if the extension names no format for a catalogue.
    pub fn holding_catalogue(self) -> Result<Self, Error> {
        self.form().map(|_| self)
    }

    /// Writes a catalogue whole, with these named `columns` after its own, all in one `unit`, which FITS records. A name
    /// that is taken gains `_sky`.
    ///
    /// Fails if a column's length is not the catalogue's, or text cannot hold a FITS column.
    pub fn write_catalogue(
        self,
        catalogue: &Catalogue,
        columns: &[(&str, &[f64])],
        unit: Option<&str>,
    ) -> Result<Staged, Error> {
        let mut taken = match &catalogue.stored {
            Stored::Text(table) => table.names(),
            Stored::Fits(table) => table.names(),
        };
        let mut added = Vec::new();
        for &(name, values) in columns {
            if values.len() != catalogue.theta().len() {
                let text = format!(
                    "expected a value for each of {} rows, but got {}",
                    catalogue.theta().len(),
                    values.len()
                );
                return Err(Cause::Invalid(text).at(self.path()));
            }
            let mut name = name.to_owned();
            while taken.iter().any(|other| other.eq_ignore_ascii_case(&name)) {
                name += "_sky";
            }
            taken.push(name.clone());
            added.push(Added { name, unit, values });
        }
        let form = self.form()?;
        self.stage(|to| {
            let mut to = std::io::BufWriter::new(to);
            // A spreadsheet's .csv may have semicolons.
            let suits = |own: Option<char>, asked: Option<char>| {
                asked.is_none() || own == asked || (own, asked) == (Some(';'), Some(','))
            };
            match (&catalogue.stored, form) {
                (Stored::Fits(table), Form::Fits) => table.write(&added, &mut to)?,
                (Stored::Text(table), Form::Fits) => fits::write_new(&table.listed(), &added, &mut to)?,
                (Stored::Text(table), Form::Text(mark)) if suits(table.mark, mark) => {
                    table.write(&added, &mut to)?
                }
                (Stored::Text(table), Form::Text(mark)) => {
                    text::write_new(&table.listed(), &added, mark, &mut to)?
                }
                (Stored::Fits(table), Form::Text(mark)) => {
                    text::write_new(&table.listed()?, &added, mark, &mut to)?
                }
            }
            Ok(std::io::Write::flush(&mut to)?)
        })
    }
}
