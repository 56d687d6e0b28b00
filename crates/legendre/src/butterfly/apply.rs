//! The Legendre stage of a compressed panel: series → sweeps → folds → sums → phases, or back.

use super::{Butterfly, Half, Step, Target};
use crate::columns::{gather, scatter};
use crate::float::Float;
use crate::panel::{Kernel, Panel};
use crate::product::{DEPTH, GROUP, Line, Row, SLOTS, into_rows, product};
use crate::simd::{outlined, prefetch, prefetch_at};
use crate::stage::{Workspace, is_zero};
use num_complex::Complex64;
use pulp::Simd;

/// How far ahead the tables are fetched from memory, in bytes. Much more would push the lines out of the cache.
const AHEAD: isize = 48 << 10;

/// One for each slot, and one for each order between the anchor and the panel's first.
type Carries = [Row; SLOTS + Butterfly::SPAN / 2];

impl Butterfly {
    /// As [`Kernel::synthesis`].
    #[inline(always)]
    pub(crate) fn synthesis<S: Simd, A: Float>(
        &self,
        simd: S,
        kernel: &Kernel,
        panel: &Panel,
        series: &[&[Complex64]],
        phases: &mut [Row<A>],
        space: &mut Workspace,
    ) -> bool {
        let (orders, (rows, padded)) = (&panel.orders, kernel.rows(self.anchor));
        let (lines, swept) = space.lines::<A>(self.lines);
        let mut ordinary = true;
        for (series, phases) in series.chunks(orders.len()).zip(phases.chunks_mut(panel.reach)) {
            let mut carries: Carries = bytemuck::Zeroable::zeroed();
            for base in (0..padded).step_by(DEPTH).rev() {
                let swept = &mut swept[..DEPTH.min(padded - base)];
                gather(orders, series, self.anchor + 2 * base, swept);
                let used = &mut swept[..DEPTH.min(rows - base)];
                kernel.sweep::<S, true>(simd, self.anchor, orders, base, used, &mut carries);
                for (row, swept) in (base..).zip(&*swept) {
                    for (parity, from) in swept.iter().enumerate() {
                        ordinary &= from.iter().fold(true, |all, value| all & (value.abs() < 1e20));
                        let to = &mut lines[parity * padded + row];
                        to.iter_mut().zip(from).for_each(|(to, from)| *to = A::narrow(*from));
                    }
                }
            }
            for (parity, half) in self.halves.iter().enumerate() {
                outlined(
                    simd,
                    #[inline(always)]
                    || half.synthesis(simd, parity, lines, phases),
                );
            }
        }
        ordinary
    }

    /// As [`Kernel::analysis`].
    #[inline(always)]
    pub(crate) fn analysis<S: Simd, A: Float>(
        &self,
        simd: S,
        kernel: &Kernel,
        panel: &Panel,
        phases: &[Row<A>],
        series: &mut [&mut [Complex64]],
        space: &mut Workspace,
    ) {
        let (orders, (rows, padded)) = (&panel.orders, kernel.rows(self.anchor));
        let (lines, swept) = space.lines::<A>(self.lines);
        bytemuck::fill_zeroes(&mut lines[2 * padded..]);
        let nodes = phases.len() * orders.len() / series.len();
        for (series, phases) in series.chunks_mut(orders.len()).zip(phases.chunks(nodes)) {
            for (parity, half) in self.halves.iter().enumerate() {
                bytemuck::fill_zeroes(&mut lines[parity * padded..][..padded]);
                outlined(
                    simd,
                    #[inline(always)]
                    || half.analysis(simd, parity, &phases[..panel.reach], lines),
                );
            }
            let mut carries: Carries = bytemuck::Zeroable::zeroed();
            for base in (0..padded).step_by(DEPTH) {
                let swept = &mut swept[..DEPTH.min(padded - base)];
                for (row, swept) in (base..).zip(&mut *swept) {
                    for (parity, to) in swept.iter_mut().enumerate() {
                        let from = &lines[parity * padded + row];
                        to.iter_mut().zip(from).for_each(|(to, from)| *to = (*from).into());
                    }
                }
                let used = &mut swept[..DEPTH.min(rows - base)];
                kernel.sweep::<S, false>(simd, self.anchor, orders, base, used, &mut carries);
                scatter(orders, swept, self.anchor + 2 * base, series);
            }
        }
    }
}

