//! The one test for a missing pixel.

/// HEALPix's mark for a missing pixel.
pub const UNSEEN: f64 = -1.6375e30;

/// Whether a pixel is missing: NaN, or HEALPix's −1.6375e30 as either precision rounds it.
///
/// An infinity is not missing. It is a fault in the data, which every calculation refuses.
///
/// ```
/// assert!(sht::is_missing(f64::NAN) && sht::is_missing(-1.6375e30f32));
/// assert!(!sht::is_missing(f64::NEG_INFINITY));
/// ```
#[inline]
pub fn is_missing(value: impl Into<f64>) -> bool {
    let value = value.into();
    value.is_nan() | ((value - UNSEEN).abs() < -1e-5 * UNSEEN)
}

/// Whether a value can enter a sum: it is neither missing nor infinite.
#[inline]
pub fn is_usable(value: f64) -> bool {
    value.is_finite() && !is_missing(value)
}
