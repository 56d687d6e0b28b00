//! Results that their precision cannot hold.

use crate::error::{Error, Result};
use data::Sky;
use sht::{Real, internal::is_usable};

/// Pixels, or the parts of coefficients.
fn numbers<T: Real>(sky: &Sky<T>) -> Vec<&[T]> {
    let maps = sky.maps().unwrap_or_default().iter().map(|map| map.as_slice());
    let images = sky.images().unwrap_or_default().iter().map(|image| image.as_slice());
    let alms = sky.alms().unwrap_or_default().iter().map(|alm| bytemuck::cast_slice(alm.as_slice()));
    maps.chain(images).chain(alms).collect()
}

/// The largest size of a value that is neither missing nor infinite.
pub(crate) fn largest<T: Real>(sky: &Sky<T>) -> f64 {
    let size = |value: &T| if is_usable(value.to_f64()) { value.to_f64().abs() } else { 0.0 };
    numbers(sky).into_iter().flatten().map(size).fold(0.0, |most, size| if size > most { size } else { most })
}

/// The size of the largest coefficients of skies with these spectra.
pub(crate) fn amplitude<'a>(spectra: impl Iterator<Item = &'a [f64]>) -> f64 {
    spectra.flatten().fold(0.0, |most: f64, cl| most.max(cl.abs())).sqrt()
}

/// Fails if a job's `result` left the range of `T`. `input` gives the size of what it was made from, and is asked only
/// if the result has NaN, or all but vanishes.
pub(crate) fn check<T: Real>(result: &Sky<T>, input: impl FnOnce() -> f64) -> Result<()> {
    let (name, least, most) = match size_of::<T>() {
        4 => ("f32", f64::from(f32::MIN_POSITIVE), f64::from(f32::MAX)),
        _ => ("f64", f64::MIN_POSITIVE, f64::MAX),
    };
    let (mut size, mut has_nan) = (0.0, false);
    for value in numbers(result).into_iter().flatten().map(|value| value.to_f64().abs()) {
        (size, has_nan) = (if value > size { value } else { size }, has_nan | value.is_nan());
    }
    let input = if has_nan || size < least { input() } else { 1.0 };
    // NaN is also a missing pixel, and zero can be exact. Only an input near an end makes them suspect.
    let (fault, way) = match () {
        () if size > most || has_nan && input > 1e-12 * most => ("overflows", "down"),
        () if size < least && input > 0.0 && input < 1e12 * least => ("is too small for", "up"),
        () => return Ok(()),
    };
    let or_double = if name == "f32" { ", or work in f64" } else { "" };
    Err(Error::Invalid(format!("the result {fault} {name}: scale the input {way}{or_double}").into()))
}

/// Fails if the squares of a sky's values, and so its spectra, are beyond f64.
pub(crate) fn check_square<T: Real>(sky: &Sky<T>) -> Result<()> {
    let size = largest(sky);
    if size == 0.0 || (1e-140..1e140).contains(&size) {
        return Ok(());
    }
    let text =
        format!("{} reaches {size:.1e}, so its spectrum is beyond the range of f64: rescale it", sky.name());
    Err(Error::Invalid(text.into()))
}
