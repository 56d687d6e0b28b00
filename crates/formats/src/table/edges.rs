//! From a table to the edges of bands.

use super::sheet::Sheet;
use crate::base::error::{Cause, refuse};

/// Whole numbers in one column or one row.
pub(crate) fn edges(sheet: &Sheet) -> Result<Vec<usize>, Cause> {
    let (rows, columns) = (sheet.rows(), sheet.columns.len());
    if rows > 1 && columns > 1 {
        refuse!(Malformed, "bin edges are one column or one row, but this is a table of {rows} × {columns}");
    }
    let edge = |&l: &f64| {
        if l.fract() != 0.0 || !(0.0..=1e9).contains(&l) {
            refuse!(Malformed, "{l} is no bin edge: each is the first l of a band");
        }
        Ok(l as usize)
    };
    sheet.columns.iter().flatten().map(edge).collect()
}
