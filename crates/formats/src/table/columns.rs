//! Which column of a spectrum is which.

use super::names::{self, Role, names_no_pair};
use super::shape;
use super::sheet::{Origin, Sheet};
use super::unnamed::{by_values, counts, looks_like_l};
use crate::base::error::{Cause, refuse};
use crate::base::quote::{listed, printable, quoted};
use crate::model::options::ReadOptions;
use crate::model::reading::Reading;
use spectra::Pair::{self, EB, TB, TT};

/// Each column's role, and how that is known.
pub(super) struct Layout {
    pub roles: Vec<Role>,
    pub basis: &'static str,
    /// The name of a spectrum that is not the CMB's. It is the only one, and has the role of TT.
    pub quantity: Option<String>,
}

impl Layout {
    fn new(roles: Vec<Role>, basis: &'static str) -> Self {
        Self { roles, basis, quantity: None }
    }

    pub fn find(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&other| other == role)
    }

    pub fn pairs(&self) -> Vec<Pair> {
        self.roles
            .iter()
            .filter_map(|role| if let Role::Power(pair) = role { Some(*pair) } else { None })
            .collect()
    }

    /// What to call a pair in a message.
    pub fn name(&self, pair: Pair) -> String {
        self.quantity.as_deref().map_or(pair.to_string(), printable)
    }

    /// Reads one column as a spectrum that is not the CMB's, with any column that is named as its error.
    fn take_as_other(&mut self, at: usize, names: &[String]) {
        self.roles[at] = Role::Power(TT);
        self.quantity = Some(names::quantity(&names[at]));
        if let Some(error) = names.iter().position(|name| names::is_error_of(name, &names[at])) {
            self.roles[error] = Role::Sigma(TT);
        }
    }

    /// Gives each bare error to the spectrum just before it, if every spectrum has one.
    fn attach_errors(&mut self) {
        let is_error = |at: usize| matches!(self.roles.get(at), Some(Role::Error(_)));
        let all =
            (0..self.roles.len()).all(|at| !matches!(self.roles[at], Role::Power(_)) || is_error(at + 1));
        let mut owner = None;
        for at in 0..self.roles.len() {
            let attached = match (self.roles[at], owner) {
                (Role::Error(None), Some(pair)) => Role::Sigma(pair),
                (Role::Error(Some(side)), Some(pair)) => Role::Bar(pair, side),
                (Role::Error(_), None) => Role::Skipped,
                (other, _) => {
                    owner = if let (Role::Power(pair), true) = (other, all) { Some(pair) } else { None };
                    continue;
                }
            };
            self.roles[at] = if self.roles.contains(&attached) { Role::Skipped } else { attached };
        }
    }
}

pub(super) fn identify(sheet: &Sheet, reading: &mut Reading) -> Result<Layout, Cause> {
    let (options, count) = (reading.options, sheet.columns.len());
    let mut layout = if let Some(list) = options.cl_columns.as_deref() {
        as_told(sheet, list, options)?
    } else if let Some(names) = &sheet.names {
        by_name(sheet, names, reading)?
    } else if let Some(line) = &sheet.unmatched {
        return Err(ask(&format!("the header {} does not match the {count} columns", quoted(line)), options));
    } else {
        let why =
            format!("it has {count} columns, no header, and no layout that can be told from its values");
        Layout::new(by_values(sheet).ok_or_else(|| ask(&why, options))?, "with no header")
    };
    layout.attach_errors();
    for (at, role) in layout.roles.iter().enumerate() {
        if !matches!(role, Role::Skipped | Role::Unknown) && layout.roles[..at].contains(role) {
            let name =
                if let Role::Power(pair) | Role::Sigma(pair) = role { pair.to_string() } else { "l".into() };
            return Err(ask(&format!("two columns are named for {name}"), options));
        }
    }
    Ok(layout)
}

fn ask(why: &str, options: &ReadOptions) -> Cause {
    Cause::Ambiguous(format!("{why}: name the columns, as in {}", options.spell("cl-columns", "l,TT,-,EE")))
}

