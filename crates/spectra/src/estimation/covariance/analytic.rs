//! The covariance in the narrow-kernel approximation (Efstathiou 2004; García-García et al. 2019).
//!
//! Cov(C̃^ab_l, C̃^cd_l′) = C^ac C^bd Ξ_ll′(w_a w_c, w_b w_d) + C^ad C^bc Ξ_ll′(w_a w_d, w_b w_c), where
//! Ξ = M_ll′/(2l′+1) is the scalar coupling of two products of masks, and each product of spectra is the mean of its
//! two orders in l and l′. Each C is the mean pseudo-spectrum over ⟨w w⟩ (Nicola et al. 2021), which counts what the
//! masks have leaked into it.

use super::Memo;
use crate::estimation::coupling::kernel::{Kernel, Kind, Route};
use crate::estimation::matrix;
use crate::estimation::plan::Plan;
use crate::estimation::plan::link::Link;
use crate::estimation::power::cross_power;
use crate::estimation::table::{Both, Component, Part, Table, at, sorted};
use crate::{Coupling, Error};
use ndarray::{Array1, Array2};
use sht::Alm;
use std::sync::Arc;

/// How far the spectra of products of masks are taken. Finer structure only adds a faint floor between all bands.
const PRODUCT_LMAX: usize = 1024;

/// The fields that first have two masks.
type Masks = [usize; 2];

#[derive(Debug)]
pub(super) struct Analytic {
    /// What makes band powers of pseudo-spectra.
    pub reported: Arc<Plan>,
    /// The same, unless that leaves masks uncorrected.
    pub plan: Arc<Plan>,
    /// The true spectra, with the beam.
    pub sky: Table,
    coupled: Memo<Both, Vec<f64>>,
    products: Memo<Masks, Alm>,
    couplings: Memo<[Masks; 2], Coupling>,
}

/// The mean pseudo-spectrum `parts` of a `sky` with the beam, over ⟨w₁w₂⟩, up to `lmax`.
pub(super) fn coupled(link: Link, parts: [Part; 2], sky: &Table, lmax: usize) -> Result<Vec<f64>, Error> {
    let spectra = |parts: [Part; 2]| sky.get(link.both(parts.map(Part::on_sky)));
    let Some(master) = link.master() else { return Ok((0..=lmax).map(|l| at(spectra(parts), l)).collect()) };
    let (routes, mut sum) = (Route::all(link.spins(), parts), Array1::zeros(lmax + 1));
    if let Some(pure) = link.pure_coupling(parts)? {
        for (coupling, kernel, factor) in pure.terms() {
            let cl = |l| [Part::E, Part::B].map(|part| factor(part) * at(spectra([part; 2]), l)).iter().sum();
            sum += &coupling.apply(kernel, &Vec::from_iter((0..=link.held()).map(cl)), lmax)?;
        }
        return Ok((sum / master.mean_weight()).to_vec());
    }
    let last = routes[0].inputs.iter().map(|it| spectra(it.0).len().saturating_sub(1)).max().unwrap_or(0);
    let coupling = master.overlap.extended(last.max(lmax));
    for route in routes {
        sum += &coupling.apply(route.kernel, &route.combine(last, spectra), lmax)?;
    }
    Ok((sum / master.mean_weight()).to_vec())
}

impl Analytic {
    pub fn new(reported: &Arc<Plan>, plan: Arc<Plan>, sky: Table) -> Self {
        let (coupled, products, couplings) = Default::default();
        Self { reported: reported.clone(), plan, sky, coupled, products, couplings }
    }

    /// Whether there is no mask, so that bands are independent and the covariance is exact.
    pub fn is_diagonal(&self) -> bool {
        !self.plan.is_coupled()
    }

    /// [`coupled`] of the sky, as far as the two fields are analysed.
    pub fn coupled(&self, both: Both) -> Result<Arc<Vec<f64>>, Error> {
        let (link, parts) = self.plan.link_of(sorted(both));
        self.coupled.get(sorted(both), || coupled(link, parts, &self.sky, link.analysed()))
    }

