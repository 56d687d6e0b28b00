//! The Legendre stage of one panel: series → columns → sweeps → products → phases, or back.

use crate::aligned::Aligned;
use crate::columns::{gather, scatter};
use crate::correction::Correction;
use crate::panel::{Kernel, Panel};
use crate::product::{BLOCK, COLUMNS, DEPTH, GROUP, Row, SLOTS, Tile, tile_to_coefficients, tile_to_phases};
use crate::simd::vectors_mut;
use crate::tile::{CHUNK, Steps};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

/// One thread's buffers.
#[derive(Debug, Default)]
pub struct Workspace {
    coefficients: Aligned<Row>,
    tile: Aligned<Tile>,
    steps: Vec<Steps>,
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
        phases: &mut [Row],
        space: &mut Workspace,
    ) -> bool {
        self.dispatch(Synthesis { kernel: self, panel, series, phases, space })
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
        self.dispatch(Analysis { kernel: self, panel, phases, correction, series, space });
    }
}

/// Multiplies the rows of tile `k` by the scale of their multipoles.
#[inline(always)]
fn apply_scale<S: Simd>(simd: S, rows: &mut [Row], steps: &[Steps], k: usize) {
    for (rows, steps) in rows.chunks_mut(CHUNK / 2).zip(steps.iter().skip(k * 2 * DEPTH / CHUNK)) {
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
        kernel.prepare(simd, panel, &mut space.steps, &mut space.tile.take(1)[0]);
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
        // A coefficient that is no number, or a huge mark for one, spoils every sum that it enters.
        let ordinary = |field: &[Row]| {
            let sums = field[..2].as_flattened().as_flattened();
            sums.iter().fold(true, |all, sum| all & (sum.abs() < 1e20))
        };
        sums_all_rows && phases.chunks(panel.reach).all(ordinary)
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

        kernel.prepare(simd, panel, &mut space.steps, &mut space.tile.take(1)[0]);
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
