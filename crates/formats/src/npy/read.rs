//! Telling what a `.npy` array is, and reading it.

use super::file::File;
use super::header::tuple;
use crate::base::error::{Cause, refuse};
use crate::bytes::source::Source;
use crate::model::document::Contents;
use crate::model::options::Kind;
use crate::model::reading::Reading;
use crate::table::sheet::{MAX_ROWS, Sheet};
use crate::table::spectrum::interpret;
use ndarray::ArrayD;
use sht::Real;

pub(crate) fn read<T: Real>(source: &mut Source, reading: &mut Reading) -> Result<Contents<T>, Cause> {
    let mut file = File::open(source, reading)?;
    match file.labels.get("holds") {
        Some("array") => return file.whole(reading).map(Contents::Array),
        _ if file.array.count() == 0 || file.array.shape.is_empty() => {
            refuse!(Unsupported, "an array of shape {} is no map, spectrum or alm", tuple(&file.array.shape))
        }
        _ if file.array.complex => return file.alms(reading).map(Contents::Alms),
        Some("image") => return file.images(reading).map(Contents::Images),
        Some("map") => return file.maps(reading).map(Contents::Maps),
        Some(_) => return interpret(file.sheet(reading)?, reading),
        None => {}
    }
    let options = reading.options;
    let hint = if options.cl_kind.is_some() || options.cl_columns.is_some() {
        Some(Kind::Spectrum)
    } else {
        (options.field.is_some() || options.ordering.is_some() || options.npy_grid.is_some())
            .then_some(Kind::Map)
    };
    let (length, width) = match file.array.shape[..] {
        [length] => (length, 1),
        [a, b] => (a.max(b), a.min(b)),
        _ if file.matrix().is_some() && hint.or(options.prefer) != Some(Kind::Map) => {
            return interpret(file.sheet(reading)?, reading);
        }
        _ => return file.maps(reading).map(Contents::Maps),
    };
    let (can_be_table, healpix) = (length <= MAX_ROWS && width <= 19, file.is_healpix());
    let is_table = match options.prefer.filter(|kind| matches!(kind, Kind::Map | Kind::Spectrum)) {
        _ if !can_be_table || options.npy_grid.is_some() && width > 1 => false,
        _ if !healpix && width == 1 => true,
        Some(kind) => kind == Kind::Spectrum,
        None if healpix && hint.is_none() => {
            // TT is never below zero, and has no missing values; a sky nearly always has one or the other.
            let maps = file.maps::<T>(reading)?;
            if maps[0].as_slice().iter().all(|value| value.to_f64() >= 0.0) {
                let (map, table) = (options.spell("ordering", "ring"), options.spell("cl-kind", "cl"));
                refuse!(
                    Ambiguous,
                    "{length} values may be a HEALPix map or a spectrum: give {map} or {table}"
                );
            }
            return Ok(Contents::Maps(maps));
        }
        None if healpix => hint == Some(Kind::Spectrum),
        None => length > 4 * width || hint == Some(Kind::Spectrum) && file.array.shape != [width, 2 * width],
    };
    if is_table { interpret(file.sheet(reading)?, reading) } else { file.maps(reading).map(Contents::Maps) }
}

pub(crate) fn read_sheet(source: &mut Source, reading: &mut Reading) -> Result<Sheet, Cause> {
    File::open(source, reading)?.sheet(reading)
}

pub(crate) fn read_array(source: &mut Source, reading: &mut Reading) -> Result<ArrayD<f64>, Cause> {
    File::open(source, reading)?.whole(reading)
}
