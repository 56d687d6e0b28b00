//! What the names of units mean.

/// The symbol of a thermodynamic temperature, however it is spelled, and how many µK it is. An antenna
/// (Rayleigh–Jeans) temperature is none: its conversion depends on the frequency.
fn temperature(unit: &str) -> Option<(&'static str, f64)> {
    let mut word = unit.to_lowercase().replace(['µ', 'μ'], "u");
    for markup in ["\\mathrm", "\\rm", "\\text"] {
        word = word.replace(markup, "");
    }
    word.retain(|c| !"_ ,-()[]{}$\\".contains(c));
    let kinds = ["temperature", "thermodynamic", "thermo", "cmb"];
    let word = kinds.iter().fold(word.as_str(), |word, kind| word.trim_end_matches(kind));
    match ["kelvins", "kelvin", "k"].iter().find_map(|name| word.strip_suffix(name))? {
        "n" | "nano" => Some(("nK", 1e-3)),
        "u" | "mu" | "micro" => Some(("uK", 1.0)),
        "m" | "milli" => Some(("mK", 1e3)),
        "" => Some(("K", 1e6)),
        _ => None,
    }
}

/// How many µK a unit is, if it is a temperature: 1000 for `mK`.
pub fn microkelvin(unit: &str) -> Option<f64> {
    Some(temperature(unit)?.1)
}

/// The unit whose square this is: `uK` for `uK^2`, `K` for `Kelvin-squared`, and `Jy/sr` for `(Jy/sr)**2`.
/// `Jy/deg^2` is the square of none.
pub fn square_root(square: &str) -> Option<&str> {
    let square = square.trim();
    let symbol = |unit: &str| Some(temperature(unit)?.0);
    let Some(root) = ["^2", "^{2}", "**2", "²", "2"].iter().find_map(|power| square.strip_suffix(power))
    else {
        // The power is in words, or before a qualifier: `K^2_CMB`.
        let lower = square.to_lowercase();
        let power =
            ["squared", "square", "^2", "^{2}", "**2", "²", "2"].into_iter().find(|it| lower.contains(it))?;
        return symbol(&lower.replacen(power, "", 1));
    };
    let simple = root.chars().all(|c| c.is_alphanumeric() || c == '_') || symbol(root).is_some();
    root.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).or(simple.then_some(root))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn temperatures_are_known_in_each_producers_spelling() {
        let read =
            ["K_CMB", "Kcmb", "Kelvin", "mK, thermodynamic", "mK (thermo)", "micro-Kelvin", "$\\mu$K", "nK"];
        assert_eq!(read.map(microkelvin), [1e6, 1e6, 1e6, 1e3, 1e3, 1.0, 1.0, 1e-3].map(Some));
        assert_eq!(["K_RJ", "mK, antenna", "K km/s", "MJy/sr", "mask", ""].map(microkelvin), [None; 6]);
    }

    #[test]
    fn only_a_whole_square_has_a_root() {
        let read = ["Kelvin-squared", "uK^2_CMB", "K_CMB^2", "mK2", "(Jy/sr)**2", "square microkelvin"];
        assert_eq!(read.map(square_root), ["K", "uK", "K_CMB", "mK", "Jy/sr", "uK"].map(Some));
        assert_eq!(["Jy/deg^2", "Jy^2/sr", "counts/m2", "uK^2 sr", "uK"].map(square_root), [None; 5]);
    }
}
