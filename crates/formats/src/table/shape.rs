//! Whether a spectrum looks like the CMB's.

use crate::model::options::ClKind::{self, Cl, Dl};
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

/// The CMB's temperature, in µK.
pub(super) const T_CMB: f64 = 2.7255e6;

/// The median of the values whose l is in `range`.
fn median(l: &[f64], values: &[f64], range: RangeInclusive<f64>) -> Option<f64> {
    let mut inside: Vec<f64> =
        l.iter().zip(values).filter(|row| range.contains(row.0)).map(|row| *row.1).collect();
    inside.sort_by(f64::total_cmp);
    inside.get(inside.len() / 2).copied()
}

/// Dl if TT has the CMB's plateau and first peak, and Cl if it falls faster than l^−1.5 as no D_l does.
pub(super) fn shape(l: &[f64], tt: &[f64]) -> Option<ClKind> {
    let level = |from, to| median(l, tt, from..=to);
    let last = l.iter().copied().fold(0.0, f64::max);
    let falls = |near: RangeInclusive<f64>, far: RangeInclusive<f64>| {
        let (a, b) = (median(l, tt, near.clone())?, median(l, tt, far.clone())?);
        let (la, lb) = (median(l, l, near)?, median(l, l, far)?);
        Some(b > 0.0 && a / b > ((lb + 0.5) / (la + 0.5)).powf(1.5))
    };
    let far = last.min(40.0);
    if last >= 8.0 && falls(2.0..=(far / 2.0).min(8.0), far / 2.0 + 1.0..=far) == Some(true) {
        return Some(Cl);
    }
    let peaked = match (level(8.0, 40.0).or(level(40.0, 80.0)), level(180.0, 260.0), level(380.0, 450.0)) {
        (Some(plateau), Some(peak), trough) if plateau > 0.0 => {
            (1.8..15.0).contains(&(peak / plateau)) && trough.is_none_or(|trough| trough < 0.9 * peak)
        }
        // Too short for the peak: the plateau is known by its height, near 1000 µK².
        (_, None, _) => match (level(2.0, (last / 2.0).max(2.0)), level(last / 2.0 + 1.0, last)) {
            (Some(low), Some(high)) => {
                (300.0..4000.0).contains(&low) && (0.7..6.0).contains(&(high / low)) && high != low
            }
            _ => false,
        },
        _ => false,
    };
    peaked.then_some(Dl)
}

/// Whether these are the CMB's TT, as D_l or as C_l, in µK², K² or (ΔT/T)².
pub(super) fn is_cmb_either_way(l: &[f64], values: &[f64]) -> bool {
    let dl: Vec<f64> = l.iter().zip(values).map(|(l, cl)| cl * l * (l + 1.0) / TAU).collect();
    is_cmb(l, values) || is_cmb(l, &dl)
}

/// Whether these are the CMB's D_l^TT, in µK², K² or (ΔT/T)².
pub(super) fn is_cmb(l: &[f64], dl: &[f64]) -> bool {
    let scaled = |factor: f64| dl.iter().map(|value| value * factor).collect::<Vec<f64>>();
    [1.0, 1e12, T_CMB * T_CMB].into_iter().any(|factor| shape(l, &scaled(factor)) == Some(Dl))
}

/// Whether some later fifth of the rows is well above the first, which D_l mostly is and C_l seldom.
pub(super) fn rises(l: &[f64], values: &[f64]) -> bool {
    let mut rows: Vec<(f64, f64)> =
        l.iter().copied().zip(values.iter().copied()).filter(|row| row.0 >= 2.0).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let fifths = rows.chunks_exact((rows.len() / 5).max(1));
    let mut levels = fifths.map(|rows| rows.iter().map(|row| row.1).sum::<f64>());
    levels.next().is_some_and(|first| first >= 0.0 && levels.any(|level| level > 1.5 * first))
}
