//! Approximate equality, by the traits of `approx`.

use crate::{Labels, Power, Sky, Values};
use sht::Real;
use sht::internal::{Compare, numbers_agree};
use spectra::Pair::{BB, EE, TE, TT};

/// Whether equal numbers would mean the same. `K` and `K_CMB` are one unit.
fn mean_the_same(ours: &Labels, theirs: &Labels) -> bool {
    (ours.unit() == theirs.unit() || ours.factor_to(theirs) == Some(1.0)) && ours.frame() == theirs.frame()
}

sht::approximate_equality! {
    /// Array by array, with the same fields, unit and frame: nothing is converted. Two missing pixels are equal.
    /// Names, records and notes do not count.
    Sky<T>
}

impl<T: Real> Compare<T> for Sky<T> {
    fn agrees(&self, other: &Self, close: &impl Fn(&T, &T) -> bool) -> bool {
        self.fields() == other.fields()
            && mean_the_same(self.labels(), other.labels())
            && match self.values() {
                Values::Maps(ours) => other.maps().is_ok_and(|theirs| each_agrees(ours, theirs, close)),
                Values::Images(ours) => other.images().is_ok_and(|theirs| each_agrees(ours, theirs, close)),
                Values::Alms(ours) => other.alms().is_ok_and(|theirs| each_agrees(ours, theirs, close)),
            }
    }
}

fn each_agrees<T, A: Compare<T>>(ours: &[A], theirs: &[A], close: &impl Fn(&T, &T) -> bool) -> bool {
    numbers_agree(ours, theirs, |ours, theirs| ours.agrees(theirs, close))
}

sht::approximate_equality! {
    /// Each C_l and each error, with the same multipoles or bands, pairs, unit and frame: nothing is converted.
    /// Windows, potentials, names, records and notes do not count.
    Power
}

impl Compare<f64> for Power {
    fn agrees(&self, other: &Self, close: &impl Fn(&f64, &f64) -> bool) -> bool {
        let errors = |&pair: &spectra::Pair| match (self.errors(pair), other.errors(pair)) {
            (Some(ours), Some(theirs)) => numbers_agree(ours, theirs, close),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        };
        let multipoles = self.spectrum().zip(other.spectrum());
        let bands = self.band_powers().zip(other.band_powers());
        mean_the_same(self.labels(), other.labels())
            && (multipoles.is_some_and(|(a, b)| a.agrees(b, close) && spectra::Pair::ALL.iter().all(errors))
                || bands.is_some_and(|(a, b)| a.agrees(b, close)))
    }
}

/// Everything counts. Windows are compared by their matrices, which that computes.
impl PartialEq for Power {
    fn eq(&self, other: &Self) -> bool {
        // The other pairs' matrices are sums of these.
        let independent = [(TT, TT), (TE, TE), (EE, EE), (EE, BB)];
        (self.labels(), self.notes()) == (other.labels(), other.notes())
            && self.band_powers() == other.band_powers()
            && self.potential() == other.potential()
            && self.agrees(other, &f64::eq)
            && match (self.windows(), other.windows()) {
                (Some(a), Some(b)) => {
                    independent.iter().all(|&(x, y)| a.matrix(x, y).ok() == b.matrix(x, y).ok())
                }
                (a, b) => a.is_none() && b.is_none(),
            }
    }
}
