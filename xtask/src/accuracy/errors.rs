//! How far one array is from another.

use sht::{Alm, Map, Real};

/// The root mean square and the largest of some errors. One NaN makes both NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Errors {
    pub rms: f64,
    pub max: f64,
}

impl Errors {
    pub fn of(errors: impl IntoIterator<Item = f64>) -> Self {
        let (mut squares, mut count, mut max) = (0.0, 0.0, 0f64);
        for error in errors {
            (squares, count, max) = (squares + error * error, count + 1.0, max.max(error.abs()));
        }
        let rms = f64::sqrt(squares / count);
        Self { rms, max: if rms.is_nan() { rms } else { max } }
    }

    /// |Δa_lm|, over all fields.
    pub fn of_alms<T: Real>(found: &[Alm<T>], expected: &[Alm<T>]) -> Self {
        let pairs = found.iter().flat_map(Alm::as_slice).zip(expected.iter().flat_map(Alm::as_slice));
        Self::of(pairs.map(|(a, b)| (a.re.to_f64() - b.re.to_f64()).hypot(a.im.to_f64() - b.im.to_f64())))
    }

    /// Differences of pixels, in units of the rms of those expected. Means are weighted by area.
    pub fn of_maps(found: &[Map], expected: &[Map]) -> Self {
        let (mut squares, mut power, mut max) = (0.0, 0.0, 0f64);
        for ((ring, found), (_, expected)) in
            found.iter().flat_map(Map::rings).zip(expected.iter().flat_map(Map::rings))
        {
            let errors = Self::of(found.iter().zip(expected).map(|(a, b)| a - b));
            squares += ring.pixel_area() * ring.pixels() as f64 * errors.rms.powi(2);
            power += ring.pixel_area() * expected.iter().map(|value| value * value).sum::<f64>();
            max = max.max(errors.max);
        }
        let (rms, area) = ((squares / power).sqrt(), 4.0 * std::f64::consts::PI * expected.len() as f64);
        Self { rms, max: if rms.is_nan() { rms } else { max / (power / area).sqrt() } }
    }
}
