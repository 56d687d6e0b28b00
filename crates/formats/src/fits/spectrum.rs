//! Spectra and beams in FITS tables, as healpy and anafast keep them.

use super::cards::Cards;
use super::hdu::Hdu;
use super::header::BLOCK;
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
    let mut columns = vec![Vec::new(); list.len()];
    table.scan(source, &list, |_, runs| {
        columns.iter_mut().zip(runs).for_each(|(column, run)| column.extend(run));
        Ok(())
    })?;
    reading.found.format = format!("FITS {} table", if table.ascii { "ASCII" } else { "binary" });
    if let Some(unit) =
        list.iter().find_map(|column| column.unit.as_deref().filter(|unit| unit.contains('2')))
    {
        reading.found.metadata.set_squared_unit(unit);
    }
    let mut sheet = Sheet::new(Origin::Fits, columns);
    sheet.names = Some(list.iter().map(|column| column.name.clone()).collect());
    sheet.kind = hdu.header.text("HOLDS").and_then(|holds| holds.parse::<ClKind>().ok());
    Ok(sheet)
}

/// healpy takes columns by their place, so the spectra come first and in its order.
pub(crate) fn write_table(to: &mut Encoder, table: &Table, metadata: &Metadata) -> Result<(), Cause> {
    let unit = metadata.squared_unit();
    let mut columns: Vec<(String, Option<&str>, Vec<f64>)> = Vec::new();
    for (name, values) in table.columns() {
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
