//! Finding the HDUs that hold the data, and what kind of data it is.

use super::hdu::Hdu;
use super::table::Columns;
use super::{alm, cards, frame, healpix, image, spectrum};
use crate::base::error::{Cause, refuse};
use crate::base::quote::listed;
use crate::bytes::source::Source;
use crate::model::document::Contents;
use crate::model::options::Kind;
use crate::model::reading::{Purpose, Reading};
use crate::sky::fields::{STOKES, is_auxiliary, role};
use crate::sky::parts::{self, Part};
use crate::table::sheet::Sheet;
use crate::table::spectrum::interpret;
use sht::Real;

pub(crate) fn read<T: Real>(source: &mut Source, reading: &mut Reading) -> Result<Contents<T>, Cause> {
    let (primary, options) = (primary(source)?, reading.options);
    let mut hdus = Vec::new();
    for &number in options.hdus.iter().take(4) {
        hdus.push(numbered(source, &primary, number)?);
    }
    if let [hdu] = &hdus[..] {
        let contents = read_hdu(source, hdu, reading)?;
        return hdu.clone().walk(source, |_| false).map(|_| contents);
    } else if !hdus.is_empty() {
        let parts: Vec<Part> = hdus.iter().map(|hdu| part(hdu, hdu.field_name())).collect();
        return parts::join(&parts, options, reading, |at, own| read_hdu(source, &hdus[at], own));
    }

    let hdu = first(source, &primary, |_| true)?;
    if let Some(tables) = cut_sky_tables(source, &primary, &hdu, reading)? {
        let parts: Vec<Part> = tables.iter().map(|(hdu, name)| part(hdu, Some((*name).into()))).collect();
        let signal = options.clone().field("SIGNAL");
        return parts::join(&parts, &signal, reading, |at, own| read_hdu(source, &tables[at].0, own));
    }
    let contents = read_hdu(source, &hdu, reading)?;
    // Coefficients come from all of a file's tables.
    if !matches!(contents, Contents::Alms(_)) {
        mention_the_rest(source, &hdu, matches!(contents, Contents::Maps(_) | Contents::Images(_)), reading)?;
    }
    Ok(contents)
}

/// The first table by multipole, which in Planck's CMB products follows the map.
pub(crate) fn read_sheet(source: &mut Source, reading: &mut Reading) -> Result<Sheet, Cause> {
    let primary = primary(source)?;
    let is_sheet = |hdu: &Hdu| match hdu.extension() {
        "IMAGE" => spectrum::is_image_of_rows(hdu),
        _ => Columns::new(hdu)
            .is_ok_and(|table| !alm::is_alm(&table) && !healpix::is_map(hdu, &table, reading)),
    };
    let hdu = match reading.options.hdus[..] {
        [] => first(source, &primary, |hdu| is_sheet(&inheriting(hdu.clone(), &primary)))?,
        [number] => numbered(source, &primary, number)?,
        _ => refuse!(Invalid, "a table by multipole is in one HDU, not {}", reading.options.hdus.len()),
    };
    if !is_sheet(&hdu) {
        if hdu.extension() != "IMAGE" {
            Columns::new(&hdu)?;
        }
        refuse!(Unsupported, "expected a table by multipole, but the file holds a sky");
    }
    cards::read_metadata(&hdu.header, &mut reading.found.metadata);
    let sheet = match hdu.extension() {
        "IMAGE" => spectrum::read_image(source, &hdu, reading)?,
        _ => spectrum::read(source, &hdu, &Columns::new(&hdu)?, reading)?,
    };
    reading.found.format += &format!(" in HDU {}", hdu.number);
    Ok(sheet)
}

fn read_hdu<T: Real>(source: &mut Source, hdu: &Hdu, reading: &mut Reading) -> Result<Contents<T>, Cause> {
    cards::read_metadata(&hdu.header, &mut reading.found.metadata);
    let options = reading.options;
    let contents = if hdu.extension() == "IMAGE" {
        let told = options.prefer == Some(Kind::Spectrum)
            || options.cl_kind.is_some()
            || options.cl_columns.is_some();
        match told && spectrum::is_image_of_rows(hdu) {
            true => interpret(spectrum::read_image(source, hdu, reading)?, reading)?,
            false if spectrum::is_image_of_rows(hdu) => refuse!(
                Ambiguous,
                "the image has no WCS, and its few long rows may be a beam; if they are spectra, give {}",
                options.spell("cl-kind", "cl")
            ),
            false => image::read(source, hdu, reading)?,
        }
    } else {
        let columns = Columns::new(hdu)?;
        if hdu.header.has("PIXRESOL") && !hdu.header.has("NSIDE") && columns.find("PIXEL").is_some() {
            refuse!(
                Unsupported,
                "its pixels are on COBE's quadrilateralized cube, which has no rings; use a HEALPix or CAR version"
            );
        } else if alm::is_alm(&columns) {
            Contents::Alms(alm::read(source, hdu.clone(), reading)?)
        } else if healpix::is_map(hdu, &columns, reading) {
            Contents::Maps(healpix::read(source, hdu, &columns, reading)?)
        } else {
            interpret(spectrum::read(source, hdu, &columns, reading)?, reading)?
        }
    };
    frame::check(&hdu.header, reading);
    Ok(contents)
}

