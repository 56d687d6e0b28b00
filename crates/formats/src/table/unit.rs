//! The unit of a spectrum.

use super::columns::Layout;
use super::kind::Scaling;
use super::names::{self, Role};
use super::shape::{T_CMB, is_cmb};
use super::sheet::{Origin, Sheet};
use crate::base::quote::{printable, quoted};
use crate::model::metadata::POWER_UNIT;
use crate::model::options::ClUnit;
use crate::model::reading::Reading;
use data::internal::{microkelvin, square_root};
use spectra::Pair::TT;

/// What takes each column to the unit that is recorded, and words for that.
pub(super) struct Conversion {
    pub factors: Vec<f64>,
    pub words: Option<String>,
}

/// Records the unit, by the option, by what each column states, by the comments, or by the size of the CMB.
pub(super) fn decide(
    sheet: &Sheet,
    layout: &Layout,
    l: &[f64],
    scaling: Scaling,
    reading: &mut Reading,
) -> Conversion {
    let uniform =
        |factor: f64, words: Option<String>| Conversion { factors: vec![factor; sheet.columns.len()], words };
    let powers = || (0..sheet.columns.len()).filter(|&at| matches!(layout.roles[at], Role::Power(_)));
    let largest = |at: usize| sheet.columns[at].iter().fold(0f64, |peak, value| peak.max(value.abs()));
    let (peak, tt) = (powers().map(largest).fold(0.0, f64::max), layout.find(Role::Power(TT)));
    let is_other = layout.quantity.is_some();
    let has_its_shape = !is_other
        && tt.is_some_and(|at| {
            let dl =
                |(&l, value): (&f64, &f64)| value * Scaling::Dl.at(l) / scaling.at(l).max(f64::MIN_POSITIVE);
            powers().count() > 2 || is_cmb(l, &l.iter().zip(&sheet.columns[at]).map(dl).collect::<Vec<_>>())
        });
    let names = sheet.names.as_deref().unwrap_or_default();
    let named_tt = !is_other
        && tt
            .and_then(|at| names.get(at))
            .is_some_and(|name| !names::names_no_pair(name) && names::role(name) == Role::Power(TT));

    let units = || powers().filter_map(|at| sheet.units[at].as_deref());
    let stated = units().find(|unit| temperature(unit).is_some()).or(units().next());
    let odd = units().find(|&unit| Some(unit) != stated && temperature(unit).is_none());
    if let Some(odd) = odd.filter(|_| reading.options.cl_unit.is_none()) {
        reading.warn(format!(
            "its spectra are in different units, and those in {} are not converted",
            quoted(odd)
        ));
    }
    let metadata = &mut reading.found.metadata;
    if reading.options.cl_unit.is_none() {
        match stated.map(|square| (square, square_root(square).map(|root| (root, microkelvin(root))))) {
            _ if metadata.is_ours() => {
                if let Some(square) = stated {
                    metadata.set_squared_unit(square);
                }
                return uniform(1.0, metadata.unit().map(in_square_of));
            }
            // The CMB at thousands of K² has lost a µ to some encoding.
            Some((_, Some((_, Some(1e6)))))
                if sheet.origin == Origin::Text && has_its_shape && peak >= 1e-3 => {}
            Some((_, Some((root, Some(scale))))) => {
                let kept = sheet.origin == Origin::Fits || is_other;
                metadata.set_unit(Some(if kept { root } else { "uK" }));
                return per_column(sheet, layout, root, scale, if kept { scale } else { 1.0 });
            }
            Some(_) if sheet.origin == Origin::Text && has_its_shape => {}
            Some((_, Some((root, None)))) => {
                metadata.set_unit(Some(root));
                if metadata.unit().is_some() {
                    return uniform(1.0, Some(in_square_of(root)));
                }
            }
            Some((unit, None)) if unit.contains(['^', '/', '*']) => {
                metadata.set_record(POWER_UNIT, unit.into());
                return uniform(1.0, Some(format!("in {}", printable(unit))));
            }
            _ => {}
        }
    }

    let text =
        format!("{} {} {}", sheet.comments, names.join(" "), stated.unwrap_or_default()).to_lowercase();
    let text = text
        .replace(['µ', 'μ'], "u")
        .replace(['^', '*', ']', ')', '_', '{', '}'], "")
        .replace('²', "2")
        .replace("cmb2", "2");
    let says = |any: &[&str]| text.split(|c: char| !c.is_alphanumeric()).any(|word| any.contains(&word));
    // In a table of the CMB's spectra, what the comments say of units is said of those.
    let beside_the_cmb = is_other && names.iter().any(|name| names::role(name) == Role::Power(TT));
    let size = tt.map(largest).filter(|&peak| peak > 0.0 && scaling == Scaling::Dl && !is_other);
    let (unit, guessed) = match (reading.options.cl_unit, size) {
        (Some(unit), _) => (unit, false),
        _ if beside_the_cmb => return uniform(1.0, None),
        _ if says(&["dimensionless"]) && peak < 1e-6 && (has_its_shape || named_tt) => {
            (ClUnit::Dimensionless, false)
        }
        _ if says(&["uk2", "muk2", "microk2"]) => (ClUnit::Microkelvin, false),
        _ if is_other && says(&["mk2", "k2"]) => {
            let root = if says(&["mk2"]) { "mK" } else { "K" };
            metadata.set_unit(Some(root));
            return uniform(1.0, Some(in_square_of(root)));
        }
        _ if says(&["mk2"]) => (ClUnit::Millikelvin, false),
        _ if says(&["k2"]) && peak < 1e-3 => (ClUnit::Kelvin, false),
        // The first peak is 8e-10 as (ΔT/T)², 6e-9 in K², and 6e3 in µK².
        (_, Some(..2.1e-9)) if has_its_shape => (ClUnit::Dimensionless, true),
        (_, Some(..1e-7)) if has_its_shape => (ClUnit::Kelvin, true),
        (_, Some(10.0..)) if has_its_shape || named_tt => (ClUnit::Microkelvin, false),
        // Planck's header.
        _ if names.iter().any(|name| name == "-dDl") && peak > 1e-3 => (ClUnit::Microkelvin, false),
        _ if says(&["dimensionless"]) && (is_other || peak < 1e-6) => {
            metadata.set_record(POWER_UNIT, "dimensionless".into());
            if !is_other {
                let option = reading.options.spell("cl-unit", "dimensionless");
                reading.warn(format!(
                    "it is left dimensionless; if it is the CMB's (ΔT/T)², {option} gives µK²"
                ));
            }
            return uniform(1.0, Some("dimensionless".into()));
        }
        _ => return uniform(1.0, None),
    };
    metadata.set_unit(Some("uK"));
    let (factor, words) = match unit {
        ClUnit::Microkelvin => (1.0, "in µK²"),
        ClUnit::Millikelvin => (1e6, "in mK², converted to µK²"),
        ClUnit::Kelvin => (1e12, "in K², converted to µK²"),
        ClUnit::Dimensionless => (T_CMB * T_CMB, "dimensionless, converted to µK² with T = 2.7255 K"),
    };
    if reading.options.cl_unit.is_none() && says(&["uk2", "muk2", "microk2"]) && says(&["mk2"]) {
        let option = reading.options.spell("cl-unit", "mK");
        reading.warn(format!(
            "it speaks of both µK² and mK², and is taken to be {words}; if all is in mK², give {option}"
        ));
    }
    if guessed {
        let option = reading.options.spell("cl-unit", "uK");
        reading.warn(format!("by its size alone it is taken to be {words}; {option} leaves it as it is"));
    }
    uniform(factor, Some(words.into()))
}

