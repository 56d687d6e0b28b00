//! Panels, and the tables that they share.
//!
//! Up to [`SLOTS`] orders of one parity are swept down to the lowest of them, the anchor. One recurrence then
//! serves them all, and every field of a batch, and the sum over l is a matrix product.

use crate::butterfly::Butterfly;
use crate::float::Float;
use crate::kept::Kept;
use crate::product::{BLOCK, DEPTH, GROUP, Row, SLOTS, Tile};
use crate::simd::{Dispatch, InstructionSet, outlined};
use crate::sweep::{Roots, sweep};
use crate::tile::{CHUNK, Climb, Node, Steps, Wide, negligible};
use pulp::{Simd, WithSimd};
use std::sync::{Arc, OnceLock};

/// What all panels of one transform share.
#[derive(Debug)]
pub struct Kernel {
    dispatch: Dispatch,
    pub(crate) lmax: usize,
    /// Whether the products are to be in `f32`.
    pub(crate) single: bool,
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
    pub(crate) orders: Vec<usize>,
    pub(crate) reach: usize,
    /// Only a small transform keeps tables.
    pub(crate) kept: OnceLock<Kept>,
    /// Tables that take the place of the recurrence.
    pub(crate) butterfly: Option<Arc<Butterfly>>,
}

/// A tile's first node and first row.
pub(crate) type Place = (usize, usize);

impl Panel {
    /// The order in each slot.
    pub fn orders(&self) -> &[usize] {
        &self.orders
    }

    /// How many nodes, in whole groups from the equator on, have a λ that is not negligible.
    pub fn reach(&self) -> usize {
        self.reach
    }

    /// Makes it run through `butterfly`, which is for its own kernel, and for an anchor of its parity that is less than
    /// [`Butterfly::SPAN`] below its first order.
    pub fn compress(&mut self, butterfly: &Arc<Butterfly>) {
        self.butterfly = Some(butterfly.clone());
    }

    /// Whether it runs through tables.
    pub fn is_compressed(&self) -> bool {
        self.butterfly.is_some()
    }
}

impl Kernel {
    /// `nodes` run from the equator to the pole. `None` if the processor lacks `set`. A `single` one skips more of λ.
    pub fn new(set: InstructionSet, lmax: usize, nodes: Vec<Node>, single: bool) -> Option<Self> {
        Some(Self::with(Dispatch::new(set)?, lmax, nodes, single))
    }

    /// The same on other nodes.
    pub fn on_nodes(&self, nodes: Vec<Node>) -> Self {
        Self::with(self.dispatch, self.lmax, nodes, self.single)
    }

    fn with(dispatch: Dispatch, lmax: usize, mut nodes: Vec<Node>, single: bool) -> Self {
        let node_count = nodes.len();
        nodes.resize(node_count.next_multiple_of(BLOCK), nodes.last().copied().unwrap_or(Node::new(0.0)));
        let mut square = 0.25 / std::f64::consts::PI;
        let norm = |m: usize| {
            let norm = if m % 2 == 1 { -square.sqrt() } else { square.sqrt() };
            square += square / (2 * m + 2) as f64;
            norm
        };
        let norms = (0..=lmax).map(norm).collect();
        Self { dispatch, lmax, single, nodes, node_count, roots: Roots::new(lmax), norms }
    }

