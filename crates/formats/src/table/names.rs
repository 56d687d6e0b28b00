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
    /// Known, but not read: lensing potential, asymmetric errors.
    Skipped,
    Unknown,
}

const L: &[&str] =
    &["l", "ell", "ells", "ls", "el", "multipole", "multipoles", "multipolel", "multipolemoment"];
const SKIPPED: &[&str] = &[
    "pp", "tp", "ep", "pt", "pe", "phiphi", "tphi", "ephi", "phi", "dd", "dt", "de", "td", "ed", "kk",
    "bestfit", "ddl", "dcl", "err", "error", "errup", "errdown", "sigma", "std", "vv",
];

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
    match word {
        "temperature" | "temp" | "txt" => Some(Pair::TT),
        "gradient" | "grad" | "gg" | "exe" => Some(Pair::EE),
        "curl" | "cc" | "bxb" => Some(Pair::BB),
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

pub(crate) fn role(name: &str) -> Role {
    let word = normal(name);
    let of_l = |ends: &[&str]| L.iter().filter_map(|l| word.strip_prefix(l)).any(|rest| ends.contains(&rest));
    let sigma =
        ["sigma", "error", "err"].iter().find_map(|stem| word.strip_prefix(stem).or(word.strip_suffix(stem)));
    if name.starts_with(['+', '-', '±']) || SKIPPED.contains(&word.as_str()) {
        Role::Skipped
    } else if of_l(&["", "eff", "mean", "center", "centre", "mid", "bin"]) || word == "meanl" {
        Role::L
    } else if of_l(&["min", "lo", "low"]) {
        Role::First
    } else if of_l(&["max", "hi", "high"]) {
        Role::Last
    } else if let Some((pair, _)) = sigma.and_then(power) {
        Role::Sigma(pair.unwrap_or(Pair::TT))
    } else {
        power(&word).map_or(Role::Unknown, |(pair, _)| Role::Power(pair.unwrap_or(Pair::TT)))
    }
}

pub(super) fn kind(name: &str) -> Option<ClKind> {
    power(&normal(name))?.1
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
        assert_eq!(["-dDl", "+dDl", "dT", "6:phiphi"].map(role), [Role::Skipped; 4]);
        assert_eq!(["sigma_TE", "TE_err"].map(role), [Role::Sigma(Pair::TE); 2]);
    }
}
