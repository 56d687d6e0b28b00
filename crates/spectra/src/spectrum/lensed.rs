//! What lensing does to a spectrum, by way of the correlation functions (Challinor & Lewis 2005).
//!
//! For fields of spins a and b, with L = l(l + 1) and x = L·C(β)/2,
//!
//! ξ(β) = Σ (2l + 1)/4π C_l e^{−Lσ²(β)/2} Σ_n I_n(x) d^l_{a+n,b−n}(β),
//!
//! where σ² and C are the potential's Σ (2l + 1)/4π L C_l^φφ times 1 − d^l_{11} and d^l_{1,−1}. It is kept to second order in x.

use crate::{Pair, Potential, Spectrum};
use sht::internal::vectorized;
use std::f64::consts::{PI, TAU};

/// Separations that go through a recurrence together.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// The (a, b) of each d^l_{ab} that is needed.
const INDICES: [(i32, i32); 12] =
    [(0, 0), (2, 2), (2, -2), (2, 0), (1, 1), (1, -1), (3, 1), (3, -1), (3, -3), (4, 0), (4, -2), (4, -4)];

/// For ξ_T, ξ_+, ξ_− and ξ_×, the places in [`INDICES`] of n = ±1 and of n = ±2. That of n = 0 is their own.
const NEIGHBOURS: [[[usize; 2]; 2]; 4] =
    [[[5, 5], [2, 2]], [[6, 6], [9, 9]], [[5, 8], [0, 11]], [[4, 7], [3, 10]]];

/// One d^l_{ab} with an even a − b ≥ 0: d^{l+1} = (p cos β − q) d^l − r d^{l−1}.
struct Wigner {
    indices: (i32, i32),
    steps: Vec<[f64; 3]>,
    values: Vec<Lanes>,
}

impl Wigner {
    fn new((a, b): (i32, i32), lmax: usize) -> Self {
        let root = |l: f64| ((l * l - f64::from(a * a)) * (l * l - f64::from(b * b))).sqrt() / l;
        let step = |l: f64| match (2.0 * l + 1.0) / root(l + 1.0) {
            p if l == 0.0 => [p, 0.0, 0.0],
            p => [p, p * f64::from(a * b) / (l * (l + 1.0)), root(l) / root(l + 1.0)],
        };
        let steps = (a as usize..=lmax).map(|l| step(l as f64)).collect();
        Self { indices: (a, b), steps, values: vec![[0.0; LANES]; lmax + 1] }
    }

    #[inline(always)]
    fn set(&mut self, angles: &Lanes) {
        let (a, b) = self.indices;
        let binomial: f64 = (1..=a - b).map(|k| f64::from(a + b + k) / f64::from(k)).product();
        let start =
            |angle: f64| binomial.sqrt() * (angle / 2.0).sin().powi(a - b) * (angle / 2.0).cos().powi(a + b);
        let (cosines, mut before, mut now) = (angles.map(f64::cos), [0.0; LANES], angles.map(start));
        for (value, [p, q, r]) in self.values.iter_mut().skip(a as usize).zip(&self.steps) {
            *value = now;
            for k in 0..LANES {
                (before[k], now[k]) = (now[k], (p * cosines[k] - q) * now[k] - r * before[k]);
            }
        }
    }
}

