//! HEALPix maps, as healpy and the Fortran library keep them.

use super::cards::Cards;
use super::hdu::Hdu;
use super::header::BLOCK;
use super::stokes;
use super::table::{Column, Columns};
use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use crate::bytes::element::pixel;
use crate::bytes::encoder::Encoder;
use crate::bytes::extent::Extent;
use crate::bytes::source::Source;
use crate::model::metadata::Metadata;
use crate::model::options::{Kind, Ordering};
use crate::model::reading::{Preview, Purpose, Reading};
use crate::sky::fields::{self, STOKES, role};
use crate::sky::pixels;
use projections::nested_to_ring;
use runtime::internal::zeroed;
use sht::internal::UNSEEN;
use sht::{Grid, MAX_LMAX, Map, Real};

/// Spectra and pixel windows carry NSIDE too, so that alone does not make a map.
pub(super) fn is_map(hdu: &Hdu, columns: &Columns, reading: &Reading) -> bool {
    let length = columns.rows.saturating_mul(columns.list[0].repeat);
    let nside = pixels::nside_for(length);
    let stated = hdu.header.integer("NSIDE").ok().flatten();
    let polarised = columns.list.iter().any(|column| role(&column.name, STOKES) == Some(1));
    let told = polarised
        || reading.options.prefer == Some(Kind::Map)
        || reading.options.ordering.is_some()
        || length > MAX_LMAX + 1
        || columns.list[0].repeat == 1024;
    let by_multipole = |column: &Column| {
        let name = column.name.to_uppercase();
        name.contains("BEAM")
            || name.ends_with("C_L")
            || ["ELL", "D_ELL", "GRADIENT"].contains(&name.as_str())
    };
    if nside.is_none() && columns.find("PIXEL").is_none() && columns.list.iter().any(by_multipole) {
        return false;
    }
    let healpix = hdu.header.text("PIXTYPE").is_some_and(|kind| kind.eq_ignore_ascii_case("HEALPIX"));
    healpix && !hdu.header.has("MAX-LPOL")
        || hdu.header.has("ORDERING") && !columns.ascii && !hdu.header.has("MAX-LPOL")
        || columns.find("PIXEL").is_some()
        || nside.is_some_and(|nside| told || stated == Some(nside as i64))
}

pub(super) fn read<T: Real>(
    source: &mut Source,
    hdu: &Hdu,
    table: &Columns,
    reading: &mut Reading,
) -> Result<Vec<Map<T>>, Cause> {
    let header = &hdu.header;
    let says = |key, value: &str| header.text(key).is_some_and(|text| text.eq_ignore_ascii_case(value));
    if let Some(scheme) =
        header.text("PIXTYPE").filter(|it| !it.to_uppercase().starts_with("HEALPIX") && !header.has("NSIDE"))
    {
        refuse!(Unsupported, "its PIXTYPE is {}, not HEALPIX", quoted(scheme));
    }
    if table.find("PIXEL").is_some() && !header.has("NSIDE") {
        refuse!(Malformed, "the table lists pixels, but the FITS header lacks NSIDE");
    }
    let ordering = match (reading.options.ordering, header.text("ORDERING")) {
        (Some(ordering), _) => ordering,
        (None, _) if says("ORDERING", "NUNIQ") => {
            refuse!(Unsupported, "multi-order (NUNIQ) maps are not read")
        }
        (None, stated) => stated.and_then(|text| text.parse().ok()).ok_or_else(|| {
            let [ring, nested] = ["ring", "nested"].map(|value| reading.options.spell("ordering", value));
            let stated = stated.map_or("missing".into(), quoted);
            Cause::Ambiguous(format!("the HEALPix map's ORDERING is {stated}: give {ring} or {nested}"))
        })?,
    };
    let explicit = says("INDXSCHM", "EXPLICIT") && !table.list[0].element.is_float();
    let index = table.find("PIXEL").or(explicit.then(|| &table.list[0]));
    let data: Vec<&Column> =
        table.list.iter().filter(|&it| !index.is_some_and(|i| std::ptr::eq(i, it))).collect();
    if data.is_empty() {
        refuse!(Malformed, "the table has pixel numbers, but no values");
    }
    let mut read = |columns: Vec<&Column>, reading: &mut Reading| {
        read_columns::<T>(source, hdu, table, columns, index, ordering, reading)
    };
    let maps = read(stokes::pick(&data, reading)?, reading)?;
    if reading.purpose != Purpose::Mask || reading.options.field.is_some() {
        return Ok(maps);
    }
    for column in if is_mask(&maps[0]) { Vec::new() } else { stokes::other_masks(&data) } {
        let mask = read(vec![column], reading)?;
        if is_mask(&mask[0]) {
            reading.found.metadata.fields = vec![column.name.clone()];
            reading.found.metadata.set_unit(None);
            stokes::mention_masks(&data, column, reading);
            return Ok(mask);
        }
    }
    stokes::mention_masks(&data, data[0], reading);
    Ok(maps)
}