impl Half {
    /// The anchor may reach more nodes than `phases` has, where the panel's own orders are negligible.
    #[inline(always)]
    fn synthesis<S: Simd, A: Float>(
        &self,
        simd: S,
        parity: usize,
        lines: &mut [Line<A>],
        phases: &mut [Row<A>],
    ) {
        let reach = phases.len();
        for step in self.steps.iter().filter(|step| step.nodes.start < reach) {
            let matrix = self.matrix::<A>(step, 1);
            match step.target {
                Target::Lines { first } => {
                    let (lines, folded) = lines.split_at_mut(first);
                    matrix.fold(simd, lines, folded);
                }
                Target::Phases { fresh } => {
                    let phases = &mut phases[step.nodes.start..step.nodes.end.min(reach)];
                    for (group, phases) in phases.as_chunks_mut().0.iter_mut().enumerate() {
                        into_rows(simd, matrix.terms(group, lines), parity, phases, fresh);
                    }
                }
            }
        }
    }

    /// The transpose, which adds to `lines`. The folded ones start as zeros, and are left so. Nodes that are zero cost nothing.
    #[inline(always)]
    fn analysis<S: Simd, A: Float>(&self, simd: S, parity: usize, phases: &[Row<A>], lines: &mut [Line<A>]) {
        for steps in self.steps.chunk_by(|a, b| a.nodes == b.nodes).rev() {
            let nodes = &steps[0].nodes;
            let (before, phases) =
                phases[..nodes.end.min(phases.len())].split_at(nodes.start.min(phases.len()));
            // The phases that come next are fetched meanwhile.
            let mut coming = before.rchunks(GROUP).take(nodes.len() / GROUP);
            if is_zero(phases) {
                continue;
            }
            for step in steps.iter().rev() {
                let matrix = self.matrix::<A>(step, -1);
                match step.target {
                    Target::Lines { first } => {
                        let (lines, folded) = lines.split_at_mut(first);
                        matrix.unfold(simd, &mut folded[..step.outputs], lines);
                    }
                    Target::Phases { .. } => {
                        for group in (0..matrix.inputs.len()).rev() {
                            for row in coming.next().unwrap_or_default() {
                                prefetch(&row[parity]);
                            }
                            matrix.add_to_inputs(simd, group, phases.iter().map(|row| &row[parity]), lines);
                        }
                    }
                }
            }
        }
    }

    /// A step's matrix. It asks for the steps and indices that come later, in the `direction` 1 or −1.
    #[inline(always)]
    fn matrix<A: Float>(&self, step: &Step, direction: isize) -> Matrix<'_, A> {
        let kept = if matches!(step.target, Target::Lines { .. }) { step.outputs } else { 0 };
        let indices = &self.indices[step.indices..][..step.inputs + kept];
        prefetch_at(std::slice::from_ref(step), 0, direction * AHEAD / 96);
        for index in (0..indices.len()).step_by(16) {
            prefetch_at(indices, index, direction * AHEAD / 24);
        }
        let (inputs, kept) = indices.as_chunks().0.split_at(step.inputs / GROUP);
        let entries = &bytemuck::cast_slice::<_, A>(&self.words).as_chunks().0[step.groups()];
        Matrix { entries, inputs, kept, width: step.outputs / GROUP }
    }
}

/// A step's matrix. Each term of a product fetches as much of the coming tables as it uses of these.
struct Matrix<'a, A> {
    entries: &'a [[A; GROUP]],
    /// The line of each row.
    inputs: &'a [[u32; GROUP]],
    /// The line that each output starts from, if it is a fold.
    kept: &'a [[u32; GROUP]],
    /// Groups in a row.
    width: usize,
}