impl Spectrum {
    /// The mean spectrum, up to `lmax`, of skies that have this one before they are lensed by the `potential`. It has TT, EE,
    /// BB and TE. Power past the end of either is zero. Fails past [`sht::MAX_LMAX`].
    ///
    /// ```
    /// use spectra::{Pair, Potential, Spectrum};
    /// let lensed = Spectrum::lcdm_unlensed().resized(300)?.lensed(&Potential::lcdm().resized(300)?, 100)?;
    /// assert!(lensed.cl(Pair::BB).unwrap()[100] > 1e-7);
    /// # Ok::<(), spectra::Error>(())
    /// ```
    pub fn lensed(&self, potential: &Potential, lmax: usize) -> Result<Self, crate::Error> {
        let top = self.lmax().max(potential.lmax()).max(lmax);
        let potential = potential.resized(top)?;
        let modes = |l: usize| (2 * l + 1) as f64 / (4.0 * PI);
        let unlensed = |l: usize| {
            let [tt, ee, bb, te] = [Pair::TT, Pair::EE, Pair::BB, Pair::TE].map(|pair| self.at(pair, l));
            if l < 2 { [tt, 0.0, 0.0, 0.0] } else { [tt, ee + bb, ee - bb, te] }
        };
        let given: Vec<[f64; 4]> = (0..=top).map(|l| unlensed(l).map(|cl| cl * modes(l))).collect();
        let mut lensed: Vec<[f64; 4]> = (0..=lmax).map(unlensed).collect();
        let mut d = INDICES.map(|indices| Wigner::new(indices, top));
        for nodes in legendre::gauss_legendre((top + lmax / 2 + 1).next_multiple_of(LANES)).chunks(LANES) {
            vectorized(
                #[inline(always)]
                || {
                    d.iter_mut().for_each(|d| d.set(&std::array::from_fn(|k| nodes[k].0)));
                    let mut change = change(&given, potential.pp(), &d);
                    change
                        .iter_mut()
                        .for_each(|xi| xi.iter_mut().zip(nodes).for_each(|(xi, node)| *xi *= TAU * node.1));
                    for (l, cl) in lensed.iter_mut().enumerate() {
                        for ((cl, xi), d) in cl.iter_mut().zip(&change).zip(&d) {
                            *cl += xi.iter().zip(&d.values[l]).map(|(xi, d)| xi * d).sum::<f64>();
                        }
                    }
                },
            );
        }
        // Rounding must not leave what no sky can have.
        let row = |&[tt, plus, minus, te]: &[f64; 4]| {
            let [tt, ee, bb] = [tt, (plus + minus) / 2.0, (plus - minus) / 2.0].map(|cl| cl.max(0.0));
            [tt, ee, bb, te.abs().min((tt * ee).sqrt()).copysign(te)]
        };
        Self::new((0..4).map(|k| (Pair::ALL[k], lensed.iter().map(|cl| row(cl)[k]).collect())))
    }

    /// Whether it has the B modes that lensing makes: from l = 300 to 1000 those are 2e-3 of the E modes, and gravitational
    /// waves give a hundred times less. A spectrum that has no BB there cannot be told.
    pub fn looks_lensed(&self) -> bool {
        let power = |pair: Pair| (300..=1000).map(|l| self.at(pair, l) * (l * l) as f64).sum::<f64>();
        (3e-4..3e-2).contains(&(power(Pair::BB) / power(Pair::EE)))
    }
}

/// The lensed correlation functions less the unlensed ones, at the separations of `d`.
#[inline(always)]
fn change(given: &[[f64; 4]], pp: &[f64], d: &[Wigner; 12]) -> [Lanes; 4] {
    let (mut variance, mut shear, mut change) = ([0.0; LANES], [0.0; LANES], [[0.0; LANES]; 4]);
    for (l, cl) in pp.iter().enumerate() {
        let power = ((2 * l + 1) * l * (l + 1)) as f64 / (4.0 * PI) * cl;
        for k in 0..LANES {
            variance[k] += power * (1.0 - d[4].values[l][k]);
            shear[k] += power * d[5].values[l][k];
        }
    }
    // From l to l + 1, e^{−Lσ²/2} falls by e^{−(l + 1)σ²}.
    let (step, mut fall, mut damping) = (variance.map(|it| (-it).exp()), [1.0; LANES], [1.0; LANES]);
    for (l, given) in given.iter().enumerate() {
        let half = (l * (l + 1) / 2) as f64;
        for (own, ([first, second], xi)) in NEIGHBOURS.iter().zip(&mut change).enumerate() {
            let [own_d, a, b, c, e] =
                [own, first[0], first[1], second[0], second[1]].map(|at| &d[at].values[l]);
            for k in 0..LANES {
                let x = half * shear[k];
                let sum = own_d[k] + x / 2.0 * (a[k] + b[k]) + x * x / 8.0 * (2.0 * own_d[k] + c[k] + e[k]);
                xi[k] += given[own] * (damping[k] * sum - own_d[k]);
            }
        }
        for k in 0..LANES {
            fall[k] *= step[k];
            damping[k] *= fall[k];
        }
    }
    change
}
