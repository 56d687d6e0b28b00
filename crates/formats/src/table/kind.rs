//! Whether a spectrum holds C_l or D_l, and in what unit.

use super::columns::Layout;
use super::names::{self, Role};
use super::sheet::{Origin, Sheet};
use crate::base::error::Cause;
use crate::model::options::ClKind::{self, Cl, Dl};
use crate::model::options::ClUnit;
use crate::model::reading::Reading;
use spectra::Pair::{BB, EB, EE, TB, TE, TT};
use std::ops::RangeInclusive;

/// The CMB's temperature, in µK.
const T_CMB: f64 = 2.7255e6;

/// The median of the values whose l is in `range`.
fn median(l: &[f64], values: &[f64], range: RangeInclusive<f64>) -> Option<f64> {
    let mut inside: Vec<f64> =
        l.iter().zip(values).filter(|row| range.contains(row.0)).map(|row| *row.1).collect();
    inside.sort_by(f64::total_cmp);
    inside.get(inside.len() / 2).copied()
}

/// Dl if TT has the CMB's plateau and first peak, and Cl if it falls faster than l^−1.5 as no D_l does.
fn shape(l: &[f64], tt: &[f64]) -> Option<ClKind> {
    let level = |from, to| median(l, tt, from..=to);
    let last = l.iter().copied().fold(0.0, f64::max);
    let falls = |near: RangeInclusive<f64>, far: RangeInclusive<f64>| {
        let (a, b) = (median(l, tt, near.clone())?, median(l, tt, far.clone())?);
        let (la, lb) = (median(l, l, near)?, median(l, l, far)?);
        Some(b > 0.0 && a / b > ((lb + 0.5) / (la + 0.5)).powf(1.5))
    };
    let far = last.min(40.0);
    if last >= 8.0 && falls(2.0..=(far / 2.0).min(8.0), far / 2.0 + 1.0..=far) == Some(true) {
        return Some(Cl);
    }
    let peaked = match (level(8.0, 40.0).or(level(40.0, 80.0)), level(180.0, 260.0), level(380.0, 450.0)) {
        (Some(plateau), Some(peak), trough) if plateau > 0.0 => {
            (1.8..15.0).contains(&(peak / plateau)) && trough.is_none_or(|trough| trough < 0.9 * peak)
        }
        // Too short for the peak: the plateau is known by its height, near 1000 µK².
        (_, None, _) => match (level(2.0, (last / 2.0).max(2.0)), level(last / 2.0 + 1.0, last)) {
            (Some(low), Some(high)) => {
                (300.0..4000.0).contains(&low) && (0.7..6.0).contains(&(high / low)) && high != low
            }
            _ => false,
        },
        _ => false,
    };
    peaked.then_some(Dl)
}

/// What the text above the numbers says. CAMB and CLASS call D_l "Cls" too, so only "raw" says C_l.
fn commented(comments: &str) -> Option<ClKind> {
    let tight = comments.replace("ell", "l").replace('ℓ', "l").replace([' ', '*', '\\'], "");
    let words: Vec<&str> = comments.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let has = |any: &[&str]| words.iter().any(|word| any.contains(word));
    match (tight.contains("l(l+1)") || has(&["dl", "d_l", "d_ell", "dls", "d_ℓ"]), has(&["raw", "raw_cl"]))
    {
        (true, false) => Some(Dl),
        (false, true) => Some(Cl),
        _ => None,
    }
}

