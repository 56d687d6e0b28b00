//! Passes over the pixels of a map that is to be analysed.

use crate::{Error, Mask};
use runtime::Workers;
use sht::{Map, Real, is_missing};
use std::sync::atomic::{AtomicUsize, Ordering};

/// How many pixels that the mask would use are missing from any of the maps, which share its grid.
pub(crate) fn count_missing<T: Real>(
    skies: &[&[Map<T>]],
    mask: Option<&Mask>,
    workers: &Workers,
) -> Result<usize, Error> {
    let mut maps: Vec<_> = skies.iter().copied().flatten().map(Map::rings).collect();
    let rings = std::iter::from_fn(move || {
        maps.iter_mut().map(|rings| Some(rings.next()?.1)).collect::<Option<Vec<_>>>()
    });
    let count = AtomicUsize::new(0);
    workers.for_each(
        rings.zip(Mask::rings_of(mask)),
        || (),
        |(), (fields, weights)| {
            // Without an early exit this is vectorised. Anything that is missing fails the comparison.
            let ordinary =
                |values: &&[T]| values.iter().fold(true, |all, value| all & (value.to_f64() > -1e30));
            if !fields.iter().all(ordinary) {
                let used = (0..fields[0].len()).filter(|&k| weights.is_none_or(|weights| weights[k] != 0.0));
                let missing = used.filter(|&k| fields.iter().any(|values| is_missing(values[k].to_f64())));
                count.fetch_add(missing.count(), Ordering::Relaxed);
            }
        },
    )?;
    Ok(count.into_inner())
}

/// In how many pixels a map has a value where the mask is zero.
pub(crate) fn count_unmasked<T: Real>(maps: &[Map<T>], mask: &Mask) -> usize {
    let has_value = |value: f64| value != 0.0 && !is_missing(value);
    let hidden = mask.as_map().as_slice().iter().enumerate().filter(|(_, weight)| **weight == 0.0);
    hidden.filter(|&(k, _)| maps.iter().any(|map| has_value(map.as_slice()[k].to_f64()))).count()
}

/// `to` = `from` (or `to` itself) × the mask × each ring's factor. A hidden pixel is zero whatever it held.
pub(crate) fn weigh_into<T: Real>(
    from: Option<&Map<T>>,
    to: &mut Map<T>,
    mask: Option<&Mask>,
    factors: Option<&[f64]>,
    workers: &Workers,
) -> Result<(), Error> {
    scale_into(from, to, mask, factors, |weight| weight, workers)
}

/// [`weigh_into`], with each of the mask's weights that is not zero taken as 1.
pub(crate) fn hide_into<T: Real>(
    from: Option<&Map<T>>,
    to: &mut Map<T>,
    mask: Option<&Mask>,
    factors: Option<&[f64]>,
    workers: &Workers,
) -> Result<(), Error> {
    scale_into(from, to, mask, factors, |_| 1.0, workers)
}

fn scale_into<T: Real>(
    from: Option<&Map<T>>,
    to: &mut Map<T>,
    mask: Option<&Mask>,
    factors: Option<&[f64]>,
    counted: impl Fn(f64) -> f64 + Sync,
    workers: &Workers,
) -> Result<(), Error> {
    let sources = from.into_iter().flat_map(Map::rings).map(Some).chain(std::iter::repeat(None));
    let jobs = to.rings_mut().zip(sources).zip(Mask::rings_of(mask)).enumerate();
    workers.for_each(
        jobs,
        || (),
        |(), (index, (((_, values), source), weights))| {
            if let Some((_, source)) = source {
                values.copy_from_slice(source);
            }
            let factor = factors.map_or(1.0, |factors| factors[index]);
            let weigh = |value: &mut T, weight: f64| {
                *value =
                    T::from_f64(if weight == 0.0 { 0.0 } else { value.to_f64() * counted(weight) * factor });
            };
            match weights {
                Some(weights) => {
                    values.iter_mut().zip(weights).for_each(|(value, &weight)| weigh(value, weight))
                }
                None => values.iter_mut().for_each(|value| weigh(value, 1.0)),
            }
        },
    )?;
    Ok(())
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (mut sums, (a, a_rest), (b, b_rest)) = ([0.0; 8], a.as_chunks::<8>(), b.as_chunks::<8>());
    for (a, b) in a.iter().zip(b) {
        for k in 0..8 {
            sums[k] += a[k] * b[k];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
