//! The columns of a binary or ASCII table, as streams of numbers.

use super::hdu::Hdu;
use crate::base::error::{Cause, refuse};
use crate::base::number::{out_of_range, parse_number};
use crate::base::quote::quoted;
use crate::bytes::element::{Element, Scalar};
use crate::bytes::source::{CHUNK, Source};
use runtime::ensure_memory;
use runtime::internal::zeroed;

#[derive(Debug, Clone)]
pub(super) struct Column {
    pub name: String,
    pub unit: Option<String>,
    /// Values in a row.
    pub repeat: usize,
    pub element: Element,
    pub offset: usize,
    /// In an ASCII table: the characters in a cell, and the decimals of a number without a point.
    ascii: Option<(usize, i32)>,
    /// In an ASCII table: the text of a cell that has no value.
    null: Option<String>,
}

/// The columns that hold real numbers. Others are passed over.
pub(super) struct Columns {
    pub list: Vec<Column>,
    pub rows: usize,
    pub ascii: bool,
    width: usize,
    start: u64,
}

impl Columns {
    pub fn new(hdu: &Hdu) -> Result<Self, Cause> {
        let header = &hdu.header;
        if header.has("ZIMAGE") || header.has("ZTABLE") {
            refuse!(Unsupported, "tile-compressed FITS is not read: unpack it with funpack first");
        }
        if !["BINTABLE", "A3DTABLE", "TABLE"].contains(&hdu.extension()) {
            refuse!(Unsupported, "HDU {} is of type {}, not a table", hdu.number, quoted(hdu.extension()));
        }
        let (&[width, rows], Some(8)) = (&hdu.axes[..], header.integer("BITPIX")?) else {
            refuse!(Malformed, "a FITS table must have NAXIS = 2 and BITPIX = 8");
        };
        let ascii = hdu.extension() == "TABLE";
        let (mut list, mut end) = (Vec::new(), 0u64);
        for n in 1..=header.size("TFIELDS")?.min(1000) {
            let key = |stem: &str| format!("{stem}{n}");
            let form = header.text(&key("TFORM")).unwrap_or_default().to_uppercase();
            let Some(Form { scalar, repeat, bytes, decimals }) = Form::parse(&form, ascii) else {
                refuse!(Malformed, "TFORM{n} is {}, which is no column format", quoted(&form));
            };
            let offset = if ascii { header.size(&key("TBCOL"))?.wrapping_sub(1) } else { end };
            end = offset.saturating_add(bytes);
            if end > width {
                refuse!(Malformed, "column {n} ends past the table's width of {width} bytes");
            }
            let Some(scalar) = scalar.filter(|_| bytes > 0) else { continue };
            let mut element = Element::new(scalar, true);
            element.scale = header.real(&key("TSCAL"))?.unwrap_or(1.0);
            element.zero = header.real(&key("TZERO"))?.unwrap_or(0.0);
            if !element.is_float() {
                element.blank = header.null(&key("TNULL"))?;
            }
            list.push(Column {
                name: header.text(&key("TTYPE")).map_or(format!("column {}", n - 1), str::to_owned),
                unit: header.text(&key("TUNIT")).map(str::to_owned),
                repeat: repeat as usize,
                element,
                offset: offset as usize,
                ascii: ascii.then_some((bytes as usize, decimals)),
                null: header.text(&key("TNULL")).filter(|_| ascii).map(str::to_owned),
            });
        }
        if !ascii && end != width {
            refuse!(Malformed, "the columns take {end} bytes, but NAXIS1 is {width}");
        }
        if list.is_empty() {
            refuse!(Unsupported, "the table has no column of real numbers");
        }
        Ok(Self { list, rows: rows as usize, ascii, width: width as usize, start: hdu.start })
    }

    pub fn find(&self, name: &str) -> Option<&Column> {
        self.list.iter().find(|column| column.name.eq_ignore_ascii_case(name))
    }

    /// How many values each of these columns has. Fails if they differ.
    pub fn length(&self, columns: &[&Column]) -> Result<usize, Cause> {
        if let Some(odd) = columns.iter().find(|column| column.repeat != columns[0].repeat) {
            let (a, b) = (quoted(&columns[0].name), quoted(&odd.name));
            refuse!(Malformed, "the columns {a} and {b} have different lengths");
        }
        Ok(self.rows.saturating_mul(columns[0].repeat))
    }