/// Whether the values are weights that keep some of the sky.
fn is_mask<T: Real>(map: &Map<T>) -> bool {
    let values = || map.as_slice().iter().map(|value| value.to_f64());
    values().all(|value| value.is_nan() || (-1e-6..=1.0 + 1e-6).contains(&value))
        && values().any(|value| value > 0.0)
}

/// `index` is the column of pixel numbers, if there is one.
fn read_columns<'a, T: Real>(
    source: &mut Source,
    hdu: &Hdu,
    table: &Columns,
    mut columns: Vec<&'a Column>,
    index: Option<&'a Column>,
    ordering: Ordering,
    reading: &mut Reading,
) -> Result<Vec<Map<T>>, Cause> {
    let header = &hdu.header;
    let length = table.length(&columns)?;
    let grid = Grid::healpix(match (header.has("NSIDE"), pixels::nside_for(length)) {
        (false, Some(nside)) if index.is_none() => nside,
        _ => usize::try_from(header.size("NSIDE")?).unwrap_or(usize::MAX),
    })?;
    let first = if index.is_none() && length < grid.pixels() { stated_range(hdu, length, &grid)? } else { 0 };
    if index.is_none() && length > grid.pixels() {
        refuse!(Malformed, "the table has {length} pixels, but {grid} has {}", grid.pixels());
    }
    let mut placer = pixels::Placer::new(&grid, ordering)?;
    let partial = index.is_some() || length < grid.pixels();
    let order = ordering.keyword();
    let form = if partial { ", partial" } else { "" };
    reading.found.format = format!("HEALPix FITS, {order}, {}{form}", columns[0].element.name());
    let units: Vec<_> =
        columns.iter().map(|column| column.unit.as_deref().or(header.text("BUNIT"))).collect();
    let bad = header.real("BAD_DATA").ok().flatten().filter(|&bad| !sht::is_missing(bad));
    let mut extent =
        Extent::reading::<T>(columns.iter().all(|column| column.element.fits_single())).ignoring(bad);

    reading.before_data(Some(Preview::of_maps(&grid, columns.len())))?;
    let mut maps = fields::allocate::<T>(columns.len(), grid.pixels())?;
    if partial {
        maps.iter_mut().try_for_each(|map| fields::update(map, |_| f64::NAN))?;
    }
    if let Some(index) = index {
        columns.push(index);
        let mut seen: Vec<u64> = zeroed(grid.pixels().div_ceil(64))?;
        table.scan(source, &columns, |_, runs| {
            runs[..maps.len()].iter().for_each(|run| extent.include(run));
            for (row, &number) in runs[maps.len()].iter().enumerate() {
                let Some(at) = placer.ring_index(number) else {
                    refuse!(Malformed, "it lists pixel {number}, but {grid} has 0 to {}", grid.pixels() - 1);
                };
                if !pixels::mark(&mut seen, at) {
                    refuse!(Malformed, "it lists pixel {number} twice");
                }
                maps.iter_mut().zip(runs).for_each(|(map, run)| map[at] = pixel(run[row]));
            }
            Ok(())
        })?;
    } else {
        table.scan_apart(source, &columns, |start, runs| {
            runs.iter().for_each(|run| extent.include(run));
            maps.iter_mut().zip(runs).for_each(|(map, run)| placer.place(first + start, run, map));
            Ok(())
        })?;
    }
    extent.check()?;
    if let Some(bad) = bad {
        // The header may give the mark to fewer digits than the table does.
        let stored = T::from_f64(bad).to_f64();
        let blank = |value: f64| {
            if value == stored || value as f32 == bad as f32 && (bad as f32).is_normal() {
                f64::NAN
            } else {
                value
            }
        };
        maps.iter_mut().try_for_each(|map| fields::update(map, blank))?;
    }
    fields::to_one_unit(&units, &mut maps, reading)?;
    fields::to_cosmo(header.polarisation(), &mut maps, reading)?;
    maps.into_iter().map(|values| Ok(Map::from_vec(&grid, values)?)).collect()
}

