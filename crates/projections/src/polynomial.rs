//! From an image to an ECP map by Lagrange interpolation: along the rows, then along the meridians.
//!
//! Q and U are smooth along both, and keep their signs through a pole, so they need no special care.

use crate::parallels::{Parallel, Parallels};
use crate::{Error, Image};
use runtime::Workers;
use runtime::internal::zeroed;
use sht::{Grid, Map, Real, is_missing};
use std::f64::consts::{PI, TAU};

/// Nodes on each side of a point.
const REACH: usize = 4;
/// The most that Σ|weight| may be. Uneven nodes, at a pole or an edge, get a lower degree to stay below it.
const MAX_GAIN: f64 = 3.0;

/// The image on `Grid::ecp(image.rows())`, with NaN wherever a missing pixel is within reach.
pub(crate) fn to_ecp<T: Real>(image: &Image<T>, workers: &Workers) -> Result<Map<T>, Error> {
    let mut map = Map::zeros(&Grid::ecp(image.rows())?)?;
    let (parallels, columns) = (Parallels::of_image(image), 2 * image.rows());
    let rows = parallels.as_slice();

    let mut even = zeroed::<T>(rows.len() * columns)?;
    workers.for_each(even.chunks_mut(columns).zip(rows), Vec::new, |values, (out, row)| {
        let known = |value: &T| if is_missing(value.to_f64()) { f64::NAN } else { value.to_f64() };
        values.clear();
        values.extend(image.as_slice()[row.start..][..row.pixels].iter().map(known));
        along_row(row, values, out);
    })?;

    workers.for_each(map.rings_mut(), Vec::new, |sums, (ring, out)| {
        // A meridian goes on through the poles, half a turn away: 2·rows nodes around a great circle.
        let count = rows.len() as isize;
        let south = rows.partition_point(|row| row.theta <= ring.colatitude()) as isize;
        let nodes: [(f64, usize, usize); 2 * REACH] = std::array::from_fn(|i| {
            let index = south + i as isize - REACH as isize;
            let (turns, place) = (index.div_euclid(2 * count) as f64, index.rem_euclid(2 * count));
            let row = place.min(2 * count - 1 - place) as usize;
            let (theta, shift) =
                if place < count { (0.0, 0) } else { (2.0 * (PI - rows[row].theta), columns / 2) };
            (rows[row].theta + theta + TAU * turns - ring.colatitude(), row, shift)
        });
        sums.clear();
        sums.resize(columns, 0.0);
        for ((_, row, shift), weight) in nodes.into_iter().zip(weights(nodes.map(|node| node.0))) {
            let (head, tail) = even[row * columns..][..columns].split_at(shift);
            let (first, second) = sums.split_at_mut(tail.len());
            for (sums, values) in [(first, tail), (second, head)] {
                sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value.to_f64());
            }
        }
        out.iter_mut().zip(&*sums).for_each(|(pixel, sum)| *pixel = T::from_f64(*sum));
    })?;
    Ok(map)
}

/// Samples one row at equal steps from φ = 0.
fn along_row<T: Real>(row: &Parallel, values: &[f64], out: &mut [T]) {
    let period = row.period();
    // The row's two ends may nearly meet, and would then make a poor pair of nodes.
    let count = if values.len() > 1 && period - values.len() as f64 <= -0.5 {
        values.len() - 1
    } else {
        values.len()
    };
    let even_nodes: [f64; 2 * REACH] = std::array::from_fn(|i| i as f64);
    let scales: [f64; 2 * REACH] = std::array::from_fn(|i| {
        1.0 / even_nodes.iter().filter(|&&x| x != i as f64).map(|x| x - i as f64).product::<f64>()
    });
    let step = TAU / out.len() as f64;
    for (column, pixel) in out.iter_mut().enumerate() {
        let t = row.position(step * column as f64);
        let first = (t as usize).min(count - 1) as isize + 1 - REACH as isize;
        let sum: f64 = if first >= 0 && first as usize + 2 * REACH <= count {
            let products = products_of_the_others(even_nodes.map(|x| x + first as f64 - t));
            let values = &values[first as usize..][..2 * REACH];
            (0..2 * REACH).map(|i| products[i] * scales[i] * values[i]).sum()
        } else {
            let nodes: [(f64, f64); 2 * REACH] = std::array::from_fn(|i| {
                let (index, count) = (first + i as isize, count as isize);
                let k = index.rem_euclid(count);
                (k as f64 + period * index.div_euclid(count) as f64 - t, values[k as usize])
            });
            nodes.iter().zip(weights(nodes.map(|node| node.0))).map(|(node, weight)| node.1 * weight).sum()
        };
        *pixel = T::from_f64(sum);
    }
}

fn products_of_the_others(factors: [f64; 2 * REACH]) -> [f64; 2 * REACH] {
    let (mut products, mut before, mut after) = ([1.0; 2 * REACH], 1.0, 1.0);
    for i in 0..2 * REACH {
        let j = 2 * REACH - 1 - i;
        products[i] *= before;
        products[j] *= after;
        (before, after) = (before * factors[i], after * factors[j]);
    }
    products
}

/// Weights for the value at 0, from rising nodes of which half are on each side of it.
fn weights(nodes: [f64; 2 * REACH]) -> [f64; 2 * REACH] {
    let with_reach = |reach: usize| -> [f64; 2 * REACH] {
        let used = REACH - reach..REACH + reach;
        let basis =
            |i: usize| used.clone().filter(|&j| j != i).map(|j| nodes[j] / (nodes[j] - nodes[i])).product();
        std::array::from_fn(|i| if used.contains(&i) { basis(i) } else { 0.0 })
    };
    let tame = |weights: &[f64; 2 * REACH]| weights.iter().map(|w| w.abs()).sum::<f64>() <= MAX_GAIN;
    (2..=REACH).rev().map(with_reach).find(tame).unwrap_or_else(|| with_reach(1))
}
