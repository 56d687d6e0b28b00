//! A mask on another grid.

use crate::error::Result;
use sht::{Grid, Map, Ring, Workers};
use std::f64::consts::TAU;

/// Each pixel of `grid` gets the mean of the pixels of `mask` whose centres it holds, or else the nearest.
pub fn regridded(mask: &Map, grid: &Grid, workers: &Workers) -> Result<Map> {
    if mask.grid() == grid {
        return Ok(mask.cast()?);
    }
    let mut sources = Vec::from_iter(mask.rings());
    sources.sort_by(|a, b| a.0.colatitude().total_cmp(&b.0.colatitude()));
    let mut thetas = Vec::from_iter(grid.rings().iter().map(Ring::colatitude));
    thetas.sort_by(f64::total_cmp);
    thetas.dedup();

    let mut result = Map::zeros(grid)?;
    let fill = |(): &mut (), (ring, pixels): (&Ring, &mut [f64])| {
        let (theta, place) = (ring.colatitude(), thetas.partition_point(|&it| it < ring.colatitude()));
        let half_way = |other: f64| sources.partition_point(|it| it.0.colatitude() < (theta + other) / 2.0);
        let first = place.checked_sub(1).map_or(0, |above| half_way(thetas[above]));
        let end = thetas.get(place + 1).map_or(sources.len(), |&below| half_way(below));
        let distance = |k: &usize| (sources[*k].0.colatitude() - theta).abs();
        let around = first.saturating_sub(1)..sources.len().min(first + 1);
        let nearest = around.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0);
        let within = &sources[if first < end { first..end } else { nearest..nearest + 1 }];
        let area = |source: &Ring| source.pixel_area() * source.pixels() as f64 + f64::MIN_POSITIVE;
        let total: f64 = within.iter().map(|it| area(it.0)).sum();
        within
            .iter()
            .for_each(|(source, values)| add_ring(source, values, area(source) / total, ring, pixels));
    };
    workers.for_each(result.rings_mut(), || (), fill)?;
    Ok(result)
}

fn add_ring(source: &Ring, values: &[f64], share: f64, ring: &Ring, pixels: &mut [f64]) {
    // Positions are in the source's pixels, a turn ahead so that none is negative.
    let (n, width) = (values.len(), values.len() as f64 / pixels.len() as f64);
    let origin = (((ring.longitude(0) - source.longitude(0)) / TAU).rem_euclid(1.0) + 1.0) * n as f64;
    // As in a latitude cut, or far from any gap.
    if values.iter().all(|&value| value == values[0]) {
        return pixels.iter_mut().for_each(|pixel| *pixel += share * values[0]);
    }
    for (k, pixel) in pixels.iter_mut().enumerate() {
        let centre = origin + k as f64 * width;
        let [mut start, end] = [-0.5, 0.5].map(|side| (centre + side * width.max(1.0)) as u32 as usize + 1);
        let count = (end - start).clamp(1, n);
        while start >= n {
            start -= n;
        }
        let wrapped = (start + count).saturating_sub(n);
        let sum = values[start..start + count - wrapped].iter().sum::<f64>()
            + values[..wrapped].iter().sum::<f64>();
        *pixel += share * sum / count as f64;
    }
}
