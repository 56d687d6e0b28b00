//! Catalogues as FITS tables. The file is kept byte for byte, and the table's rows grow by the new columns.

use super::cards::Cards;
use super::hdu::Hdu;
use super::header::BLOCK;
use super::table::{Columns, Form};
use super::{frame, read};
use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use crate::bytes::encoder::Encoder;
use crate::bytes::source::Source;
use crate::model::labels::escape;
use crate::model::metadata::Metadata;
use crate::model::reading::Reading;
use crate::table::directions::{Added, Directions, Listed, Wanted, directions};
use std::io::{self, Write};

/// The most columns that a FITS table has.
const MAX_COLUMNS: usize = 999;

/// The characters of a new cell in an ASCII table, with the space before it.
const ASCII_CELL: usize = 25;

#[derive(Clone)]
pub(crate) struct FitsCatalogue {
    file: Vec<u8>,
    hdu: Hdu,
    fields: usize,
}

pub(crate) fn read(
    source: &mut Source,
    wanted: Wanted,
    reading: &mut Reading,
) -> Result<(FitsCatalogue, Directions), Cause> {
    let names = |table: &Columns| table.list.iter().map(|column| column.name.clone()).collect::<Vec<_>>();
    let primary = read::primary(source)?;
    let has_them = |hdu: &Hdu| Columns::new(hdu).is_ok_and(|table| wanted.among(&names(&table)).is_some());
    let hdu = read::first(source, &primary, has_them)?;
    let table = Columns::new(&hdu)?;
    if wanted.columns.is_some_and(|list| list.split(',').any(|name| name.trim().parse::<usize>().is_ok())) {
        refuse!(
            Invalid,
            "a FITS table's columns go by their names, as in {}",
            reading.options.spell("lonlat", "RA,DEC")
        );
    }
    let chosen = wanted.find(&names(&table), reading)?.map(|at| &table.list[at]);
    if let Some(column) = chosen.iter().find(|column| column.repeat != 1) {
        refuse!(
            Unsupported,
            "{} has {} values in a row, but a catalogue has one",
            quoted(&column.name),
            column.repeat
        );
    }
    // The file is held whole, beside its directions.
    runtime::ensure_memory(hdu.end().saturating_add((table.rows as u64).saturating_mul(16)))?;
    let mut numbers = [Vec::new(), Vec::new()];
    table.scan(source, &chosen, |_, runs| {
        numbers.iter_mut().zip(runs).for_each(|(numbers, run)| numbers.extend(run));
        Ok(())
    })?;
    let heads = chosen.map(|column| (column.name.as_str(), column.unit.as_deref()));
    let found = directions(heads, numbers, |row| format!("row {row}"), reading)?;
    frame::check(&hdu.header, reading);
    source.seek(0)?;
    let file = source.read_up_to(u64::MAX)?;
    if (file.len() as u64) < hdu.end() {
        refuse!(Truncated, "it ends in the middle of its data");
    }
    Ok((FitsCatalogue { file, fields: hdu.header.size("TFIELDS")?.min(1000) as usize, hdu }, found))
}

impl FitsCatalogue {
    pub fn names(&self) -> Vec<String> {
        let name = |n: usize| {
            self.hdu.header.text(&format!("TTYPE{n}")).map_or(format!("col{}", n - 1), str::to_owned)
        };
        (1..=self.fields).map(name).collect()
    }

    fn is_ascii(&self) -> bool {
        self.hdu.extension() == "TABLE"
    }

    /// The rows, and what follows them in the table: its heap.
    fn data(&self) -> (std::slice::Chunks<'_, u8>, &[u8]) {
        let (width, rows) = (self.hdu.axes[0] as usize, self.hdu.axes[1] as usize);
        let (table, heap) =
            self.file[self.hdu.start as usize..][..self.hdu.bytes as usize].split_at(width * rows);
        (table.chunks(width), heap)
    }

