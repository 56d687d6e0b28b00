//! The interpolative decomposition of one block: a few of its columns, and the others in terms of those.
//!
//! It is a QR factorisation by modified Gram–Schmidt with column pivoting, which stops at the rank. A tall block is first
//! mixed down to fewer rows at random, and every result is checked on all the rows.

use crate::aligned::Aligned;
use crate::product::GROUP;
use crate::simd::{vectors, vectors_mut};
use pulp::{Simd, WithSimd};

/// Rows with partial sums of their own. That is the same for every instruction set, and so the tables are too.
const LANES: usize = 16;
/// The runs that a tall block is mixed down to.
const SKETCH: usize = 8;
/// Columns that are projected together, to hide the latency of their sums.
const TOGETHER: usize = 4;
/// Shares larger than this cancel in a product, and so magnify its rounding.
const LARGEST_SHARE: f64 = 1.02;

type Run = [f64; LANES];

/// A column's values, and the weight that they are taken with.
pub(super) type Weighted<'a> = (&'a [f64], f64);

/// A block's decomposition, and the buffers that made it.
#[derive(Debug, Default)]
pub(super) struct Decomposition {
    /// What is left of each column.
    block: Aligned<Run>,
    /// What mixes each run of a tall block into those of its sketch.
    mixing: Vec<[Run; SKETCH]>,
    /// The columns, with those that are kept first.
    pub order: Vec<usize>,
    /// A row for each kept column, along `order`. Past the rank, it has that column's share in each of the others.
    pub shares: Vec<f64>,
}

/// Keeps whole groups of the `columns`, until the squares of what is left add up to about `allowed`. Its output is the rank,
/// or `None` if that would pass `most`.
pub(super) struct Decompose<'a> {
    pub columns: &'a [Weighted<'a>],
    pub allowed: f64,
    pub most: usize,
    pub into: &'a mut Decomposition,
}

impl WithSimd for Decompose<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<usize> {
        let Self { columns, allowed, most, into } = self;
        let height = columns[0].0.len().div_ceil(LANES);
        let rank = if height > SKETCH + 2 {
            into.sketch(simd, columns);
            // A fit to few rows leaves less on them than on the others.
            let spare = |rank: usize| 1.0 - rank as f64 / (SKETCH * LANES) as f64;
            into.pivot(simd, SKETCH, most.min(SKETCH * LANES - 3 * GROUP), |rank| {
                allowed * spare(rank).powi(2)
            })?
        } else {
            into.load(columns, height);
            into.pivot(simd, height, most, |_| allowed)?
        };
        into.solve(rank);
        into.exchange(rank);
        // The sketch may have missed something, however unlikely that is. The block then stays as it is.
        (into.probe(columns, rank) <= 16.0 * allowed).then_some(rank)
    }
}

impl Decomposition {
    #[inline(always)]
    fn load(&mut self, columns: &[Weighted], height: usize) {
        self.order = (0..columns.len()).collect();
        for (column, (values, weight)) in
            self.block.take(height * columns.len()).chunks_mut(height).zip(columns)
        {
            column[height - 1] = [0.0; LANES];
            column.as_flattened_mut().iter_mut().zip(*values).for_each(|(to, from)| *to = weight * from);
        }
    }

    /// Loads random sums of the rows, which keep the norms in the mean.
    #[inline(always)]
    fn sketch<S: Simd>(&mut self, simd: S, columns: &[Weighted]) {
        self.order = (0..columns.len()).collect();
        for run in self.mixing.len()..columns[0].0.len().div_ceil(LANES) {
            let entry = |k: usize| random(SKETCH * LANES * run + k) / (SKETCH as f64).sqrt();
            self.mixing.push(bytemuck::cast(std::array::from_fn::<_, { SKETCH * LANES }, _>(entry)));
        }
        for (column, (values, weight)) in
            self.block.take(SKETCH * columns.len()).chunks_mut(SKETCH).zip(columns)
        {
            let ((runs, rest), mut last) = (values.as_chunks(), [0.0; LANES]);
            last[..rest.len()].copy_from_slice(rest);
            let mut sums = [[0.0; LANES]; SKETCH];
            for (run, mixing) in runs.iter().chain([&last]).zip(&self.mixing) {
                for k in 0..SKETCH {
                    add_product(simd, &mut sums[k], run, &mixing[k]);
                }
            }
            let pairs = column.as_flattened_mut().iter_mut().zip(sums.as_flattened());
            pairs.for_each(|(to, from)| *to = weight * from);
        }
    }

