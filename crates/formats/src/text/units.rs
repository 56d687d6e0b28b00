//! A row of units under the names of the columns.

use super::number::is_number;
use crate::table::names::{Role, role};
use data::internal::{microkelvin, square_root};

fn mark(line: &str) -> Option<char> {
    let mut marks = [';', '|', ',', '\t'].into_iter().filter(|&mark| split(line, mark).nth(1).is_some());
    // The cell of some note may hold another mark.
    marks.clone().find(|&mark| split(line, mark).any(|cell| is_temperature(bare(cell)))).or(marks.next())
}

/// At each mark that is outside quotes.
fn split(line: &str, mark: char) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    line.split(move |c| {
        quoted ^= c == '"';
        !quoted && c == mark
    })
}

fn bare(cell: &str) -> &str {
    let cell = cell.trim().trim_matches('"').trim();
    let within = |(open, close)| cell.strip_prefix(open)?.strip_suffix(close);
    [('[', ']'), ('(', ')')].into_iter().find_map(within).unwrap_or(cell)
}

/// The cells without their quotes and brackets. Empty ones keep their places.
fn cells(line: &str) -> Vec<&str> {
    match mark(line) {
        Some(mark) => split(line, mark).map(bare).collect(),
        None => line.split_whitespace().map(bare).collect(),
    }
}

/// What stands for no unit.
fn is_blank(cell: &str) -> bool {
    let words = ["1", "none", "n/a", "unitless", "dimensionless", "units", "unit", "units:"];
    cell.chars().all(|c| c == '-') || words.contains(&cell.to_lowercase().as_str())
}

fn is_temperature(cell: &str) -> bool {
    square_root(cell).and_then(microkelvin).is_some()
}

/// Whether a line has units, and neither names nor numbers. Between spaces, other words would make it a remark.
pub(super) fn is_row_of_units(line: &str) -> bool {
    let cells = if line.len() < 10_000 { cells(line) } else { Vec::new() };
    let is_word = |cell: &str| role(cell) == Role::Unknown && !is_number(cell);
    let is_unit =
        |cell: &str| is_temperature(cell) || cell.contains('^') && !cell.contains(' ') && is_word(cell);
    let loose = mark(line).is_some() && cells.iter().any(|cell| is_temperature(cell));
    cells.iter().any(|cell| is_unit(cell))
        && cells.iter().all(|cell| is_unit(cell) || is_blank(cell) || loose && is_word(cell))
}

/// The unit of each of the named columns, whose `first_row` is given. That of a leading l may be left out.
pub(super) fn read(line: &str, first_row: &str, names: &[String]) -> Option<Vec<Option<String>>> {
    let (mut own, count, l_first) = (cells(line), names.len(), role(&names[0]) == Role::L);
    if mark(line).is_some() && mark(line) == mark(first_row) && line.matches('"').count().is_multiple_of(2) {
        let margin = cells(first_row).iter().take_while(|cell| cell.is_empty()).count();
        own.drain(..margin.min(own.len()));
        if l_first && own.len() + 1 == count && own.first().is_some_and(|cell| !is_blank(cell)) {
            own.insert(0, "");
        }
        own.resize(count, "");
    } else if mark(line).is_none() && l_first && own.len() + 1 == count {
        own.insert(0, "");
    } else if mark(line).is_some() || own.len() != count {
        return None;
    }
    Some(own.into_iter().map(|cell| (!is_blank(cell)).then(|| cell.to_owned())).collect())
}
