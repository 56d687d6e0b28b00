//! The interpolative decomposition of one block: a few of its columns, and the others in terms of those.
//!
//! It is a QR factorisation by modified Gram–Schmidt with column pivoting, which stops at the rank. What is left of each
//! column is at hand, on every row, so the error is known and not estimated.

use crate::aligned::Aligned;
use crate::product::GROUP;
use crate::simd::{vectors, vectors_mut};
use pulp::{Simd, WithSimd};

/// Rows with partial sums of their own. That is the same for every instruction set, and so the tables are too.
const LANES: usize = 16;

type Run = [f64; LANES];

/// A block, and then its decomposition.
#[derive(Debug, Default)]
pub(super) struct Decomposition {
    block: Aligned<Run>,
    /// Runs in a column.
    height: usize,
    /// The squared norm of what is left of each column.
    norms: Vec<f64>,
    /// The columns, with those that are kept first.
    pub order: Vec<usize>,
    /// A row for each kept column, along `order`. Past the rank, it has that column's share in each of the others.
    pub shares: Vec<f64>,
}

impl Decomposition {
    /// Takes `columns` of so many `rows`, each times its weight.
    pub fn load<'a>(&mut self, rows: usize, columns: impl ExactSizeIterator<Item = (&'a [f64], f64)>) {
        self.height = rows.div_ceil(LANES);
        self.order.clear();
        self.order.extend(0..columns.len());
        let block = self.block.take(self.height * columns.len());
        for (to, (from, weight)) in block.chunks_mut(self.height).zip(columns) {
            let (to, padding) = to.as_flattened_mut().split_at_mut(rows);
            to.iter_mut().zip(from).for_each(|(to, from)| *to = weight * from);
            padding.fill(0.0);
        }
    }
}

/// Keeps whole groups of columns, until the squares of what is left add up to at most `allowed`. Its output is the rank, or
/// `None` if that would pass `most`.
pub(super) struct Decompose<'a> {
    pub block: &'a mut Decomposition,
    pub allowed: f64,
    pub most: usize,
}

impl WithSimd for Decompose<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<usize> {
        let Decomposition { block, height, norms, order, shares } = self.block;
        let (height, width) = (*height, order.len());
        let block = block.take(height * width);
        norms.clear();
        for column in block.chunks(height) {
            norms.push(dot(simd, column, column));
        }
        shares.clear();
        let mut rank = 0;
        while rank % GROUP != 0 || rank == 0 || norms[rank..].iter().sum::<f64>() > self.allowed {
            if rank >= self.most {
                return None;
            }
            let pivot = (rank..width).fold(rank, |best, j| if norms[j] > norms[best] { j } else { best });
            order.swap(rank, pivot);
            norms.swap(rank, pivot);
            shares.chunks_mut(width).for_each(|row| row.swap(rank, pivot));
            let (kept, others) = block[rank * height..].split_at_mut(height);
            if pivot > rank {
                kept.swap_with_slice(&mut others[(pivot - rank - 1) * height..][..height]);
            }
            shares.resize((rank + 1) * width, 0.0);
            // A column that only fills its group may have nothing left to divide by.
            if norms[rank] > 1e-12 * self.allowed {
                let (inverse, row) = (norms[rank].recip(), &mut shares[rank * width..][rank + 1..]);
                let pairs = others.chunks_exact_mut(2 * height);
                let (row_pairs, last_share) = row.as_chunks_mut::<2>();
                let (norm_pairs, last_norm) = norms[rank + 1..].as_chunks_mut::<2>();
                for ((pair, shares), norms) in pairs.zip(row_pairs).zip(norm_pairs) {
                    (*shares, *norms) = project(simd, kept, inverse, pair.split_at_mut(height).into());
                }
                if let ([share], [norm]) = (last_share, last_norm) {
                    ([*share], [*norm]) =
                        project(simd, kept, inverse, [&mut others[(width - rank - 2) * height..]]);
                }
            }
            rank += 1;
        }
        // Back-substitution, in a triangle whose diagonal is 1.
        for i in (0..rank).rev() {
            let (row, below) = shares[i * width..].split_at_mut(width);
            let (triangle, row) = row.split_at_mut(rank);
            for (factor, below) in triangle[i + 1..].iter().zip(below.chunks_exact(width)) {
                row.iter_mut().zip(&below[rank..]).for_each(|(share, below)| *share -= factor * below);
            }
        }
        Some(rank)
    }
}

/// Takes from each of the `columns` its part along `kept`, whose squared norm is 1/`inverse`. Returns the shares of `kept` that
/// it took, and the squared norms that are left.
#[inline(always)]
#[allow(clippy::needless_range_loop)]
fn project<S: Simd, const N: usize>(
    simd: S,
    kept: &[Run],
    inverse: f64,
    columns: [&mut [Run]; N],
) -> ([f64; N], [f64; N]) {
    let columns = columns.map(|column| &mut column[..kept.len()]);
    let (mut dots, mut norms) = ([[0.0; LANES]; N], [[0.0; LANES]; N]);
    for i in 0..kept.len() {
        for n in 0..N {
            add_product(simd, &mut dots[n], &kept[i], &columns[n][i]);
        }
    }
    let (mut shares, mut left) = ([0.0; N], [0.0; N]);
    for n in 0..N {
        shares[n] = inverse * total(dots[n]);
    }
    for i in 0..kept.len() {
        for n in 0..N {
            let mut run = columns[n][i];
            add_product(simd, &mut run, &kept[i], &[-shares[n]; LANES]);
            add_product(simd, &mut norms[n], &run, &run);
            columns[n][i] = run;
        }
    }
    for n in 0..N {
        left[n] = total(norms[n]);
    }
    (shares, left)
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[Run], b: &[Run]) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        add_product(simd, &mut sums, a, b);
    }
    total(sums)
}

#[inline(always)]
fn add_product<S: Simd>(simd: S, sums: &mut Run, a: &Run, b: &Run) {
    for ((sum, &a), &b) in vectors_mut::<S>(sums).iter_mut().zip(vectors::<S>(a)).zip(vectors::<S>(b)) {
        *sum = simd.mul_add_e_f64s(a, b, *sum);
    }
}

#[inline(always)]
fn total(mut sums: Run) -> f64 {
    for half in [8, 4, 2, 1] {
        for i in 0..half {
            sums[i] += sums[i + half];
        }
    }
    sums[0]
}
