//! A grid's rings, paired across the equator, with their FFT plans.

use crate::{Error, Grid, GridKind};
use legendre::internal::Node;
use ring_fft::{Planner, RingFft, internal::plan_bytes};
use runtime::ensure_memory;
use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI};

/// Fewer rings of one length than this do not repay FFT tables of their own.
const RINGS_FOR_TABLES: usize = 5;

/// The rings at one node: northern, then southern. A ring on the equator counts as northern.
pub(crate) type Mirror = [Option<usize>; 2];

/// The grid's colatitudes as nodes from the equator to the pole, and the rings at each.
pub(crate) fn nodes(grid: &Grid) -> (Vec<Node>, Vec<Mirror>) {
    let rings = grid.rings();
    let southern = |ring: usize| rings[ring].colatitude() > FRAC_PI_2 + f64::EPSILON;
    let folded = |ring: usize| rings[ring].colatitude().min(PI - rings[ring].colatitude());
    let mut order: Vec<usize> = (0..rings.len()).collect();
    order.sort_by(|&a, &b| folded(b).total_cmp(&folded(a)));

    let mut mirrors: Vec<Mirror> = Vec::with_capacity(rings.len());
    for ring in order {
        let side = usize::from(southern(ring));
        // π − θ is known to a few units in the last place of π.
        let mirrored = |other: usize| folded(other) - folded(ring) < 8.0 * f64::EPSILON;
        match mirrors.last_mut() {
            Some(last) if last[side].is_none() && last[1 - side].is_some_and(mirrored) => {
                last[side] = Some(ring)
            }
            _ => mirrors.push([0, 1].map(|k| (k == side).then_some(ring))),
        }
    }
    let node = |ring: usize| {
        let mut node = Node::new(folded(ring));
        // Near the equator cos θ has more digits than θ, and an ECP's is known from the ring's number.
        if let Some(circle) = circle(grid) {
            node.x = (PI * (rings.len() - 1 - 2 * ring) as f64 / circle as f64).sin();
        }
        node
    };
    (mirrors.iter().filter_map(|&[north, south]| north.or(south)).map(node).collect(), mirrors)
}

/// How many of an ECP's steps make a great circle.
pub(crate) fn circle(grid: &Grid) -> Option<usize> {
    match grid.kind() {
        GridKind::Ecp => Some(2 * grid.rings().len()),
        GridKind::EcpWithPoles => Some(2 * grid.rings().len() - 2),
        _ => None,
    }
}

/// A plan for each ring length, and the commonest length.
pub(crate) fn plans(grid: &Grid) -> Result<(BTreeMap<usize, RingFft>, usize), Error> {
    let mut counts = BTreeMap::new();
    for run in grid.rings().chunk_by(|a, b| a.pixels() == b.pixels()) {
        *counts.entry(run[0].pixels()).or_insert(0) += run.len();
    }
    let (mut planner, few_lengths) = (Planner::new(), counts.len() <= 2);
    let has_tables = |rings| few_lengths || rings >= RINGS_FOR_TABLES;
    // The others share tables, which those of the longest bound.
    let costly =
        counts.iter().rev().enumerate().filter(|&(place, (_, &rings))| place == 0 || has_tables(rings));
    ensure_memory(costly.map(|(_, (&pixels, _))| plan_bytes(pixels)).sum()).map_err(Error::runtime)?;
    let plan = |(pixels, rings)| {
        let tables = has_tables(rings);
        Ok((
            pixels,
            if tables { planner.plan(pixels) } else { planner.plan_light(pixels) }.map_err(Error::ring)?,
        ))
    };
    let commonest = counts.iter().max_by_key(|(_, rings)| **rings).map_or(1, |(pixels, _)| *pixels);
    Ok((counts.into_iter().map(plan).collect::<Result<_, Error>>()?, commonest))
}
