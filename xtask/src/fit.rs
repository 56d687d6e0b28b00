//! Power laws through measurements.

/// The least-squares slope of log y against log x.
pub fn exponent(points: impl Iterator<Item = (f64, f64)>) -> f64 {
    let logs = Vec::from_iter(points.map(|(x, y)| (x.ln(), y.ln())));
    let mean = logs.iter().map(|(x, _)| x).sum::<f64>() / logs.len() as f64;
    logs.iter().map(|(x, y)| (x - mean) * y).sum::<f64>()
        / logs.iter().map(|(x, _)| (x - mean).powi(2)).sum::<f64>()
}
