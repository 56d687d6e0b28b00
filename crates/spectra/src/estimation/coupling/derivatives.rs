//! The exact coupling into the pure BB of two fields, from their masks' derivatives as the pixels have them.
//!
//! The correction takes purification to be perfect. On pixels it is not quite, and at the lowest l the counterterms
//! magnify the difference. With D_j the derivative of order j, the mean pure BB is S(BB + EE)/2 + O(BB − EE)/2.
//! S has the correlation Σ (2L+1)/4π·(EE + BB)·d^L_jk of D_j and D_k, and O has that of EE − BB with d^L_j,−k.
//! For a smooth mask they are equal.

use super::kernel::{Kernel, Kind};
use super::modes;
use super::wigner::Wigner;
use crate::estimation::power::cross_power;
use crate::estimation::table::{Part, at};
use crate::{Coupling, Error};
use runtime::Workers;
use sht::Alm;

/// The coefficients of a mask, and E and B of each of its two derivatives, signed so that E is like the mask's.
pub(crate) type Derivatives = [Vec<Alm>; 3];

#[derive(Debug)]
pub(crate) struct PureCoupling([Coupling; 2]);

impl PureCoupling {
    /// For multipoles up to `lmax`.
    pub fn new([first, second]: [&Derivatives; 2], lmax: usize, workers: &Workers) -> Result<Self, Error> {
        let last = first[0][0].lmax();
        // One quadrature rule, with measures of its own for each.
        let same = Coupling::on(&vec![0.0; last + 1], lmax, workers.clone());
        let couplings = [Coupling { measures: Default::default(), ..same.clone() }, same];
        for (j, k) in (0..3).flat_map(|j| (0..3).map(move |k| (j, k))) {
            let parts = first[j].iter().zip(&second[k]).map(|(a, b)| cross_power(a, b, last, workers));
            let parts = parts.collect::<Result<Vec<_>, _>>()?;
            for (coupling, sign) in couplings.iter().zip([1, -1]) {
                let cl =
                    |l| modes(l) * (parts[0][l] + sign as f64 * parts.get(1).map_or(0.0, |bb| at(bb, l)));
                let correlation =
                    Wigner(j as isize, sign * k as isize).series(last, cl, &coupling.cosines, workers)?;
                coupling.measures[j][k].get_or_init(|| correlation * &coupling.weights);
            }
        }
        Ok(Self(couplings))
    }

    /// S and O, each with its kernel and its factor on the true EE or BB.
    pub fn terms(&self) -> [(&Coupling, Kernel, impl Fn(Part) -> f64); 2] {
        [(0, Kind::PureBoth, 0.5), (1, Kind::PureOpposite, -0.5)].map(|(index, kind, on_e)| {
            (
                &self.0[index],
                Kernel { spins: [2, 2], kind },
                move |part| if part == Part::E { on_e } else { 0.5 },
            )
        })
    }
}
