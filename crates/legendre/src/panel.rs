//! The Legendre stage of one panel: coefficients ↔ phases.
//!
//! Up to [`SLOTS`] orders of one parity are swept down to the lowest of them, the anchor. One recurrence then
//! serves them all, and every field of a batch, and the sum over l is a matrix product.

use crate::aligned::Aligned;
use crate::columns::{gather, scatter};
use crate::correction::Correction;
use crate::product::{BLOCK, COLUMNS, DEPTH, GROUP, Row, SLOTS, Tile, tile_to_coefficients, tile_to_phases};
use crate::simd::{Dispatch, InstructionSet, outlined, vectors_mut};
use crate::sweep::{Roots, sweep};
use crate::tile::{CHUNK, Climb, Node, Steps};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};
use std::sync::OnceLock;

/// Up to this many multipoles times nodes, the tiles of all panels together stay in the second-level cache.
const SMALL: usize = 160 * 80;

/// What all panels of one transform share.
#[derive(Debug)]
pub struct Kernel {
    dispatch: Dispatch,
    lmax: usize,
    /// From the equator to the pole, the last repeated to fill a block.
    nodes: Vec<Node>,
    node_count: usize,
    roots: Roots,
    /// λ_m^m / sin^m θ.
    norms: Vec<f64>,
}

/// Orders that share a recurrence.
#[derive(Debug, Clone)]
pub struct Panel {
    orders: Vec<usize>,
    reach: usize,
    /// A small transform keeps its tiles, each with its place and starts.
    tiles: OnceLock<Vec<(Place, Box<Tile>, Vec<usize>)>>,
}

/// A tile's first node and first row.
type Place = (usize, usize);

impl Panel {
    /// The order in each slot.
    pub fn orders(&self) -> &[usize] {
        &self.orders
    }

    /// How many nodes, in whole groups from the equator on, have a λ that is not negligible.
    pub fn reach(&self) -> usize {
        self.reach
    }
}

/// One thread's buffers.
#[derive(Debug, Default)]
pub struct Workspace {
    coefficients: Aligned<Row>,
    tile: Aligned<Tile>,
    steps: Vec<Steps>,
}

impl Kernel {
    /// `nodes` run from the equator to the pole. `None` if the processor lacks `set`.
    pub fn new(set: InstructionSet, lmax: usize, mut nodes: Vec<Node>) -> Option<Self> {
        let node_count = nodes.len();
        nodes.resize(node_count.next_multiple_of(BLOCK), *nodes.last()?);
        let mut square = 0.25 / std::f64::consts::PI;
        let norm = |m: usize| {
            let norm = if m % 2 == 1 { -square.sqrt() } else { square.sqrt() };
            square += square / (2 * m + 2) as f64;
            norm
        };
        let norms = (0..=lmax).map(norm).collect();
        Some(Self { dispatch: Dispatch::new(set)?, lmax, nodes, node_count, roots: Roots::new(lmax), norms })
    }

    /// Runs `op`, which must be `#[inline(always)]` throughout, with this kernel's instruction set.
    pub fn dispatch<Op: WithSimd>(&self, op: Op) -> Op::Output {
        self.dispatch.run(op)
    }

    /// A panel of 1 to [`SLOTS`] `orders`, each the same as the one before it or two above.
    pub fn panel(&self, orders: Vec<usize>) -> Panel {
        // Past its turning point λ falls as exp(−S), with S from the WKB method, times a factor below e².
        let (m, l) = (orders[0] as f64, self.lmax as f64 + 0.5);
        let matters = |node: &Node| {
            let q = (m * m - l * l * node.u * (2.0 - node.u)).max(0.0).sqrt();
            q == 0.0 || m * (q / (m * node.x)).min(1.0).atanh() - l * (q / (l * node.x)).atanh() < 39.0
        };
        let reach = self.nodes[..self.node_count].partition_point(matters).next_multiple_of(GROUP);
        Panel { orders, reach, tiles: OnceLock::new() }
    }

    /// Sums `series` into `phases`, and says whether the coefficients are sure to have been finite.
    ///
    /// For each field, `series` has one slice a slot, from l = its order to lmax, and `phases` has
    /// [`Panel::reach`] rows.
    pub fn synthesis(
        &self,
        panel: &Panel,
        series: &[&[Complex64]],
        phases: &mut [Row],
        space: &mut Workspace,
    ) -> bool {
        self.dispatch.run(Synthesis { kernel: self, panel, series, phases, space })
    }

