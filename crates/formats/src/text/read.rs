//! From lines of text to a table of numbers.

use super::cells::{self, Separator};
use super::number::{Marks, is_number};
use super::units;
use super::{decode, heading};
use crate::base::error::{Cause, refuse};
use crate::base::number::out_of_range;
use crate::base::quote::quoted;
use crate::bytes::source::Source;
use crate::model::labels::Labels;
use crate::model::reading::Reading;
use crate::table::sheet::{MAX_COLUMNS, MAX_ROWS, Origin, Sheet};
use runtime::ensure_memory;
use runtime::internal::checkpoint;

/// The most lines of text above the numbers.
const MAX_HEADING: usize = 10_000;

/// A line of numbers.
struct Row<'a> {
    line: usize,
    text: &'a str,
}

struct Lines<'a> {
    /// Those above the numbers, without their comment marks.
    heading: Vec<&'a str>,
    /// The last of those that is no comment.
    title: Option<Row<'a>>,
    rows: Vec<Row<'a>>,
}

pub(crate) fn read(source: &mut Source, reading: &mut Reading) -> Result<Sheet, Cause> {
    let bytes = source.read_text()?;
    // The decoded text, and at worst a number for every two bytes.
    ensure_memory(8 * bytes.len() as u64)?;
    let (text, encoding) = decode::decode(bytes);
    let Lines { heading, title, rows } = split(&text)?;
    let separator = Separator::detect(&rows.iter().map(|row| row.text).collect::<Vec<_>>());

    let first = separator.cells(rows[0].text);
    // Words may follow the numbers of a row, or fill a column of their own.
    let count = first
        .iter()
        .rposition(|cell| is_number(cell))
        .filter(|&last| last > 0)
        .map_or(first.len(), |last| last + 1);
    let wordy: Vec<bool> = (0..count.min(MAX_COLUMNS))
        .map(|column| {
            let has_number =
                |row: &Row| separator.cells(row.text).get(column).is_some_and(|cell| is_number(cell));
            count > 2 && !is_number(first[column]) && !rows.iter().take(20).any(has_number)
        })
        .collect();
    // NumPy writes an array of spectra with one on each line.
    let across = count > 19 && rows.len() <= 19 && count > 2 * rows.len();
    if count > if across { MAX_ROWS } else { MAX_COLUMNS } {
        refuse!(
            Unsupported,
            "line {} has more columns than the {MAX_COLUMNS} that a table may have",
            rows[0].line
        );
    }
    // A first row with a damaged cell must not pass for a title.
    if let Some(Row { line, text }) = title.filter(|title| count > 1 && !units::is_row_of_units(title.text)) {
        let cells = separator.cells(text);
        if cells.len() == count
            && 2 * cells.iter().filter(|cell| is_number(cell)).count() >= count
            && let Some(cell) = cells.iter().find(|cell| !is_number(cell))
        {
            refuse!(Malformed, "line {line}: {} is not a number", quoted(cell));
        }
    }
    let marks = Marks::detect(rows.iter().flat_map(|row| separator.cells(row.text)))?;
    let labels = Labels::parse(heading.iter().copied());
    let short = labels
        .as_ref()
        .and_then(|labels| labels.number("rows").ok()?)
        .is_some_and(|stated: usize| stated > rows.len());
    let unfinished = !text.ends_with('\n') && text.trim_end().ends_with(rows[rows.len() - 1].text);
    let mut columns = vec![Vec::new(); if across { rows.len() } else { count }];
    // A cell of each column that is too small for f64. Beside larger ones, that is only rounding.
    let mut vanished = vec![None; columns.len()];
    for (at, Row { line, text }) in rows.iter().enumerate() {
        checkpoint()?;
        let cells = separator.cells(text);
        let last = unfinished && at + 1 == rows.len();
        if last && (short || cells.len() < count || ends_inside_a_number(&rows, separator, across)) {
            refuse!(Truncated, "it ends in the middle of line {line}");
        }
        if cells.len() < count || cells[count..].iter().any(|cell| count == 1 || is_number(cell)) {
            refuse!(
                Malformed,
                "line {line} has {} columns, but line {} has {count}: {}",
                cells.len(),
                rows[0].line,
                quoted(text)
            );
        }
        for (column, cell) in cells.into_iter().enumerate().take(count) {
            match marks.parse(cell).or((wordy.get(column) == Some(&true)).then_some(f64::NAN)) {
                Some(value) if value.is_infinite() && out_of_range(cell, value) => {
                    refuse!(OutOfRange, "line {line}: {} overflows f64", quoted(cell))
                }
                Some(value) if value == 0.0 && out_of_range(cell, value) => {
                    let column = if across { at } else { column };
                    vanished[column] = Some((line, cell));
                    columns[column].push(value);
                }
                Some(value) => columns[if across { at } else { column }].push(value),
                None if cell.is_empty() => refuse!(Malformed, "line {line}: column {} is empty", column + 1),
                None => refuse!(Malformed, "line {line}: {} is not a number", quoted(cell)),
            }
        }
    }

    let lost = vanished
        .iter()
        .zip(&columns)
        .find_map(|(cell, column)| cell.filter(|_| column.iter().all(|&it| it == 0.0)));
    if let Some((line, cell)) = lost {
        refuse!(OutOfRange, "line {line}: {} is too small for f64, as is all of its column", quoted(cell));
    }

    reading.found.format = format!("text, {encoding}, {}", separator.name());
    let mut sheet = Sheet::new(Origin::Text, columns);
    if !across {
        sheet.lines = rows.iter().map(|row| row.line).collect();
    }
    heading::name_columns(&heading, rows[0].text, &mut sheet);
    match labels {
        Some(labels) => sheet.adopt(labels, reading)?,
        None => {
            sheet.comments = heading
                .iter()
                .flat_map(|line| line.chars().take(500).chain(['\n']))
                .collect::<String>()
                .to_lowercase()
        }
    }
    Ok(sheet)
}

