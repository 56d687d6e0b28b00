//! FITS files: finding the HDU that holds the data, and what kind of data it is.

mod alm;
mod car;
mod cards;
mod header;
mod healpix;
mod image;
mod spectrum;
mod table;
mod wcs;

pub(crate) use alm::write_alms;
pub(crate) use healpix::write_healpix;
pub(crate) use image::{write_images, write_rectangle};
pub(crate) use spectrum::write_table;

use crate::document::Reading;
use crate::error::refuse;
use crate::labels::quoted;
use crate::source::Source;
use crate::table::{Sheet, interpret};
use crate::{Cause, Contents};
use header::{BLOCK, Header};
use sht::Real;
use table::Columns;

const MAX_HDUS: usize = 1000;

/// A header, and where its data are.
struct Hdu {
    number: usize,
    header: Header,
    /// The length of each axis, fastest first.
    axes: Vec<u64>,
    start: u64,
    bytes: u64,
}

impl Hdu {
    /// Reads the header at the source's position. `None` if the file has no more.
    fn read(source: &mut Source, number: usize) -> Result<Option<Self>, Cause> {
        let Some(header) = Header::read(source, if number == 0 { "SIMPLE  =" } else { "XTENSION=" })? else {
            return Ok(None);
        };
        if number >= MAX_HDUS {
            refuse!(Unsupported, "it has more than {MAX_HDUS} HDUs");
        }
        let bitpix = header.integer("BITPIX")?.unwrap_or(0);
        if ![8, 16, 32, 64, -32, -64].contains(&bitpix) {
            refuse!(Malformed, "BITPIX must be 8, 16, 32, 64, -32 or -64");
        }
        let axes = (1..=header.size("NAXIS")?.min(1000)).map(|axis| header.size(&format!("NAXIS{axis}")));
        let axes = axes.collect::<Result<Vec<u64>, _>>()?;
        let values = axes.iter().fold(u64::from(!axes.is_empty()), |count, &axis| count.saturating_mul(axis));
        let heap = if header.has("PCOUNT") { header.size("PCOUNT")? } else { 0 };
        let bytes = values.saturating_add(heap).saturating_mul(bitpix.unsigned_abs() / 8);
        source.require(bytes.div_ceil(BLOCK).saturating_mul(BLOCK))?;
        Ok(Some(Self { number, header, axes, start: source.position(), bytes }))
    }

    fn next(&self, source: &mut Source) -> Result<Option<Self>, Cause> {
        source.seek(self.start + self.bytes.next_multiple_of(BLOCK))?;
        Self::read(source, self.number + 1)
    }

    fn extension(&self) -> &str {
        self.header.text("XTENSION").unwrap_or("IMAGE")
    }

    /// A partial map with no pixels has no bytes, but is a map.
    fn has_data(&self) -> bool {
        self.bytes > 0 || self.header.has("PIXTYPE") && self.header.has("TFIELDS")
    }

    /// Walks to the end of the file, and gives the numbers of the HDUs with data after this one.
    fn later(&self, source: &mut Source) -> Result<Vec<usize>, Cause> {
        let (mut numbers, mut next) = (Vec::new(), self.next(source)?);
        while let Some(hdu) = next {
            numbers.extend(hdu.has_data().then_some(hdu.number));
            next = hdu.next(source)?;
        }
        Ok(numbers)
    }
}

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
        let columns = columns(&hdu)?;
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
    let columns = columns(&hdu)?;
    if alm::is_alm(&columns) || healpix::is_map(&hdu, &columns, reading) {
        refuse!(Unsupported, "expected a table by multipole, but the file holds a sky");
    }
    spectrum::read(source, &hdu, &columns, reading)
}

fn columns(hdu: &Hdu) -> Result<Columns, Cause> {
    if hdu.header.has("ZIMAGE") || hdu.header.has("ZTABLE") {
        refuse!(Unsupported, "tile-compressed FITS is not read: unpack it with funpack first");
    }
    match hdu.extension() {
        "BINTABLE" | "A3DTABLE" | "TABLE" => Columns::new(hdu),
        other => refuse!(Unsupported, "HDU {} is of type {}, not a table", hdu.number, quoted(other)),
    }
}
