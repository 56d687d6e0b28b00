//! Finding the line that names the columns, among titles and comments.

use super::cells::Separator;
use super::{legend, units};
use crate::sky::fields::{self, MODES};
use crate::table::names::{Role, kind, role, split_unit};
use crate::table::sheet::Sheet;

/// Sets the sheet's names and units.
pub(super) fn name_columns(heading: &[&str], first_row: &str, sheet: &mut Sheet) {
    let count = sheet.columns.len();
    sheet.names = legend::names(heading, count);
    let place = if sheet.names.is_none() { find_names(heading, sheet) } else { None };
    let below_the_names = place.map_or(&[][..], |place| &heading[place + 1..]);
    let row = below_the_names.iter().find(|line| units::is_row_of_units(line));
    if let Some(units) = row.and_then(|line| units::read(line, first_row, sheet.names.as_deref()?)) {
        sheet.units = units;
    } else if let Some(names) = &sheet.names {
        sheet.units = names.iter().map(|name| split_unit(name).1.map(str::to_owned)).collect();
    }
}

/// From the lowest line that has one for each column, whose place this gives.
fn find_names(heading: &[&str], sheet: &mut Sheet) -> Option<usize> {
    let count = sheet.columns.len();
    let lines = heading.iter().enumerate().rev().take(50);
    for (place, line) in lines.filter(|(_, line)| line.len() < 10_000 && !units::is_row_of_units(line)) {
        let ways = [',', ';', '\t', '|'].into_iter().filter(|&mark| line.contains(mark));
        let ways =
            ways.map(|mark| Separator::Mark(mark).cells(line).into_iter().map(str::to_owned).collect());
        let mut near_miss = false;
        for mut names in ways.chain([words(line)]) {
            // As in "columns: l TT".
            if let Some(start) =
                names.iter().position(|name| name.ends_with([':', '='])).filter(|_| names.len() > count)
            {
                names.drain(..=start);
            }
            // A remark may follow a full set of names.
            if names.len() > count
                && count > 1
                && (0..).zip(&names).all(|(at, name)| (role(name) == Role::Unknown) == (at >= count))
            {
                names.truncate(count);
            }
            let roles: Vec<Role> = names.iter().map(|name| role(name)).collect();
            let is_field = |name: &String| fields::role(name, MODES).is_some();
            let known = names
                .iter()
                .zip(&roles)
                .filter(|(name, role)| **role != Role::Unknown || is_field(name) || kind(name).is_some())
                .count();
            let has_power = roles.iter().any(|role| matches!(role, Role::Power(_)));
            // A rule of dashes under the names is not the names.
            let mostly_known = 2 * known > names.len() && roles.iter().any(|role| *role != Role::Skipped);
            // As in "Index C_l".
            let beside_l = has_power && count == 2 && roles[0] == Role::Unknown;
            if names.len() == count && (mostly_known || beside_l || roles.first() == Some(&Role::L)) {
                sheet.names = Some(names);
                return Some(place);
            }
            // The first column is then l, or a data frame's index.
            let counts_rows = sheet.columns[0].iter().all(|value| value.fract() == 0.0);
            if names.len() + 1 == count
                && known == names.len()
                && has_power
                && counts_rows
                && (roles[0] != Role::L || line.starts_with([',', ';', '\t']))
            {
                sheet.names = Some([vec![String::new()], names].concat());
                return Some(place);
            }
            near_miss |= has_power && known > 1 && (mostly_known || roles[0] == Role::L);
        }
        if near_miss {
            sheet.unmatched = Some(line.trim().into());
            return None;
        }
    }
    None
}

/// Splits at spaces, but keeps a unit in brackets with the name before it.
fn words(line: &str) -> Vec<String> {
    let (mut names, mut open): (Vec<String>, bool) = (Vec::new(), false);
    for word in Separator::Spaces.cells(line) {
        match names.last_mut() {
            Some(name) if open || word.starts_with(['[', '(']) => *name = format!("{name} {word}"),
            _ => names.push(word.trim_end_matches(',').into()),
        }
        open = names
            .last()
            .is_some_and(|name| name.matches(['[', '(']).count() > name.matches([']', ')']).count());
    }
    names
}
