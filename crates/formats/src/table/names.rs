//! What a column's name says.

use crate::model::options::ClKind;
use spectra::Pair;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    L,
    /// The ends of a band.
    First,
    Last,
    Power(Pair),
    Sigma(Pair),
    /// One side of an asymmetric error bar.
    Bar(Pair, Side),
    /// An error that does not say whose it is. [`roles`] leaves these; a layout has none.
    Error(Option<Side>),
    /// Known, but not read beside the CMB's spectra: the lensing potential, a best fit.
    Skipped,
    Unknown,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Below,
    Above,
}

const L: &[&str] =
    &["l", "ell", "ells", "ls", "el", "multipole", "multipoles", "multipolel", "multipolemoment"];
/// CAMB's and CLASS's columns for lensing.
const LENSING: &[&str] = &[
    "pp", "tp", "ep", "pt", "pe", "pxp", "txp", "exp", "pxt", "pxe", "phiphi", "tphi", "ephi", "phi", "dd",
    "dt", "de", "td", "ed", "kk",
];
/// Words that name a spectrum that is not the CMB's.
const OTHERS: &[&str] = &[
    "gg",
    "gk",
    "kg",
    "tg",
    "yy",
    "y",
    "sz",
    "tsz",
    "ksz",
    "cib",
    "kappa",
    "convergence",
    "lens",
    "dens",
    "shear",
    "galaxy",
    "galaxies",
    "dust",
    "sync",
];
/// Names that say nothing of what a spectrum is of.
const GENERIC: &[&str] = &[
    "power",
    "spectrum",
    "powerspectrum",
    "value",
    "values",
    "data",
    "ps",
    "p",
    "col",
    "column",
    "v",
    "arr",
];
const ERRORS: &[&str] = &["sigma", "errors", "error", "err", "std", "uncertainty"];

/// The name in lower-case letters and digits, without its unit or CLASS's number, and with l(l+1)/2π as `dl`.
fn normal(name: &str) -> String {
    let lower = name
        .to_lowercase()
        .replace('ℓ', "l")
        .replace('π', "pi")
        .replace("\\ell", "l")
        .replace(['*', ' '], "");
    let numbered = lower.split_once(':').filter(|(number, _)| number.parse::<usize>().is_ok());
    let mut name = numbered.map_or(lower.as_str(), |split| split.1).replace("ell(ell+1)", "l(l+1)");
    let scaled = name.contains("l(l+1)");
    if scaled {
        name = ["l(l+1)", "(2pi)", "2pi", "2/pi", "c_ell", "c_l", "cl"]
            .iter()
            .fold(name, |name, part| name.replace(part, ""));
    }
    // Brackets hold a unit, unless they hold the pair: Cl(TT).
    let mut pieces = name.split(['[', '(']);
    let mut kept = pieces.next().unwrap_or_default().to_owned();
    kept.extend(pieces.filter_map(|piece| piece.get(..2).filter(|two| two.parse::<Pair>().is_ok())));
    let word: String = kept.chars().filter(|c| c.is_alphanumeric()).collect();
    let word =
        ["uk2", "muk2", "µk2", "μk2"].iter().rev().find_map(|unit| word.strip_suffix(unit)).unwrap_or(&word);
    format!("{}{word}", if scaled { "dl" } else { "" })
}

fn pair(word: &str) -> Option<Pair> {
    // HEALPix's C++ and CAMB's FITS files have "T-E cross corr." and "E-T cross corr.".
    if let Some(fields) = word.strip_suffix("crosscorr") {
        let (a, b) = fields.parse::<Pair>().ok()?.fields();
        return Pair::ALL.iter().copied().find(|pair| pair.fields() == (a.min(b), a.max(b)));
    }
    match word {
        "temperature" | "temp" | "txt" => Some(Pair::TT),
        "gradient" | "grad" | "gg" | "exe" | "emode" => Some(Pair::EE),
        "curl" | "cc" | "bxb" | "bmode" => Some(Pair::BB),
        "gt" | "tg" | "txe" => Some(Pair::TE),
        "cg" | "gc" | "exb" => Some(Pair::EB),
        "ct" | "tc" | "txb" => Some(Pair::TB),
        _ => word.parse().ok(),
    }
}

