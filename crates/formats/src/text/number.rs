//! Numbers as spreadsheets spell them, with either decimal mark.

use crate::base::error::{Cause, refuse};
use crate::base::number::parse_number;
use crate::base::quote::quoted;

/// Whether a cell is a number with either decimal mark.
pub(super) fn is_number(cell: &str) -> bool {
    Marks::Point.parse(cell).or_else(|| Marks::Comma.parse(cell)).is_some()
}

/// The decimal mark of a file. The other of `.` and `,` may group thousands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Marks {
    Point,
    Comma,
}

/// Whether `mark` could be grouping thousands in this cell, as in 1,016 and 12,345.6.
fn groups(cell: &str, mark: char) -> bool {
    let whole = cell.trim_start_matches(['+', '-']).split(if mark == ',' { '.' } else { ',' }).next();
    let Some((first, rest)) = whole.and_then(|whole| whole.split_once(mark)) else { return false };
    let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && rest.split(mark).all(|group| group.len() == 3 && digits(group))
        && cell.matches(mark).count() == rest.matches(mark).count() + 1
}

impl Marks {
    /// Goes by the cells that can be read in one way only.
    pub fn detect<'a>(cells: impl Iterator<Item = &'a str>) -> Result<Self, Cause> {
        let mut unsure = None;
        for cell in cells {
            for (mark, marks) in [('.', Self::Point), (',', Self::Comma)] {
                if cell.contains(mark) && !groups(cell, mark) && marks.parse(cell).is_some() {
                    return Ok(marks);
                }
            }
            unsure = unsure.or(groups(cell, ',').then_some(cell));
        }
        match unsure {
            Some(cell) => refuse!(
                Ambiguous,
                "the comma in {} may mark decimals or thousands: save the file with decimal points",
                quoted(cell)
            ),
            None => Ok(Self::Point),
        }
    }

    pub fn parse(self, cell: &str) -> Option<f64> {
        let grouping = if self == Self::Point { ',' } else { '.' };
        if self == Self::Point
            && let Some(number) = parse_number(cell)
        {
            return Some(number);
        }
        if cell.contains(grouping) && !groups(cell, grouping) {
            return None;
        }
        // Spaces and apostrophes group thousands too.
        let spaced = cell.replace([' ', '\u{a0}', '\u{202f}', '\'', '’'], &grouping.to_string());
        if spaced.contains(grouping) && !groups(&spaced, grouping) {
            return None;
        }
        parse_number(&spaced.replace(grouping, "").replace(',', "."))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_told_from_decimals_by_the_rest_of_the_file() {
        let read = |cells: [&'static str; 2]| {
            Marks::detect(cells.into_iter()).ok().and_then(|marks| marks.parse(cells[0]))
        };
        assert_eq!(read(["1,016", "0,5"]), Some(1.016));
        assert_eq!(read(["1,016", "0.5"]), Some(1016.0));
        assert_eq!(read(["1.016", "1.016,5"]), Some(1016.0));
        assert_eq!(read(["1\u{a0}016,5", "2"]), Some(1016.5));
        assert_eq!(read(["1,016", "2"]), None);
        assert_eq!(read(["1,5", "0.5"]), Some(1.5));
        assert_eq!(Marks::Comma.parse("0.5"), None);
    }
}