/// The kind, and how it is known.
pub(super) fn decide(
    sheet: &Sheet,
    layout: &Layout,
    l: &[f64],
    reading: &mut Reading,
) -> Result<(ClKind, &'static str), Cause> {
    let options = reading.options;
    let [cl, dl] = ["cl", "dl"].map(|value| options.spell("cl-kind", value));
    let ask = |why: &str| {
        Err(Cause::Ambiguous(format!("{why}: give {dl} if it holds D_l = l(l+1)C_l/2π, or {cl} if raw C_l")))
    };
    if let Some(kind) = options.cl_kind {
        return Ok((kind, "as given"));
    }
    if let Some(kind) = sheet.kind {
        return Ok((kind, "by its header"));
    }
    let given: Option<Vec<String>> =
        options.cl_columns.as_ref().map(|list| list.split(',').map(str::to_owned).collect());
    let kinds_in = |names: &Option<Vec<String>>| {
        names.iter().flatten().filter_map(|name| names::kind(name)).collect::<Vec<_>>()
    };
    let named =
        Some(kinds_in(&given)).filter(|kinds| !kinds.is_empty()).unwrap_or_else(|| kinds_in(&sheet.names));
    if named.contains(&Cl) && named.contains(&Dl) {
        return ask("its columns are named for both kinds of spectrum");
    }
    let shape = layout.find(Role::Power(TT)).and_then(|at| shape(l, &sheet.columns[at]));
    let (pairs, has_l) = (layout.pairs(), layout.find(Role::L).is_some());
    // The layouts of CAMB, CLASS and Planck, all of which hold D_l.
    let theory = has_l
        && [&[TT, EE, TE][..], &[TT, EE, BB, TE], &[TT, EE, TE, BB], &[TT, TE, EE, BB]].contains(&&pairs[..]);
    match (named.first(), commented(&sheet.comments), shape) {
        (Some(Dl), ..) => Ok((Dl, "by name")),
        (Some(Cl), Some(Dl), Some(Dl)) => Ok((Dl, "by its comments")),
        (Some(Cl), Some(Dl), None) => ask("its comments and its column names disagree"),
        (Some(Cl), _, Some(Dl)) | (None, Some(Cl), Some(Dl)) => {
            ask("it is labelled C_l, but has the shape of the CMB's D_l")
        }
        (Some(Cl), ..) => Ok((Cl, "by name")),
        (None, Some(Dl), Some(Cl)) => ask("its comments speak of D_l, but it falls as C_l does"),
        (None, Some(kind), _) => Ok((kind, "by its comments")),
        (None, None, _) if sheet.origin == Origin::Fits && !has_l => {
            if shape == Some(Dl) {
                reading
                    .warn(format!("it has the shape of the CMB's D_l; if that is what it holds, give {dl}"));
            }
            Ok((Cl, "as in all of healpy's files"))
        }
        (None, None, Some(Dl)) if has_l && pairs.len() > 2 => Ok((Dl, "by its layout and shape")),
        (None, None, Some(Dl)) => ask("it does not say what it holds, and has the shape of the CMB's D_l"),
        (None, None, Some(Cl)) => Ok((Cl, "by its shape")),
        (None, None, None) if theory && sheet.origin == Origin::Text => Ok((Dl, "by its layout")),
        (None, None, None) if !has_l || pairs == [TT] || pairs.starts_with(&[TT, EE, BB, TE, EB, TB]) => {
            Ok((Cl, "by default"))
        }
        (None, None, None) => ask("it does not say what it holds"),
    }
}

/// The factor that brings the values to the unit that this records, and words for it.
pub(super) fn unit(
    sheet: &Sheet,
    layout: &Layout,
    kind: ClKind,
    reading: &mut Reading,
) -> (f64, Option<String>) {
    let metadata = &mut reading.found.metadata;
    let largest = |at: usize| sheet.columns[at].iter().fold(0f64, |peak, value| peak.max(value.abs()));
    let tt = layout.find(Role::Power(TT)).map(largest).filter(|&peak| peak > 0.0);
    let peak = layout
        .pairs()
        .into_iter()
        .filter_map(|pair| layout.find(Role::Power(pair)))
        .map(largest)
        .fold(0.0, f64::max);
    let text = format!(
        "{} {}",
        sheet.comments,
        sheet.names.iter().flatten().map(|name| name.to_lowercase() + " ").collect::<String>()
    );
    let text = text
        .replace(['µ', 'μ'], "u")
        .replace(['^', '*', ']', ')', '_', '{', '}'], "")
        .replace('²', "2")
        .replace("cmb2", "2");
    let says = |any: &[&str]| text.split(|c: char| !c.is_alphanumeric()).any(|word| any.contains(&word));
    let (unit, guessed) = match (reading.options.cl_unit, tt.filter(|_| kind == Dl)) {
        (Some(unit), _) => (unit, false),
        _ if metadata.is_ours() || metadata.unit().is_some() => {
            return (
                1.0,
                metadata.unit().map(|unit| format!("in {}²", if unit == "uK" { "µK" } else { unit })),
            );
        }
        _ if says(&["dimensionless"]) && peak < 1e-6 => (ClUnit::Dimensionless, false),
        _ if says(&["uk2", "muk2", "microk2"]) => (ClUnit::Microkelvin, false),
        _ if says(&["mk2"]) => (ClUnit::Millikelvin, false),
        _ if says(&["k2"]) && peak < 1e-3 => (ClUnit::Kelvin, false),
        // The first peak is 8e-10 as (ΔT/T)², 6e-9 in K², and 6e3 in µK².
        (_, Some(..2.1e-9)) => (ClUnit::Dimensionless, true),
        (_, Some(..1e-7)) => (ClUnit::Kelvin, true),
        (_, Some(10.0..)) => (ClUnit::Microkelvin, false),
        _ => return (1.0, None),
    };
    metadata.set_unit(Some("uK"));
    let (factor, words) = match unit {
        ClUnit::Microkelvin => (1.0, "in µK²"),
        ClUnit::Millikelvin => (1e6, "in mK², converted to µK²"),
        ClUnit::Kelvin => (1e12, "in K², converted to µK²"),
        ClUnit::Dimensionless => (T_CMB * T_CMB, "dimensionless, converted to µK² with T = 2.7255 K"),
    };
    if guessed {
        let option = reading.options.spell("cl-unit", "uK");
        reading.warn(format!("by its size alone it is taken to be {words}; {option} leaves it as it is"));
    }
    (factor, Some(words.into()))
}
