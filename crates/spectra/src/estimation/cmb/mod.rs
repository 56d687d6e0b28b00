//! The estimator of one CMB sky, or of two: I; Q, U; or I, Q, U.
//!
//! Its plan has four fields: the first sky's temperature and polarisation, and then the second's.

mod builder;
mod covariance;
mod estimate;
mod estimator;
mod windows;

pub use builder::EstimatorBuilder;
pub use covariance::Covariance;
pub use estimate::Estimate;
pub use estimator::Estimator;
pub use windows::Windows;

use super::coupling::spins_and_parts;
use super::plan::Plan;
use super::table::{Both, Component, Table};
use crate::{Pair, Spectrum};

/// Which two skies a [`Pair`] is between.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Skies {
    One,
    Two,
}

impl Skies {
    /// A pair's true components.
    fn on_sky(self, pair: Pair) -> Both {
        let ((spins, parts), first) = (spins_and_parts(pair), [0, if self == Self::One { 0 } else { 2 }]);
        [0, 1].map(|side| Component { field: first[side] + spins[side] / 2, part: parts[side] })
    }

    fn reported(self, plan: &Plan, pair: Pair) -> Both {
        self.on_sky(pair).map(|it| plan.reported(it))
    }

    /// The pairs between these fields.
    fn pairs(self, fields: &[usize]) -> Vec<Pair> {
        let all = if self == Self::One { &Pair::ALL[..6] } else { Pair::ALL };
        all.iter()
            .copied()
            .filter(|&pair| self.on_sky(pair).iter().all(|it| fields.contains(&it.field)))
            .collect()
    }

    /// With ET, BE and BT standing for TE, EB and TB where the spectrum is that of one sky.
    fn table(self, spectrum: &Spectrum) -> Table {
        let mirror = |pair: Pair| {
            Pair::ALL[..6].iter().copied().find(|it| it.fields() == (pair.fields().1, pair.fields().0))
        };
        let column = |pair| {
            Some((self.on_sky(pair), spectrum.cl(pair).or_else(|| spectrum.cl(mirror(pair)?))?.to_vec()))
        };
        self.pairs(&[0, 1, 2, 3]).into_iter().filter_map(column).collect()
    }
}
