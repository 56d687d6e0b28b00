//! A low-rank operator along the meridian, applied to a panel by the same products as the sums over l.

use crate::product::{BLOCK, DEPTH, GROUP, Row, Tile, tile_to_coefficients, tile_to_phases};
use pulp::Simd;

/// phases += Σ_r left_r (right_r · phases), with vectors of its own for each parity about the equator.
#[derive(Debug)]
pub struct Correction {
    rank: usize,
    left: Vec<Tile>,
    right: Vec<Tile>,
}

impl Correction {
    /// The most terms that one parity may have.
    pub const MAX_RANK: usize = DEPTH;

    /// From each parity's (left, right) vectors, which have one entry for each of the `nodes`.
    pub fn new(nodes: usize, terms: [&[(Vec<f64>, Vec<f64>)]; 2]) -> Self {
        let tiles = || vec![[[[0.0; BLOCK]; DEPTH]; 2]; nodes.div_ceil(BLOCK)];
        let mut correction = Self { rank: terms[0].len().max(terms[1].len()), left: tiles(), right: tiles() };
        for (parity, terms) in terms.into_iter().enumerate() {
            for (r, (left, right)) in terms.iter().enumerate() {
                for node in 0..nodes {
                    correction.left[node / BLOCK][parity][r][node % BLOCK] = left[node];
                    correction.right[node / BLOCK][parity][r][node % BLOCK] = right[node];
                }
            }
        }
        correction
    }

    /// Reads all of `phases`, and corrects the first `reach`.
    #[inline(always)]
    pub(crate) fn apply<S: Simd>(&self, simd: S, phases: &mut [Row], reach: usize, sums: &mut [Row]) {
        let sums = &mut sums[..self.rank.next_multiple_of(GROUP)];
        bytemuck::fill_zeroes(sums);
        let starts = [0; BLOCK / GROUP];
        for (tile, phases) in self.right.iter().zip(phases.chunks(BLOCK)) {
            tile_to_coefficients(simd, tile, 0, &starts[..phases.len() / GROUP], phases, sums);
        }
        // Starts that lie before the tile make the product add to the phases.
        for (tile, phases) in self.left.iter().zip(phases[..reach].chunks_mut(BLOCK)) {
            tile_to_phases(simd, tile, 1, &starts, &sums[..self.rank], phases);
        }
    }
}
