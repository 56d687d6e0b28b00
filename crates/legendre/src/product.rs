//! The matrix products that hold nearly all of a transform's arithmetic.

use crate::float::Float;
use crate::simd::outlined;
use pulp::Simd;

/// Orders in a panel.
pub const SLOTS: usize = 16;
/// Real columns in a panel: each order's real and imaginary part.
pub(crate) const COLUMNS: usize = 2 * SLOTS;
/// Rows of output that one product keeps in registers.
pub const GROUP: usize = 6;
/// Rings in a tile.
pub(crate) const BLOCK: usize = 48;
/// Multipoles of each parity in a tile.
pub(crate) const DEPTH: usize = 48;

/// One row of a panel, with even l − m first and odd l − m second: the coefficients of two consecutive
/// multipoles, or the parts of one ring's phases that are even and odd about the equator.
pub type Row<T = f64> = [Line<T>; 2];

/// One parity of a [`Row`].
pub(crate) type Line<T> = [T; COLUMNS];

/// λ for a block of rings, as `[parity][multipole][ring]`.
pub(crate) type Tile<A = f64> = [[[A; BLOCK]; DEPTH]; 2];

/// The start of a tile's memory, as one of either precision.
#[inline(always)]
pub(crate) fn tile_of<A: Float>(memory: &mut Tile) -> &mut Tile<A> {
    &mut bytemuck::cast_slice_mut(std::slice::from_mut(memory))[0]
}

/// Sums a tile's multipoles for the [`GROUP`] rings from `ring` on, adding to `phases` unless `fresh`.
#[inline(always)]
fn sum_over_multipoles<S: Simd, A: Float>(
    simd: S,
    lambda: &[[A; BLOCK]],
    ring: usize,
    coefficients: &[Row<A>],
    parity: usize,
    phases: &mut [Row<A>; GROUP],
    fresh: bool,
) {
    assert!(ring <= BLOCK - GROUP && parity < 2);
    let terms = lambda.iter().zip(coefficients);
    let terms = terms.map(|(lambda, row)| (move |i: usize| lambda[ring + i], &row[parity]));
    into_rows(simd, terms, parity, phases, fresh);
}

/// Adds the sum over a tile's first `phases.len()` rings to [`GROUP`] rows of `coefficients`.
#[inline(always)]
fn sum_over_rings<S: Simd, A: Float>(
    simd: S,
    lambda: &[[A; BLOCK]; GROUP],
    phases: &[Row<A>],
    parity: usize,
    coefficients: &mut [Row<A>; GROUP],
) {
    assert!(parity < 2);
    let terms = (0..BLOCK).zip(phases).map(|(ring, row)| (move |i: usize| lambda[i][ring], &row[parity]));
    into_rows(simd, terms, parity, coefficients, false);
}

/// A [`product`] that adds to one parity of `out`, or overwrites it if `fresh`.
#[inline(always)]
pub(crate) fn into_rows<'a, S: Simd, A: Float, F: Fn(usize) -> A>(
    simd: S,
    terms: impl Iterator<Item = (F, &'a Line<A>)> + Clone,
    parity: usize,
    out: &mut [Row<A>; GROUP],
    fresh: bool,
) {
    product(
        simd,
        terms,
        #[inline(always)]
        |i, at, sums| {
            for (out, &sum) in A::vectors_mut::<S>(&mut out[i][parity])[at..].iter_mut().zip(sums) {
                *out = if fresh { sum } else { A::add(simd, *out, sum) };
            }
        },
    );
}

/// Σ factor(i) · line over `terms`, for each i of a [`GROUP`]. The block is as wide as the registers allow, and `store` gets
/// i, the place in the line of the block's first vector, and its sums.
#[inline(always)]
pub(crate) fn product<'a, S: Simd, A: Float, F: Fn(usize) -> A>(
    simd: S,
    terms: impl Iterator<Item = (F, &'a Line<A>)> + Clone,
    store: impl FnMut(usize, usize, &[A::Vector<S>]),
) {
    if S::REGISTER_COUNT >= 32 && 4 * size_of::<A::Vector<S>>() <= size_of::<Line<A>>() {
        blocks::<S, A, F, 4>(simd, terms, store);
    } else {
        blocks::<S, A, F, 2>(simd, terms, store);
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn blocks<'a, S: Simd, A: Float, F: Fn(usize) -> A, const WIDTH: usize>(
    simd: S,
    terms: impl Iterator<Item = (F, &'a Line<A>)> + Clone,
    mut store: impl FnMut(usize, usize, &[A::Vector<S>]),
) {
    for block in 0..size_of::<Line<A>>() / (WIDTH * size_of::<A::Vector<S>>()) {
        // Summing from zero and adding once keeps rounding errors from growing with the length of the sum.
        let mut sums = [[A::splat(simd, A::default()); WIDTH]; GROUP];
        for (factor, row) in terms.clone() {
            let row = A::vectors::<S>(row).as_chunks::<WIDTH>().0[block];
            for i in 0..GROUP {
                let factor = A::splat(simd, factor(i));
                for j in 0..WIDTH {
                    sums[i][j] = A::mul_add(simd, [factor, row[j], sums[i][j]]);
                }
            }
        }
        for i in 0..GROUP {
            store(i, WIDTH * block, &sums[i]);
        }
    }
}

/// Synthesis of one tile. `rows` holds its coefficients; group g of `phases` takes those from `starts[g]`
/// on, counting from `base`, and is overwritten if that start lies in this tile.
#[inline(always)]
pub(crate) fn tile_to_phases<S: Simd, A: Float>(
    simd: S,
    tile: &Tile<A>,
    base: usize,
    starts: &[usize],
    rows: &[Row<A>],
    phases: &mut [Row<A>],
) {
    outlined(
        simd,
        #[inline(always)]
        || {
            for (parity, lambda) in tile.iter().enumerate() {
                for (group, (phases, &start)) in phases.as_chunks_mut().0.iter_mut().zip(starts).enumerate() {
                    let from = start.saturating_sub(base).min(rows.len());
                    let (lambda, rows) = (&lambda[from..], &rows[from..]);
                    sum_over_multipoles(simd, lambda, GROUP * group, rows, parity, phases, start >= base);
                }
            }
        },
    );
}

/// The transpose of [`tile_to_phases`]. It always adds to `rows`.
#[inline(always)]
pub(crate) fn tile_to_coefficients<S: Simd, A: Float>(
    simd: S,
    tile: &Tile<A>,
    base: usize,
    starts: &[usize],
    phases: &[Row<A>],
    rows: &mut [Row<A>],
) {
    outlined(
        simd,
        #[inline(always)]
        || {
            for (parity, lambda) in tile.iter().enumerate() {
                let mut groups = 0;
                for (k, (rows, lambda)) in
                    rows.as_chunks_mut().0.iter_mut().zip(lambda.as_chunks().0).enumerate()
                {
                    while starts.get(groups).is_some_and(|&start| start < base + GROUP * (k + 1)) {
                        groups += 1;
                    }
                    if groups > 0 {
                        sum_over_rings(simd, lambda, &phases[..GROUP * groups], parity, rows);
                    }
                }
            }
        },
    );
}