    /// Factorises the block, whose columns have so many runs, until what is left is `allowed` at that rank.
    #[inline(always)]
    fn pivot<S: Simd>(
        &mut self,
        simd: S,
        height: usize,
        most: usize,
        allowed: impl Fn(usize) -> f64,
    ) -> Option<usize> {
        let Self { block, order, shares, .. } = self;
        let width = order.len();
        let (block, mut norms) = (block.take(height * width), Vec::with_capacity(width));
        for column in block.chunks(height) {
            norms.push(dots(simd, column, [column])[0]);
        }
        shares.clear();
        for rank in 0..most {
            // The bits of numbers that are not negative are in their order.
            let pivot = (rank..width).max_by_key(|&j| norms[j].to_bits())?;
            order.swap(rank, pivot);
            norms.swap(rank, pivot);
            shares.chunks_mut(width).for_each(|row| row.swap(rank, pivot));
            let (kept, mut others) = block[rank * height..].split_at_mut(height);
            if pivot > rank {
                kept.swap_with_slice(&mut others[(pivot - rank - 1) * height..][..height]);
            }
            shares.resize((rank + 1) * width, 0.0);
            // A column that only fills its group gains nothing, and may have nothing left to divide by.
            if norms[rank] > 1e-3 * allowed(rank) / width as f64 {
                let inverse = norms[rank].recip();
                let (row, row_end) = shares[rank * width + rank + 1..].as_chunks_mut::<TOGETHER>();
                let (norms, norms_end) = norms[rank + 1..].as_chunks_mut::<TOGETHER>();
                for (shares, norms) in row.iter_mut().zip(norms) {
                    (*shares, *norms) = project(simd, kept, inverse, &mut others);
                }
                for (share, norm) in row_end.iter_mut().zip(norms_end) {
                    ([*share], [*norm]) = project(simd, kept, inverse, &mut others);
                }
            }
            if (rank + 1) % GROUP == 0 && norms[rank + 1..].iter().sum::<f64>() <= allowed(rank + 1) {
                return Some(rank + 1);
            }
        }
        None
    }

    /// Back-substitution, in a triangle whose diagonal is 1.
    #[inline(always)]
    fn solve(&mut self, rank: usize) {
        let width = self.order.len();
        for i in (0..rank).rev() {
            let (row, below) = self.shares[i * width..].split_at_mut(width);
            let (triangle, row) = row.split_at_mut(rank);
            for (factor, below) in triangle[i + 1..].iter().zip(below.chunks_exact(width)) {
                add_multiple(row, -factor, &below[rank..]);
            }
        }
    }

    /// Exchanges kept columns for others until no share is too large.
    #[inline(always)]
    fn exchange(&mut self, rank: usize) {
        let Self { order, shares, .. } = self;
        let width = order.len();
        for _ in 0..rank {
            let size = |share: &f64| share.abs().to_bits();
            let mut largest = (LARGEST_SHARE.to_bits(), None);
            for (i, row) in shares.chunks(width).enumerate() {
                largest = largest.max((row[rank..].iter().fold(0, |most, it| most.max(size(it))), Some(i)));
            }
            let (most, Some(i)) = largest else { return };
            let mut pivots = shares[i * width..][rank..width].to_vec();
            let Some(j) = pivots.iter().position(|it| size(it) == most) else { return };
            let inverse = std::mem::replace(&mut pivots[j], 1.0).recip();
            shares[i * width..][rank..width].fill(0.0);
            shares[i * width + rank + j] = -1.0;
            for row in shares.chunks_mut(width) {
                let factor = std::mem::take(&mut row[rank + j]) * inverse;
                add_multiple(&mut row[rank..], -factor, &pivots);
            }
            order.swap(i, rank + j);
        }
    }

    /// An estimate of the sum of the squared errors, from random sums of the dropped columns.
    #[inline(always)]
    fn probe(&self, columns: &[Weighted], rank: usize) -> f64 {
        const PROBES: usize = 2;
        let (width, mut squares) = (columns.len(), 0.0);
        for probe in 0..PROBES {
            let dropped = Vec::from_iter((rank..width).map(|j| random(!(PROBES * j + probe))));
            let folded = |row: &[f64]| -row[rank..].iter().zip(&dropped).map(|(a, b)| a * b).sum::<f64>();
            let factors = self.shares.chunks(width).map(folded).chain(dropped.iter().copied());
            let mut errors = vec![0.0; columns[0].0.len()];
            for (factor, &column) in factors.zip(&self.order) {
                add_multiple(&mut errors, factor * columns[column].1, columns[column].0);
            }
            squares += errors.iter().map(|it| it * it).sum::<f64>();
        }
        squares / PROBES as f64
    }
}

