//! The Legendre stage of one panel: series → columns → sweeps → products → phases, or back.

use crate::aligned::Aligned;
use crate::columns::{gather, scatter};
use crate::correction::Correction;
use crate::float::Float;
use crate::kept::Kept;
use crate::panel::{Kernel, Panel, Place};
use crate::product::{
    BLOCK, COLUMNS, DEPTH, GROUP, Line, Row, SLOTS, Tile, tile_of, tile_to_coefficients, tile_to_phases,
};
use crate::simd::{outlined, vectors_mut};
use crate::tile::{CHUNK, Steps};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

/// One thread's buffers.
#[derive(Debug, Default)]
pub struct Workspace {
    /// These two are used in the precision of the products. A tile in `f32` has the scale of its multipoles, which passes
    /// that type's range, and in `f64` the coefficients take it.
    coefficients: Aligned<Row>,
    tile: Aligned<Tile>,
    steps: Vec<Steps>,
    /// For `f32`: the rows that are being swept.
    swept: Aligned<Row>,
}

impl Workspace {
    /// For a compressed panel: so many lines, and a tile's rows to sweep.
    #[inline(always)]
    pub(crate) fn lines<A: Float>(&mut self, lines: usize) -> (&mut [Line<A>], &mut [Row]) {
        (rows_of(&mut self.coefficients, lines.div_ceil(2)).as_flattened_mut(), self.swept.take(DEPTH))
    }
}

