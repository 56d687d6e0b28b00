//! The lensing potential's columns, which CAMB and CLASS put beside the CMB's and scale in their own ways.

use super::columns::Layout;
use super::kind::Scaling;
use super::names::{self, Role};
use super::shape::T_CMB;
use super::values::Values;
use crate::model::reading::Reading;
use spectra::Pair::{BB, EE, TE, TT};
use spectra::Potential;
use std::f64::consts::TAU;

/// The names of φφ, Tφ and Eφ.
const NAMES: [&[&str]; 3] = [
    &["pp", "pxp", "phiphi", "dd"],
    &["tp", "pt", "txp", "pxt", "tphi", "dt", "td"],
    &["ep", "pe", "exp", "pxe", "ephi", "de", "ed"],
];

/// What a file multiplies C_l^φφ by.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// The same as the CMB's spectra: CLASS's `phiphi`, and any raw C_l.
    Plain,
    /// [l(l+1)]²/2π, with the power 3/2 for cross-spectra: CAMB's `lenspotentialCls`, and CLASS's `dd`.
    Deflection,
    /// l⁴ T², with l³ T more for cross-spectra: CAMB's `scalCls`.
    Scalar,
}

/// The potential, if a table at every l has one that can be used. A fault in it matters only to lensing, which then
/// finds none.
pub(super) fn read(values: &Values, reading: &Reading) -> Option<Potential> {
    let Values { sheet, layout, rows, l, scaling, factors } = *values;
    let (places, says_phi) = find(values, reading)?;
    let tt = layout.find(Role::Power(TT)).filter(|_| layout.quantity.is_none())?;
    let form = match scaling {
        _ if says_phi => Form::Plain,
        Scaling::Dl if sheet.columns[places[0]?].iter().all(|value| value.abs() < 1.0) => Form::Deflection,
        Scaling::Dl => Form::Scalar,
        _ => Form::Plain,
    };
    let column = |at: usize, is_cross: bool| {
        let scale = |l: f64| match (form, is_cross) {
            (Form::Plain, _) => scaling.at(l),
            (Form::Deflection, false) => Scaling::Deflection.at(l),
            (Form::Deflection, true) => (l * (l + 1.0)).powf(1.5) / TAU,
            (Form::Scalar, false) => Scaling::Scalar.at(l),
            (Form::Scalar, true) => l.powi(3) * T_CMB,
        };
        let unit = if is_cross { factors[tt].sqrt() } else { 1.0 };
        let value = |(&row, &l): (&usize, &f64)| {
            if l == 0.0 { 0.0 } else { sheet.columns[at][row] * unit / scale(l) }
        };
        std::iter::repeat_n(0.0, l[0] as usize).chain(rows.iter().zip(l).map(value)).collect::<Vec<f64>>()
    };
    Potential::new(
        column(places[0]?, false),
        places[1].map(|at| column(at, true)),
        places[2].map(|at| column(at, true)),
    )
    .ok()
}

/// The three columns, and whether the first is named as CLASS names φ itself.
fn find(Values { sheet, layout, .. }: &Values, reading: &Reading) -> Option<([Option<usize>; 3], bool)> {
    let by_name = |names: &[String], skip: usize| {
        let words: Vec<String> = names.iter().map(|name| names::quantity(name).to_lowercase()).collect();
        let places =
            NAMES.map(|known| Some(skip + words.iter().position(|word| known.contains(&word.as_str()))?));
        places[0].map(|at| (places, words[at - skip] == "phiphi"))
    };
    if let Some(list) = &reading.options.cl_columns {
        let given: Vec<String> = list.split(',').map(|name| name.trim().to_owned()).collect();
        let has_l = given.iter().any(|name| names::role(name) == Role::L);
        if let Some(found) = by_name(&given, usize::from(!has_l && layout.find(Role::L).is_some())) {
            return Some(found).filter(|found| found.0.iter().flatten().all(|&at| at < sheet.columns.len()));
        }
    }
    match &sheet.names {
        Some(names) => by_name(names, 0),
        None if reading.options.cl_columns.is_none() => unnamed(layout),
        None => None,
    }
}

/// The layouts of `lenspotentialCls`, of CLASS, of `scalCls` and of Planck's theory.
fn unnamed(layout: &Layout) -> Option<([Option<usize>; 3], bool)> {
    let (first, says_phi) = match (&layout.pairs()[..], layout.roles.len(), layout.find(Role::L)?) {
        ([TT, EE, BB, TE], 8, 0) | ([TT, TE, EE, BB], 6, 0) => (5, false),
        ([TT, EE, TE, BB], 8, 0) => (5, true),
        ([TT, EE, TE], 6 | 7, 0) => (4, false),
        _ => return None,
    };
    Some(([0, 1, 2].map(|k| Some(first + k).filter(|&at| at < layout.roles.len())), says_phi))
}
