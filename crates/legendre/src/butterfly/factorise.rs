//! Making an anchor's tables.

use super::decomposition::{Decompose, Decomposition};
use super::{Butterfly, Half, Step, Target};
use crate::panel::{Kernel, Panel, Place};
use crate::product::{BLOCK, GROUP, Tile};
use crate::tile::{CHUNK, Steps, started};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// A step must drop so many columns to repay copying the others.
const LEAST_DROPPED: usize = 2 * GROUP;

/// One thread's buffers.
#[derive(Debug, Default)]
pub struct Factoriser {
    /// λ on one band of nodes, as `[line][node]`.
    lambda: Vec<f64>,
    band: Range<usize>,
    block: Decomposition,
    halves: [Half; 2],
    lines: usize,
}

/// A column of λ that is still in use.
#[derive(Debug, Clone, Copy)]
struct Column {
    /// Its place in the matrix, which is the line of its own coefficients.
    own: usize,
    /// The line of its coefficients, with those that were folded into them.
    line: usize,
    /// The size of those, if each multipole's is 1 over its tolerance.
    weight: f64,
}

/// The rms error that one step may add to λ_l. In `f64` it is well below what the rounding of a ring's colatitude costs anyway,
/// which grows with l too.
fn tolerance(kernel: &Kernel, l: usize) -> f64 {
    if kernel.single { 1e-8 } else { (l + 100) as f64 * f64::EPSILON / 100.0 }
}

/// The sizes of the blocks.
struct Shape {
    /// Nodes in the bands that a factorisation starts from.
    band: usize,
    /// Columns that are decomposed together. About half are kept.
    width: usize,
    /// The most nodes that are summed plainly, and the most columns in one step of that.
    leaf: usize,
    depth: usize,
}

impl Shape {
    /// In `f32` ranks are lower, and rounding is what limits the accuracy, so sums are shorter and levels fewer.
    fn of(kernel: &Kernel) -> Self {
        let nodes = kernel.nodes().len();
        match kernel.single {
            true => Self { band: nodes.div_ceil(8), width: 48, leaf: 72, depth: 24 },
            false => Self { band: nodes.div_ceil(4), width: 108, leaf: 108, depth: 54 },
        }
    }
}

impl Factoriser {
    /// About the most memory that one takes for `kernel`, beside a copy of the tables.
    pub fn bytes(kernel: &Kernel) -> u64 {
        ((Shape::of(kernel).band + 2 * BLOCK) * (kernel.lmax + CHUNK) * size_of::<f64>()) as u64
    }

    /// The tables of `anchor`. It calls `checkpoint` often, and fails as soon as that does.
    pub fn factorise<E>(
        &mut self,
        kernel: &Kernel,
        anchor: usize,
        checkpoint: &impl Fn() -> Result<(), E>,
    ) -> Result<Butterfly, E> {
        let panel = kernel.panel(vec![anchor]);
        let (rows, mut steps) = (kernel.rows(anchor).1, Vec::new());
        kernel.prepare(&panel, &mut steps);
        self.halves.iter_mut().for_each(Half::clear);
        self.lines = 2 * rows;
        let blocks = panel.reach.div_ceil(BLOCK);
        for band in split(blocks, panel.reach.div_ceil(Shape::of(kernel).band).min(blocks)) {
            self.band = BLOCK * band.start..panel.reach.min(BLOCK * band.end);
            self.lambda.clear();
            self.lambda.resize(2 * rows * self.band.len(), 0.0);
            let (band, lambda) = (self.band.clone(), &mut self.lambda[..]);
            kernel.dispatch(Evaluate { kernel, panel: &panel, steps: &steps, band, lambda });
            for parity in 0..2 {
                let column = |row: usize| {
                    let (own, l) = (parity * rows + row, anchor + 2 * row + parity);
                    Column { own, line: own, weight: tolerance(kernel, l).recip() }
                };
                let columns = Vec::from_iter((0..rows).map(column));
                self.descend(kernel, parity, self.band.clone(), &columns, 2 * rows, checkpoint)?;
            }
        }
        Ok(Butterfly { anchor, halves: self.halves.clone(), lines: self.lines })
    }

    /// Adds the steps that take `columns` to the phases of `nodes`. The lines from `free` on are not in use.
    fn descend<E>(
        &mut self,
        kernel: &Kernel,
        parity: usize,
        nodes: Range<usize>,
        columns: &[Column],
        mut free: usize,
        checkpoint: &impl Fn() -> Result<(), E>,
    ) -> Result<(), E> {
        checkpoint()?;
        // Below the turning points, λ is too small to matter.
        let is_negligible = |column: &Column| {
            column_of(&self.lambda, &self.band, column, &nodes)
                .iter()
                .all(|it| it.abs() * column.weight < 1.0)
        };
        let groups = columns.as_chunks::<GROUP>().0;
        let groups = &groups[groups.iter().take_while(|group| group.iter().all(is_negligible)).count()..];
        let (shape, mut left) = (Shape::of(kernel), Vec::new());
        for block in split(groups.len(), (GROUP * groups.len() + shape.width / 2) / shape.width) {
            let block = groups[block].as_flattened();
            match self.fold(kernel, parity, &nodes, block, free) {
                Some(kept) => {
                    free += kept.len();
                    left.extend(kept);
                }
                None => left.extend(block),
            }
        }
        self.lines = self.lines.max(free);
        if nodes.len() <= shape.leaf || left.is_empty() {
            // With no columns, one step still clears the phases.
            let groups = left.as_chunks::<GROUP>().0;
            for block in split(groups.len(), left.len().div_ceil(shape.depth)) {
                let (target, block) =
                    (Target::Phases { fresh: block.start == 0 }, groups[block].as_flattened());
                let entries = block.iter().flat_map(|it| column_of(&self.lambda, &self.band, it, &nodes));
                self.halves[parity].push(kernel, &nodes, [block, &[]], target, entries.copied());
            }
            return Ok(());
        }
        let middle = nodes.start + nodes.len() / GROUP / 2 * GROUP;
        self.descend(kernel, parity, nodes.start..middle, &left, free, checkpoint)?;
        self.descend(kernel, parity, middle..nodes.end, &left, free, checkpoint)
    }

