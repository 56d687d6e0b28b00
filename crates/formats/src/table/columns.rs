//! Which column of a spectrum is which.

use super::names::{Role, names_no_pair, role};
use super::sheet::{Origin, Sheet};
use crate::base::error::{Cause, refuse};
use crate::base::quote::{listed, quoted};
use crate::model::options::ReadOptions;
use crate::model::reading::Reading;
use spectra::Pair::{self, BB, EB, EE, TB, TE, TT};

/// Each column's role, and how that is known.
pub(super) struct Layout {
    pub roles: Vec<Role>,
    pub basis: &'static str,
}

impl Layout {
    pub fn find(&self, role: Role) -> Option<usize> {
        self.roles.iter().position(|&other| other == role)
    }

    pub fn pairs(&self) -> Vec<Pair> {
        self.roles
            .iter()
            .filter_map(|role| if let Role::Power(pair) = role { Some(*pair) } else { None })
            .collect()
    }
}

/// Whether the values could be multipoles: whole and mostly different, or rising as the means of bands do.
pub(super) fn looks_like_l(values: &[f64]) -> bool {
    let whole = values.iter().all(|value| *value >= 0.0 && value.fract() == 0.0);
    let steps = |sign: f64| values.windows(2).filter(|two| sign * (two[1] - two[0]) >= 1.0).count();
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let consecutive = sorted.windows(2).filter(|two| two[1] - two[0] == 1.0).count();
    let most = |count: usize| 2 * count + 1 >= values.len();
    // A column that mostly counts is l even if a cell is damaged, so that the damage gets named.
    values.len() > 2 && most(consecutive)
        || whole && most(steps(1.0).max(consecutive))
        || values[0] >= 0.0 && values.len() > 2 && steps(1.0) + 1 == values.len()
}

