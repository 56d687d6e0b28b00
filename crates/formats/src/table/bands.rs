//! The range of each band, in a table of band powers.

use super::columns::Layout;
use super::names::Role;
use super::sheet::Sheet;
use crate::base::error::{Cause, from_spectra, refuse};
use crate::model::reading::Reading;
use spectra::Band;

/// Whether the table says that its rows are bands.
pub(super) fn stated(sheet: &Sheet, layout: &Layout) -> bool {
    ends(layout).is_some() || ["band width", "band ranges"].iter().any(|key| sheet.labels.get(key).is_some())
}

fn ends(layout: &Layout) -> Option<(usize, usize)> {
    layout.find(Role::First).zip(layout.find(Role::Last))
}

/// The bands about the rising multipoles `l`, which are those of the sheet's `rows`.
pub(super) fn find(
    sheet: &Sheet,
    layout: &Layout,
    rows: &[usize],
    l: &[f64],
    reading: &mut Reading,
) -> Result<Vec<Band>, Cause> {
    let ranges: Vec<(f64, f64)> = if let Some((first, last)) = ends(layout) {
        let mut ranges: Vec<_> =
            rows.iter().map(|&row| (sheet.columns[first][row], sheet.columns[last][row])).collect();
        // Where each band ends at the next one's start, the ends are not included.
        if ranges.len() > 1 && ranges.windows(2).all(|two| two[0].1 == two[1].0) {
            ranges.iter_mut().for_each(|range| range.1 -= 1.0);
        }
        ranges
    } else if let Some(width) = sheet.labels.number::<f64>("band width")? {
        l.iter().map(|l| (l - (width - 1.0) / 2.0, l + (width - 1.0) / 2.0)).collect()
    } else if let Some(list) = sheet.labels.get("band ranges") {
        let range = |text: &str| {
            text.split_once('-').and_then(|(a, b)| a.parse::<f64>().ok().zip(b.parse::<f64>().ok()))
        };
        let all: Vec<(f64, f64)> = list.split_whitespace().filter_map(range).collect();
        let about = |l: &f64| Some(all[all.binary_search_by(|(a, b)| ((a + b) / 2.0).total_cmp(l)).ok()?]);
        match l.iter().map(about).collect() {
            Some(ranges) => ranges,
            None => refuse!(Malformed, "its rows are not the bands that its header lists"),
        }
    } else {
        guess(l)
    };
    if let Some((first, last)) = ranges.iter().find(|(first, last)| !(*first >= 0.0 && last >= first)) {
        refuse!(Malformed, "a band runs from l = {first} to {last}");
    }
    let bands = ranges.iter().map(|&(first, last)| Band::new(first as usize, last as usize));
    let bands: Vec<Band> = bands.collect::<Result<_, _>>().map_err(from_spectra)?;
    let moved = bands.iter().zip(l).map(|(band, l)| (band.mean_l() - l).abs()).fold(0.0, f64::max);
    if moved > 1e-6 {
        reading.warn(format!(
            "its bands are taken as flat over whole multipoles, which moves their l by up to {moved:.2} but not their values"
        ));
    }
    Ok(bands)
}

/// Bands about each l, as wide as the distance to its nearer neighbour allows.
fn guess(l: &[f64]) -> Vec<(f64, f64)> {
    let mut next = 0.0;
    let band = |(at, &centre): (usize, &f64)| {
        let distances = [at.checked_sub(1), Some(at + 1)].map(|other| Some((l.get(other?)? - centre).abs()));
        let width = distances.into_iter().flatten().reduce(f64::min).unwrap_or(1.0);
        let first = (centre - (width - 1.0) / 2.0 - 1e-6).ceil().max(next);
        let last = (2.0 * centre - first).round().min(sht::MAX_LMAX as f64).max(first);
        next = last + 1.0;
        (first, last)
    };
    l.iter().enumerate().map(band).collect()
}