    /// Adds the step that folds a block of `columns` into the lines from `free` on, if that gains. Returns those it keeps.
    fn fold(
        &mut self,
        kernel: &Kernel,
        parity: usize,
        nodes: &Range<usize>,
        columns: &[Column],
        free: usize,
    ) -> Option<Vec<Column>> {
        let (width, lambda) = (columns.len(), &self.lambda);
        let most = width.min(nodes.len()).checked_sub(LEAST_DROPPED)?;
        let weighted =
            Vec::from_iter(columns.iter().map(|it| (column_of(lambda, &self.band, it, nodes), it.weight)));
        let allowed = (nodes.len() * (columns[width - 1].own + 1 - columns[0].own)) as f64;
        let rank = kernel.dispatch(Decompose { columns: &weighted, allowed, most, into: &mut self.block })?;

        // Both sets go back into the order of l, in which the next steps take their blocks.
        let Decomposition { order, shares, .. } = &self.block;
        let [kept, dropped] = [0..rank, rank..width].map(|places| {
            let mut places = Vec::from_iter(places.map(|place| (place, columns[order[place]])));
            places.sort_unstable_by_key(|(_, column)| column.own);
            places
        });
        let entries = dropped.iter().flat_map(|(j, from)| {
            let inverse = from.weight.recip();
            kept.iter().map(move |(i, to)| shares[i * width + j] * to.weight * inverse)
        });
        let [inputs, starts] = [&dropped, &kept].map(|it| Vec::from_iter(it.iter().map(|it| it.1)));
        self.halves[parity].push(kernel, nodes, [&inputs, &starts], Target::Lines { first: free }, entries);
        let folded = |(line, &(i, column)): (usize, &(usize, Column))| {
            let gain = shares[i * width..][rank..width].iter().fold(1.0, |sum, share| sum + share * share);
            Column { line, weight: column.weight * gain.sqrt(), ..column }
        };
        Some((free..).zip(&kept).map(folded).collect())
    }
}

/// `count` things in so many nearly equal `parts`, or in one.
fn split(count: usize, parts: usize) -> impl Iterator<Item = Range<usize>> {
    let parts = parts.max(1);
    (0..parts).map(move |k| count * k / parts..count * (k + 1) / parts)
}

fn column_of<'a>(lambda: &'a [f64], band: &Range<usize>, column: &Column, nodes: &Range<usize>) -> &'a [f64] {
    &lambda[column.own * band.len() + nodes.start - band.start..][..nodes.len()]
}

impl Half {
    fn clear(&mut self) {
        self.steps.clear();
        self.indices.clear();
        self.words.clear();
    }

    /// Adds a step from `inputs` to the `kept` columns, or with none to the phases of `nodes`.
    fn push(
        &mut self,
        kernel: &Kernel,
        nodes: &Range<usize>,
        [inputs, kept]: [&[Column]; 2],
        target: Target,
        entries: impl Iterator<Item = f64>,
    ) {
        let step = Step {
            nodes: nodes.clone(),
            inputs: inputs.len(),
            outputs: if kept.is_empty() { nodes.len() } else { kept.len() },
            target,
            indices: self.indices.len(),
            matrix: self.steps.last().map_or(0, |step| step.groups().end),
        };
        self.indices.extend(inputs.iter().chain(kept).map(|column| column.line as u32));
        if kernel.single {
            // Processors are slow near the end of `f32`'s range.
            let narrow = Vec::from_iter(entries.map(|it| if it.abs() < 1e-12 { 0.0 } else { it as f32 }));
            self.words.extend(narrow.as_chunks::<2>().0.iter().map(|&pair| bytemuck::cast::<_, f64>(pair)));
        } else {
            entries.for_each(|entry| self.words.push(entry));
        }
        self.steps.push(step);
    }
}

/// Writes λ on a `band` of nodes over zeros, wherever it is not negligible.
struct Evaluate<'a> {
    kernel: &'a Kernel,
    panel: &'a Panel,
    steps: &'a [Steps],
    band: Range<usize>,
    lambda: &'a mut [f64],
}

impl WithSimd for Evaluate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { kernel, panel, steps, band, lambda } = self;
        let rows = lambda.len() / band.len() / 2;
        let keep = |(first, base): Place, tile: &Tile, starts: &[usize]| {
            for (l, scale, values) in started(steps, base, tile, starts) {
                let to = &mut lambda[(l % 2 * rows + base + l / 2) * band.len() + first - band.start..];
                to.iter_mut().zip(values).for_each(|(to, from)| *to = scale * from);
            }
        };
        let mut tile = bytemuck::zeroed_box::<Tile>();
        kernel.climb(simd, panel, steps, &mut tile, |first| band.contains(&first), keep);
    }
}