/// The first pixel of a table that holds only those from FIRSTPIX to LASTPIX.
fn stated_range(hdu: &Hdu, length: usize, grid: &Grid) -> Result<usize, Cause> {
    match (hdu.header.integer("FIRSTPIX")?, hdu.header.integer("LASTPIX")?) {
        (Some(first @ 0..), Some(last @ 0..))
            if last < grid.pixels() as i64 && last - first + 1 == length as i64
                // The whole of a coarser map, under the wrong NSIDE, looks the same.
                && (first > 0 || pixels::nside_for(length).is_none()) =>
        {
            Ok(first as usize)
        }
        _ => refuse!(Malformed, "the table has {length} pixels, but {grid} has {}", grid.pixels()),
    }
}

pub(crate) fn write_healpix<T: Real>(
    to: &mut Encoder,
    maps: &[Map<T>],
    ordering: Ordering,
    metadata: &Metadata,
) -> Result<(), Cause> {
    let (pixels, nside) = (maps[0].grid().pixels(), maps[0].grid().nside().unwrap_or(0));
    let nested = ordering.is_nested();
    let repeat = if pixels.is_multiple_of(1024) { 1024 } else { 1 };
    let form = format!("{repeat}{}", if to.size() == 4 { "E" } else { "D" });
    let mut names = fields::usual(["TEMPERATURE", "Q_POLARISATION", "U_POLARISATION"], maps.len());
    if let Some(name) = fields::lone_name(metadata, maps.len()) {
        // FITS wants plain names for columns, and PIXEL means the pixel's number.
        let plain = name.len() < 68 && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        names = vec![if plain && !name.eq_ignore_ascii_case("PIXEL") { name } else { "SIGNAL" }];
    }
    let columns: Vec<_> = names.iter().map(|&name| (name, form.as_str(), metadata.unit())).collect();
    Cards::empty_primary(metadata).write(to)?;
    Cards::table(maps.len() * repeat * to.size(), pixels / repeat, &columns)
        .text("PIXTYPE", "HEALPIX")
        .text("ORDERING", ordering.keyword())
        .plain("NSIDE", nside)
        .plain("FIRSTPIX", 0)
        .plain("LASTPIX", pixels - 1)
        .text("INDXSCHM", "IMPLICIT")
        .text("OBJECT", "FULLSKY")
        .plain("POLAR", if maps.len() > 1 { "T" } else { "F" })
        .real("BAD_DATA", UNSEEN)
        .metadata(metadata)
        .write(to)?;
    let stored = |value: &T| if value.to_f64().is_nan() { UNSEEN } else { value.to_f64() };
    let mut places = Vec::new();
    for first in (0..pixels).step_by(repeat) {
        let row = first..first + repeat;
        if nested {
            places.clear();
            places.extend(row.clone().filter_map(|pixel| nested_to_ring(nside, pixel)));
        }
        for map in maps.iter().map(Map::as_slice) {
            match nested {
                true => to.values(places.iter().map(|&at| stored(&map[at])))?,
                false => to.values(map[row.clone()].iter().map(stored))?,
            }
        }
    }
    Ok(to.pad(BLOCK)?)
}