    /// Hands on runs of values: the place of the first, and an equal run from each column.
    pub fn scan(
        &self,
        source: &mut Source,
        columns: &[&Column],
        mut take: impl FnMut(usize, &[Vec<f64>]) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        if self.length(columns)? == 0 {
            return Ok(());
        }
        let (step, repeat) = ((CHUNK / self.width).max(1), columns[0].repeat);
        ensure_memory(
            (self.width as u64).saturating_add((8 * columns.len() as u64).saturating_mul(repeat as u64)),
        )?;
        let mut buffer: Vec<u8> = zeroed(step * self.width)?;
        let mut runs = vec![Vec::new(); columns.len()];
        source.seek(self.start)?;
        for row in (0..self.rows).step_by(step) {
            let rows = &mut buffer[..step.min(self.rows - row) * self.width];
            source.fill(rows)?;
            for (column, run) in columns.iter().zip(&mut runs) {
                column.decode(rows, self.width, run)?;
            }
            take(row * repeat, &runs)?;
        }
        Ok(())
    }

    /// As [`Columns::scan`], but rows too long to hold come in pieces, with the other columns' runs empty.
    pub fn scan_apart(
        &self,
        source: &mut Source,
        columns: &[&Column],
        mut take: impl FnMut(usize, &[Vec<f64>]) -> Result<(), Cause>,
    ) -> Result<(), Cause> {
        if self.ascii || self.width <= 8 * CHUNK {
            return self.scan(source, columns, take);
        }
        let mut order: Vec<_> = columns.iter().enumerate().collect();
        order.sort_by_key(|(_, column)| column.offset);
        let (mut buffer, mut runs) = (vec![0; CHUNK], vec![Vec::new(); columns.len()]);
        for row in 0..self.rows {
            for &(slot, column) in &order {
                source.seek(self.start + row as u64 * self.width as u64 + column.offset as u64)?;
                for first in (0..column.repeat).step_by(CHUNK / 8) {
                    let bytes = &mut buffer[..(column.repeat - first).min(CHUNK / 8) * column.element.size()];
                    source.fill(bytes)?;
                    column.element.decode(bytes, &mut runs[slot])?;
                    take(row * column.repeat + first, &runs)?;
                }
                runs[slot].clear();
            }
        }
        Ok(())
    }
}

impl Column {
    fn decode(&self, rows: &[u8], width: usize, values: &mut Vec<f64>) -> Result<(), Cause> {
        let Some((characters, decimals)) = self.ascii else {
            return self.element.decode_column(rows, width, self.offset, self.repeat, values);
        };
        values.clear();
        for row in rows.chunks_exact(width) {
            let cell = String::from_utf8_lossy(&row[self.offset..][..characters]);
            if self.null.as_deref() == Some(cell.trim()) {
                values.push(f64::NAN);
                continue;
            }
            let Some(value) = parse_number(cell.trim()) else {
                refuse!(
                    Malformed,
                    "column {} holds {}, which is no number",
                    quoted(&self.name),
                    quoted(&cell)
                );
            };
            if value.is_infinite() && out_of_range(cell.trim(), value) {
                refuse!(
                    OutOfRange,
                    "column {} holds {}, which overflows f64",
                    quoted(&self.name),
                    quoted(&cell)
                );
            }
            values.push(if cell.contains('.') { value } else { value / 10f64.powi(decimals) });
        }
        self.element.calibrate(values)
    }
}

/// What a TFORM says.
pub(super) struct Form {
    scalar: Option<Scalar>,
    repeat: u64,
    pub bytes: u64,
    decimals: i32,
}

impl Form {
    pub fn parse(form: &str, ascii: bool) -> Option<Self> {
        let (count, rest) = form.split_at(form.find(|c: char| !c.is_ascii_digit())?);
        let (letter, rest) = rest.split_at_checked(1)?;
        if ascii {
            let (width, decimals) = rest.split_once('.').unwrap_or((rest, "0"));
            let scalar = ["A", "I", "F", "E", "D"]
                .contains(&letter)
                .then_some((letter != "A").then_some(Scalar::F64))?;
            return Some(Self {
                scalar,
                repeat: 1,
                bytes: width.parse().ok()?,
                decimals: decimals.parse::<u8>().ok()?.into(),
            });
        }
        let repeat: u64 = if count.is_empty() { 1 } else { count.parse().ok()? };
        let (scalar, bits) = match letter {
            "L" => (Some(Scalar::Logical), 8),
            "B" => (Some(Scalar::U8), 8),
            "I" => (Some(Scalar::I16), 16),
            "J" => (Some(Scalar::I32), 32),
            "K" => (Some(Scalar::I64), 64),
            "E" => (Some(Scalar::F32), 32),
            "D" => (Some(Scalar::F64), 64),
            "X" => (None, 1),
            "A" => (None, 8),
            "C" | "P" => (None, 64),
            "M" | "Q" => (None, 128),
            _ => return None,
        };
        Some(Self { scalar, repeat, bytes: repeat.checked_mul(bits)?.div_ceil(8), decimals: 0 })
    }
}