    /// The transpose of [`Kernel::synthesis`]. A `correction` goes first, and needs phases on every node.
    pub fn analysis(
        &self,
        panel: &Panel,
        phases: &mut [Row],
        correction: Option<&Correction>,
        series: &mut [&mut [Complex64]],
        space: &mut Workspace,
    ) {
        self.dispatch.run(Analysis { kernel: self, panel, phases, correction, series, space });
    }

    /// Rows that hold the panel's multipoles, and rows once they are padded to whole chunks.
    fn rows(&self, panel: &Panel) -> (usize, usize) {
        let multipoles = self.lmax + 1 - panel.orders[0];
        (multipoles.div_ceil(2), multipoles.next_multiple_of(CHUNK) / 2)
    }

    #[inline(always)]
    fn set_steps(&self, panel: &Panel, steps: &mut Vec<Steps>) {
        let anchor = panel.orders[0];
        steps.resize(2 * self.rows(panel).1 / CHUNK, Steps::default());
        for (k, steps) in steps.iter_mut().enumerate() {
            steps.set(anchor, anchor + k * CHUNK);
        }
    }

    /// Runs the panel's recurrence, and gives `work` each tile with the starts of its groups so far.
    #[inline(always)]
    fn tiles<S: Simd>(
        &self,
        simd: S,
        panel: &Panel,
        steps: &[Steps],
        tile: &mut Tile,
        mut work: impl FnMut(Place, &Tile, &[usize]),
    ) {
        if let Some(tiles) = panel.tiles.get() {
            return tiles.iter().for_each(|(place, tile, starts)| work(*place, tile, starts));
        }
        let mut kept = ((self.lmax + 1) * self.node_count.max(self.lmax / 2) <= SMALL).then(Vec::new);
        for (first, nodes) in (0..panel.reach).step_by(BLOCK).zip(self.nodes.as_chunks().0) {
            let (anchor, rings) = (panel.orders[0], (panel.reach - first).min(BLOCK));
            let mut climb = outlined(
                simd,
                #[inline(always)]
                || Climb::new(nodes, rings, anchor, self.norms[anchor]),
            );
            for (base, steps) in (0..).step_by(DEPTH).zip(steps.chunks(2 * DEPTH / CHUNK)) {
                climb.fill(simd, steps, base, tile);
                work((first, base), tile, climb.starts());
                if let Some(kept) = &mut kept {
                    kept.push(((first, base), Box::new(*tile), climb.starts().to_vec()));
                }
            }
        }
        kept.map(|kept| panel.tiles.set(kept));
    }

    /// Sweeps `rows`, the panel's rows from `base` on, down to the anchor or (the transpose) up from it.
    #[inline(always)]
    fn sweep<S: Simd, const DOWN: bool>(
        &self,
        simd: S,
        orders: &[usize],
        base: usize,
        rows: &mut [Row],
        carries: &mut [Row; SLOTS],
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                let mut reflections = [[0.0; 2 * DEPTH]; 2];
                for k in 1..orders.len() {
                    let slot = if DOWN { orders.len() - k } else { k };
                    let (m, first) = (orders[slot - 1], orders[0] + 2 * base);
                    if orders[slot] > m {
                        // Rows below the order hold nothing to sweep.
                        let skip = (m.saturating_sub(first) / 2).min(rows.len());
                        let rows = &mut rows[skip..];
                        if !rows.is_empty() {
                            self.roots.reflections(
                                simd,
                                m,
                                first + 2 * skip,
                                2 * rows.len(),
                                &mut reflections,
                            );
                            sweep::<S, DOWN>(simd, &reflections, 2 * slot, rows, &mut carries[slot]);
                        }
                    }
                }
            },
        );
    }
}

/// Multiplies the rows of tile `k` by the scale of their multipoles.
#[inline(always)]
fn apply_scale<S: Simd>(simd: S, rows: &mut [Row], steps: &[Steps], k: usize) {
    for (rows, steps) in rows.chunks_mut(CHUNK / 2).zip(&steps[k * 2 * DEPTH / CHUNK..]) {
        for (line, &scale) in rows.as_flattened_mut().iter_mut().zip(&steps.scale) {
            for value in vectors_mut::<S>(line) {
                *value = simd.mul_f64s(*value, simd.splat_f64s(scale));
            }
        }
    }
}

