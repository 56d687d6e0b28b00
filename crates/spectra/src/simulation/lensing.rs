//! Lensed skies: an unlensed sky and its potential, lensed on a grid that is fine enough to analyse.

use super::correlated::mix;
use super::covariance::cholesky;
use super::normal::{Key, Purpose};
use super::skies::Simulation;
use crate::{Error, Potential, Spectrum};
use points::{Lens, Planner};
use runtime::Workers;
use sht::{Alm, Grid, Real, Transform};

/// How far past lmax the unlensed sky is drawn by default. Lensing brings B modes from that far.
pub(super) const MARGIN: usize = 2000;

/// How far past the unlensed sky's end the lensed one has power enough to alias. At half this, aliases are 1 % of BB.
const TAIL: usize = 2000;

/// The potential's unit Gaussians follow those of T, E and B.
const FIELD: usize = 3;

impl Potential {
    /// The potential of a seed's sky, up to `lmax`: the one that lenses it, and is correlated with the T and E that a
    /// [`Simulation`] draws from the `unlensed` spectrum.
    ///
    /// Fails with [`Error::NotACovariance`] if the correlations are impossible, or for want of memory.
    pub fn draw<T: Real>(
        &self,
        unlensed: &Spectrum,
        lmax: usize,
        (seed, realization): (u64, u64),
        workers: &Workers,
    ) -> Result<Alm<T>, Error> {
        draw(&self.resized(lmax)?.mixing(unlensed)?, seed, realization, workers)
    }

    /// For each l, the weights of the unit Gaussians of T, of E, and of its own.
    fn mixing(&self, unlensed: &Spectrum) -> Result<[Vec<f64>; 3], Error> {
        let mut weights: [Vec<f64>; 3] = Default::default();
        for (l, &pp) in self.pp().iter().enumerate() {
            let [[t, ..], [shared, e, _], _] = cholesky(unlensed, l, true)?;
            let with_t = if t > 0.0 { self.tp()[l] / t } else { 0.0 };
            let with_e = if e > 0.0 { (self.ep()[l] - with_t * shared) / e } else { 0.0 };
            let rest = pp - with_t * with_t - with_e * with_e;
            // Tables are often written with four or five digits.
            if rest < -2e-3 * pp {
                return Err(Error::NotACovariance { l, cause: "TP and EP are more than PP allows".into() });
            }
            weights
                .iter_mut()
                .zip([with_t, with_e, rest.max(0.0).sqrt()])
                .for_each(|(to, weight)| to.push(weight));
        }
        Ok(weights)
    }
}

fn draw<T: Real>(
    mixing: &[Vec<f64>; 3],
    seed: u64,
    realization: u64,
    workers: &Workers,
) -> Result<Alm<T>, Error> {
    let lmax = mixing[0].len() - 1;
    let mut alm = Alm::zeros(lmax, lmax)?;
    let scratch = || vec![vec![[0.0; 2]; lmax + 1]; 3];
    workers.for_each(alm.orders_mut(), scratch, |normals, (m, order)| {
        for (field, normals) in [0, 1, FIELD].into_iter().zip(&mut *normals) {
            let key = Key { seed, realization, field, purpose: Purpose::Signal };
            key.fill(m, normals[..order.len()].as_flattened_mut());
        }
        mix(order, m, mixing, normals);
    })?;
    Ok(alm)
}

/// What makes a [`Simulation`]'s skies lensed.
#[derive(Debug)]
pub(super) struct Lensing {
    pub unlensed: Simulation,
    pub potential: Potential,
    mixing: [Vec<f64>; 3],
    lens: Lens,
    grid: Grid,
}

impl Lensing {
    /// `spectrum` is the whole of the one that `unlensed` draws from.
    pub fn new(
        unlensed: Simulation,
        spectrum: &Spectrum,
        potential: &Potential,
        lmax: usize,
    ) -> Result<Self, Error> {
        let (top, potential) = (unlensed.lmax(), potential.resized(unlensed.lmax())?);
        // Gauss's rule integrates the product of the lensed sky and a harmonic exactly. Rings that are a multiple of 32
        // have FFTs of small factors more often.
        let rings = ((top + TAIL.min(3 * top) + lmax) / 2 + 1).next_multiple_of(32);
        let grid = Grid::gauss_legendre(rings)?;
        let lens = Planner::new(top).workers(unlensed.workers()).lens(&grid)?;
        Ok(Self { mixing: potential.mixing(spectrum)?, unlensed, potential, lens, grid })
    }

    /// About how much memory one sky takes on its way.
    pub fn bytes(&self) -> u64 {
        let (fields, top) = (self.unlensed.fields(), self.unlensed.lmax() as u64);
        self.lens.bytes::<f64>(fields) + (fields as u64 + 1) * 8 * (top + 1) * (top + 2)
    }

    /// A lensed sky's coefficients, before any beam.
    pub fn alm(&self, seed: u64, realization: u64, lmax: usize) -> Result<Vec<Alm>, Error> {
        let workers = self.unlensed.workers();
        runtime::ensure_memory(self.bytes())?;
        let maps = self
            .lens
            .apply(&self.unlensed.alm(realization)?, &draw(&self.mixing, seed, realization, workers)?)?;
        Ok(Transform::builder(&self.grid, lmax).workers(workers).build()?.sky_analysis(&maps)?.0)
    }
}