/// Number `k` of a fixed sequence that is uniform, with mean 0 and variance 1. The hash is SplitMix64's.
fn random(k: usize) -> f64 {
    let mut bits = (k as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits as i64 as f64 * (3f64.sqrt() / i64::MAX as f64)
}

#[inline(always)]
fn add_multiple(to: &mut [f64], factor: f64, from: &[f64]) {
    for (to, from) in to.iter_mut().zip(from) {
        *to += factor * from;
    }
}

/// Splits `N` columns off `others`, and takes from each its part along `kept`, whose squared norm is 1/`inverse`. Returns the
/// shares of `kept` that it took, and the squared norms that are left.
#[inline(always)]
fn project<S: Simd, const N: usize>(
    simd: S,
    kept: &[Run],
    inverse: f64,
    others: &mut &mut [Run],
) -> ([f64; N], [f64; N]) {
    let columns: [&mut [Run]; N] = std::array::from_fn(|_| {
        let column;
        (column, *others) = std::mem::take(others).split_at_mut(kept.len());
        column
    });
    let shares = dots(simd, kept, columns.each_ref().map(|it| &**it)).map(|dot| dot * inverse);
    let mut norms = [[0.0; LANES]; N];
    for (i, kept) in kept.iter().enumerate() {
        for n in 0..N {
            let mut run = columns[n][i];
            add_product(simd, &mut run, kept, &[-shares[n]; LANES]);
            add_product(simd, &mut norms[n], &run, &run);
            columns[n][i] = run;
        }
    }
    (shares, totals(norms))
}

#[inline(always)]
fn dots<S: Simd, const N: usize>(simd: S, with: &[Run], columns: [&[Run]; N]) -> [f64; N] {
    let mut sums = [[0.0; LANES]; N];
    for (i, with) in with.iter().enumerate() {
        for n in 0..N {
            add_product(simd, &mut sums[n], with, &columns[n][i]);
        }
    }
    totals(sums)
}

#[inline(always)]
fn add_product<S: Simd>(simd: S, sums: &mut Run, a: &Run, b: &Run) {
    for ((sum, &a), &b) in vectors_mut::<S>(sums).iter_mut().zip(vectors::<S>(a)).zip(vectors::<S>(b)) {
        *sum = simd.mul_add_e_f64s(a, b, *sum);
    }
}

#[inline(always)]
fn totals<const N: usize>(sums: [Run; N]) -> [f64; N] {
    let mut totals = [0.0; N];
    for n in 0..N {
        [totals[n]] = halved(&halved::<2>(&halved::<4>(&halved::<8>(&sums[n]))));
    }
    totals
}

#[inline(always)]
fn halved<const N: usize>(sums: &[f64]) -> [f64; N] {
    std::array::from_fn(|i| sums[i] + sums[N + i])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rank that is found for 60 columns of 512 rows, and the largest share.
    fn decompose(entry: impl Fn(usize, usize) -> f64) -> Option<(usize, f64)> {
        let values = Vec::from_iter((0..60 * 512).map(|k| entry(k % 512, k / 512)));
        let (columns, mut into) =
            (Vec::from_iter(values.chunks(512).map(|it| (it, 1.0))), Default::default());
        let rank = Decompose { columns: &columns, allowed: 1e-20, most: 48, into: &mut into }
            .with_simd(pulp::Scalar)?;
        let shares = into.shares.chunks(60).flat_map(|row| &row[rank..]);
        Some((rank, shares.fold(0.0, |most, share| share.abs().max(most))))
    }

    #[test]
    fn the_rank_is_found_in_whole_groups_and_no_share_is_large() {
        let product = |row: usize, column: usize| {
            (0..20).map(|k| random(1 << 30 | row << 8 | k) * random(1 << 31 | column << 8 | k)).sum()
        };
        let (rank, largest) = decompose(product).unwrap();
        assert!(rank == 24 && largest <= LARGEST_SHARE, "{rank}, {largest}");
        assert_eq!(decompose(|row, column| random(1 << 30 | row << 8 | column)), None);
    }

    #[test]
    fn a_block_that_the_sketch_misjudges_is_left_alone() {
        // Its 32 rows are all in one lane, which the sketch mixes down to 8.
        let entry = |row: usize, column: usize| {
            if row.is_multiple_of(LANES) { random(1 << 30 | row << 8 | column) } else { 0.0 }
        };
        assert_eq!(decompose(entry), None);
    }
}
