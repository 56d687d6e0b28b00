//! The FFT stage where rings have one length: the two rings of four nodes share each vector.

use crate::jobs::Job;
use crate::meridian::Mirror;
use crate::{Real, Transform};
use legendre::internal::{Aligned, Row, SLOTS};
use pulp::{Simd, WithSimd};
use ring_fft::internal::{Bin, Bundle, LANES, Longitudes, transpose};

/// Nodes in a bundle.
pub(crate) const NODES: usize = LANES / 2;
/// Slots that one vector of a row holds.
const RUN: usize = LANES / 2;

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct BundleSpace {
    bins: Aligned<Bin>,
    longitudes: Longitudes,
}

/// Makes the plan for rings of `pixels` with `phases` orders.
pub(crate) struct Plan {
    pub(crate) pixels: usize,
    pub(crate) phases: usize,
}

impl WithSimd for Plan {
    type Output = Bundle;

    fn with_simd<S: Simd>(self, simd: S) -> Bundle {
        Bundle::new(simd, self.pixels, self.phases)
    }
}

impl Transform {
    /// The first longitude of each ring at `mirrors`, if all have the length that the bundle is planned for.
    pub(crate) fn bundled(&self, mirrors: &[Mirror]) -> Option<[f64; LANES]> {
        let mut longitudes = [0.0; LANES];
        for (longitude, ring) in longitudes.iter_mut().zip(mirrors.as_flattened()) {
            if let Some(ring) = ring.map(|j| &self.grid().rings()[j]) {
                *longitude = (ring.pixels() == self.bundle.pixels()).then(|| ring.longitude(0))?;
            }
        }
        Some(longitudes)
    }
}

/// What both directions need.
pub(crate) struct Place<'a> {
    pub(crate) bundle: &'a Bundle,
    /// The bundle's first node, within its job.
    pub(crate) node: usize,
    pub(crate) longitudes: [f64; LANES],
    pub(crate) space: &'a mut BundleSpace,
}

pub(crate) struct Synthesis<'a, 'b, T> {
    pub(crate) place: Place<'a>,
    pub(crate) job: &'a Job<'b, T>,
    pub(crate) rings: [&'a mut [T]; LANES],
}

impl<T: Real> WithSimd for Synthesis<'_, '_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { place: Place { bundle, node, longitudes, space }, job, mut rings } = self;
        let (bins, len, zero) =
            (space.bins.take(bundle.bins()), job.orders_at(node), &[[T::default(); 2 * SLOTS]; 2]);
        for (strip, piece) in job.layout.strips.iter().zip(&job.pieces).filter(|(strip, _)| strip.begin < len)
        {
            let rows: [&Row<T>; NODES] = std::array::from_fn(|k| piece.get(node + k).unwrap_or(zero));
            for (run, ms) in (0..SLOTS / RUN).zip(strip.ms.chunks(RUN)) {
                let mut block = [[0.0; LANES]; LANES];
                for (rings, [even, odd]) in block.as_chunks_mut::<2>().0.iter_mut().zip(rows) {
                    let (even, odd) = (widen(&even.as_chunks().0[run]), widen(&odd.as_chunks().0[run]));
                    *rings = sum_and_difference(simd, even, odd);
                }
                let phases: [Bin; RUN] = bytemuck::cast(transpose(simd, block));
                for (slot, phase) in phases.into_iter().enumerate() {
                    if let Some(&m) = ms.get(slot) {
                        bins[m] = phase;
                    }
                }
            }
        }
        space.longitudes.rotate(simd, longitudes, false, &mut bins[..len]);
        bundle.synthesis(simd, bins, len, &mut rings);
    }
}

/// Its output is each ring's sum, which is b₀.
pub(crate) struct Analysis<'a, 'b, T> {
    pub(crate) place: Place<'a>,
    pub(crate) job: &'a mut Job<'b, T>,
    pub(crate) rings: [&'a [T]; LANES],
    pub(crate) weights: [f64; LANES],
}

impl<T: Real> WithSimd for Analysis<'_, '_, T> {
    type Output = [f64; LANES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { place: Place { bundle, node, longitudes, space }, job, rings, weights } = self;
        let (bins, len) = (space.bins.take(bundle.bins()), job.orders_at(node).max(1));
        bundle.analysis(simd, &rings, bins, len);
        space.longitudes.rotate(simd, longitudes, true, &mut bins[..len]);
        for (strip, piece) in job.layout.strips.iter().zip(&mut job.pieces) {
            let Some(rows) = piece.get_mut(node..).filter(|rows| !rows.is_empty()) else { continue };
            for run in 0..SLOTS / RUN {
                let mut block = [[[0.0; LANES]; 2]; RUN];
                for (slot, phase) in block.iter_mut().enumerate() {
                    if let Some(&m) = strip.ms.get(RUN * run + slot) {
                        *phase = [times(simd, bins[m][0], weights), times(simd, bins[m][1], weights)];
                    }
                }
                let nodes: [[[f64; LANES]; 2]; NODES] =
                    bytemuck::cast(transpose(simd, bytemuck::cast(block)));
                for (k, [north, south]) in nodes.into_iter().enumerate() {
                    if let Some([even, odd]) = rows.get_mut(k) {
                        let [sum, difference] = sum_and_difference(simd, north, south);
                        even.as_chunks_mut().0[run] = sum.map(T::from_f64);
                        odd.as_chunks_mut().0[run] = difference.map(T::from_f64);
                    }
                }
            }
        }
        bins[0][0]
    }
}

#[inline(always)]
fn widen<T: Real>(values: &[T; LANES]) -> [f64; LANES] {
    values.map(T::to_f64)
}

#[inline(always)]
fn sum_and_difference<S: Simd>(simd: S, a: [f64; LANES], b: [f64; LANES]) -> [[f64; LANES]; 2] {
    [lanewise::<S>(a, b, |a, b| simd.add_f64s(a, b)), lanewise::<S>(a, b, |a, b| simd.sub_f64s(a, b))]
}

#[inline(always)]
fn times<S: Simd>(simd: S, a: [f64; LANES], b: [f64; LANES]) -> [f64; LANES] {
    lanewise::<S>(a, b, |a, b| simd.mul_f64s(a, b))
}

#[inline(always)]
fn lanewise<S: Simd>(
    mut a: [f64; LANES],
    b: [f64; LANES],
    op: impl Fn(S::f64s, S::f64s) -> S::f64s,
) -> [f64; LANES] {
    for (a, b) in S::as_mut_simd_f64s(&mut a).0.iter_mut().zip(S::as_simd_f64s(&b).0) {
        *a = op(*a, *b);
    }
    a
}
