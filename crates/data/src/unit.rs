//! What the names of units mean.

/// h/k, over the CMB's 2.7255 K.
const X_PER_GHZ: f64 = 6.626_070_15e-25 / 1.380_649e-23 / 2.7255;

/// The Rayleigh–Jeans µK of 1 Jy/sr at 1 GHz: c²/2kν².
const MICROKELVIN_PER_JANSKY: f64 = 1e-20 * 299_792_458.0 * 299_792_458.0 / (2.0 * 1.380_649e-23 * 1e18);

/// A unit's name without its markup and punctuation.
fn bare(unit: &str) -> String {
    let mut word = unit.replace(['µ', 'μ'], "u");
    for markup in ["\\mathrm", "\\rm", "\\text"] {
        word = word.replace(markup, "");
    }
    word.retain(|c| !"_ ,-()[]{}$\\".contains(c));
    word
}

/// The symbol of a thermodynamic temperature, however it is spelled, and how many µK it is. An antenna
/// (Rayleigh–Jeans) temperature is none: its conversion depends on the frequency.
fn temperature(unit: &str) -> Option<(&'static str, f64)> {
    let word = bare(&unit.to_lowercase());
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

/// How many Rayleigh–Jeans µK a unit is, if it is an antenna temperature.
fn antenna(unit: &str) -> Option<f64> {
    let word = bare(&unit.to_lowercase());
    let word = word.trim_end_matches("temperature");
    microkelvin(["rj", "rayleighjeans", "antenna", "ant"].iter().find_map(|kind| word.strip_suffix(kind))?)
}

/// How many Jy/sr a unit is, if it is an intensity. Only its case tells mega from milli.
fn janskys(unit: &str) -> Option<f64> {
    let mut word = bare(unit);
    word.retain(|c| !".*^".contains(c));
    let lower = word.to_ascii_lowercase();
    let prefix = ["jy/sr", "jysr1", "jy/steradian"].iter().find_map(|name| lower.strip_suffix(name))?;
    match &word[..prefix.len()] {
        "M" => Some(1e6),
        "k" | "K" => Some(1e3),
        "" => Some(1.0),
        "m" if word.contains("Jy") => Some(1e-3),
        _ => None,
    }
}

/// How many thermodynamic µK a temperature of either kind, or an intensity, is in a narrow band at `ghz`.
pub(crate) fn microkelvin_at(unit: &str, ghz: f64) -> Option<f64> {
    let half = X_PER_GHZ * ghz / 2.0;
    let antenna = || antenna(unit).or_else(|| Some(janskys(unit)? * MICROKELVIN_PER_JANSKY / (ghz * ghz)));
    microkelvin(unit).or_else(|| Some(antenna()? * (half.sinh() / half).powi(2)))
}

/// A frequency in GHz, from a number and perhaps its unit. A bare number is in GHz, as Planck's are, or from a million
/// on in Hz, as the FITS standard has it.
pub fn gigahertz(text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase();
    let units = [("thz", 1e-3), ("ghz", 1.0), ("mhz", 1e3), ("khz", 1e6), ("hz", 1e9)];
    let stated = units.iter().find_map(|(name, per_ghz)| Some((text.strip_suffix(name)?, *per_ghz)));
    let number: f64 = stated.map_or(text.as_str(), |it| it.0).trim().replace('d', "e").parse().ok()?;
    let ghz = number / stated.map_or(if number >= 1e6 { 1e9 } else { 1.0 }, |it| it.1);
    (ghz.is_finite() && ghz > 0.0).then_some(ghz)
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
    fn antenna_temperatures_and_intensities_are_known_in_each_producers_spelling() {
        let over = |unit, usual| {
            Some((microkelvin_at(unit, 100.0)? / microkelvin_at(usual, 100.0)?).log10().round())
        };
        let antenna = ["K_RJ", "Krj", "mK, antenna", "uK (Rayleigh-Jeans)", "mK antenna temperature"];
        assert_eq!(antenna.map(|unit| over(unit, "uK_RJ")), [6.0, 6.0, 3.0, 0.0, 3.0].map(Some));
        let intensity = ["MJy/sr", "MJY/SR", "MJy sr-1", "MJy.sr**-1", "kJy / sr", "mJy/sr"];
        assert_eq!(intensity.map(|unit| over(unit, "Jy/sr")), [6.0, 6.0, 6.0, 6.0, 3.0, -3.0].map(Some));
        assert_eq!(
            ["Jy/beam", "mjy/sr", "K_RJ km/s", "RJ"].map(|unit| microkelvin_at(unit, 100.0)),
            [None; 4]
        );
    }

    #[test]
    fn frequencies_are_known_in_each_producers_spelling() {
        let read = ["030", "28.4", "94 GHz", "1.43E11", "1.43D11", "408MHz"].map(gigahertz);
        assert_eq!(read, [30.0, 28.4, 94.0, 143.0, 143.0, 0.408].map(Some));
        assert_eq!(["W", "0", "-1", "nan", ""].map(gigahertz), [None; 5]);
    }

    #[test]
    fn only_a_whole_square_has_a_root() {
        let read = ["Kelvin-squared", "uK^2_CMB", "K_CMB^2", "mK2", "(Jy/sr)**2", "square microkelvin"];
        assert_eq!(read.map(square_root), ["K", "uK", "K_CMB", "mK", "Jy/sr", "uK"].map(Some));
        assert_eq!(["Jy/deg^2", "Jy^2/sr", "counts/m2", "uK^2 sr", "uK"].map(square_root), [None; 5]);
    }
}
