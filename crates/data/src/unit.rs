//! What the names of units mean.

/// How many µK a unit is, if it is a temperature: 1000 for `mK`.
pub fn microkelvin(unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase().replace(['_', ' ', ',', '-', '(', ')'], "").replace(['µ', 'μ'], "u");
    match unit.trim_end_matches("thermodynamic").trim_end_matches("cmb") {
        "uk" | "muk" | "microk" | "microkelvin" => Some(1.0),
        "mk" | "millik" | "millikelvin" => Some(1e3),
        "k" | "kelvin" => Some(1e6),
        _ => None,
    }
}

/// The unit whose square this is: `uK` for `uK^2`, and `Jy/sr` for `(Jy/sr)**2`.
pub fn square_root(square: &str) -> Option<&str> {
    let root = ["^2", "**2", "²", "2"].iter().find_map(|power| square.trim().strip_suffix(power))?;
    Some(root.strip_prefix('(').and_then(|inner| inner.strip_suffix(')')).unwrap_or(root))
}