    /// The covariance of each band of `p` with the same band of `q`.
    pub fn on_whole_sky(&self, [a, b]: Both, [c, d]: Both) -> Array1<f64> {
        let [p, q] = [[a, b], [c, d]].map(|both| self.reported.link_of(both).0.means());
        let [ac, bd, ad, bc] = [[a, c], [b, d], [a, d], [b, c]].map(|both| self.sky.get(both));
        let mut sums = Array1::zeros(p.count);
        for (l, band, first) in p.terms() {
            let second = q.shares[l].map_or(0.0, |share| share.1);
            let product = |x, y| (first * at(x, l)) * (second * at(y, l));
            sums[band] += (product(ac, bd) + product(ad, bc)) / (2 * l + 1) as f64;
        }
        sums
    }

    pub fn between(&self, p: Both, q: Both) -> Result<Array2<f64>, Error> {
        let (bands, workers) = (self.reported.bands.len(), &self.plan.settings.workers);
        let mut sum = matrix::zeros(bands, bands)?;
        if self.is_diagonal() {
            sum.diag_mut().assign(&self.on_whole_sky(p, q));
            return Ok(sum);
        }
        // The decoupling takes from BB the EE that leaked into it, and with it that EE's scatter. This approximation has
        // the two independent, so between two spectra it would make a correlation of the subtraction alone.
        let terms = if p == q { usize::MAX } else { 1 };
        let [p, q] = [p, q].map(|both| self.reported.link_of(both)).map(|(link, parts)| link.filter(parts));
        let (p, q, scalar) = (p?, q?, Kernel { spins: [0, 0], kind: Kind::Same });
        for (([a, b], left), ([c, d], right)) in
            p.terms.iter().take(terms).flat_map(|p| q.terms.iter().take(terms).map(move |q| (p, q)))
        {
            let mut data = matrix::zeros(p.rows.count, q.rows.count)?;
            for (first, second) in [([*a, *c], [*b, *d]), ([*a, *d], [*b, *c])] {
                let spectra = [self.coupled(first)?, self.coupled(second)?];
                if spectra.iter().any(|cl| cl.iter().all(|&cl| cl == 0.0)) {
                    continue;
                }
                // Another pair of fields may be analysed further than these two.
                let cl = |k: usize, l: usize| spectra[k][l.min(spectra[k].len() - 1)];
                let (coupling, orders) =
                    (self.coupling(first, second)?, if spectra[0] == spectra[1] { 1 } else { 2 });
                for k in 0..orders {
                    let columns = q.rows.times(|l| cl(1 - k, l) / (2 * l + 1) as f64);
                    data.scaled_add(
                        1.0 / orders as f64,
                        &coupling.summed(scalar, &[&p.rows.times(|l| cl(k, l))], &[&columns])?,
                    );
                }
            }
            sum += &matrix::product(
                matrix::product(left.view(), data.view(), workers)?.view(),
                right.t(),
                workers,
            )?;
        }
        Ok(sum)
    }

    /// That of the product of the masks of `first` with the product of those of `second`.
    fn coupling(&self, first: Both, second: Both) -> Result<Arc<Coupling>, Error> {
        let (observers, workers) = (&self.plan.observers, &self.plan.settings.workers);
        let owner = |it: Component| {
            observers.iter().position(|first| first.field.shares_mask(&observers[it.field].field))
        };
        let mut key = [first, second]
            .map(|both| both.map(|it| owner(it).unwrap_or(it.field)))
            .map(|[x, y]| [x.min(y), x.max(y)]);
        key.sort_unstable();
        self.couplings.get(key, || {
            let lmax =
                (0..observers.len()).map(|field| self.plan.link([field; 2]).analysed()).max().unwrap_or(0);
            let product_lmax = PRODUCT_LMAX.min(2 * lmax);
            let product = |masks: Masks| {
                let pair = self.plan.link(masks).master().map(|master| &master.overlap.masks);
                self.products.get(masks, || {
                    pair.map_or(Ok(Alm::zeros(product_lmax, 0)?), |it| it.product(product_lmax, workers))
                })
            };
            let mask_cl = cross_power(&*product(key[0])?, &*product(key[1])?, product_lmax, workers)?;
            Ok(Coupling::on(&mask_cl, lmax, workers.clone()))
        })
    }
}