struct Synthesis<'a> {
    kernel: &'a Kernel,
    panel: &'a Panel,
    series: &'a [&'a [Complex64]],
    phases: &'a mut [Row],
    space: &'a mut Workspace,
}

impl WithSimd for Synthesis<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { kernel, panel, series, phases, space } = self;
        let (orders, (rows, padded)) = (&panel.orders, kernel.rows(panel));
        kernel.set_steps(panel, &mut space.steps);
        let coefficients = space.coefficients.take(padded * series.len() / orders.len());
        for (field, series) in coefficients.chunks_mut(padded).zip(series.chunks(orders.len())) {
            let mut carries = [[[0.0; COLUMNS]; 2]; SLOTS];
            for (k, tile_rows) in field.chunks_mut(DEPTH).enumerate().rev() {
                gather(orders, series, orders[0] + 2 * DEPTH * k, tile_rows);
                let tile_rows = &mut tile_rows[..DEPTH.min(rows - DEPTH * k)];
                kernel.sweep::<S, true>(simd, orders, DEPTH * k, tile_rows, &mut carries);
                apply_scale(simd, tile_rows, &space.steps, k);
            }
        }

        let mut sums_all_rows = false;
        kernel.tiles(simd, panel, &space.steps, &mut space.tile.take(1)[0], |(first, base), tile, starts| {
            for (field, phases) in coefficients.chunks(padded).zip(phases.chunks_mut(panel.reach)) {
                let phases = &mut phases[first..panel.reach.min(first + BLOCK)];
                tile_to_phases(simd, tile, base, starts, &field[base..rows.min(base + DEPTH)], phases);
                if base + DEPTH >= rows {
                    bytemuck::fill_zeroes(&mut phases[GROUP * starts.len()..]);
                }
            }
            sums_all_rows |= starts.first() == Some(&0);
        });
        // A coefficient that is not finite spoils every sum that it enters.
        let finite =
            |field: &[Row]| field[0].as_flattened().iter().fold(true, |all, sum| all & sum.is_finite());
        sums_all_rows && phases.chunks(panel.reach).all(finite)
    }
}

struct Analysis<'a, 'b> {
    kernel: &'a Kernel,
    panel: &'a Panel,
    phases: &'a mut [Row],
    correction: Option<&'a Correction>,
    series: &'a mut [&'b mut [Complex64]],
    space: &'a mut Workspace,
}

impl WithSimd for Analysis<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { kernel, panel, phases, correction, series, space } = self;
        let (orders, (rows, padded)) = (&panel.orders, kernel.rows(panel));
        let fields = series.len() / orders.len();
        let nodes = phases.len() / fields;
        if let Some(correction) = correction {
            for phases in phases.chunks_mut(nodes) {
                correction.apply(simd, phases, panel.reach, space.coefficients.take(DEPTH));
            }
        }

        kernel.set_steps(panel, &mut space.steps);
        let coefficients = space.coefficients.take(padded * fields);
        bytemuck::fill_zeroes(coefficients);
        let end = rows.next_multiple_of(GROUP);
        kernel.tiles(simd, panel, &space.steps, &mut space.tile.take(1)[0], |(first, base), tile, starts| {
            for (field, phases) in coefficients.chunks_mut(padded).zip(phases.chunks(nodes)) {
                let field = &mut field[base..end.min(base + DEPTH)];
                tile_to_coefficients(simd, tile, base, starts, &phases[first..], field);
            }
        });

        for (field, series) in coefficients.chunks_mut(padded).zip(series.chunks_mut(orders.len())) {
            let mut carries = [[[0.0; COLUMNS]; 2]; SLOTS];
            for (k, tile_rows) in field.chunks_mut(DEPTH).enumerate() {
                let used = &mut tile_rows[..DEPTH.min(rows - DEPTH * k)];
                apply_scale(simd, used, &space.steps, k);
                kernel.sweep::<S, false>(simd, orders, DEPTH * k, used, &mut carries);
                scatter(orders, tile_rows, orders[0] + 2 * DEPTH * k, series);
            }
        }
    }
}
