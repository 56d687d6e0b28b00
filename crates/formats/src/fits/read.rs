//! Finding the HDU that holds the data, and what kind of data it is.

use super::hdu::Hdu;
use super::table::Columns;
use super::{alm, cards, healpix, image, spectrum};
use crate::base::error::{Cause, refuse};
use crate::bytes::source::Source;
use crate::model::document::Contents;
use crate::model::reading::Reading;
use crate::table::sheet::Sheet;
use crate::table::spectrum::interpret;
use sht::Real;

/// The HDU to read, with the primary header's keywords behind its own.
fn find(source: &mut Source, reading: &mut Reading) -> Result<Hdu, Cause> {
    let Some(mut hdu) = Hdu::read(source, 0)? else { refuse!(Malformed, "it has no FITS header") };
    if !source.is_gzip() {
        // A cut anywhere is found before any data are read.
        hdu.later(source)?;
    }
    let primary = hdu.header.clone();
    while reading.options.hdu.map_or(!hdu.has_data(), |number| hdu.number != number) {
        hdu = match (hdu.next(source)?, reading.options.hdu) {
            (Some(next), _) => next,
            (None, Some(number)) => refuse!(Invalid, "there is no HDU {number}: the last is {}", hdu.number),
            (None, None) => refuse!(Truncated, "it has a FITS header, but no image or table"),
        };
    }
    if !hdu.has_data() {
        refuse!(Invalid, "HDU {} has no data", hdu.number);
    }
    hdu.header.inherit(&primary);
    cards::read_metadata(&hdu.header, &mut reading.found.metadata);
    Ok(hdu)
}

pub(crate) fn read<T: Real>(source: &mut Source, reading: &mut Reading) -> Result<Contents<T>, Cause> {
    let hdu = find(source, reading)?;
    let contents = if hdu.extension() == "IMAGE" {
        image::read(source, &hdu, reading)?
    } else {
        let columns = Columns::new(&hdu)?;
        if alm::is_alm(&columns) {
            return alm::read(source, hdu, reading).map(Contents::Alms);
        } else if healpix::is_map(&hdu, &columns, reading) {
            Contents::Maps(healpix::read(source, &hdu, &columns, reading)?)
        } else {
            interpret(spectrum::read(source, &hdu, &columns, reading)?, reading)?
        }
    };
    if let (Some(next), None) = (hdu.later(source)?.first(), reading.options.hdu) {
        let option = reading.options.spell("hdu", &next.to_string());
        reading.warn(format!("only HDU {} is read; {option} reads the next", hdu.number));
    }
    Ok(contents)
}

pub(crate) fn read_sheet(source: &mut Source, reading: &mut Reading) -> Result<Sheet, Cause> {
    let hdu = find(source, reading)?;
    let columns = Columns::new(&hdu)?;
    if alm::is_alm(&columns) || healpix::is_map(&hdu, &columns, reading) {
        refuse!(Unsupported, "expected a table by multipole, but the file holds a sky");
    }
    spectrum::read(source, &hdu, &columns, reading)
}
