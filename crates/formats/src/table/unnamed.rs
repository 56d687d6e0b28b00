//! What the columns of a table with no header can be told from their values.

use super::names::Role;
use super::sheet::Sheet;
use spectra::Pair::{self, BB, EB, EE, TB, TE, TT};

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

/// Whether there are several values, each 1 more than the last.
pub(super) fn counts(values: &[f64]) -> bool {
    values.len() > 2 && values.windows(2).all(|two| two[1] - two[0] == 1.0)
}

/// CAMB's, CLASS's, Planck's and healpy's layouts differ in where TE is, and TE alone changes sign.
pub(super) fn by_values(sheet: &Sheet) -> Option<Vec<Role>> {
    let count = sheet.columns.len();
    let has_l = count > 1 && looks_like_l(&sheet.columns[0]);
    let values = &sheet.columns[usize::from(has_l)..];
    let negative = |at: &usize| values[*at].iter().any(|value| *value < 0.0);
    let signed = (1..values.len().min(4)).find(negative);
    // Past l = 100, spectra of which none changes sign are not the CMB's.
    let short = sheet.columns[0].iter().all(|&l| l <= 100.0);
    let te = signed.or_else(|| if has_l { largest_at_low_l(values).filter(|_| short) } else { Some(3) });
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
    let mut roles: Vec<Role> =
        has_l.then_some(Role::L).into_iter().chain(pairs.iter().map(|&pair| Role::Power(pair))).collect();
    roles.resize(count, Role::Skipped);
    plausible.then_some(roles)
}

/// TE first changes sign near l = 50. Before that, it is above EE and BB, and all three are far below TT.
fn largest_at_low_l(values: &[Vec<f64>]) -> Option<usize> {
    let sum = |at: usize| values[at].iter().take(12).sum::<f64>();
    (1..values.len().min(4))
        .take_while(|&at| sum(at) < 0.05 * sum(0))
        .max_by(|&a, &b| sum(a).total_cmp(&sum(b)))
}
