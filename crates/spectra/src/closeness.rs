//! Approximate equality, by the traits of `approx`.

use crate::instrument::beam::Shape;
use crate::{BandPowers, Beam, Mask, Pair, Spectrum};
use sht::internal::{Compare, numbers_agree};

/// Whether `column` gives both the same pairs, with close values.
fn columns_agree<S>(
    both: [&S; 2],
    column: fn(&S, Pair) -> Option<&[f64]>,
    close: &impl Fn(&f64, &f64) -> bool,
) -> bool {
    Pair::ALL.iter().all(|&pair| match both.map(|table| column(table, pair)) {
        [Some(ours), Some(theirs)] => numbers_agree(ours, theirs, close),
        [ours, theirs] => ours.is_none() && theirs.is_none(),
    })
}

sht::approximate_equality! {
    /// Each C_l, with the same pairs and lmax.
    Spectrum
}

impl Compare<f64> for Spectrum {
    fn agrees(&self, other: &Self, close: &impl Fn(&f64, &f64) -> bool) -> bool {
        columns_agree([self, other], Self::cl, close)
    }
}

sht::approximate_equality! {
    /// Each C_l and each error, with the same bands, weight and pairs.
    BandPowers
}

impl Compare<f64> for BandPowers {
    fn agrees(&self, other: &Self, close: &impl Fn(&f64, &f64) -> bool) -> bool {
        (self.bands(), self.weight()) == (other.bands(), other.weight())
            && columns_agree([self, other], Self::cl, close)
            && columns_agree([self, other], Self::cl_errors, close)
    }
}

sht::approximate_equality! {
    /// Two Gaussians by their σ in radians, and two tables of one length by each B_l. A table ends, so it equals
    /// no Gaussian.
    Beam
}

impl Compare<f64> for Beam {
    fn agrees(&self, other: &Self, close: &impl Fn(&f64, &f64) -> bool) -> bool {
        match (&self.0, &other.0) {
            (Shape::Gaussian(ours), Shape::Gaussian(theirs)) => close(&ours.sqrt(), &theirs.sqrt()),
            (Shape::Table(ours), Shape::Table(theirs)) => {
                numbers_agree(ours, theirs, |ours, theirs| numbers_agree(ours, theirs, close))
            }
            (Shape::Gaussian(_), Shape::Table(_)) | (Shape::Table(_), Shape::Gaussian(_)) => false,
        }
    }
}

sht::approximate_equality! {
    /// Weight by weight, on the same grid.
    Mask
}

impl Compare<f64> for Mask {
    fn agrees(&self, other: &Self, close: &impl Fn(&f64, &f64) -> bool) -> bool {
        self.as_map().agrees(other.as_map(), close)
    }
}