impl<'a, A: Float> Matrix<'a, A> {
    /// `folded` = the kept lines + the product with the inputs.
    #[inline(always)]
    fn fold<S: Simd>(&self, simd: S, lines: &'a [Line<A>], folded: &mut [Line<A>]) {
        for (group, (folded, kept)) in folded.as_chunks_mut::<GROUP>().0.iter_mut().zip(self.kept).enumerate()
        {
            let kept = kept.map(|line| &lines[line as usize]);
            product(
                simd,
                self.terms(group, lines),
                #[inline(always)]
                |i, at, sums| {
                    let (to, from) = (A::vectors_mut::<S>(&mut folded[i]), A::vectors::<S>(kept[i]));
                    for (j, &sum) in sums.iter().enumerate() {
                        to[at + j] = A::add(simd, from[at + j], sum);
                    }
                },
            );
        }
    }

    /// The transpose of [`Matrix::fold`], which adds to `lines` and clears `folded`.
    #[inline(always)]
    fn unfold<S: Simd>(&self, simd: S, folded: &mut [Line<A>], lines: &mut [Line<A>]) {
        // In turns, so that the products hide the time of the plain additions.
        for group in (0..self.inputs.len().max(self.kept.len())).rev() {
            if let Some(kept) = self.kept.get(group) {
                for (folded, &line) in folded[GROUP * group..].iter().zip(kept) {
                    add(simd, &mut lines[line as usize], 0, A::vectors::<S>(folded));
                }
            }
            if group < self.inputs.len() {
                self.add_to_inputs(simd, group, folded.iter(), lines);
            }
        }
        bytemuck::fill_zeroes(folded);
    }

    /// The terms of one `group` of outputs.
    #[inline(always)]
    fn terms(
        &self,
        group: usize,
        lines: &'a [Line<A>],
    ) -> impl Iterator<Item = (impl Fn(usize) -> A, &'a Line<A>)> + Clone {
        let (entries, inputs, width) = (self.entries, self.inputs.as_flattened(), self.width);
        inputs.iter().enumerate().map(
            #[inline(always)]
            move |(row, &line)| {
                prefetch_at(entries, group * inputs.len() + row, AHEAD);
                let factors = &entries[row * width + group];
                (move |i: usize| factors[i], &lines[line as usize])
            },
        )
    }

    /// Adds the product with `outputs`, which may stop short, to the lines of one `group` of inputs. It fetches backward, as the
    /// steps and their groups run, since memory is quicker for one steady stream.
    #[inline(always)]
    fn add_to_inputs<'b, S: Simd>(
        &self,
        simd: S,
        group: usize,
        outputs: impl ExactSizeIterator<Item = &'b Line<A>> + Clone,
        lines: &mut [Line<A>],
    ) {
        let (entries, inputs) = (self.entries, self.inputs[group]);
        let (len, stride) = (outputs.len(), GROUP * self.width);
        let row = |i: usize| &entries.as_flattened()[(GROUP * group + i) * stride..][..len];
        let rows = [row(0), row(1), row(2), row(3), row(4), row(5)];
        let terms = (0..len).zip(outputs).map(
            #[inline(always)]
            |(output, line)| {
                prefetch_at(entries, (group + 1) * stride - output, -AHEAD);
                (move |i: usize| rows[i][output], line)
            },
        );
        product(
            simd,
            terms,
            #[inline(always)]
            |i, at, sums| add(simd, &mut lines[inputs[i] as usize], at, sums),
        );
    }
}

/// Adds `vectors` to those of `line` from the one `at` on.
#[inline(always)]
fn add<S: Simd, A: Float>(simd: S, line: &mut Line<A>, at: usize, vectors: &[A::Vector<S>]) {
    for (to, &from) in A::vectors_mut::<S>(line)[at..].iter_mut().zip(vectors) {
        *to = A::add(simd, *to, from);
    }
}
