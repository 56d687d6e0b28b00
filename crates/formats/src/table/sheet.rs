//! A table of numbers, before its columns have a meaning.

use crate::base::error::Cause;
use crate::model::labels::Labels;
use crate::model::options::ClKind;
use crate::model::reading::Reading;
use spectra::Pair;

pub(crate) const MAX_ROWS: usize = sht::MAX_LMAX + 1;
pub(crate) const MAX_COLUMNS: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Origin {
    Text,
    Npy,
    Fits,
}

/// A table as the file has it: at least one row and one column, all columns equally long.
#[derive(Debug, Clone)]
pub(crate) struct Sheet {
    pub origin: Origin,
    pub columns: Vec<Vec<f64>>,
    /// One for each column.
    pub names: Option<Vec<String>>,
    /// What the file states for each column: the unit of its values, so a square for a spectrum.
    pub units: Vec<Option<String>>,
    /// The pair that a bare `D_ELL` is, where something beside the columns says.
    pub pair: Option<Pair>,
    /// A line that names columns, but not as many as there are.
    pub unmatched: Option<String>,
    /// The text above the numbers, in lower case.
    pub comments: String,
    /// The line of each row, in a text file.
    pub lines: Vec<usize>,
    /// What a file of ours says that it holds.
    pub kind: Option<ClKind>,
    pub labels: Labels,
}

impl Sheet {
    pub fn new(origin: Origin, columns: Vec<Vec<f64>>) -> Self {
        let (comments, lines, labels) = Default::default();
        let units = vec![None; columns.len()];
        Self {
            origin,
            columns,
            names: None,
            units,
            pair: None,
            unmatched: None,
            comments,
            lines,
            kind: None,
            labels,
        }
    }

    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }

    /// The l of each row, in a table that has no column for it.
    pub fn row_numbers(&self) -> Vec<f64> {
        (0..self.rows()).map(|row| row as f64).collect()
    }

    /// Where a row is, for a message.
    pub fn place(&self, row: usize) -> String {
        self.lines.get(row).map_or(format!("row {row}"), |line| format!("line {line}"))
    }

    /// Takes in the header of a table that we wrote.
    pub fn adopt(&mut self, labels: Labels, reading: &mut Reading) -> Result<(), Cause> {
        labels.fill(&mut reading.found.metadata);
        reading.found.metadata.set_squared_unit(labels.get("unit").unwrap_or_default());
        if let Some(rows) = labels.number::<usize>("rows")?.filter(|&rows| rows > self.rows()) {
            reading.warn(format!("it was written with {rows} rows, but has only {}", self.rows()));
        }
        self.kind = labels.get("holds").and_then(|holds| holds.get(..3)?.parse().ok());
        self.labels = labels;
        Ok(())
    }
}
