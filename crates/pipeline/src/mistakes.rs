//! Inputs that are valid, but very likely not what was meant.

use crate::context::Run;
use data::{Power, Sky, Topic};
use sht::{Real, internal::is_usable};

/// HEALPix's mark for a missing pixel stays within these sizes through a change of unit, a taper or a square.
const MARK_SIZES: std::ops::Range<f64> = 1e15..1e75;
/// Powers of two between such marks and the sky: if the marks have one sign, and if they have both.
const GAPS: [usize; 2] = [36, 60];

/// Warns if a polarised sky is to be drawn from rows that seem to be in healpy's old order.
pub(crate) fn warn_of_old_order(model: &Power, pol: bool, run: &mut Run) {
    if let Some(hint) = model.spectrum().filter(|_| pol).and_then(|spectrum| spectrum.old_order()) {
        run.warn(Topic::Fields, format!("{}: {hint}", model.name()));
    }
}

/// Warns of the first array of a sky that has [`scaled_marks`].
pub(crate) fn warn_of_scaled_marks<T: Real>(sky: &Sky<T>, run: &mut Run) {
    let maps = sky.maps().unwrap_or_default().iter().map(|map| map.as_slice());
    let images = sky.images().unwrap_or_default().iter().map(|image| image.as_slice());
    if let Some(text) = maps.chain(images).find_map(|pixels| scaled_marks(sky.name(), pixels)) {
        run.warn(Topic::Pixels, text);
    }
}

/// What to say if some pixels are huge, with no sizes between them and the rest. Arithmetic on a map with UNSEEN
/// pixels leaves it so, and they are then no longer known to be missing.
pub fn scaled_marks<T: Real>(name: &str, pixels: &[T]) -> Option<String> {
    // Without a branch, since nearly every map ends here.
    if !pixels.iter().fold(false, |any, pixel| any | MARK_SIZES.contains(&pixel.to_f64().abs())) {
        return None;
    }
    let values =
        || pixels.iter().map(|pixel| pixel.to_f64()).filter(|&value| is_usable(value) && value != 0.0);
    let exponent = |value: f64| (value.abs().to_bits() >> 52) as usize;
    let mut counts = [0usize; 2048];
    values().for_each(|value| counts[exponent(value)] += 1);
    let present = Vec::from_iter((0..counts.len()).filter(|&power| counts[power] > 0));
    let sizes = exponent(MARK_SIZES.start)..exponent(MARK_SIZES.end);
    let gap = present.windows(2).find(|pair| pair[1] - pair[0] > GAPS[0] && sizes.contains(&pair[1]))?;
    let huge = || values().filter(|&value| exponent(value) >= gap[1]);
    let (count, negative) = (huge().count(), huge().filter(|&value| value < 0.0).count());
    // A field of both signs is 2⁻⁵³ of its size where it crosses zero.
    if (1..count).contains(&negative) && gap[1] - gap[0] <= GAPS[1] {
        return None;
    }
    Some(format!(
        "{name} has huge pixels ({count}), such as {:.4e}, which are taken as data: if they were UNSEEN \
         (-1.6375e30) before some arithmetic, set them to NaN",
        huge().next()?
    ))
}
