//! From a table to a spectrum or band powers.

use super::columns::{self, Layout};
use super::names::Role;
use super::sheet::{Origin, Sheet};
use super::{bands, kind};
use crate::base::error::{Cause, from_spectra, refuse};
use crate::model::document::Contents;
use crate::model::options::ClKind;
use crate::model::reading::Reading;
use sht::{MAX_LMAX, Real};
use spectra::{BandPowers, Pair, Spectrum};
use std::f64::consts::TAU;

pub(crate) fn interpret<T: Real>(sheet: Sheet, reading: &mut Reading) -> Result<Contents<T>, Cause> {
    let layout = columns::identify(&sheet, reading)?;
    let given = match [Role::L, Role::First, Role::Last]
        .map(|role| layout.find(role).map(|at| &sheet.columns[at]))
    {
        [Some(l), ..] => Some(l.clone()),
        [None, Some(first), Some(last)] => Some(first.iter().zip(last).map(|(a, b)| (a + b) / 2.0).collect()),
        _ => None,
    };
    let has_l = given.is_some();
    let all_l = given.unwrap_or_else(|| (0..sheet.rows()).map(|row| row as f64).collect());
    let rows = sorted_rows(&sheet, &all_l)?;
    let l: Vec<f64> = rows.iter().map(|&row| all_l[row]).collect();
    let gap = first_gap(&l);
    let binned = bands::stated(&sheet, &layout);
    let skipped = l.windows(2).filter(|two| two[1] - two[0] != 1.0).count();
    if let Some(gap) =
        gap.as_ref().filter(|_| !binned && 2 * skipped < l.len() && l.iter().all(|l| l.fract() == 0.0))
    {
        refuse!(Malformed, "{gap}; a spectrum needs a row for every l");
    }

    let (kind, basis) = kind::decide(&sheet, &layout, &all_l, reading)?;
    let (factor, unit) = kind::unit(&sheet, &layout, kind, reading);
    let (mut power, mut sigma) = (Vec::new(), Vec::new());
    for (role, column) in layout.roles.iter().zip(&sheet.columns) {
        let (list, pair) = match *role {
            Role::Power(pair) => (&mut power, pair),
            Role::Sigma(pair) if layout.find(Role::Power(pair)).is_some() => (&mut sigma, pair),
            _ => continue,
        };
        let mut values = Vec::new();
        for (&row, &l) in rows.iter().zip(&l) {
            values.push(match factor * column[row] {
                value if value.is_finite() && l == 0.0 && kind == ClKind::Dl => 0.0,
                value if value.is_finite() && kind == ClKind::Dl => value / (l * (l + 1.0) / TAU),
                value if value.is_finite() => value,
                // As dividing D_l by l(l+1) leaves it.
                _ if l == 0.0 => {
                    reading.warn(format!("{pair} is {} at l = 0, and is taken as zero", column[row]));
                    0.0
                }
                value => refuse!(
                    Malformed,
                    "{}: {pair} is {value} at l = {l}, which is not a usable number",
                    sheet.place(row)
                ),
            });
        }
        list.push((pair, values));
    }

    let range = format!("l = {} to {}", l[0], l[l.len() - 1]);
    let parts = [
        Some(format!("{} ({basis})", kind.symbol())),
        unit,
        Some(format!("columns {} ({})", column_list(&sheet, &layout), layout.basis)),
        Some(if binned || gap.is_some() { format!("{} bands at {range}", l.len()) } else { range }),
        (!has_l).then(|| "by row".into()),
    ];
    reading.found.read_as = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");

    if binned || gap.is_some() {
        reading.found.gap = gap;
        let powers = BandPowers::new(bands::find(&sheet, &layout, &rows, &l, reading)?, power);
        let powers =
            powers.and_then(|powers| if sigma.is_empty() { Ok(powers) } else { powers.with_errors(sigma) });
        return powers.map(Contents::BandPowers).map_err(from_spectra);
    }
    if l[0] > 2.0 {
        reading.warn(format!("it starts at l = {}; below that the power is zero", l[0]));
    }
    if !has_l && sheet.origin != Origin::Fits && starts_at_the_quadrupole(&power, &sheet, &layout, kind) {
        reading.warn("its first row is taken as l = 0, but looks like l = 2; if so, add a column for l");
    }
    let from_zero = |columns: Vec<(Pair, Vec<f64>)>| {
        let padded =
            columns.into_iter().map(|(pair, values)| (pair, [vec![0.0; l[0] as usize], values].concat()));
        Spectrum::new(padded).map_err(from_spectra)
    };
    reading.found.sigma = (!sigma.is_empty()).then(|| from_zero(sigma)).transpose()?;
    from_zero(power).map(Contents::Spectrum)
}

/// The rows in order of l. Fails if an l is impossible, or repeats.
pub(super) fn sorted_rows(sheet: &Sheet, l: &[f64]) -> Result<Vec<usize>, Cause> {
    if let Some(row) = l.iter().position(|l| !(0.0..=MAX_LMAX as f64).contains(l)) {
        refuse!(Unsupported, "{}: l is {:?}, but must be from 0 to {MAX_LMAX}", sheet.place(row), l[row]);
    }
    let mut rows: Vec<usize> = (0..l.len()).collect();
    rows.sort_by(|&a, &b| l[a].total_cmp(&l[b]));
    if let Some(two) = rows.windows(2).find(|two| l[two[0]] == l[two[1]]) {
        refuse!(
            Malformed,
            "l = {} is repeated, in {} and {}",
            l[two[0]],
            sheet.place(two[0]),
            sheet.place(two[1])
        );
    }
    Ok(rows)
}

/// Where rising multipoles first fail to be consecutive whole numbers.
pub(super) fn first_gap(l: &[f64]) -> Option<String> {
    match l.windows(2).find(|two| two[1] - two[0] != 1.0) {
        Some(two) => {
            Some(format!("there is a gap from l = {} to l = {}, as in a binned table", two[0], two[1]))
        }
        None => (l[0].fract() != 0.0).then(|| format!("l = {} is not a whole number", l[0])),
    }
}

/// D_l is zero at l = 0, and the CMB's C_2 : C_3 : C_4 is near 1/6 : 1/12 : 1/20.
fn starts_at_the_quadrupole(
    power: &[(Pair, Vec<f64>)],
    sheet: &Sheet,
    layout: &Layout,
    kind: ClKind,
) -> bool {
    let Some(at) = power.first().and_then(|column| layout.find(Role::Power(column.0))) else { return false };
    match (kind, &sheet.columns[at][..]) {
        (ClKind::Dl, [first, ..]) => *first != 0.0,
        (_, [a, b, c, ..]) => (1.8..2.5).contains(&(a / b)) && (1.55..2.0).contains(&(b / c)),
        _ => false,
    }
}

/// The columns as `--cl-columns` would name them.
fn column_list(sheet: &Sheet, layout: &Layout) -> String {
    let name = |role: &Role| match role {
        Role::L => "l".into(),
        Role::First => "l_min".into(),
        Role::Last => "l_max".into(),
        Role::Power(pair) => pair.to_string(),
        Role::Sigma(pair) => format!("sigma_{pair}"),
        Role::Skipped | Role::Unknown => "-".into(),
    };
    let used = layout
        .roles
        .iter()
        .rposition(|role| !matches!(role, Role::Skipped | Role::Unknown))
        .map_or(0, |at| at + 1);
    let list = layout.roles[..used].iter().map(name).collect::<Vec<_>>().join(" ");
    match sheet.columns.len() - used {
        0 => list,
        rest => format!("{list} and {rest} not read"),
    }
}
