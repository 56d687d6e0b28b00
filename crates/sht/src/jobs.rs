//! The phases as the FFT stage sees them: node by node, across all the panels.

use crate::phases::Layout;
use crate::{Complex, Real};
use legendre::internal::{GROUP, Row, SLOTS, prefetch};
use num_complex::Complex64;
use std::ops::Range;

/// Nodes in a job.
pub(crate) const JOB: usize = 2 * GROUP;

/// One field's phases on a run of nodes: a piece of each strip, empty where the strip stops short.
pub(crate) struct Job<'a, T> {
    pub(crate) layout: &'a Layout,
    pub(crate) field: usize,
    pub(crate) first: usize,
    pub(crate) pieces: Vec<&'a mut [Row<T>]>,
}

impl<T: Real> Job<'_, T> {
    /// One more than the largest m that reaches node `k` of the job.
    pub(crate) fn orders_at(&self, k: usize) -> usize {
        let reaching = self.layout.strips.iter().zip(&self.pieces).filter(|(_, piece)| k < piece.len());
        reaching.map(|(strip, _)| strip.end).max().unwrap_or(0)
    }

    /// Sizes `phases` for the orders that reach node `k` of the job.
    pub(crate) fn size<'a>(&self, k: usize, phases: &'a mut [Vec<Complex64>; 2]) -> [&'a mut [Complex64]; 2] {
        let len = self.orders_at(k);
        phases.each_mut().map(|phases| {
            phases.resize(phases.len().max(len), Complex::ZERO);
            &mut phases[..len]
        })
    }

    /// The even and odd parts at node `k` to the phases of its two rings.
    pub(crate) fn read<'a>(&self, k: usize, phases: &'a mut [Vec<Complex64>; 2]) -> [&'a mut [Complex64]; 2] {
        let [north, south] = self.size(k, phases);
        for (strip, piece) in self.layout.strips.iter().zip(&self.pieces) {
            piece.get(k + 1).map(prefetch);
            if let Some(row) = piece.get(k) {
                let [even, odd]: &[[Complex<T>; SLOTS]; 2] = bytemuck::cast_ref(row);
                for ((&m, even), odd) in strip.ms.iter().zip(even).zip(odd) {
                    let [even, odd] = [even, odd].map(|z| Complex64::new(z.re.into(), z.im.into()));
                    (north[m], south[m]) = (even + odd, even - odd);
                }
            } else if strip.begin < north.len() {
                let len = north.len();
                for &m in strip.ms.iter().filter(|&&m| m < len) {
                    (north[m], south[m]) = (Complex::ZERO, Complex::ZERO);
                }
            }
        }
        [north, south]
    }

    /// The transpose of [`Job::read`], with a weight for each ring.
    pub(crate) fn write(&mut self, k: usize, [north, south]: [&mut [Complex64]; 2], weights: [f64; 2]) {
        for (strip, piece) in self.layout.strips.iter().zip(&mut self.pieces) {
            piece.get(k + 1).map(prefetch);
            let Some(row) = piece.get_mut(k) else { continue };
            if strip.ms.len() < SLOTS {
                bytemuck::write_zeroes(row);
            }
            let [even, odd]: &mut [[Complex<T>; SLOTS]; 2] = bytemuck::cast_mut(row);
            for ((&m, even), odd) in strip.ms.iter().zip(even).zip(odd) {
                let (north, south) = (weights[0] * north[m], weights[1] * south[m]);
                [*even, *odd] = [north + south, north - south]
                    .map(|z| Complex::new(T::from_f64(z.re), T::from_f64(z.im)));
            }
        }
    }

    /// Multiplies the phases at node `k`, and makes b₀ real.
    pub(crate) fn scale(&mut self, k: usize, factor: f64) {
        for (strip, piece) in self.layout.strips.iter().zip(&mut self.pieces) {
            let Some(row) = piece.get_mut(k) else { continue };
            row.as_flattened_mut().iter_mut().for_each(|value| *value = T::from_f64(factor * value.to_f64()));
            if let Some(slot) = strip.ms.iter().take_while(|_| strip.begin == 0).position(|&m| m == 0) {
                row.iter_mut().for_each(|part| part[2 * slot + 1] = T::default());
            }
        }
    }

    /// Clears the rows of these nodes.
    pub(crate) fn clear(&mut self, nodes: Range<usize>) {
        for piece in &mut self.pieces {
            let (start, end) = (nodes.start.min(piece.len()), nodes.end.min(piece.len()));
            bytemuck::fill_zeroes(&mut piece[start..end]);
        }
    }

    /// Clears the rows from node `k` on, which pad the last group.
    pub(crate) fn clear_from(&mut self, k: usize) {
        self.clear(k..k.max(JOB));
    }
}

/// The jobs that cover `fields` on `nodes`, field by field.
pub(crate) fn jobs<'a, T: Real>(
    layout: &'a Layout,
    phases: &'a mut [Row<T>],
    fields: usize,
    nodes: usize,
) -> impl Iterator<Item = Job<'a, T>> + Send {
    let (mut strips, per_field) = (layout.split(phases, fields).collect::<Vec<_>>(), nodes.div_ceil(JOB));
    (0..fields * per_field).map(move |job| {
        let (field, first) = (job / per_field, job % per_field * JOB);
        let pieces = strips.iter_mut().map(|(strip, rows)| {
            rows.split_off_mut(..strip.nodes.saturating_sub(first).min(JOB)).unwrap_or_default()
        });
        Job { layout, field, first, pieces: pieces.collect() }
    })
}
