//! Which combinations of two fields' spectra a mask couples to themselves alone, and through which Wigner d.

use super::wigner::Wigner;
use crate::estimation::table::Part;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// d_{s,t}: for EE + BB and EB − BE, and for each spectrum of a field of spin 0.
    Same,
    /// d_{s,−t}: for EE − BB and EB + BE.
    Opposite,
    /// For a spectrum in which the first component is a pure B, or the second, or both.
    PureFirst,
    PureSecond,
    PureBoth,
    /// What `Opposite` is to `Same`, for two pure B. It is never inverted.
    PureOpposite,
}

/// One coupling matrix between two fields of spins s and t.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Kernel {
    pub spins: [usize; 2],
    pub kind: Kind,
}

impl Kernel {
    /// The d function of the true multipole l′.
    pub fn wigner(self) -> Wigner {
        self.lowered([0, 0])
    }

    /// The d function of the measured multipole l, in the term with these orders of the masks' derivatives.
    pub fn lowered(self, orders: [usize; 2]) -> Wigner {
        let [s, t] = [0, 1].map(|side| (self.spins[side] - orders[side]) as isize);
        Wigner(s, if matches!(self.kind, Kind::Opposite | Kind::PureOpposite) { -t } else { t })
    }

    /// The orders of the two masks' derivatives in each of its terms. A pure B has 0, 1 and 2.
    pub fn orders(self) -> impl Iterator<Item = [usize; 2]> {
        let count =
            |pure: Kind| if [pure, Kind::PureBoth, Kind::PureOpposite].contains(&self.kind) { 3 } else { 1 };
        let (first, second) = (count(Kind::PureFirst), count(Kind::PureSecond));
        (0..first).flat_map(move |j| (0..second).map(move |k| [j, k]))
    }

    /// The first l at which it is not zero.
    pub fn first_l(self) -> usize {
        self.spins[0].max(self.spins[1])
    }

    /// Whether it is 1 at θ = 0, rather than 0, so that its spectrum adds up to a covariance of the pixels.
    pub fn has_zero_lag(self) -> bool {
        self.kind == Kind::Same && self.spins[0] == self.spins[1]
    }
}

/// ðᵏY_lm is this times the harmonic of spin k: √((l + k)!/(l − k)!).
pub(crate) fn derivative_factor(order: usize, l: usize) -> f64 {
    (0..order).map(|k| (l.saturating_sub(k) * (l + k + 1)) as f64).product::<f64>().sqrt()
}

/// The weight in a pure B_lm of the term with the mask's derivative of this order (Smith 2006): 1,
/// 2/√((l + 2)(l − 1)), and 1/√((l + 2)(l + 1)l(l − 1)).
pub(crate) fn term_weight(order: usize, l: usize) -> f64 {
    match order {
        0 => 1.0,
        _ if l < 2 => 0.0,
        1 => 2.0 * derivative_factor(1, l) / derivative_factor(2, l),
        _ => derivative_factor(2, l).recip(),
    }
}

/// That of a term of a kernel.
pub(crate) fn pure_weight(kernel: Kernel, [j, k]: [usize; 2], l: usize) -> f64 {
    if l < kernel.first_l() { 0.0 } else { term_weight(j, l) * term_weight(k, l) }
}

/// A kernel, and the combination of spectra that it carries into some one spectrum.
#[derive(Debug, Clone)]
pub(crate) struct Route {
    pub kernel: Kernel,
    pub inputs: Vec<([Part; 2], f64)>,
}

impl Route {
    /// Those that add up to `output`. The inverse of the coupling takes the same routes.
    pub fn all(spins: [usize; 2], output: [Part; 2]) -> Vec<Self> {
        let route = |kind, inputs| Self { kernel: Kernel { spins, kind }, inputs };
        let alone = |kind| vec![route(kind, vec![(output, 1.0)])];
        match output {
            [Part::PureB, Part::PureB] => alone(Kind::PureBoth),
            [Part::PureB, _] => alone(Kind::PureFirst),
            [_, Part::PureB] => alone(Kind::PureSecond),
            _ if spins.contains(&0) => alone(Kind::Same),
            [x, y] => {
                let (other, half) = (output.map(Part::other), if x == y { 0.5 } else { -0.5 });
                let mixed = |kind, half| route(kind, vec![(output, 0.5), (other, half)]);
                vec![mixed(Kind::Same, half), mixed(Kind::Opposite, -half)]
            }
        }
    }

    /// The factor on a true spectrum, if it takes part.
    pub fn factor(&self, input: [Part; 2]) -> Option<f64> {
        self.inputs.iter().find(|it| it.0.map(Part::on_sky) == input.map(Part::on_sky)).map(|it| it.1)
    }

    /// Its combination of `spectra` at each l up to `lmax`.
    pub fn combine<'a>(&self, lmax: usize, spectra: impl Fn([Part; 2]) -> &'a [f64]) -> Vec<f64> {
        let mut sum = vec![0.0; lmax + 1];
        for &(parts, factor) in &self.inputs {
            sum.iter_mut().zip(spectra(parts)).for_each(|(sum, cl)| *sum += factor * cl);
        }
        sum
    }
}