/// The pair in a name such as `TT` or `Dl_TE`, and the kind if it says. `Cl` alone names no pair.
fn power(word: &str) -> Option<(Option<Pair>, Option<ClKind>)> {
    if let Some(pair) = pair(word) {
        return Some((Some(pair), None));
    }
    [("d", ClKind::Dl), ("c", ClKind::Cl)].into_iter().find_map(|(letter, kind)| {
        ["ells", "ell", "ls", "l", ""].into_iter().find_map(|tail| {
            let stem = format!("{letter}{tail}");
            match word.strip_prefix(&stem).or(word.strip_suffix(&stem))? {
                "" if !tail.is_empty() => Some((None, Some(kind))),
                rest => Some((Some(pair(rest)?), Some(kind))),
            }
        })
    })
}

/// Whether the name is a bare `Cl` or `Dl`, which is taken as TT.
pub(super) fn names_no_pair(name: &str) -> bool {
    matches!(power(&normal(name)), Some((None, _)))
}

/// What a name says by itself.
pub(crate) fn role(name: &str) -> Role {
    let word = normal(name);
    let of_l = |ends: &[&str]| L.iter().filter_map(|l| word.strip_prefix(l)).any(|rest| ends.contains(&rest));
    let error = |ends: &[&str]| {
        let stems = ERRORS.iter().chain(&["ddl", "dcl"]);
        stems.filter_map(|stem| word.strip_prefix(stem)).any(|rest| ends.contains(&rest))
    };
    if error(&[""]) {
        Role::Error(
            [('-', Side::Below), ('+', Side::Above)].iter().find(|it| name.starts_with(it.0)).map(|it| it.1),
        )
    } else if error(&["down", "lo", "low", "minus"]) {
        Role::Error(Some(Side::Below))
    } else if error(&["up", "hi", "high", "plus"]) {
        Role::Error(Some(Side::Above))
    } else if name.starts_with(['+', '-', '±'])
        || LENSING.contains(&word.as_str())
        || ["bestfit", "vv"].contains(&word.as_str())
    {
        Role::Skipped
    } else if of_l(&["", "eff", "mean", "center", "centre", "mid", "bin"]) || word == "meanl" {
        Role::L
    } else if of_l(&["min", "lo", "low"]) {
        Role::First
    } else if of_l(&["max", "hi", "high"]) {
        Role::Last
    } else if let Some((pair, _)) = without_error(&word).and_then(power) {
        Role::Sigma(pair.unwrap_or(Pair::TT))
    } else {
        power(&word).map_or(Role::Unknown, |(pair, _)| Role::Power(pair.unwrap_or(Pair::TT)))
    }
}

fn without_error(word: &str) -> Option<&str> {
    ERRORS.iter().find_map(|stem| word.strip_prefix(stem).or(word.strip_suffix(stem)))
}

/// What a table's names say together.
///
/// G and C are HEALPix's gradient and curl only in its company, or as in `G-T`: elsewhere `gg` is galaxies.
/// Whichever way round HEALPix spells a cross term, those of two maps come as TE, TB, EB and then ET, BT, BE.
pub(super) fn roles(names: &[String]) -> Vec<Role> {
    let words: Vec<String> =
        names.iter().map(|name| normal(without_error(&normal(name)).unwrap_or(name))).collect();
    let stems: Vec<String> = names.iter().map(|name| normal(&quantity(name))).collect();
    let has = |word: &str| stems.iter().any(|stem| stem == word);
    let healpix = has("temperature") || has("gradient") || has("curl") || has("gg") && has("cc");
    let is_hyphenated = |name: &str| matches!(name.as_bytes(), [_, b'-', _]);
    let mut roles: Vec<Role> = Vec::new();
    for ((name, word), stem) in names.iter().zip(&words).zip(&stems) {
        let short = ["gg", "cc", "gt", "tg", "cg", "gc", "ct", "tc"]
            .iter()
            .any(|it| stem == it || word.ends_with(it));
        roles.push(match role(name) {
            Role::Power(_) | Role::Sigma(_) if short && !healpix && !is_hyphenated(name) => Role::Unknown,
            Role::Power(pair)
                if (short || word.ends_with("crosscorr")) && roles.contains(&Role::Power(pair)) =>
            {
                let (a, b) = pair.fields();
                Role::Power(Pair::ALL.iter().copied().find(|other| other.fields() == (b, a)).unwrap_or(pair))
            }
            role => role,
        });
    }
    roles
}

