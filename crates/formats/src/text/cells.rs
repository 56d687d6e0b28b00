//! Splitting a line into cells.

use super::number::is_number;
use crate::base::number::parse_number;
use crate::table::sheet::MAX_ROWS;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Separator {
    Spaces,
    /// Tabs or spaces, but not the no-break spaces that a spreadsheet puts between thousands.
    Tabs,
    Mark(char),
}

impl Separator {
    /// The separator of these rows of numbers.
    pub fn detect(rows: &[&str]) -> Self {
        let separator = Self::of_line(rows[0]);
        // Lines such as 0 and 1016,7 may be one column with decimal commas, or l and a value.
        let whole = |text: &str| text.trim().parse::<u32>().ok();
        let one_comma = rows.iter().all(|row| row.matches(',').count() <= 1 && !row.contains(['.', '"']));
        let l: Vec<_> = rows.iter().map(|row| whole(row.split_once(',')?.0)).collect();
        let distinct = l.iter().flatten().collect::<std::collections::HashSet<_>>().len();
        if separator == Self::Mark(',') && one_comma && 10 * distinct < 9 * rows.len() {
            Self::Spaces
        } else {
            separator
        }
    }

    pub fn of_line(line: &str) -> Self {
        let (line, mut words) = (line.trim(), line.split_whitespace());
        let outside = |mark: char| line.split('"').step_by(2).any(|part| part.contains(mark));
        // Between numbers that spaces separate, a comma is a decimal mark.
        let spaced = words.clone().nth(1).is_some()
            && words.all(|word| !word.contains(',') || word.trim_matches(',') == word && is_number(word));
        let blank = if line.contains('\t') { Self::Tabs } else { Self::Spaces };
        match [';', '|', ','].into_iter().find(|&mark| outside(mark)) {
            Some(',') if spaced && !line.contains('"') => blank,
            Some(mark) => Self::Mark(mark),
            None => blank,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Spaces => "separated by spaces",
            Self::Tabs => "separated by tabs",
            Self::Mark(',') => "separated by commas",
            Self::Mark(';') => "separated by semicolons",
            Self::Mark(_) => "separated by bars",
        }
    }

    /// Without quotes, or the empty cells at either end.
    pub fn cells(self, line: &str) -> Vec<&str> {
        let mut quoted = false;
        let splits = |c: char| {
            quoted ^= c == '"';
            !quoted
                && match self {
                    Self::Mark(mark) => c == mark,
                    Self::Tabs => c.is_ascii_whitespace(),
                    Self::Spaces => c.is_whitespace(),
                }
        };
        let cells = line.split(splits).map(|cell| cell.trim().trim_matches('"').trim());
        let cells = cells
            .filter(|cell| matches!(self, Self::Mark(_)) || !cell.is_empty())
            .skip_while(|cell| cell.is_empty());
        let mut cells: Vec<&str> = cells.take(MAX_ROWS + 1).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        cells
    }
}

/// Whether a line starts the numbers. One that is mostly numbers does too, so that its fault is named.
pub(super) fn is_row(line: &str) -> bool {
    if !line.bytes().any(|byte| byte.is_ascii_digit()) {
        return parse_number(line.trim()).is_some();
    }
    let cells = Separator::of_line(line).cells(line);
    if let [cell] = cells[..] {
        // With no column for l, a first value that was passed over would shift all the others.
        return cell.trim_start_matches(['+', '-', '.']).starts_with(|c: char| c.is_ascii_digit());
    }

    let starts_with_l =
        cells.first().is_some_and(|cell| parse_number(cell).is_some_and(|l| (0.0..=2.0).contains(&l)));
    2 * cells.iter().filter(|cell| is_number(cell)).count() + usize::from(starts_with_l) > cells.len()
}
