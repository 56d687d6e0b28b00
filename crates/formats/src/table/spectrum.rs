//! From a table to a spectrum or band powers.

use super::columns::{self, Layout};
use super::kind::{self, Scaling};
use super::names::{Role, Side};
use super::sheet::{Origin, Sheet};
use super::values::{Columns, Values};
use super::{bands, marks, potential, unit};
use crate::base::error::{Cause, from_spectra, refuse};
use crate::model::document::Contents;
use crate::model::metadata::QUANTITY;
use crate::model::reading::Reading;
use sht::{MAX_LMAX, Real};
use spectra::{BandPowers, Pair, Spectrum};

pub(crate) fn interpret<T: Real>(mut sheet: Sheet, reading: &mut Reading) -> Result<Contents<T>, Cause> {
    let mut layout = columns::identify(&sheet, reading)?;
    match (&layout.quantity, reading.found.metadata.quantity()) {
        (Some(_), Some(recorded)) => layout.quantity = Some(recorded.into()),
        (Some(name), None) => reading.found.metadata.set_record(QUANTITY, name.clone()),
        (None, _) => {}
    }
    let binned = bands::stated(&sheet, &layout);
    if let Some(at) = layout.find(Role::L).filter(|_| !binned) {
        drop_the_sampled_tail(&mut sheet, at, reading);
    }
    let given = match [Role::L, Role::First, Role::Last]
        .map(|role| layout.find(role).map(|at| &sheet.columns[at]))
    {
        [Some(l), ..] => Some(l.clone()),
        [None, Some(first), Some(last)] => Some(first.iter().zip(last).map(|(a, b)| (a + b) / 2.0).collect()),
        _ => None,
    };
    let has_l = given.is_some();
    let all_l = given.unwrap_or_else(|| sheet.row_numbers());
    let rows = sorted_rows(&sheet, &all_l)?;
    let l: Vec<f64> = rows.iter().map(|&row| all_l[row]).collect();
    let gap = first_gap(&l);
    let skipped = l.windows(2).filter(|two| two[1] - two[0] != 1.0).count();
    if let Some(gap) =
        gap.as_ref().filter(|_| !binned && 2 * skipped < l.len() && l.iter().all(|l| l.fract() == 0.0))
    {
        refuse!(Malformed, "{gap}; a spectrum needs a row for every l");
    }

    let (scaling, basis) = kind::decide(&sheet, &layout, &all_l, reading)?;
    let unit::Conversion { factors, words } = unit::decide(&sheet, &layout, &all_l, scaling, reading);
    let bands =
        (binned || gap.is_some()).then(|| bands::find(&sheet, &layout, &rows, &l, reading)).transpose()?;
    let means = bands.as_ref().map(|bands| bands.iter().map(|band| band.mean_l()).collect::<Vec<f64>>());
    let values = Values {
        sheet: &sheet,
        layout: &layout,
        rows: &rows,
        l: means.as_ref().unwrap_or(&l),
        scaling,
        factors: &factors,
    };
    let (power, sigma) = (values.power(reading)?, values.errors(reading)?);

    reading.found.potential = bands.is_none().then(|| potential::read(&values, reading)).flatten();
    let columns = column_list(&sheet, &layout, reading.found.potential.is_some());
    let range = format!("l = {} to {}", l[0], l[l.len() - 1]);
    let parts = [
        Some(format!("{} ({basis})", scaling.symbol())),
        words,
        Some(format!("columns {columns} ({})", layout.basis)),
        Some(if bands.is_some() { format!("{} bands at {range}", l.len()) } else { range }),
        (!has_l).then(|| "by row".into()),
    ];
    reading.found.read_as = parts.into_iter().flatten().collect::<Vec<_>>().join(", ");

    if let Some(bands) = bands {
        reading.found.gap = gap;
        let powers = BandPowers::new(bands, power);
        let powers =
            powers.and_then(|powers| if sigma.is_empty() { Ok(powers) } else { powers.with_errors(sigma) });
        return marks::restored(powers.map_err(from_spectra)?, &reading.found.metadata)
            .map(Contents::BandPowers);
    }
    if l[0] > 2.0 {
        reading.warn(format!("it starts at l = {}; below that the power is zero", l[0]));
    }
    if !has_l && sheet.origin != Origin::Fits && starts_at_the_quadrupole(&power, &sheet, &layout, scaling) {
        reading.warn("its first row is taken as l = 0, but looks like l = 2; if so, add a column for l");
    }
    if reading.found.potential.is_some()
        && sheet.comments.split(|c: char| !c.is_alphabetic()).any(|word| word == "lensed")
    {
        reading.found.metadata.set_record(data::internal::LENSED, "by its comments".into());
    }
    let from_zero = |columns: Columns| {
        let padded =
            columns.into_iter().map(|(pair, values)| (pair, [vec![0.0; l[0] as usize], values].concat()));
        Spectrum::new(padded).map_err(from_spectra)
    };
    reading.found.sigma = (!sigma.is_empty()).then(|| from_zero(sigma)).transpose()?;
    from_zero(power).map(Contents::Spectrum)
}

/// CAMB lists every l to 10 000, and goes on in steps. Nothing is made up for the multipoles between those.
fn drop_the_sampled_tail(sheet: &mut Sheet, at: usize, reading: &mut Reading) {
    let l = &sheet.columns[at];
    let whole = 1 + l.windows(2).take_while(|two| two[1] - two[0] == 1.0).count();
    let mut steps = l[whole - 1..].windows(2).map(|two| two[1] - two[0]);
    // One short step is a row that was lost, and a long tail is band powers after some single multipoles.
    let sampled = l.len() > whole + 1 || l.len() > whole && l[whole] - l[whole - 1] >= 10.0;
    if whole >= 100 && l.len() < 2 * whole && sampled && steps.all(|step| step > 1.0 && step.fract() == 0.0) {
        let (last, end) = (l[whole - 1], l[l.len() - 1]);
        reading
            .warn(format!("it is read to l = {last}: from there to l = {end} it lists only some multipoles"));
        sheet.columns.iter_mut().for_each(|column| column.truncate(whole));
    }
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
    scaling: Scaling,
) -> bool {
    let Some(at) = power.first().and_then(|column| layout.find(Role::Power(column.0))) else { return false };
    match (scaling, &sheet.columns[at][..]) {
        (Scaling::Dl, [first, ..]) => *first != 0.0,
        (_, [a, b, c, ..]) => (1.8..2.5).contains(&(a / b)) && (1.55..2.0).contains(&(b / c)),
        _ => false,
    }
}

/// The columns as `--cl-columns` would name them.
fn column_list(sheet: &Sheet, layout: &Layout, has_potential: bool) -> String {
    let name = |role: &Role| match role {
        Role::L => "l".into(),
        Role::First => "l_min".into(),
        Role::Last => "l_max".into(),
        Role::Power(pair) => layout.name(*pair),
        Role::Sigma(pair) => format!("sigma_{}", layout.name(*pair)),
        Role::Bar(_, Side::Below) => "-err".into(),
        Role::Bar(_, Side::Above) => "+err".into(),
        Role::Error(_) | Role::Skipped | Role::Unknown => "-".into(),
    };
    let used = layout
        .roles
        .iter()
        .rposition(|role| !matches!(role, Role::Skipped | Role::Unknown))
        .map_or(0, |at| at + 1);
    let list = layout.roles[..used].iter().map(name).collect::<Vec<_>>().join(" ");
    match sheet.columns.len() - used {
        _ if has_potential => format!("{list} and the lensing potential"),
        0 => list,
        rest => format!("{list} and {rest} not read"),
    }
}
