//! Spectra and beams in FITS tables, as healpy and anafast keep them.

use super::cards::Cards;
use super::hdu::Hdu;
use super::header::BLOCK;
use super::image;
use super::table::{Column, Columns};
use crate::base::error::{Cause, refuse};
use crate::bytes::encoder::Encoder;
use crate::bytes::source::Source;
use crate::model::metadata::Metadata;
use crate::model::options::ClKind;
use crate::model::reading::Reading;
use crate::table::sheet::{MAX_COLUMNS, MAX_ROWS, Origin, Sheet};
use crate::table::write::Table;

pub(super) fn read(
    source: &mut Source,
    hdu: &Hdu,
    table: &Columns,
    reading: &mut Reading,
) -> Result<Sheet, Cause> {
    let list: Vec<&Column> = table.list.iter().take(MAX_COLUMNS).collect();
    let length = table.length(&list)?;
    if length > MAX_ROWS {
        refuse!(
            Unsupported,
            "a table of {length} rows is no HEALPix map, and a spectrum has at most {MAX_ROWS}"
        );
    }
    if length == 0 {
        refuse!(Malformed, "the table has no rows");
    }
    let mut columns = vec![Vec::new(); list.len()];
    table.scan(source, &list, |_, runs| {
        columns.iter_mut().zip(runs).for_each(|(column, run)| column.extend(run));
        Ok(())
    })?;
    reading.found.format = format!("FITS {} table", if table.ascii { "ASCII" } else { "binary" });
    let mut sheet = Sheet::new(Origin::Fits, columns);
    sheet.names = Some(list.iter().map(|column| column.name.clone()).collect());
    sheet.units = list.iter().map(|column| column.unit.clone()).collect();
    // Planck's TEHILBIN and EELOLUNB have the same columns as its TTHILBIN.
    let title = hdu.header.text("EXTNAME").and_then(|title| title.split_at_checked(2));
    let title = title.filter(|(_, rest)| ["", "LOLUNB", "LOLBIN", "HILUNB", "HILBIN"].contains(rest));
    sheet.pair = title.and_then(|(pair, _)| pair.parse().ok());
    sheet.kind = hdu.header.text("HOLDS").and_then(|holds| holds.parse::<ClKind>().ok());
    Ok(sheet)
}

/// Whether an image is a few long rows with no place on the sky, as IDL writes a beam.
pub(super) fn is_image_of_rows(hdu: &Hdu) -> bool {
    let (long, short) = match hdu.axes[..] {
        [length] => (length, 1),
        [a, b] => (a.max(b), a.min(b)),
        _ => return false,
    };
    let placed = hdu.header.has("CTYPE2") || hdu.header.has("GRID");
    !placed && (1..=10).contains(&short) && (2 * short + 1..=MAX_ROWS as u64).contains(&long)
}

/// The longer axis runs along l.
pub(super) fn read_image(source: &mut Source, hdu: &Hdu, reading: &mut Reading) -> Result<Sheet, Cause> {
    let element = image::element(&hdu.header)?;
    let (width, height) = (hdu.axes[0] as usize, hdu.axes.get(1).map_or(1, |&axis| axis as usize));
    let (mut bytes, mut values) = (vec![0; width * height * element.size()], Vec::new());
    source.seek(hdu.start)?;
    source.fill(&mut bytes)?;
    element.decode(&bytes, &mut values)?;
    let columns = match width > height {
        true => values.chunks(width).map(<[f64]>::to_vec).collect(),
        false => (0..width).map(|at| values.iter().skip(at).step_by(width).copied().collect()).collect(),
    };
    reading.found.format = "FITS image".into();
    let mut sheet = Sheet::new(Origin::Fits, columns);
    sheet.units.fill(hdu.header.text("BUNIT").map(str::to_owned));
    Ok(sheet)
}

/// healpy takes columns by their place, so the spectra come first and in its order.
pub(crate) fn write_table(to: &mut Encoder, table: &Table, metadata: &Metadata) -> Result<(), Cause> {
    let (unit, metadata) = (metadata.squared_unit(), &table.described(metadata));
    let mut columns: Vec<(String, Option<&str>, Vec<f64>)> = Vec::new();
    for (name, values) in table.names(metadata).zip(table.columns()) {
        let healpix = [
            ("TT", "TEMPERATURE"),
            ("EE", "GRADIENT"),
            ("BB", "CURL"),
            ("TE", "G-T"),
            ("EB", "C-G"),
            ("TB", "C-T"),
        ];
        let name =
            healpix.iter().find(|known| known.0 == name).map_or(name.to_uppercase(), |known| known.1.into());
        columns.push((name, unit.as_deref(), values));
    }
    if let Some(bands) = table.bands() {
        columns.push(("L".into(), None, table.l()));
        columns.push(("L_MIN".into(), None, bands.iter().map(|band| band.first() as f64).collect()));
        columns.push(("L_MAX".into(), None, bands.iter().map(|band| band.last() as f64).collect()));
    }
    let rows = table.l().len();
    let forms: Vec<_> = columns.iter().map(|(name, unit, _)| (name.as_str(), "D", *unit)).collect();
    Cards::empty_primary(metadata).write(to)?;
    Cards::table(8 * columns.len(), rows, &forms)
        .text("EXTNAME", "POWER SPECTRUM")
        .text("HOLDS", if table.is_dl() { "D_l" } else { "C_l" })
        .metadata(metadata)
        .write(to)?;
    (0..rows).try_for_each(|row| to.values(columns.iter().map(|column| column.2[row])))?;
    Ok(to.pad(BLOCK)?)
}