pub(super) fn identify(sheet: &Sheet, reading: &mut Reading) -> Result<Layout, Cause> {
    let options = reading.options;
    let layout = if let Some(list) = options.cl_columns.as_deref() {
        Layout { roles: as_told(sheet, list, options)?, basis: "as given" }
    } else if let Some(names) = &sheet.names {
        Layout { roles: by_name(sheet, names, reading)?, basis: "by name" }
    } else if let Some(line) = &sheet.unmatched {
        let why = format!("the header {} does not match the {} columns", quoted(line), sheet.columns.len());
        return Err(ask(&why, options));
    } else {
        Layout { roles: by_values(sheet, options)?, basis: "with no header" }
    };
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

fn as_told(sheet: &Sheet, list: &str, options: &ReadOptions) -> Result<Vec<Role>, Cause> {
    let (option, count) = (options.spell("cl-columns", list), sheet.columns.len());
    let mut roles = Vec::new();
    for name in list
        .split(',')
        .flat_map(|item| if item.trim().is_empty() { vec!["-"] } else { item.split_whitespace().collect() })
    {
        roles.push(match role(name) {
            Role::Unknown if ["_", "x", "skip"].contains(&name) => Role::Skipped,
            Role::Unknown => refuse!(Invalid, "{option}: {} is not l, a pair such as TT, or -", quoted(name)),
            role => role,
        });
    }
    if roles.len() > count {
        refuse!(Invalid, "{option} names {} columns, but the file has {count}", roles.len());
    }
    if !roles.iter().any(|role| matches!(role, Role::Power(_))) {
        refuse!(Invalid, "{option} names no spectrum, such as TT");
    }
    // The list may leave out a first column that is plainly l.
    if !roles.contains(&Role::L) && roles.len() < count && looks_like_l(&sheet.columns[0]) {
        if roles[0] == Role::Skipped {
            refuse!(
                Ambiguous,
                "{option} does not name l, but the first column looks like it: start the list with l"
            );
        }
        roles.insert(0, Role::L);
    }
    roles.resize(count, Role::Skipped);
    Ok(roles)
}

fn by_name(sheet: &Sheet, names: &[String], reading: &mut Reading) -> Result<Vec<Role>, Cause> {
    let mut roles: Vec<Role> = names.iter().map(|name| role(name)).collect();
    let has_l = roles.contains(&Role::L) || roles.contains(&Role::First) && roles.contains(&Role::Last);
    if !has_l && roles.len() > 1 && roles[0] == Role::Unknown && looks_like_l(&sheet.columns[0]) {
        roles[0] = Role::L;
    }
    let counts = sheet.rows() > 2 && sheet.columns[0].windows(2).all(|two| two[1] - two[0] == 1.0);
    if !has_l
        && counts
        && sheet.origin == Origin::Text
        && roles.len() > 1
        && matches!(roles[0], Role::Power(_))
    {
        return Err(ask(
            &format!("the first column is named {}, but counts as l does", quoted(&names[0])),
            reading.options,
        ));
    }
    let unknown: Vec<usize> =
        (0..roles.len()).filter(|&at| roles[at] == Role::Unknown && !names[at].is_empty()).collect();
    let named = roles.iter().any(|role| matches!(role, Role::Power(_)));
    match unknown[..] {
        [] if named => {}
        _ if named => {
            reading.warn(format!("columns not read: {}", listed(unknown.iter().map(|&at| &names[at]))))
        }
        [only] if sheet.origin != Origin::Fits && roles.len() <= 2 => {
            reading.warn(format!("the column {} is taken as TT", quoted(&names[only])));
            roles[only] = Role::Power(TT);
        }
        _ => {
            let why = format!(
                "it is no map or alm, and none of its columns ({}) is named as a spectrum",
                listed(names)
            );
            return Err(ask(&why, reading.options));
        }
    }
    // Planck's TE and EE files have the same header as its TT.
    let bare = (0..roles.len()).find(|&at| roles[at] == Role::Power(TT) && names_no_pair(&names[at]));
    if bare
        .is_some_and(|at| 4 * sheet.columns[at].iter().filter(|value| **value < 0.0).count() > sheet.rows())
    {
        reading.warn(format!(
            "the column taken as TT is often negative; if it is TE, give {}",
            reading.options.spell("cl-columns", "l,TE")
        ));
    }
    if reading.found.metadata.creator() == Some("healpy")
        && roles.get(4..6) == Some(&[Role::Power(TB), Role::Power(EB)])
    {
        reading.warn(format!(
            "its columns are named TB, then EB, but healpy's anafast gives EB first; if that is its \
             source, give {}",
            reading.options.spell("cl-columns", "TT,EE,BB,TE,EB,TB")
        ));
    }
    Ok(roles)
}

/// CAMB's, CLASS's, Planck's and healpy's layouts differ in where TE is, and TE alone changes sign.
fn by_values(sheet: &Sheet, options: &ReadOptions) -> Result<Vec<Role>, Cause> {
    let count = sheet.columns.len();
    let has_l = count > 1 && looks_like_l(&sheet.columns[0]);
    let values = &sheet.columns[usize::from(has_l)..];
    let negative = |at: &usize| values[*at].iter().any(|value| *value < 0.0);
    let signed = (1..values.len().min(4)).find(negative);
    let te = signed.or_else(|| if has_l { largest_at_low_l(values) } else { Some(3) });
    let pairs: &[Pair] = match (values.len(), te) {
        (1, _) => &[TT],
        (5 | 7, _) if !has_l => &[],
        (4 | 7, Some(2)) if has_l => &[TT, EE, TE, BB],
        (3 | 5 | 6, Some(2)) => &[TT, EE, TE],
        (4 | 5, Some(1)) => &[TT, TE, EE, BB],
        (6, Some(3)) => &[TT, EE, BB, TE, EB, TB],
        (4 | 5 | 7, Some(3)) => &[TT, EE, BB, TE],
        _ => &[],
    };
    let column = |pair| Some(&values[pairs.iter().position(|&other| other == pair)?]);
    let plausible = match [TT, EE, TE].map(column) {
        [Some(tt), Some(ee), Some(te)] => {
            let beyond = |&row: &usize| ee[row] < 0.0 || te[row].powi(2) > 1.01 * tt[row] * ee[row];
            10 * (0..tt.len()).filter(beyond).count() <= tt.len()
        }
        [tt, ..] => tt.is_some(),
    };
    if !plausible {
        return Err(ask(
            &format!("it has {count} columns, no header, and no layout that can be told from its values"),
            options,
        ));
    }
    let mut roles: Vec<Role> =
        has_l.then_some(Role::L).into_iter().chain(pairs.iter().map(|&pair| Role::Power(pair))).collect();
    roles.resize(count, Role::Skipped);
    Ok(roles)
}

/// TE first changes sign near l = 50. Before that, it is above EE and BB, and all three are far below TT.
fn largest_at_low_l(values: &[Vec<f64>]) -> Option<usize> {
    let sum = |at: usize| values[at].iter().take(12).sum::<f64>();
    (1..values.len().min(4))
        .take_while(|&at| sum(at) < 0.05 * sum(0))
        .max_by(|&a, &b| sum(a).total_cmp(&sum(b)))
}