fn split(text: &str) -> Result<Lines<'_>, Cause> {
    let (mut heading, mut rows) = (Vec::new(), Vec::new());
    let mut title = None;
    for (line, whole) in (1..).zip(text.split('\n')) {
        let bare = whole.trim_matches(|c: char| c.is_whitespace() || ",;\"".contains(c));
        if bare.is_empty() {
            continue;
        }
        let comment = ["#", "%", "!", "//", "```"].iter().any(|mark| bare.starts_with(mark));
        let text = whole.split('#').next().unwrap_or_default().trim_end();
        // After the first row every line must be one, so that no damaged row is passed over.
        if !comment && (!rows.is_empty() || cells::is_row(text) && !units::is_row_of_units(text)) {
            if rows.len() == MAX_ROWS {
                refuse!(Unsupported, "it has more than {MAX_ROWS} rows: the limit is l = {}", MAX_ROWS - 1);
            }
            rows.push(Row { line, text });
        } else if rows.is_empty() {
            if heading.len() == MAX_HEADING {
                refuse!(
                    Unsupported,
                    "this is not FITS, .npy or a table: its first {MAX_HEADING} lines have no numbers"
                );
            }
            if !comment {
                title = Some(Row { line, text });
            }
            let whole = whole.trim_end_matches(|c: char| c.is_whitespace() || ",;".contains(c));
            heading.push(if comment { bare.trim_start_matches(['#', '%', '!', '/']) } else { whole });
        }
    }
    match (rows.is_empty(), title.is_some()) {
        (true, true) => refuse!(Unsupported, "this is not FITS, .npy or a table: it has no row of numbers"),
        (true, false) => refuse!(Malformed, "the table is empty: it has no row of numbers"),
        _ => Ok(Lines { heading, title, rows }),
    }
}

/// Whether the last number is shorter than those before it, where they all have one fixed format. An
/// exponent that has lost a digit would otherwise pass for another number.
fn ends_inside_a_number(rows: &[Row], separator: Separator, across: bool) -> bool {
    let earlier: Vec<&str> = match across {
        true => separator.cells(rows[rows.len() - 1].text).into_iter().rev().take(21).collect(),
        false => rows.iter().rev().take(21).filter_map(|row| separator.cells(row.text).pop()).collect(),
    };
    let form = |cell: &str| {
        let (mantissa, exponent) = cell.trim_start_matches(['+', '-']).split_once(['e', 'E', 'd', 'D'])?;
        Some((mantissa.len(), exponent.len()))
    };
    let [last, previous, before @ ..] = &earlier[..] else { return false };
    let Some(fixed) = form(previous) else { return false };
    !before.is_empty()
        && before.iter().all(|cell| form(cell) == Some(fixed))
        && last.trim_start_matches(['+', '-']).len() <= fixed.0 + fixed.1
        && form(last).is_none_or(|(mantissa, _)| mantissa == fixed.0)
}