/// A panel's phases, whose precision is that of the products.
#[derive(Debug)]
pub enum Phases<'a> {
    /// In `f64`.
    Double(&'a mut [Row]),
    /// In `f32`.
    Single(&'a mut [Row<f32>]),
}

impl Kernel {
    /// Sums `series` into `phases`, and says whether the coefficients are sure to have been ordinary numbers.
    ///
    /// For each field, `series` has one slice a slot, from l = its order to lmax, and `phases` has
    /// [`Panel::reach`] rows.
    pub fn synthesis(
        &self,
        panel: &Panel,
        series: &[&[Complex64]],
        phases: Phases,
        space: &mut Workspace,
    ) -> bool {
        match phases {
            Phases::Double(phases) => self.dispatch(Synthesis { kernel: self, panel, series, phases, space }),
            Phases::Single(phases) => self.dispatch(Synthesis { kernel: self, panel, series, phases, space }),
        }
    }

    /// The transpose of [`Kernel::synthesis`]. A field may have more rows than the panel reaches, and blocks of rows
    /// that are zero cost nothing.
    pub fn analysis(
        &self,
        panel: &Panel,
        phases: Phases,
        series: &mut [&mut [Complex64]],
        space: &mut Workspace,
    ) {
        match phases {
            Phases::Double(phases) => self.dispatch(Analysis { kernel: self, panel, phases, series, space }),
            Phases::Single(phases) => self.dispatch(Analysis { kernel: self, panel, phases, series, space }),
        }
    }

    /// Corrects the panel's `phases`, which it needs on all the `nodes` of each field, before their analysis.
    pub fn correct(
        &self,
        panel: &Panel,
        correction: &Correction,
        phases: &mut Phases,
        nodes: usize,
        space: &mut Workspace,
    ) {
        let (reach, sums) = (panel.reach, &mut space.swept);
        match phases {
            Phases::Double(phases) => self.dispatch(Correct { correction, phases, nodes, reach, sums }),
            Phases::Single(phases) => self.dispatch(Correct { correction, phases, nodes, reach, sums }),
        }
    }
}

/// The share of one field's blocks of nodes that [`Kernel::analysis`] cannot skip.
pub fn occupied(phases: &[Row]) -> f64 {
    phases.chunks(BLOCK).filter(|block| !is_zero(block)).count() as f64 / phases.len().div_ceil(BLOCK) as f64
}

#[inline(always)]
pub(crate) fn is_zero<A: Float>(rows: &[Row<A>]) -> bool {
    let lines = rows.as_flattened();
    lines.iter().all(|line| line.iter().fold(true, |all, value| all & (*value == A::default())))
}

/// Where a panel's reflections and tiles come from.
enum Source<'a> {
    Kept(&'a Kept),
    Computed { kernel: &'a Kernel, panel: &'a Panel, steps: &'a [Steps] },
}

impl<'a> Source<'a> {
    #[inline(always)]
    fn new(kernel: &'a Kernel, panel: &'a Panel, steps: &'a mut Vec<Steps>) -> Self {
        if let Some(kept) = kernel.kept(panel) {
            return Self::Kept(kept);
        }
        kernel.prepare(panel, steps);
        Self::Computed { kernel, panel, steps }
    }

    #[inline(always)]
    fn sweep<S: Simd, const DOWN: bool>(
        &self,
        simd: S,
        base: usize,
        rows: &mut [Row],
        carries: &mut [Row; SLOTS],
    ) {
        match self {
            Self::Kept(kept) => kept.sweeps.run::<S, DOWN>(simd, base, rows, carries),
            Self::Computed { kernel, panel, .. } => {
                kernel.sweep::<S, DOWN>(simd, panel.orders[0], &panel.orders, base, rows, carries)
            }
        }
    }

    /// Multiplies the rows of tile `k` by the scale of their multipoles, unless the tile has it.
    #[inline(always)]
    fn scale<S: Simd>(&self, simd: S, rows: &mut [Row], k: usize) {
        let Self::Computed { steps, .. } = self else { return };
        for (rows, steps) in rows.chunks_mut(CHUNK / 2).zip(steps.iter().skip(k * 2 * DEPTH / CHUNK)) {
            for (line, &scale) in rows.as_flattened_mut().iter_mut().zip(&steps.scale) {
                for value in vectors_mut::<S>(line) {
                    *value = simd.mul_f64s(*value, simd.splat_f64s(scale));
                }
            }
        }
    }

    #[inline(always)]
    fn tiles<S: Simd, A: Float>(
        &self,
        simd: S,
        tile: &mut Tile<A>,
        wanted: impl Fn(usize) -> bool,
        work: impl FnMut(Place, &Tile<A>, &[usize]),
    ) {
        match self {
            Self::Kept(kept) => kept.tiles(wanted, work),
            Self::Computed { kernel, panel, steps } => kernel.climb(simd, panel, steps, tile, wanted, work),
        }
    }
}

#[inline(always)]
fn convert<A: Float, B: Float>(from: &[Row<A>], to: &mut [Row<B>]) {
    let pairs = to.as_flattened_mut().as_flattened_mut().iter_mut().zip(from.as_flattened().as_flattened());
    pairs.for_each(|(to, from)| *to = B::narrow((*from).into()));
}

#[inline(always)]
fn rows_of<A: Float>(buffer: &mut Aligned<Row>, len: usize) -> &mut [Row<A>] {
    &mut bytemuck::cast_slice_mut(buffer.take(len.div_ceil(size_of::<f64>() / size_of::<A>())))[..len]
}

struct Synthesis<'a, A> {
    kernel: &'a Kernel,
    panel: &'a Panel,
    series: &'a [&'a [Complex64]],
    phases: &'a mut [Row<A>],
    space: &'a mut Workspace,
}