    /// Its columns as text. Fails if a column is not one number or one string in each row.
    pub fn listed(&self) -> Result<Vec<Listed>, Cause> {
        let (header, numeric, mut end) = (&self.hdu.header, Columns::new(&self.hdu)?, 0);
        let mut columns = Vec::new();
        for (n, name) in (1..).zip(self.names()) {
            let form = header.text(&format!("TFORM{n}")).unwrap_or_default().to_uppercase();
            let start = if self.is_ascii() { header.size(&format!("TBCOL{n}"))? as usize - 1 } else { end };
            end = start + Form::parse(&form, self.is_ascii()).map_or(0, |form| form.bytes as usize);
            let column = numeric.list.iter().find(|column| column.offset == start && start < end);
            let is_text =
                self.is_ascii() || form.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with('A');
            if !is_text && column.is_none_or(|column| column.repeat != 1) {
                refuse!(
                    Unsupported,
                    "text cannot hold the catalogue's column {} ({form}): write .fits",
                    quoted(&name)
                );
            }
            let (mut cells, mut values) = (Vec::new(), Vec::new());
            for bytes in self.data().0.map(|row| &row[start..end]) {
                let Some(element) = column.filter(|_| !is_text).map(|column| &column.element) else {
                    cells.push(
                        String::from_utf8_lossy(bytes)
                            .split('\0')
                            .next()
                            .unwrap_or_default()
                            .trim()
                            .to_owned(),
                    );
                    continue;
                };
                element.decode(bytes, &mut values)?;
                let is_whole = !element.is_float()
                    && element.scale == 1.0
                    && element.zero.fract() == 0.0
                    && !values[0].is_nan();
                cells.push(match <[u8; 8]>::try_from(bytes) {
                    // An identifier has more digits than a double.
                    Ok(long) if is_whole => {
                        (i128::from(i64::from_be_bytes(long)) + element.zero as i128).to_string()
                    }
                    _ if is_whole => values[0].to_string(),
                    _ if element.fits_single() => format!("{:?}", values[0] as f32),
                    _ => format!("{:?}", values[0]),
                });
            }
            columns.push(Listed { name, unit: header.text(&format!("TUNIT{n}")).map(str::to_owned), cells });
        }
        Ok(columns)
    }

    /// The whole file, with the new columns at the end of each row.
    pub fn write(&self, added: &[Added], to: &mut dyn Write) -> Result<(), Cause> {
        check_count(self.fields + added.len())?;
        let (Self { file, hdu, fields }, (rows, heap)) = (self, self.data());
        let (width, cell) = (hdu.axes[0] as usize, if self.is_ascii() { ASCII_CELL } else { 8 });
        let mut cards = Cards::default();
        for card in file[hdu.header_start as usize..hdu.start as usize].chunks(80) {
            cards = match card[..8].trim_ascii_end() {
                b"END" => break,
                b"NAXIS1" => cards.plain("NAXIS1", width + cell * added.len()),
                b"TFIELDS" => cards.plain("TFIELDS", fields + added.len()),
                b"THEAP" => cards
                    .plain("THEAP", hdu.header.size("THEAP")? + hdu.axes[1] * (cell * added.len()) as u64),
                b"CHECKSUM" | b"DATASUM" => cards,
                _ => cards.card(
                    &card.iter().map(|&it| if it.is_ascii() { it as char } else { '?' }).collect::<String>(),
                ),
            };
        }
        for (k, Added { name, unit, .. }) in added.iter().enumerate() {
            let key = |stem: &str| format!("{stem}{}", fields + k + 1);
            cards = cards.text(&key("TTYPE"), name).optional(&key("TUNIT"), *unit);
            cards = match self.is_ascii() {
                true => cards
                    .text(&key("TFORM"), "D24.16")
                    .plain(&key("TBCOL"), width + cell * k + 2)
                    .text(&key("TNULL"), "NaN"),
                false => cards.text(&key("TFORM"), "D"),
            };
        }
        let mut to = Encoder::new(to, false, true);
        to.bytes(&file[..hdu.header_start as usize])?;
        cards.write(&mut to)?;
        for (row, bytes) in rows.enumerate() {
            to.bytes(bytes)?;
            for value in added.iter().map(|column| column.values[row]) {
                match self.is_ascii() {
                    true if value.is_nan() => to.bytes(format!(" {:24}", "NaN").as_bytes())?,
                    true => to.bytes(format!(" {value:>24.16E}").as_bytes())?,
                    false => to.bytes(&value.to_be_bytes())?,
                }
            }
        }
        to.bytes(heap)?;
        let written = hdu.bytes + hdu.axes[1] * (cell * added.len()) as u64;
        to.bytes(&vec![
            if self.is_ascii() { b' ' } else { 0 };
            (written.next_multiple_of(BLOCK) - written) as usize
        ])?;
        to.bytes(&file[hdu.end() as usize..])?;
        Ok(to.finish()?)
    }
}