fn as_told(sheet: &Sheet, list: &str, options: &ReadOptions) -> Result<Layout, Cause> {
    let (option, count) = (options.spell("cl-columns", list), sheet.columns.len());
    let own = sheet.names.as_deref().unwrap_or_default();
    let words = |item: &str| match item.split_whitespace().map(str::to_owned).collect::<Vec<_>>() {
        words if words.is_empty() => vec!["-".to_owned()],
        words => words,
    };
    let skips = |name: &str| ["_", "x", "skip"].contains(&name);
    let mut given: Vec<String> =
        list.split(',').flat_map(words).map(|it| if skips(&it) { "-".into() } else { it }).collect();
    if given.len() > count {
        refuse!(Invalid, "{option} names {} columns, but the file has {count}", given.len());
    }
    // The list may leave out a first column that is plainly l.
    let mut roles = names::roles(&given);
    if !roles.contains(&Role::L) && roles.len() < count && looks_like_l(&sheet.columns[0]) {
        if given[0] == "-" {
            refuse!(
                Ambiguous,
                "{option} does not name l, but the first column looks like it: start the list with l"
            );
        }
        given.insert(0, "l".into());
        roles.insert(0, Role::L);
    }
    roles.resize(count, Role::Skipped);
    let mut layout = Layout::new(roles, "as given");

    let in_header = |name: &str| {
        own.iter()
            .position(|own| own.eq_ignore_ascii_case(name) || names::quantity(own).eq_ignore_ascii_case(name))
    };
    let is_other = |at: &usize| match layout.roles[*at] {
        Role::Unknown => {
            in_header(&given[*at]).is_some()
                || names::is_other(&given[*at])
                || names::kind(&given[*at]).is_some()
        }
        role => role == Role::Skipped && names::is_other(&given[*at]),
    };
    let others: Vec<usize> = (0..given.len()).filter(is_other).collect();
    match (&layout.pairs()[..], &others[..]) {
        // Such a name stands for the file's column of that name, wherever that is.
        ([], &[at]) => {
            layout.roles[at] = Role::Skipped;
            match in_header(&given[at]) {
                Some(place) => layout.take_as_other(place, own),
                None => layout.take_as_other(at, &given),
            }
        }
        ([], [_, _, ..]) => {
            refuse!(Invalid, "{option}: spectra that are not the CMB's are read one at a time")
        }
        ([TT], _) => {
            let name = layout.find(Role::Power(TT)).and_then(|at| own.get(at));
            layout.quantity = name
                .filter(|name| names::is_other(name) && !names::is_generic(name))
                .map(|name| names::quantity(name));
        }
        _ => {}
    }
    if let Some(at) = layout.find(Role::Unknown) {
        refuse!(Invalid, "{option}: {} is not l, a pair such as TT, or -", quoted(&given[at]));
    }
    if layout.pairs().is_empty() {
        refuse!(Invalid, "{option} names no spectrum, such as TT");
    }
    Ok(layout)
}

fn by_name(sheet: &Sheet, names: &[String], reading: &mut Reading) -> Result<Layout, Cause> {
    let (options, mut layout) = (reading.options, Layout::new(names::roles(names), "by name"));
    find_l(sheet, names, &mut layout.roles, options)?;
    let unknown = |at: &usize| layout.roles[*at] == Role::Unknown && !names[*at].is_empty();
    let is_error = |at: &usize| names.iter().any(|other| names::is_error_of(&names[*at], other));
    let candidates: Vec<usize> = (0..names.len())
        .filter(|at| (unknown(at) || names::is_other(&names[*at])) && !is_error(at))
        .collect();
    match candidates[..] {
        _ if !layout.pairs().is_empty() => {}
        [only]
            if sheet.origin != Origin::Fits
                || layout.find(Role::L).is_some()
                || names::kind(&names[only]).is_some() =>
        {
            let l = layout.find(Role::L).map_or_else(|| sheet.row_numbers(), |at| sheet.columns[at].clone());
            let (name, ours) = (&names[only], reading.found.metadata.quantity().is_some());
            let is_cmb = !names::is_other(name) && shape::is_cmb_either_way(&l, &sheet.columns[only]);
            if !ours && (names::is_generic(name) || is_cmb) {
                reading.warn(format!("the column {} is taken as TT", quoted(name)));
                layout.roles[only] = Role::Power(TT);
            } else {
                layout.take_as_other(only, names);
            }
        }
        [first, _, ..] if layout.find(Role::L) == Some(0) && !names::is_generic(&names[first]) => refuse!(
            Ambiguous,
            "none of its columns ({}) is named as a spectrum of the CMB: pick one by its name, as in {}",
            listed(names),
            options.spell("cl-columns", &format!("l,{}", printable(&names::quantity(&names[first]))))
        ),
        _ => {
            let why = format!(
                "it is no map or alm, and none of its columns ({}) is named as a spectrum",
                listed(names)
            );
            return Err(ask(&why, options));
        }
    }
    let unread = listed(
        names
            .iter()
            .zip(&layout.roles)
            .filter(|it| *it.1 == Role::Unknown && !it.0.is_empty())
            .map(|it| it.0),
    );
    if !unread.is_empty() {
        reading.warn(format!("columns not read: {unread}"));
    }
    name_a_bare_column(sheet, names, &mut layout, reading);
    if reading.found.metadata.creator() == Some("healpy")
        && layout.roles.get(4..6) == Some(&[Role::Power(TB), Role::Power(EB)])
    {
        reading.warn(format!(
            "its columns are named TB, then EB, but healpy's anafast gives EB first; if that is its \
             source, give {}",
            options.spell("cl-columns", "TT,EE,BB,TE,EB,TB")
        ));
    }
    Ok(layout)
}

