//! The channels' covariance in one band, over the whole sky or around each place, and the weights that follow.
//!
//! The local kernel is 1 − d²/R² within a chord R. It is positive, so covariances stay positive semidefinite, and it
//! ends, so the Galactic plane, which may have 10⁶ times the variance of the rest, has no say far away. Its area is
//! πR²/2, and the bias is the number of free weights over the modes in that area.

use crate::cells::{Cells, MOST_RINGS};
use crate::error::Result;
use crate::solve::{Constraints, dot, pairs, triangle};
use sht::{Alm, Map, Workers};
use std::f64::consts::PI;

/// Cells in the kernel's radius.
const CELLS_A_RADIUS: f64 = 3.0;

/// Beside a mask the kernel grows by these factors, and then cells twice as wide take over. The first allows for the
/// cells' coarseness.
const GROWTH: [f64; 5] = [1.02, 1.1, 1.25, 1.45, 1.7];

/// Multipoles whose cross-spectra are summed together, so that each coefficient is read from memory once.
const BLOCK: usize = 128;

/// Σ_m x_lm y*_lm at each l up to `lmax`, for each pair of channels. It is zero past the end of either.
pub(crate) fn cross_spectra(alms: &[&Alm], lmax: usize, workers: &Workers) -> Result<Vec<Vec<f64>>> {
    let count = triangle(alms.len());
    let mut blocks = vec![vec![[0.0; BLOCK]; count]; (lmax + 1).div_ceil(BLOCK)];
    let sum = |(): &mut (), (index, block): (usize, &mut Vec<[f64; BLOCK]>)| {
        for m in 0..(lmax + 1).min((index + 1) * BLOCK) {
            let first = m.max(index * BLOCK);
            let of = |channel: usize| alms[channel].order(m).get(first - m..).unwrap_or_default();
            for ((i, j), sums) in pairs(alms.len()).zip(&mut *block) {
                for (sum, (x, y)) in sums[first % BLOCK..].iter_mut().zip(of(i).iter().zip(of(j))) {
                    *sum += if m == 0 { x.re * y.re } else { 2.0 * (x.re * y.re + x.im * y.im) };
                }
            }
        }
    };
    workers.for_each(blocks.iter_mut().enumerate().rev(), || (), sum)?;
    Ok((0..count).map(|pair| blocks.iter().flat_map(|block| block[pair]).take(lmax + 1).collect()).collect())
}

/// For each cell, the integrals of mask × each product of two maps, and last that of the mask. All are on one ECP.
pub(crate) fn products(maps: &[Map], mask: Option<&Map>, rings: usize, workers: &Workers) -> Result<Cells> {
    let (grid, depth) = (maps[0].grid(), triangle(maps.len()) + 1);
    let (fine, columns) = (grid.rings().len(), 2 * grid.rings().len());
    let mut cells = Cells::zeros(rings, depth)?;
    let sum = |(roots, block): &mut (Vec<f64>, Vec<f64>), (row, sums): (usize, &mut [f64])| {
        let own = (row * fine + rings / 2) / rings..((row + 1) * fine + rings / 2) / rings;
        for (column, sums) in sums.chunks_mut(depth).enumerate() {
            // Column 0 straddles φ = 0, so edges are counted a turn ahead.
            let edge = |column: usize| ((2 * column + 4 * rings - 1) * fine).div_ceil(2 * rings);
            let (start, width) = (edge(column) % columns, edge(column + 1) - edge(column));
            let wrapped = (start + width).saturating_sub(columns);
            let runs = own.clone().flat_map(|ring| {
                let at = ring * columns;
                [(ring, at + start..at + start + width - wrapped), (ring, at..at + wrapped)]
            });
            roots.clear();
            for (ring, run) in runs.clone() {
                let area = grid.rings()[ring].pixel_area();
                match mask {
                    Some(mask) => roots.extend(mask.as_slice()[run].iter().map(|seen| (area * seen).sqrt())),
                    None => roots.resize(roots.len() + run.len(), area.sqrt()),
                }
            }
            block.clear();
            for map in maps {
                let first = block.len();
                runs.clone().for_each(|(_, run)| block.extend_from_slice(&map.as_slice()[run]));
                block[first..].iter_mut().zip(&*roots).for_each(|(value, root)| *value *= root);
            }
            let of = |channel: usize| &block[channel * roots.len()..][..roots.len()];
            pairs(maps.len()).zip(&mut *sums).for_each(|((i, j), sum)| *sum = dot(of(i), of(j)));
            sums[depth - 1] = dot(roots, roots);
        }
    };
    workers.for_each(cells.rows_mut(), Default::default, sum)?;
    Ok(cells)
}