/// The name without its unit, and the unit: `TT [uK^2]`. CLASS's `lens[1]` and `Cl(TT)` have none.
pub(crate) fn split_unit(name: &str) -> (&str, Option<&str>) {
    let split = || {
        let open = if name.ends_with(']') {
            name.rfind('[')
        } else {
            name.find('(').filter(|_| name.ends_with(')'))
        }?;
        let unit = name[open + 1..name.len() - 1].trim();
        let formula = unit.contains("pi") || unit.contains('π') || unit.contains("+1");
        let known = data::internal::square_root(unit).and_then(data::internal::microkelvin).is_some();
        let is_unit =
            known || unit.eq_ignore_ascii_case("dimensionless") || unit.contains(['^', '/']) && !formula;
        is_unit.then(|| (name[..open].trim(), Some(unit)))
    };
    split().unwrap_or((name, None))
}

/// The name without CLASS's number, its unit, or a `Cl_` or `_Dl`; and the kind that those give.
fn split_kind(name: &str) -> (&str, Option<ClKind>) {
    let name = split_unit(name).0;
    let name =
        name.split_once(':').filter(|(number, _)| number.parse::<usize>().is_ok()).map_or(name, |it| it.1);
    let is_mark = |c: char| "_^ -".contains(c);
    let kind = |affix: &str| power(&normal(affix)).filter(|found| found.0.is_none())?.1;
    let marks = || name.match_indices(is_mark).map(|(at, _)| (&name[..at], &name[at + 1..]));
    let before = marks().take(3).find_map(|(affix, rest)| Some((rest, kind(affix)?)));
    match before.or_else(|| marks().rev().take(3).find_map(|(rest, affix)| Some((rest, kind(affix)?)))) {
        Some((rest, kind)) if !rest.is_empty() => (rest.trim_matches(['{', '}', '$']), Some(kind)),
        _ => (name, None),
    }
}

/// What a spectrum is of, as the file spells it: `gg` for `cl_gg`.
pub(super) fn quantity(name: &str) -> String {
    split_kind(name).0.trim().to_owned()
}

/// Whether the name is known as that of a spectrum that is not the CMB's.
pub(crate) fn is_other(name: &str) -> bool {
    let word = normal(&quantity(name));
    let window = word.strip_prefix('w').is_some_and(|rest| rest.contains("xw"));
    window || LENSING.contains(&word.as_str()) || OTHERS.contains(&word.as_str())
}

/// Whether the name is as `power` or `col2`.
pub(super) fn is_generic(name: &str) -> bool {
    let word = normal(name);
    word.is_empty() || word == "y" || GENERIC.contains(&word.trim_end_matches(|c: char| c.is_ascii_digit()))
}

/// Whether the name is that of the error of a spectrum, as `sigma_gg` is of `cl_gg`.
pub(super) fn is_error_of(name: &str, spectrum: &str) -> bool {
    without_error(&normal(name))
        .is_some_and(|rest| rest == normal(spectrum) || rest == normal(&quantity(spectrum)))
}

pub(crate) fn kind(name: &str) -> Option<ClKind> {
    match power(&normal(name)) {
        Some((_, kind)) => kind,
        None => split_kind(name).1,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_known_in_their_many_spellings() {
        let (cl, dl) = (Some(ClKind::Cl), Some(ClKind::Dl));
        for (name, pair, said) in [
            ("tt", Pair::TT, None),
            ("3:EE", Pair::EE, None),
            ("C-T", Pair::TB, None),
            ("C-G", Pair::EB, None),
            ("TxE", Pair::TE, None),
            ("D_ell^{BB} [uK^2]", Pair::BB, dl),
            ("Cl(TE)", Pair::TE, cl),
            ("EE_Dl", Pair::EE, dl),
            ("$D_\\ell$", Pair::TT, dl),
            ("l(l+1)C_l^EE/(2pi)", Pair::EE, dl),
            ("l*(l+1)*Cl/2/pi", Pair::TT, dl),
            ("C_ℓ", Pair::TT, cl),
        ] {
            assert_eq!((role(name), kind(name)), (Role::Power(pair), said), "{name}");
        }
        assert_eq!(["1:l", "ELL", "l_eff", "ℓ"].map(role), [Role::L; 4]);
        assert_eq!(["BestFit", "dT", "6:phiphi"].map(role), [Role::Skipped; 3]);
        assert_eq!(
            ["-dDl", "ERRUP", "err"].map(role),
            [Some(Side::Below), Some(Side::Above), None].map(Role::Error)
        );
        assert_eq!(
            ["cl_gg", "C_ell^{kk}", "2:lens[1]-lens[1]", "tSZ_Dl [uK^2]"].map(quantity),
            ["gg", "kk", "lens[1]-lens[1]", "tSZ"]
        );
        assert_eq!(["sigma_TE", "TE_err"].map(role), [Role::Sigma(Pair::TE); 2]);
    }
}