pub(super) fn primary(source: &mut Source) -> Result<Hdu, Cause> {
    let Some(hdu) = Hdu::read(source, 0)? else { refuse!(Malformed, "it has no FITS header") };
    if !source.is_gzip() {
        // A cut anywhere is found before any data are read.
        hdu.clone().walk(source, |_| false)?;
    }
    Ok(hdu)
}

fn inheriting(mut hdu: Hdu, primary: &Hdu) -> Hdu {
    hdu.header.inherit(&primary.header);
    hdu
}

fn numbered(source: &mut Source, primary: &Hdu, number: usize) -> Result<Hdu, Cause> {
    match primary.clone().walk(source, |hdu| hdu.number == number)? {
        last if last.number != number => {
            refuse!(Invalid, "there is no HDU {number}: the last is {}", last.number)
        }
        hdu if !hdu.has_data() => refuse!(Invalid, "HDU {number} has no data"),
        hdu => Ok(inheriting(hdu, primary)),
    }
}

/// The first HDU with data that `passes`, or else the first with data.
pub(super) fn first(source: &mut Source, primary: &Hdu, passes: impl Fn(&Hdu) -> bool) -> Result<Hdu, Cause> {
    let hdu = primary.clone().walk(source, Hdu::has_data)?;
    if !hdu.has_data() {
        refuse!(Truncated, "it has a FITS header, but no image or table");
    }
    let passes = |hdu: &Hdu| hdu.has_data() && passes(hdu);
    Ok(inheriting(Some(hdu.clone().walk(source, passes)?).filter(passes).unwrap_or(hdu), primary))
}

fn part(hdu: &Hdu, name: Option<String>) -> Part {
    Part { place: format!("HDU {}", hdu.number), name }
}

/// HEALPix keeps a polarised cut sky as three tables of PIXEL, SIGNAL, N_OBS and SERROR. Gives those that are wanted.
fn cut_sky_tables(
    source: &mut Source,
    primary: &Hdu,
    hdu: &Hdu,
    reading: &Reading,
) -> Result<Option<Vec<(Hdu, &'static str)>>, Cause> {
    let is_cut = |hdu: &Hdu| {
        Columns::new(hdu)
            .is_ok_and(|table| ["PIXEL", "SIGNAL", "N_OBS"].iter().all(|name| table.find(name).is_some()))
    };
    let wanted: Option<Vec<usize>> = match reading.options.field.as_deref() {
        Some(list) => list.split(',').map(|name| role(name, STOKES)).collect(),
        None => Some(vec![0, 1, 2]),
    };
    let polarised = hdu.header.is_true("POLAR") && reading.purpose == Purpose::Whole && is_cut(hdu);
    let Some(wanted) = wanted.filter(|_| polarised) else { return Ok(None) };
    let mut tables = vec![hdu.clone()];
    while tables.len() < 3 {
        match tables[tables.len() - 1].next(source)?.filter(is_cut) {
            Some(next) => tables.push(inheriting(next, primary)),
            None => return Ok(None),
        }
    }
    Ok(Some(wanted.into_iter().map(|at| (tables[at].clone(), STOKES[at])).collect()))
}

/// Warns of the HDUs with data that follow the one that was read.
fn mention_the_rest(
    source: &mut Source,
    hdu: &Hdu,
    is_sky: bool,
    reading: &mut Reading,
) -> Result<(), Cause> {
    let name =
        |hdu: &Hdu| hdu.field_name().or(hdu.header.text("TTYPE1").map(str::to_owned)).unwrap_or_default();
    let (mut titles, mut alike, mut next) = (Vec::new(), vec![(hdu.number, name(hdu))], None);
    hdu.clone().walk(source, |other| {
        if other.number > hdu.number && other.has_data() {
            next = next.or(Some(other.number));
            titles.extend(other.header.text("EXTNAME").map(|title| format!("{}: {title}", other.number)));
            alike.extend((other.axes == hdu.axes).then(|| (other.number, name(other))));
        }
        false
    })?;
    let Some(next) = next else { return Ok(()) };
    let option = reading.options.spell("hdu", &next.to_string());
    let mut text = format!("only HDU {} is read; {option} reads the next", hdu.number);
    if !titles.is_empty() {
        text += &format!(" ({})", listed(titles));
    }
    let with_role =
        |wanted| alike.iter().find(|other| role(&other.1, STOKES) == Some(wanted)).map(|other| other.0);
    let together = |numbers: &[usize]| {
        reading.options.spell("hdu", &numbers.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
    };
    match ([0, 1, 2].map(with_role), &alike[..]) {
        _ if !is_sky || reading.found.metadata.fields().len() > 1 || reading.purpose == Purpose::Mask => {}
        ([Some(i), Some(q), Some(u)], _) => text += &format!(", and {} reads I, Q, U", together(&[i, q, u])),
        ([None, Some(q), Some(u)], _) => text += &format!(", and {} reads Q, U", together(&[q, u])),
        (_, [i, q, u]) if !alike.iter().any(|other| is_auxiliary(&other.1)) => {
            text += &format!("; if the three are I, Q, U, give {}", together(&[i.0, q.0, u.0]));
        }
        _ => {}
    }
    reading.warn(text);
    Ok(())
}