    /// From the equator to the pole.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes[..self.node_count]
    }

    /// The time of one row at one node, with its share of the recurrence, over that of its multiply-adds in `f64`.
    pub fn row_cost(&self) -> f64 {
        if self.single { 0.85 } else { 1.35 }
    }

    /// About how long a panel's products take, in the same unit. A node's multipoles start at l = m/sin θ.
    pub fn cost(&self, panel: &Panel) -> f64 {
        if let Some(butterfly) = &panel.butterfly {
            return self.compressed_cost(butterfly.entries() as f64, butterfly.anchor, panel.orders[0]);
        }
        let (m, l) = (panel.orders[0] as f64, self.lmax as f64 + 1.0);
        let rows = |node: &Node| (l - m / (node.u * (2.0 - node.u)).sqrt().max(1e-9)).max(0.0) / 2.0 + 1.0;
        self.nodes[..panel.reach].iter().step_by(GROUP).map(rows).sum::<f64>()
            * GROUP as f64
            * self.row_cost()
    }

    /// Runs `op`, which must be `#[inline(always)]` throughout, with this kernel's instruction set.
    pub fn dispatch<Op: WithSimd>(&self, op: Op) -> Op::Output {
        self.dispatch.run(op)
    }

    /// The same with vectors of at most eight `f32`.
    pub fn dispatch_narrow<Op: WithSimd>(&self, op: Op) -> Op::Output {
        self.dispatch.run_narrow(op)
    }

    /// A panel of 1 to [`SLOTS`] `orders`, each the same as the one before it or two above.
    pub fn panel(&self, orders: Vec<usize>) -> Panel {
        // Past its turning point λ falls as exp(−S), with S from the WKB method, times a factor below e².
        let (m, l) = (orders[0] as f64, self.lmax as f64 + 0.5);
        let most = 2.15 - negligible(self.single).ln();
        let matters = |node: &Node| {
            let q = (m * m - l * l * node.u * (2.0 - node.u)).max(0.0).sqrt();
            q == 0.0 || m * (q / (m * node.x)).min(1.0).atanh() - l * (q / (l * node.x)).atanh() < most
        };
        let reach = self.nodes[..self.node_count].partition_point(matters).next_multiple_of(GROUP);
        Panel { orders, reach, kept: OnceLock::new(), butterfly: None }
    }

    /// Rows that hold the multipoles from `anchor` on, and rows once they are padded to whole chunks.
    pub(crate) fn rows(&self, anchor: usize) -> (usize, usize) {
        let multipoles = self.lmax + 1 - anchor;
        (multipoles.div_ceil(2), multipoles.next_multiple_of(CHUNK) / 2)
    }

    /// Readies the panel's recurrence.
    #[inline(always)]
    pub(crate) fn prepare(&self, panel: &Panel, steps: &mut Vec<Steps>) {
        let anchor = panel.orders[0];
        steps.resize(2 * self.rows(anchor).1 / CHUNK, Steps::default());
        for (k, steps) in steps.iter_mut().enumerate() {
            steps.set(anchor, anchor + k * CHUNK);
        }
    }

    /// Runs the recurrence, block of rings after block, and gives `work` each tile with the starts of its groups so far.
    /// It skips a block whose first node is not `wanted`.
    #[inline(always)]
    pub(crate) fn climb<S: Simd, A: Float>(
        &self,
        simd: S,
        panel: &Panel,
        steps: &[Steps],
        tile: &mut Tile<A>,
        wanted: impl Fn(usize) -> bool,
        mut work: impl FnMut(Place, &Tile<A>, &[usize]),
    ) {
        let mut wide = Wide::ZERO;
        let blocks = (0..panel.reach).step_by(BLOCK).zip(self.nodes.as_chunks().0);
        for (first, nodes) in blocks.filter(|block| wanted(block.0)) {
            let (anchor, rings) = (panel.orders[0], (panel.reach - first).min(BLOCK));
            let mut climb = outlined(
                simd,
                #[inline(always)]
                || Climb::new(nodes, rings, anchor, self.norms[anchor], self.single),
            );
            for (base, steps) in (0..).step_by(DEPTH).zip(steps.chunks(2 * DEPTH / CHUNK)) {
                climb.fill(simd, steps, base, tile, &mut wide);
                work((first, base), tile, climb.starts());
            }
        }
    }

    /// Sweeps `rows`, which are those from `base` on, down to the `anchor` or (the transpose) up from it. There are `carries`
    /// for each slot, and then for each order from the anchor up to the first slot's.
    #[inline(always)]
    pub(crate) fn sweep<S: Simd, const DOWN: bool>(
        &self,
        simd: S,
        anchor: usize,
        orders: &[usize],
        base: usize,
        rows: &mut [Row],
        carries: &mut [Row],
    ) {
        outlined(
            simd,
            #[inline(always)]
            || {
                let mut reflections = [[0.0; 2 * DEPTH]; 2];
                let (first, below) = (anchor + 2 * base, (orders[0] - anchor) / 2);
                let sweeps = below + orders.len() - 1;
                for k in 0..sweeps {
                    let k = if DOWN { sweeps - 1 - k } else { k };
                    // The columns from this slot on are swept toward the order m.
                    let (slot, m, carry) = match k.checked_sub(below) {
                        Some(before) => (before + 1, orders[before], before + 1),
                        None => (0, anchor + 2 * k, SLOTS + k),
                    };
                    // Rows below the order hold nothing to sweep.
                    let skip = m.saturating_sub(first) / 2;
                    if orders[slot] > m && skip < rows.len() {
                        let rows = &mut rows[skip..];
                        self.roots.reflections(simd, m, first + 2 * skip, 2 * rows.len(), &mut reflections);
                        sweep::<S, DOWN>(simd, &reflections, 2 * slot, rows, &mut carries[carry]);
                    }
                }
            },
        );
    }
}
