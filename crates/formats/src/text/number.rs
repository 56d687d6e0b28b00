//! Numbers as C, Fortran and spreadsheets spell them.

use crate::{Cause, error::refuse, labels::quoted};

/// A number with a decimal point. Fortran's `1.0D+03` counts, as does its `0.1-100` with the E dropped.
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| {
        let at = text.find(['d', 'D']).or_else(|| text.rfind(['+', '-']))?;
        let (mantissa, rest) = text.split_at(at);
        let exponent =
            rest.strip_prefix(['d', 'D']).or((rest.len() == 4 && mantissa.contains('.')).then_some(rest))?;
        format!("{mantissa}e{exponent}").parse().ok()
    })
}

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
    fn fortran_numbers_are_read_and_dates_are_not() {
        let read = ["1.0D+03", "0.1-100", "-0.25+101", "1d2", "2.", "+.5"].map(parse_number);
        assert_eq!(read, [1e3, 1e-101, -2.5e100, 100.0, 2.0, 0.5].map(Some));
        assert_eq!(["2018-07", "1.5-2", "2-100", "d", "-", "1.0E", ""].map(parse_number), [None; 7]);
    }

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