/// Where no column is named for l, the first may still be it.
fn find_l(sheet: &Sheet, names: &[String], roles: &mut [Role], options: &ReadOptions) -> Result<(), Cause> {
    if roles.contains(&Role::L)
        || roles.contains(&Role::First) && roles.contains(&Role::Last)
        || roles.len() == 1
    {
        return Ok(());
    }
    let first = &sheet.columns[0];
    let is_index = ["index", "idx", "row", "i", "n", "no", "#"].contains(&names[0].to_lowercase().as_str());
    let from_one = is_index && first[0] == 1.0 && (first.len() < 3 || counts(first));
    match roles[0] {
        // Healpix.jl numbers the rows from 1.
        Role::Unknown if from_one && sheet.origin == Origin::Fits => roles[0] = Role::Skipped,
        Role::Unknown if from_one => {
            let rest: Vec<String> =
                names[1..].iter().map(|name| printable(names::split_unit(name).0).replace(' ', "")).collect();
            let [l, rows] =
                ["l", "-"].map(|first| options.spell("cl-columns", &format!("{first},{}", rest.join(","))));
            refuse!(
                Ambiguous,
                "its column {} starts at 1: give {l} if that is l, or {rows} if the first row is l = 0",
                quoted(&names[0])
            );
        }
        Role::Unknown if looks_like_l(first) => roles[0] = Role::L,
        Role::Power(_) if counts(first) && sheet.origin == Origin::Text => {
            return Err(ask(
                &format!("the first column is named {}, but counts as l does", quoted(&names[0])),
                options,
            ));
        }
        _ => {}
    }
    Ok(())
}

/// Planck's TE and EE tables have the same columns as its TT. Only the HDU's name, or the file's, tells them apart.
fn name_a_bare_column(sheet: &Sheet, names: &[String], layout: &mut Layout, reading: &mut Reading) {
    let Some(at) = layout.find(Role::Power(TT)).filter(|&at| names_no_pair(&names[at])) else { return };
    let is_plancks = names.iter().any(|name| name == "-dDl");
    let words = reading.name.split(|c: char| !c.is_ascii_alphanumeric());
    let in_name: Vec<Pair> = words.filter_map(|word| word.parse().ok()).collect();
    let pair = match (sheet.pair, &in_name[..]) {
        (Some(pair), _) => Some((pair, "by name, and the HDU's name")),
        (None, &[pair]) if is_plancks => Some((pair, "by name, and the file's name")),
        _ => None,
    };
    let values = &sheet.columns[at];
    let l = layout.find(Role::L).map(|at| &sheet.columns[at]);
    match pair {
        Some((TT, _)) => {}
        Some((pair, basis)) if layout.pairs().len() == 1 => {
            layout.basis = basis;
            layout.roles[at] = Role::Power(pair);
            if let Some(at) = layout.find(Role::Sigma(TT)) {
                layout.roles[at] = Role::Sigma(pair);
            }
        }
        _ if 4 * values.iter().filter(|value| **value < 0.0).count() > sheet.rows() => {
            let option =
                reading.options.spell("cl-columns", if at == 1 && l.is_some() { "l,TE" } else { "NAMES" });
            reading.warn(format!("the column taken as TT is often negative; if it is TE, give {option}"));
        }
        _ if is_plancks && l.is_some_and(|l| l.len() > 20 && !shape::is_cmb_either_way(l, values)) => {
            let option = reading.options.spell("cl-columns", "l,EE,-dDl,+dDl");
            reading
                .warn(format!("the column taken as TT does not have its shape; if it is EE, give {option}"));
        }
        _ => {}
    }
}