fn check_count(columns: usize) -> Result<(), Cause> {
    if columns > MAX_COLUMNS {
        refuse!(Unsupported, "a FITS table has at most {MAX_COLUMNS} columns, but this needs {columns}");
    }
    Ok(())
}

/// A column's TFORM and its cells: whole numbers, real ones, or else text. A leading zero makes a name of a number.
fn encoded(column: &Listed) -> (String, Vec<Vec<u8>>) {
    let cells = || column.cells.iter().map(String::as_str);
    let whole =
        |cell: &str| cell.parse::<i64>().ok().filter(|it| it.to_string() == cell.trim_start_matches('+'));
    let real = |cell: &str| match cell.parse::<f64>() {
        _ if cell.is_empty() => Some(f64::NAN),
        Ok(_) if cell.bytes().all(|it| it.is_ascii_digit()) && whole(cell).is_none_or(|it| it >= 1 << 53) => {
            None
        }
        number => number.ok(),
    };
    if let Some(cells) = cells().map(|cell| Some(whole(cell)?.to_be_bytes().into())).collect() {
        return ("K".into(), cells);
    }
    if let Some(cells) = cells().map(|cell| Some(real(cell)?.to_be_bytes().into())).collect() {
        return ("D".into(), cells);
    }
    let texts: Vec<String> = cells().map(escape).collect();
    let width = texts.iter().map(String::len).max().unwrap_or(0).max(1);
    (format!("{width}A"), texts.iter().map(|text| format!("{text:width$}").into_bytes()).collect())
}

/// A new file with one binary table.
pub(crate) fn write_new(columns: &[Listed], added: &[Added], to: &mut dyn Write) -> Result<(), Cause> {
    check_count(columns.len() + added.len())?;
    let (old, rows) = (columns.iter().map(encoded).collect::<Vec<_>>(), columns[0].cells.len());
    let width =
        old.iter().map(|(_, cells)| cells.first().map_or(8, Vec::len)).sum::<usize>() + 8 * added.len();
    let heads = columns
        .iter()
        .zip(&old)
        .map(|(column, (form, _))| (column.name.as_str(), form.as_str(), column.unit.as_deref()));
    let heads: Vec<_> =
        heads.chain(added.iter().map(|column| (column.name.as_str(), "D", column.unit))).collect();
    let mut to = Encoder::new(to, false, true);
    Cards::empty_primary(&Metadata::new()).write(&mut to)?;
    Cards::table(width, rows, &heads).write(&mut to)?;
    (0..rows).try_for_each(|row| -> io::Result<()> {
        old.iter().try_for_each(|(_, cells)| to.bytes(&cells[row]))?;
        added.iter().try_for_each(|column| to.bytes(&column.values[row].to_be_bytes()))
    })?;
    to.pad(BLOCK)?;
    Ok(to.finish()?)
}