/// The neighbourhood that holds enough modes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kernel {
    /// The unmasked solid angle that it must cover.
    area: f64,
    radius: f64,
}

impl Kernel {
    /// One that covers this `share` of the sky, unless it would have to reach all round the sphere.
    pub fn covering(share: f64) -> Option<Self> {
        let kernel = Self { area: 4.0 * PI * share, radius: (8.0 * share).sqrt() };
        (share > 0.0 && kernel.radius < 2.0).then_some(kernel)
    }

    /// The rings of cells for maps of `fine` rings: 4 to 7 times a power of two, so that they can be halved.
    pub fn rings(self, fine: usize) -> usize {
        let rings =
            ((CELLS_A_RADIUS * PI / self.radius).ceil() as usize).min(MOST_RINGS).min(fine / 2).max(4);
        rings.next_multiple_of(1 << (rings.ilog2() - 2))
    }

    /// Each cell's weights, from the [`products`] around it.
    pub fn weights(self, products: &Cells, constraints: &Constraints, workers: &Workers) -> Result<Cells> {
        let wider = Self { radius: 2.0 * self.radius, ..self };
        let fallback = match products.rings >= 8 && wider.radius < 2.0 {
            true => wider.weights(&products.halved()?, constraints, workers)?,
            false => Cells::uniform(constraints.weights(&products.sum(|_| 1.0))),
        };
        let (n, columns, last) = (constraints.channels(), products.columns(), products.depth - 1);
        let mut weights = Cells::zeros(products.rings, n)?;
        let solve = |(): &mut (), (ring, row): (usize, &mut [f64])| {
            let stencils = GROWTH.map(|growth| stencil(products, ring, growth * self.radius));
            let coarse = (fallback.rings > 0).then(|| fallback.row_at(products.colatitude(ring)));
            for (column, weights) in row.chunks_mut(n).enumerate() {
                let cell = |tap: &Tap| products.get(tap.ring, (column + tap.step) % columns);
                let area = |taps: &[Tap]| taps.iter().map(|tap| tap.weight * cell(tap)[last]).sum::<f64>();
                match (stencils.iter().find(|taps| area(taps) >= self.area), &coarse) {
                    (Some(taps), _) => {
                        let mut covariance = vec![0.0; last];
                        for tap in taps {
                            covariance
                                .iter_mut()
                                .zip(cell(tap))
                                .for_each(|(sum, it)| *sum += tap.weight * it);
                        }
                        weights.copy_from_slice(&constraints.weights(&covariance));
                    }
                    (None, Some(coarse)) => {
                        let place = fallback.between_columns(column, columns);
                        weights
                            .iter_mut()
                            .enumerate()
                            .for_each(|(c, weight)| *weight = place.of(coarse, n, c));
                    }
                    (None, None) => weights.copy_from_slice(&fallback.values),
                }
            }
        };
        workers.for_each(weights.rows_mut(), || (), solve)?;
        Ok(weights)
    }
}

/// A cell of `ring`, `step` columns east of the kernel's centre.
struct Tap {
    ring: usize,
    step: usize,
    weight: f64,
}

fn stencil(cells: &Cells, centre: usize, radius: f64) -> Vec<Tap> {
    let (theta, mut taps) = (cells.colatitude(centre), Vec::new());
    for ring in 0..cells.rings {
        let other = cells.colatitude(ring);
        let along = (2.0 * ((theta - other) / 2.0).sin()).powi(2);
        for step in (0..cells.columns()).take_while(|_| along < radius * radius) {
            let across = (2.0 * (PI * step as f64 / cells.columns() as f64).sin()).powi(2);
            let weight = 1.0 - (along + theta.sin() * other.sin() * across) / (radius * radius);
            taps.extend((weight > 0.0).then_some(Tap { ring, step, weight }));
        }
    }
    taps
}