/// How many µK the root of a spectrum's unit is.
fn temperature(square: &str) -> Option<f64> {
    microkelvin(square_root(square)?)
}

fn in_square_of(root: &str) -> String {
    format!("in {}²", if root == "uK" { "µK".into() } else { printable(root) })
}

/// Each column from the temperature that it states to `target` µK. One that states none is as its spectrum, or
/// else as the first, which is in `root`: `scale` µK.
fn per_column(sheet: &Sheet, layout: &Layout, root: &str, scale: f64, target: f64) -> Conversion {
    let stated = |at: usize| Some(temperature(sheet.units[at].as_deref()?).unwrap_or(target));
    let factor = |(at, role): (usize, &Role)| {
        let owner = if let Role::Sigma(pair) | Role::Bar(pair, _) = role {
            layout.find(Role::Power(*pair))
        } else {
            None
        };
        (stated(at).or(owner.and_then(stated)).unwrap_or(scale) / target).powi(2)
    };
    let factors: Vec<f64> = layout.roles.iter().enumerate().map(factor).collect();
    let read = || factors.iter().zip(&layout.roles).filter(|(_, role)| matches!(role, Role::Power(_)));
    let mixed = read().any(|(factor, _)| *factor != (scale / target).powi(2));
    let to = in_square_of(if scale == target { root } else { "uK" }).replacen("in", "to", 1);
    let words = match (mixed, scale == target) {
        (true, _) => format!("in several units, converted {to}"),
        (false, true) => in_square_of(root),
        (false, false) => format!("{}, converted {to}", in_square_of(root)),
    };
    Conversion { factors, words: Some(words) }
}
