//! The Kaiser–Bessel kernel ψ(t) = I₀(β√(1 − (2t/W)²))/I₀(β), which interpolates between W cells of the fine grid.
//!
//! Its transform has a closed form, and within each cell it is nearly a polynomial of low degree.

use std::f64::consts::{PI, TAU};

pub(crate) const MAX_WIDTH: usize = 16;

/// Each width, and what a point costs at it over what a cell of the fine grid costs.
const WIDTHS: [(usize, f64); 3] = [(8, 2.5), (12, 4.5), (16, 7.0)];

/// Past this many cells, memory counts for more than time.
const MANY_CELLS: f64 = (1u64 << 26) as f64;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Kernel {
    pub width: usize,
    /// How much finer than the Nyquist rate the grid must be.
    pub oversampling: f64,
    beta: f64,
    /// I₀(β).
    peak: f64,
}

/// The even powers, and the odd ones, in the polynomials of a kernel of this width.
pub(crate) const fn terms(width: usize) -> usize {
    if width > 12 { 8 } else { width / 2 + 1 }
}

impl Kernel {
    /// The cheapest that meets `tolerance`, for so many `points` on a grid that has `cells` at the Nyquist rate.
    pub fn choose(tolerance: f64, cells: usize, points: usize) -> Self {
        let coarsest = |&(width, cost): &(usize, f64)| {
            let mut kernels = (25..=50).map(|twentieths| Self::new(width, f64::from(twentieths) / 20.0));
            let kernel = kernels.find(|kernel| kernel.meets(tolerance))?;
            let cells = cells as f64 * kernel.oversampling.powi(2);
            Some((kernel, cells + 2.0 * (cells - MANY_CELLS).max(0.0) + cost * points as f64))
        };
        let best = WIDTHS.iter().filter_map(coarsest).min_by(|a, b| a.1.total_cmp(&b.1));
        best.expect("the widest kernel meets the least tolerance").0
    }

    /// With the β of Beatty, Nishimura & Pauly (2005).
    fn new(width: usize, oversampling: f64) -> Self {
        let beta = PI * ((width as f64 * (1.0 - 0.5 / oversampling)).powi(2) - 0.8).sqrt();
        Self { width, oversampling, beta, peak: bessel(beta * beta) }
    }

    /// Whether every frequency's aliases, and the rounding that dividing by ψ̂ magnifies, fit in each axis's share.
    fn meets(&self, tolerance: f64) -> bool {
        let rounding = 5e-16 * self.transform(0.0);
        (0..=24).rev().map(|k| PI / self.oversampling * f64::from(k) / 24.0).all(|omega| {
            let shifts = (1..=24).flat_map(|n| [-TAU, TAU].map(|turn| turn * f64::from(n)));
            let aliases: f64 = shifts.map(|shift| self.transform(omega + shift).powi(2)).sum();
            aliases.sqrt() + rounding < 0.7 * tolerance * self.transform(omega)
        })
    }

    /// ψ̂(ω) = ∫ ψ(t) e^{iωt} dt, with ω in radians a cell.
    pub fn transform(&self, omega: f64) -> f64 {
        let square = self.beta.powi(2) - (omega * self.width as f64 / 2.0).powi(2);
        let root = square.abs().sqrt().max(1e-100);
        self.width as f64 * if square > 0.0 { root.sinh() } else { root.sin() } / (root * self.peak)
    }

    /// For each power of x, its coefficient in the weight of each tap i < W/2, ψ((x + W − 1)/2 − i), where x runs from
    /// −1 to 1 across a cell. Tap W − 1 − i has the weight of tap i at −x. Each row holds the taps twice: for θ, and for φ.
    pub fn polynomials(&self) -> Vec<[f64; MAX_WIDTH]> {
        let (width, count) = (self.width as f64, 2 * terms(self.width));
        let mut rows = vec![[0.0; MAX_WIDTH]; count];
        for tap in 0..self.width / 2 {
            let weight = |x: f64| {
                let z = (x + width - 1.0 - 2.0 * tap as f64) / width;
                bessel(self.beta.powi(2) * (1.0 - z) * (1.0 + z)) / self.peak
            };
            for (row, coefficient) in rows.iter_mut().zip(interpolant(count, weight)) {
                (row[tap], row[tap + self.width / 2]) = (coefficient, coefficient);
            }
        }
        rows
    }
}

/// I₀(x), from x².
fn bessel(square: f64) -> f64 {
    (1..=80).rev().fold(1.0, |sum, k| 1.0 + sum * square / f64::from(4 * k * k))
}

/// The polynomial through `f` at so many Chebyshev nodes, by Newton's divided differences, from the power 0 up.
fn interpolant(count: usize, f: impl Fn(f64) -> f64) -> Vec<f64> {
    let nodes: Vec<f64> = (0..count).map(|j| (PI * (j as f64 + 0.5) / count as f64).cos()).collect();
    let mut values: Vec<f64> = nodes.iter().map(|&x| f(x)).collect();
    for order in 1..count {
        for j in (order..count).rev() {
            values[j] = (values[j] - values[j - 1]) / (nodes[j] - nodes[j - order]);
        }
    }
    for order in (0..count - 1).rev() {
        for j in order..count - 1 {
            values[j] -= nodes[order] * values[j + 1];
        }
    }
    values
}
