//! Finding the full-sky ECP grid that a CAR image lies on.

use super::layout::{Axis, Layout};
use super::wcs::{Line, Wcs, rounding};
use crate::base::error::{Cause, refuse};
use sht::Grid;

/// No step is taken to be rounded by more than this fraction of itself: it has at least three digits.
const COARSEST: f64 = 5e-3;

/// The grid, and where the image's pixels are on it. `first_longitude` is the one that we recorded.
pub(super) fn locate(wcs: &Wcs, first_longitude: Option<f64>) -> Result<(Grid, Layout), Cause> {
    let (lon, lat) = (wcs.longitude, wcs.latitude);
    let (columns, intervals) = divisions(&lon, &lat)?;

    // Colatitudes in steps: whole on the grid with poles, and half-way on the other.
    let first = intervals as f64 / 2.0 + lat.step.signum() * lat.reference;
    let halves = (2.0 * first).round();
    if (2.0 * first - halves).abs() > 2e-4 {
        refuse!(
            Unsupported,
            "its rings sit on neither full-sky grid: they are {:.4} of a step from the pole, not 0 or 0.5",
            first.rem_euclid(1.0)
        );
    }
    let poles = halves % 2.0 == 0.0;
    let rings = intervals + usize::from(poles);
    let start = (halves / 2.0).floor();
    let end = start - lat.step.signum() * (lat.length - 1) as f64;
    if !(start.min(end) >= 0.0 && start.max(end) < rings as f64) {
        refuse!(Malformed, "its WCS puts some rows beyond a pole");
    }
    let grid = if poles { Grid::ecp_with_poles(rings) } else { Grid::ecp(rings) }?.with_columns(columns)?;

    // The first column's longitude, in steps. Its fraction is the grid's phase.
    let step = 360.0 / columns as f64;
    let first = wcs.centre / step - lon.step.signum() * lon.reference;
    if first.is_nan() || first.abs() > 1e9 {
        refuse!(Malformed, "its WCS puts the reference point {first:e} pixels away");
    }
    let slack = Some(rounding(wcs.centre) / step).filter(|&slack| wcs.centre != 0.0 && slack < COARSEST);
    let on = |phase: f64, slack: f64| (first - phase - (first - phase).round()).abs() <= slack + 1e-8;
    let (phase, radians) = match first_longitude.map(|radians| (radians.to_degrees() / step, radians)) {
        Some(recorded) if on(recorded.0, 0.0) => recorded,
        _ => {
            let phase = [0.0, 0.5].into_iter().find(|&phase| on(phase, slack.unwrap_or(0.0)));
            // Rounded, so that two files on one grid give equal grids.
            let phase = phase.unwrap_or((first.rem_euclid(1.0) * 1e11).round() / 1e11);
            (phase, (phase * step).to_radians())
        }
    };
    let column = (first - phase).round().rem_euclid(columns as f64) as usize;
    let layout = Layout {
        rows: Axis { start: start as usize, reversed: lat.step > 0.0, length: lat.length, full: rings },
        columns: Axis { start: column, reversed: lon.step < 0.0, length: lon.length, full: columns },
        transposed: wcs.transposed,
    };
    Ok((grid.with_first_longitude(radians)?, layout))
}

/// How many steps go round the equator, and how many from pole to pole.
fn divisions(lon: &Line, lat: &Line) -> Result<(usize, usize), Cause> {
    let (mut around, mut across) = (candidates(lon, 360.0)?, candidates(lat, 180.0)?);
    if around.is_empty() {
        refuse!(
            Unsupported,
            "its longitude step of {:?}° does not divide 360°, so it is on no full-sky grid",
            lon.step.abs()
        );
    }
    if across.is_empty() {
        refuse!(
            Unsupported,
            "its rings sit on neither full-sky grid: their step of {:?}° does not divide 180°",
            lat.step.abs()
        );
    }
    // Where the digits leave a choice, square pixels stay square, and an axis that can be whole is whole.
    let square =
        lon.step.abs() == lat.step.abs() && across.iter().any(|m| around.binary_search(&(2 * m)).is_ok());
    if square {
        across.retain(|m| around.binary_search(&(2 * m)).is_ok());
        narrow(&mut across, |m| 2 * m == lon.length || 2 * m + 1 == lon.length);
    }
    narrow(&mut across, |m| m == lat.length || m + 1 == lat.length);
    narrow(&mut across, |m| fits_between_poles(lat, m));
    if square {
        around = across.iter().map(|m| 2 * m).collect();
    }
    narrow(&mut around, |n| n == lon.length || n + 1 == lon.length);
    // Of a whole row and one with a repeated column, the even one is taken; rings likewise.
    for (choices, line) in [(&mut around, lon), (&mut across, lat)] {
        if choices[..] == [line.length - 1, line.length] {
            narrow(choices, |n| n % 2 == 0);
        }
    }
    match (&around[..], &across[..]) {
        (&[columns], &[intervals]) => Ok((columns, intervals)),
        _ => refuse!(
            Unsupported,
            "CDELT ({:?}°, {:?}°) has too few digits to tell which full-sky grid this part of the sky is on",
            lon.step,
            lat.step
        ),
    }
}

fn fits_between_poles(lat: &Line, intervals: usize) -> bool {
    lat.reference.max((lat.length - 1) as f64 - lat.reference) <= intervals as f64 / 2.0 + 1e-4
}

/// Keeps the choices that pass, if any does.
fn narrow(choices: &mut Vec<usize>, passes: impl Fn(usize) -> bool) {
    if choices.iter().any(|&choice| passes(choice)) {
        choices.retain(|&choice| passes(choice));
    }
}

/// The numbers of steps in `span` degrees that the step could have been rounded, or cut, from.
fn candidates(line: &Line, span: f64) -> Result<Vec<usize>, Cause> {
    let count = span / line.step.abs();
    if count > f64::from(1 << 21) {
        refuse!(
            Unsupported,
            "its step of {:e}° needs {count:.3e} pixels in {span}°, past the limits of a grid",
            line.step.abs()
        );
    }
    let between = |low: f64, high: f64| -> Vec<usize> {
        (((count * (1.0 - low)).ceil() as usize).max(1)..=(count * (1.0 + high)).floor() as usize).collect()
    };
    // Single precision, printed in full, looks exact.
    let exact = between(2e-7, 2e-7);
    if !exact.is_empty() || line.rounding > COARSEST {
        return Ok(exact);
    }
    let rounded = between(line.rounding, line.rounding * 1.01);
    let whole = |counts: &[usize]| counts.iter().any(|&n| n == line.length || n + 1 == line.length);
    let cut = between(2.0 * line.rounding, 0.0);
    Ok(if rounded.is_empty() || !whole(&rounded) && whole(&cut) { cut } else { rounded })
}
