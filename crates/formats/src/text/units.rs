//! A row of units under the names of the columns.

use crate::table::names::{Role, role};
use data::internal::{microkelvin, square_root};

/// The cells without their brackets. An empty one at the start is kept, since it is l's.
fn cells(line: &str) -> Vec<&str> {
    let cells: Vec<&str> = match [';', '|', ',', '\t'].into_iter().find(|&mark| line.contains(mark)) {
        Some(mark) => line.trim_end().trim_end_matches(mark).split(mark).collect(),
        None => line.split_whitespace().collect(),
    };
    cells
        .into_iter()
        .map(|cell| cell.trim().trim_matches('"').trim())
        .map(|cell| {
            let inner = [('[', ']'), ('(', ')')]
                .into_iter()
                .find_map(|(open, close)| cell.strip_prefix(open)?.strip_suffix(close));
            inner.unwrap_or(cell)
        })
        .collect()
}

/// What stands for no unit.
fn is_blank(cell: &str) -> bool {
    cell.chars().all(|c| c == '-')
        || ["1", "none", "n/a", "unitless", "dimensionless", "units", "unit", "units:"]
            .contains(&cell.to_lowercase().as_str())
}

/// Whether a line has units, and neither names nor numbers.
pub(super) fn is_row_of_units(line: &str) -> bool {
    let is_temperature = |cell: &str| square_root(cell).and_then(microkelvin).is_some();
    let is_unit = |cell: &str| {
        is_temperature(cell) || cell.contains('^') && role(cell) == Role::Unknown && !cell.contains(' ')
    };
    let cells = if line.len() < 10_000 { cells(line) } else { Vec::new() };
    cells.iter().any(|cell| is_unit(cell)) && cells.iter().all(|cell| is_unit(cell) || is_blank(cell))
}

/// The unit of each of `count` columns. They are matched from the right, since l's may be left out.
pub(super) fn read(line: &str, count: usize) -> Option<Vec<Option<String>>> {
    let cells = cells(line);
    let spare = cells.len().saturating_sub(count);
    let fits = cells.len() + 1 >= count && cells[..spare].iter().all(|cell| is_blank(cell));
    let units = cells[spare..].iter().map(|cell| (!is_blank(cell)).then(|| (*cell).to_owned()));
    fits.then(|| std::iter::repeat_n(None, count + spare - cells.len()).chain(units).collect())
}
