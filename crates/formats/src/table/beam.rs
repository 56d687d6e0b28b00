//! From a table to a beam's b_l.

use super::names::{Role, role};
use super::sheet::Sheet;
use super::spectrum::{first_gap, sorted_rows};
use super::unnamed::{counts, looks_like_l};
use crate::base::error::{Cause, refuse};
use crate::base::quote::quoted;
use crate::model::reading::Reading;
use crate::sky::fields::{self, MODES};
use spectra::Pair;

/// 0, 1 or 2 for a column that is named for T, E or B. A pixel window's POLARIZATION is E's.
fn field(name: &str) -> Option<usize> {
    let upper = name.to_uppercase();
    match role(name) {
        Role::Power(pair @ (Pair::TT | Pair::EE | Pair::BB)) => Some(pair.fields().0),
        // As in Planck's INT_BEAM and POL_BEAM.
        _ if upper.starts_with("INT") => Some(0),
        _ if upper.starts_with("POL") => Some(1),
        _ => fields::role(
            ["B_L_", "BL_", "B_"].iter().find_map(|stem| upper.strip_prefix(stem)).unwrap_or(&upper),
            MODES,
        ),
    }
}

pub(crate) fn beam(sheet: Sheet, reading: &mut Reading) -> Result<Vec<Vec<f64>>, Cause> {
    let (names, count) = (sheet.names.as_deref().unwrap_or_default(), sheet.columns.len());
    if let Some(line) = sheet.unmatched.as_ref().filter(|_| count == 1) {
        refuse!(Malformed, "the header {} names several columns, but the table has one", quoted(line));
    }
    let named_l = names.iter().position(|name| role(name) == Role::L);
    let at_l = named_l.or((count > 1 && sheet.rows() > 2 && looks_like_l(&sheet.columns[0])).then_some(0));
    let all_l = at_l.map_or_else(|| sheet.row_numbers(), |at| sheet.columns[at].clone());
    let rows = sorted_rows(&sheet, &all_l)?;
    let l: Vec<f64> = rows.iter().map(|&row| all_l[row]).collect();
    if let Some(gap) = first_gap(&l) {
        refuse!(Malformed, "{gap}; a beam needs a row for every l");
    }
    if l[0] > 2.0 {
        refuse!(Malformed, "the beam starts at l = {}, but must start by l = 2", l[0]);
    }

    let values: Vec<usize> = (0..count).filter(|&at| Some(at) != at_l).collect();
    let named = |wanted| {
        values.iter().copied().find(|&at| names.get(at).and_then(|name| field(name)) == Some(wanted))
    };
    // Without names, a column that starts as the first does is a beam too, and not an error.
    let like_the_first = |at: usize| {
        let row = rows[(2 - l[0] as usize).min(rows.len() - 1)];
        (sheet.columns[at][row] / sheet.columns[values[0]][row] - 1.0).abs() < 0.2
    };
    let picks = match (named(0), named(1), named(2), &values[..]) {
        (Some(t), Some(e), b, _) => vec![t, e, b.unwrap_or(e)],
        (Some(t), None, ..) => vec![t],
        (.., &[t]) if counts(&sheet.columns[t]) => {
            refuse!(Malformed, "the table has multipoles, but no beam")
        }
        (.., &[t, e, b, ..]) if like_the_first(e) && like_the_first(b) => vec![t, e, b],
        (.., &[t, ..]) => vec![t],
        (.., []) => refuse!(Malformed, "the table has multipoles, but no beam"),
    };
    let mut beams = Vec::new();
    for &pick in &picks {
        let column = &sheet.columns[pick];
        if let Some(row) = column.iter().position(|value| !value.is_finite()) {
            refuse!(
                Malformed,
                "{}: the beam is {}, which is not a usable number",
                sheet.place(row),
                column[row]
            );
        }
        let below = std::iter::repeat_n(column[rows[0]], l[0] as usize);
        beams.push(below.chain(rows.iter().map(|&row| column[row])).collect());
    }
    let fields = fields::usual(MODES, picks.len());
    let numbers: Vec<String> = picks.iter().map(usize::to_string).collect();
    reading.found.read_as = format!(
        "a beam b_l for {}, from column {} of {count} (counted from 0), l = {} to {}",
        fields.join(", "),
        numbers.join(", "),
        l[0],
        l[l.len() - 1]
    );
    reading.found.metadata.fields = fields.into_iter().map(str::to_owned).collect();
    Ok(beams)
}