impl<A: Float> WithSimd for Synthesis<'_, A> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { kernel, panel, series, phases, space } = self;
        if let Some(butterfly) = &panel.butterfly {
            return outlined(
                simd,
                #[inline(always)]
                || butterfly.synthesis(simd, kernel, panel, series, phases, space),
            );
        }
        let Workspace { coefficients, tile, steps, swept } = space;
        let (orders, (rows, padded), tile) =
            (&panel.orders, kernel.rows(panel.orders[0]), tile_of::<A>(&mut tile.take(1)[0]));
        let source = Source::new(kernel, panel, steps);
        let coefficients = rows_of::<A>(coefficients, padded * series.len() / orders.len());
        for (field, series) in coefficients.chunks_mut(padded).zip(series.chunks(orders.len())) {
            let mut carries = [[[0.0; COLUMNS]; 2]; SLOTS];
            for (k, tile_rows) in field.chunks_mut(DEPTH).enumerate().rev() {
                let wide = match A::IS_DOUBLE {
                    true => bytemuck::cast_slice_mut(tile_rows),
                    false => swept.take(tile_rows.len()),
                };
                gather(orders, series, orders[0] + 2 * DEPTH * k, wide);
                let used = DEPTH.min(rows - DEPTH * k);
                source.sweep::<S, true>(simd, DEPTH * k, &mut wide[..used], &mut carries);
                match A::IS_DOUBLE {
                    true => source.scale(simd, &mut wide[..used], k),
                    false => convert(swept.take(used), tile_rows),
                }
            }
        }

        let mut sums_all_rows = false;
        source.tiles(
            simd,
            tile,
            |_| true,
            |(first, base), tile, starts| {
                for (field, phases) in coefficients.chunks(padded).zip(phases.chunks_mut(panel.reach)) {
                    let phases = &mut phases[first..panel.reach.min(first + BLOCK)];
                    tile_to_phases(simd, tile, base, starts, &field[base..rows.min(base + DEPTH)], phases);
                    if base + DEPTH >= rows {
                        bytemuck::fill_zeroes(&mut phases[GROUP * starts.len()..]);
                    }
                }
                sums_all_rows |= starts.first() == Some(&0);
            },
        );
        // A coefficient that is no number, or a huge mark for one, spoils every sum that it enters.
        let ordinary = |field: &[Row<A>]| {
            let sums = field[..2].as_flattened().as_flattened();
            sums.iter().fold(true, |all, &sum| all & (sum.into().abs() < 1e20))
        };
        sums_all_rows && phases.chunks(panel.reach).all(ordinary)
    }
}

struct Analysis<'a, 'b, A> {
    kernel: &'a Kernel,
    panel: &'a Panel,
    phases: &'a [Row<A>],
    series: &'a mut [&'b mut [Complex64]],
    space: &'a mut Workspace,
}

impl<A: Float> WithSimd for Analysis<'_, '_, A> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { kernel, panel, phases, series, space } = self;
        if let Some(butterfly) = &panel.butterfly {
            return outlined(
                simd,
                #[inline(always)]
                || butterfly.analysis(simd, kernel, panel, phases, series, space),
            );
        }
        let Workspace { coefficients, tile, steps, swept } = space;
        let (orders, (rows, padded), tile) =
            (&panel.orders, kernel.rows(panel.orders[0]), tile_of::<A>(&mut tile.take(1)[0]));
        let fields = series.len() / orders.len();
        let nodes = phases.len() / fields;

        let source = Source::new(kernel, panel, steps);
        let coefficients = rows_of::<A>(coefficients, padded * fields);
        bytemuck::fill_zeroes(coefficients);
        let end = rows.next_multiple_of(GROUP);
        let is_occupied = |first: usize| {
            !phases.chunks(nodes).all(|field| is_zero(&field[first..nodes.min(first + BLOCK)]))
        };
        source.tiles(simd, tile, is_occupied, |(first, base), tile, starts| {
            for (field, phases) in coefficients.chunks_mut(padded).zip(phases.chunks(nodes)) {
                let field = &mut field[base..end.min(base + DEPTH)];
                tile_to_coefficients(simd, tile, base, starts, &phases[first..], field);
            }
        });

        for (field, series) in coefficients.chunks_mut(padded).zip(series.chunks_mut(orders.len())) {
            let mut carries = [[[0.0; COLUMNS]; 2]; SLOTS];
            for (k, tile_rows) in field.chunks_mut(DEPTH).enumerate() {
                let used = DEPTH.min(rows - DEPTH * k);
                let wide = if A::IS_DOUBLE {
                    let wide = bytemuck::cast_slice_mut(tile_rows);
                    source.scale(simd, &mut wide[..used], k);
                    wide
                } else {
                    let wide = swept.take(tile_rows.len());
                    convert(tile_rows, wide);
                    wide
                };
                source.sweep::<S, false>(simd, DEPTH * k, &mut wide[..used], &mut carries);
                scatter(orders, wide, orders[0] + 2 * DEPTH * k, series);
            }
        }
    }
}

struct Correct<'a, A> {
    correction: &'a Correction,
    phases: &'a mut [Row<A>],
    nodes: usize,
    reach: usize,
    sums: &'a mut Aligned<Row>,
}

impl<A: Float> WithSimd for Correct<'_, A> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for field in self.phases.chunks_mut(self.nodes) {
            self.correction.apply(simd, false, field, self.reach, rows_of(self.sums, DEPTH));
        }
    }
}
