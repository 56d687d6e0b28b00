//! The FFT stage where rings have one length: the two rings of four nodes share each vector.

use crate::jobs::Job;
use crate::meridian::Mirror;
use crate::{Real, Transform};
use legendre::internal::{Aligned, Row, SLOTS};
use pulp::{Simd, WithSimd};
use ring_fft::internal::{Bin, Bundle, LANES, Lane, Longitudes, transpose};

/// Nodes in a bundle.
pub(crate) const NODES: usize = LANES / 2;
/// Slots that one vector of a row holds.
const RUN: usize = LANES / 2;

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct BundleSpace<A> {
    bins: Aligned<Bin<A>>,
    longitudes: Longitudes<A>,
}

/// The plan for the commonest ring length, and with f32 arithmetic another for arrays in `f32`.
pub(crate) struct Bundles {
    pub double: Bundle,
    pub single: Option<Bundle<f32>>,
}

/// Makes those for rings of `pixels` with `phases` orders.
pub(crate) struct Plan {
    pub(crate) pixels: usize,
    pub(crate) phases: usize,
    pub(crate) single: bool,
}

impl WithSimd for Plan {
    type Output = Bundles;

    fn with_simd<S: Simd>(self, simd: S) -> Bundles {
        let single = self.single.then(|| Bundle::new(simd, self.pixels, self.phases));
        Bundles { double: Bundle::new(simd, self.pixels, self.phases), single }
    }
}

impl Transform {
    /// The first longitude of each ring at `mirrors`, if all have the length that the bundle is planned for.
    pub(crate) fn bundled(&self, mirrors: &[Mirror]) -> Option<[f64; LANES]> {
        let mut longitudes = [0.0; LANES];
        for (longitude, ring) in longitudes.iter_mut().zip(mirrors.as_flattened()) {
            if let Some(ring) = ring.map(|j| &self.grid().rings()[j]) {
                *longitude = (ring.pixels() == self.bundles.double.pixels()).then(|| ring.longitude(0))?;
            }
        }
        Some(longitudes)
    }
}

/// What both directions need.
pub(crate) struct Place<'a, A> {
    pub(crate) bundle: &'a Bundle<A>,
    /// The bundle's first node, within its job.
    pub(crate) node: usize,
    pub(crate) longitudes: [f64; LANES],
    pub(crate) space: &'a mut BundleSpace<A>,
}

pub(crate) struct Synthesis<'a, 'b, T, A> {
    pub(crate) place: Place<'a, A>,
    pub(crate) job: &'a Job<'b, T>,
    pub(crate) rings: [&'a mut [T]; LANES],
}

impl<T: Real, A: Lane> WithSimd for Synthesis<'_, '_, T, A> {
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
                let mut block = [[A::default(); LANES]; LANES];
                for (rings, [even, odd]) in block.as_chunks_mut::<2>().0.iter_mut().zip(rows) {
                    let (even, odd) = (widen(&even.as_chunks().0[run]), widen(&odd.as_chunks().0[run]));
                    *rings = sum_and_difference(simd, even, odd);
                }
                let phases: [Bin<A>; RUN] = bytemuck::cast(transpose(simd, block));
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
pub(crate) struct Analysis<'a, 'b, T, A> {
    pub(crate) place: Place<'a, A>,
    pub(crate) job: &'a mut Job<'b, T>,
    pub(crate) rings: [&'a [T]; LANES],
    pub(crate) weights: [f64; LANES],
}

impl<T: Real, A: Lane> WithSimd for Analysis<'_, '_, T, A> {
    type Output = [f64; LANES];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { place: Place { bundle, node, longitudes, space }, job, rings, weights } = self;
        let (bins, len) = (space.bins.take(bundle.bins()), job.orders_at(node).max(1));
        let weights = weights.map(A::of);
        bundle.analysis(simd, &rings, bins, len);
        space.longitudes.rotate(simd, longitudes, true, &mut bins[..len]);
        for (strip, piece) in job.layout.strips.iter().zip(&mut job.pieces) {
            let Some(rows) = piece.get_mut(node..).filter(|rows| !rows.is_empty()) else { continue };
            for run in 0..SLOTS / RUN {
                let mut block = [[[A::default(); LANES]; 2]; RUN];
                for (slot, phase) in block.iter_mut().enumerate() {
                    if let Some(&m) = strip.ms.get(RUN * run + slot) {
                        *phase = [times(simd, bins[m][0], weights), times(simd, bins[m][1], weights)];
                    }
                }
                let nodes: [[[A; LANES]; 2]; NODES] =
                    bytemuck::cast(transpose::<S, A>(simd, bytemuck::cast(block)));
                for (k, [north, south]) in nodes.into_iter().enumerate() {
                    if let Some([even, odd]) = rows.get_mut(k) {
                        let [sum, difference] = sum_and_difference(simd, north, south);
                        even.as_chunks_mut().0[run] = sum.map(|value| T::from_f64(value.into()));
                        odd.as_chunks_mut().0[run] = difference.map(|value| T::from_f64(value.into()));
                    }
                }
            }
        }
        bins[0][0].map(Into::into)
    }
}

#[inline(always)]
fn widen<T: Real, A: Lane>(values: &[T; LANES]) -> [A; LANES] {
    values.map(A::of)
}

#[inline(always)]
fn sum_and_difference<S: Simd, A: Lane>(simd: S, a: [A; LANES], b: [A; LANES]) -> [[A; LANES]; 2] {
    [lanewise::<S, A>(a, b, |terms| A::add(simd, terms)), lanewise::<S, A>(a, b, |terms| A::sub(simd, terms))]
}

#[inline(always)]
fn times<S: Simd, A: Lane>(simd: S, a: [A; LANES], b: [A; LANES]) -> [A; LANES] {
    lanewise::<S, A>(a, b, |terms| A::mul(simd, terms))
}

#[inline(always)]
fn lanewise<S: Simd, A: Lane>(
    mut a: [A; LANES],
    b: [A; LANES],
    op: impl Fn([A::Vector<S>; 2]) -> A::Vector<S>,
) -> [A; LANES] {
    for (a, b) in A::vectors_mut::<S>(&mut a).iter_mut().zip(A::vectors::<S>(&b)) {
        *a = op([*a, *b]);
    }
    a
}
