//! A low-rank operator along the meridian, applied to a panel by the same products as the sums over l.

use crate::float::Float;
use crate::product::{BLOCK, DEPTH, GROUP, Row, Tile, tile_to_coefficients, tile_to_phases};
use pulp::Simd;
use std::sync::OnceLock;

/// phases += Σ_r left_r (right_r · phases), with vectors of its own for each parity about the equator.
#[derive(Debug)]
pub struct Correction {
    rank: usize,
    /// The left vectors, and the right ones.
    tiles: [Vec<Tile>; 2],
    rounded: OnceLock<[Vec<Tile<f32>>; 2]>,
}

impl Correction {
    /// The most terms that one parity may have.
    pub const MAX_RANK: usize = DEPTH;

    /// From each parity's (left, right) vectors, which have one entry for each of the `nodes`.
    pub fn new(nodes: usize, terms: [&[(Vec<f64>, Vec<f64>)]; 2]) -> Self {
        let mut tiles = [0, 1].map(|_| vec![[[[0.0; BLOCK]; DEPTH]; 2]; nodes.div_ceil(BLOCK)]);
        for (parity, terms) in terms.into_iter().enumerate() {
            for (r, (left, right)) in terms.iter().enumerate() {
                for node in 0..nodes {
                    tiles[0][node / BLOCK][parity][r][node % BLOCK] = left[node];
                    tiles[1][node / BLOCK][parity][r][node % BLOCK] = right[node];
                }
            }
        }
        Self { rank: terms[0].len().max(terms[1].len()), tiles, rounded: OnceLock::new() }
    }

    fn tiles<A: Float>(&self) -> [&[Tile<A>]; 2] {
        if A::IS_DOUBLE {
            return self.tiles.each_ref().map(|tiles| bytemuck::cast_slice(tiles));
        }
        let round = |tile: &Tile| tile.map(|half| half.map(|row| row.map(f32::narrow)));
        let rounded =
            self.rounded.get_or_init(|| self.tiles.each_ref().map(|it| it.iter().map(round).collect()));
        rounded.each_ref().map(|tiles| bytemuck::cast_slice(tiles))
    }

    /// Reads all of `phases`, and corrects the first `reach`; or the `transposed` operator does.
    #[inline(always)]
    pub(crate) fn apply<S: Simd, A: Float>(
        &self,
        simd: S,
        transposed: bool,
        phases: &mut [Row<A>],
        reach: usize,
        sums: &mut [Row<A>],
    ) {
        let [left, right] = self.tiles();
        let [left, right] = if transposed { [right, left] } else { [left, right] };
        let sums = &mut sums[..self.rank.next_multiple_of(GROUP)];
        bytemuck::fill_zeroes(sums);
        let starts = [0; BLOCK / GROUP];
        for (tile, phases) in right.iter().zip(phases.chunks(BLOCK)) {
            tile_to_coefficients(simd, tile, 0, &starts[..phases.len() / GROUP], phases, sums);
        }
        // Starts that lie before the tile make the product add to the phases.
        for (tile, phases) in left.iter().zip(phases[..reach].chunks_mut(BLOCK)) {
            tile_to_phases(simd, tile, 1, &starts, &sums[..self.rank], phases);
        }
    }
}
