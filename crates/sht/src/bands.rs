//! The band of colatitudes that each ring stands for.

use crate::{Grid, GridKind, Ring};
use std::f64::consts::{PI, TAU};

/// A space between custom rings is compared with the widest of so many on either side.
const NEIGHBOURS: usize = 8;

/// A space this many times wider than those is a gap. Equal-area rows, the sparsest at a pole, come to 2.7 there.
const GAP: f64 = 4.001;

/// Colatitudes closer than this differ by rounding.
const ROUNDING: f64 = 1e-12;

/// The northern and southern edge of each of these colatitudes, which ascend: half way to its neighbour, or the pole.
///
/// Beside a gap it is half the ring's own spacing instead, or half the `lone` spacing if it has none.
fn edges(thetas: &[f64], lone: f64) -> Vec<(f64, f64)> {
    let count = thetas.len();
    // Space k is north of ring k. Those at the ends run across the pole, to the same ring.
    let space = |k: usize| match k {
        0 => 2.0 * thetas[0],
        k if k == count => 2.0 * (PI - thetas[count - 1]),
        k => thetas[k] - thetas[k - 1],
    };
    let is_gap = |k: usize| {
        let near = (k.saturating_sub(NEIGHBOURS).max(1)..count.min(k + NEIGHBOURS + 1)).filter(|&j| j != k);
        match near.map(space).filter(|&space| space > ROUNDING).reduce(f64::max) {
            Some(widest) => space(k) > GAP * widest,
            None => (k == 0 || k == count) && space(k) > GAP * lone,
        }
    };
    let gaps: Vec<bool> = (0..=count).map(is_gap).collect();
    let half =
        |k: usize| if k == 0 || k == count || gaps[k] || space(k) <= ROUNDING { lone } else { space(k) } / 2.0;
    let edges = |j: usize| {
        let top = if j == 0 { 0.0 } else { (thetas[j - 1] + thetas[j]) / 2.0 };
        let bottom = thetas.get(j + 1).map_or(PI, |next| (thetas[j] + next) / 2.0);
        (
            if gaps[j] { top.max(thetas[j] - half(j + 1)) } else { top },
            if gaps[j + 1] { bottom.min(thetas[j] + half(j)) } else { bottom },
        )
    };
    (0..count).map(edges).collect()
}

/// The edges of each ring, in the order given. Rings at one colatitude share theirs.
pub(crate) fn of_rings(kind: GridKind, rings: &[Ring]) -> Vec<(f64, f64)> {
    // Adding zero turns −0 into 0.
    let mut thetas: Vec<f64> = rings.iter().map(|ring| ring.colatitude() + 0.0).collect();
    thetas.sort_by(f64::total_cmp);
    thetas.dedup();
    let widest = rings.iter().map(Ring::pixels).max().filter(|_| kind == GridKind::Rings);
    let edges = edges(&thetas, TAU / widest.unwrap_or(1) as f64);
    rings.iter().map(|ring| edges[thetas.partition_point(|&theta| theta < ring.colatitude())]).collect()
}

/// The colatitudes between which each ring has its area, in the grid's order.
pub fn ring_edges(grid: &Grid) -> Vec<(f64, f64)> {
    let rings = grid.rings();
    if !matches!(grid.kind(), GridKind::GaussLegendre | GridKind::Healpix) {
        return of_rings(grid.kind(), rings);
    }
    // A cap of radius θ has the area 4π sin²(θ/2). The south mirrors the north.
    let mut caps = vec![0.0];
    rings.iter().for_each(|ring| caps.push(caps[caps.len() - 1] + ring.pixel_area() * ring.pixels() as f64));
    let north = |k: usize| 2.0 * (caps[k] / (4.0 * PI)).sqrt().asin();
    let edge = |k: usize| if 2 * k <= rings.len() { north(k) } else { PI - north(rings.len() - k) };
    (0..rings.len()).map(|j| (edge(j), edge(j + 1))).collect()
}
