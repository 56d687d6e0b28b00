//! What subtracting a fitted monopole and dipole does to the mean of a pseudo-spectrum.
//!
//! With templates t_i that are orthonormal under the mask w, and h_i the coefficients of w·t_i, the masked map's
//! coefficients lose Σ h_i ⟨h_i, a⟩. Write ⟨x, y⟩_l for Σ_m x_lm* y_lm, and W for masking. Then (2l+1)·C̃_l changes by
//!
//! - TT: −2 Σ_i ⟨h_i, W C h_i⟩_l + Σ_ij ⟨h_i, h_j⟩_l ⟨h_i, C h_j⟩,
//! - TE: −Σ_i ⟨h_i, W C h_i⟩_l, with W for spin 2, whose part in B turns TE into TB.
//!
//! These are symmetric in C and in a weight on l, so the same sums give a band's window.

use super::dipole::{basis_at, moments};
use super::master::Master;
use super::power::products;
use super::weigh::weigh_into;
use super::wigner::Kernel;
use crate::{Error, Mask, Pair, Remove, Spectrum, sky};
use ndarray::{Array1, Array2};
use runtime::Workers;
use sht::{Alm, Map, Transform};
use std::f64::consts::PI;

/// A combination of 1, x, y and z, and the coefficients of its product with the mask.
struct Template {
    terms: [f64; 4],
    masked: Alm,
}

pub(crate) struct Removal<'a> {
    master: &'a Master,
    mask: &'a Mask,
    transform: Transform,
    templates: Vec<Template>,
}

fn dot(a: [f64; 4], b: [f64; 4]) -> f64 {
    (0..4).map(|k| a[k] * b[k]).sum()
}

/// For a pair of temperature and polarisation, the one with E and B exchanged, and the sign with which this
/// one turns into it.
fn turned(pair: Pair) -> Option<(Pair, f64)> {
    use Pair::*;
    match pair {
        TE => Some((TB, -1.0)),
        TB => Some((TE, 1.0)),
        ET => Some((BT, -1.0)),
        BT => Some((ET, 1.0)),
        TT | EE | BB | EB | BE => None,
    }
}

impl<'a> Removal<'a> {
    /// Whether removal changes how `output` responds to `input`.
    pub fn changes(output: Pair, input: Pair) -> bool {
        turned(input).map_or((output, input) == (Pair::TT, Pair::TT), |it| output == input || output == it.0)
    }

    /// For spectra that end by `lmax`. Fails if too little sky is left for the fit.
    pub fn new(master: &'a Master, what: Remove, lmax: usize, workers: &Workers) -> Result<Self, Error> {
        let (mask, lmax) = (master.mask(), lmax.max(master.layout().analysed()).max(2));
        let transform = Transform::builder(mask.grid(), lmax).workers(workers).build()?;
        let mut removal = Self { master, mask, transform, templates: Vec::new() };
        for index in 0..what.multipoles().pow(2) {
            let mut terms = std::array::from_fn(|k| f64::from(k == index));
            let mut masked = removal.analysed(terms, 1, mask.areas())?;
            for earlier in &removal.templates {
                let overlap = dot(earlier.terms, moments(&masked));
                terms = std::array::from_fn(|k| terms[k] - overlap * earlier.terms[k]);
                let pairs = masked.as_mut_slice().iter_mut().zip(earlier.masked.as_slice());
                pairs.for_each(|(value, earlier)| *value -= earlier * overlap);
            }
            let scale = dot(terms, moments(&masked)).sqrt().recip();
            if !scale.is_finite() {
                return Err(Error::Invalid(format!("too little sky is left to fit the {what}")));
            }
            masked.scale(|_| scale);
            removal.templates.push(Template { terms: terms.map(|term| term * scale), masked });
        }
        Ok(removal)
    }

    /// The change in the mean pseudo-spectra of `pairs`, for a sky with the spectra `observed` and white `noise`
    /// in the temperature's pixels.
    pub fn of_spectra(
        &self,
        pairs: &[Pair],
        observed: impl Fn(Pair, usize) -> f64,
        noise: f64,
    ) -> Result<Spectrum, Error> {
        let (length, zero_lag) = (self.transform.lmax() + 1, self.master.zero_lag());
        let mut sums = Array2::<f64>::zeros((Pair::ALL.len(), length));
        let mut variance = 0.0;
        for &pair in pairs {
            let cl = Array1::from_shape_fn(length, |l| observed(pair, l));
            let mut add = |pair: Pair, factor, values: &Array1<f64>| {
                sums.row_mut(pair as usize).scaled_add(factor, values)
            };
            if pair == Pair::TT {
                add(pair, 1.0, &self.scalar(&cl)?);
                variance += self.variance()?.dot(&cl);
                if noise != 0.0 {
                    let (multipoles, lag) = self.noise()?;
                    add(pair, noise, &multipoles);
                    variance += noise * lag;
                }
            } else if let Some((other, sign)) = turned(pair).filter(|_| cl.iter().any(|&cl| cl != 0.0)) {
                let [kept, rotated] = self.mixed(&cl)?;
                add(pair, -1.0, &kept);
                add(other, sign, &rotated);
            }
        }
        Spectrum::new(pairs.iter().map(|&pair| {
            let multipoles = (0..zero_lag).map(|l| sums[[pair as usize, l]] / (2 * l + 1) as f64);
            (pair, multipoles.chain([if pair == Pair::TT { variance } else { 0.0 }]).collect())
        }))
    }

    /// The change in how each band (the row) of `output` responds to `input`, with the beam, at each l.
    pub fn of_windows(&self, output: Pair, input: Pair) -> Result<Array2<f64>, Error> {
        let (length, zero_lag) = (self.transform.lmax() + 1, self.master.zero_lag());
        let variance = if input == Pair::TT { self.variance()? } else { Array1::zeros(length) };
        let mut windows = Array2::zeros((self.master.layout().reported.len(), length));
        for (band, mut window) in windows.outer_iter_mut().enumerate() {
            let filter = self.master.filter(Kernel::between(input, input)[0].0, band)?;
            let weights = Array1::from_shape_fn(length, |l| {
                if l < zero_lag { filter[l] / (2 * l + 1) as f64 } else { 0.0 }
            });
            window.assign(&match turned(input) {
                None => self.scalar(&weights)? + &variance * filter[zero_lag],
                Some((_, sign)) => {
                    let [kept, rotated] = self.mixed(&weights)?;
                    if output == input { -kept } else { rotated * -sign }
                }
            });
        }
        Ok(windows)
    }

    /// TT's formula, with `filter` as C.
    fn scalar(&self, filter: &Array1<f64>) -> Result<Array1<f64>, Error> {
        let mut sum = self.quadratic(|_, _, overlaps| overlaps.dot(filter));
        for template in &self.templates {
            sum.scaled_add(-2.0, &products(&template.masked, &self.through_mask(0, template, filter)?[0]));
        }
        Ok(sum)
    }

    /// Σ_i ⟨h_i, W C h_i⟩_l in E and in B, with `filter` as C and C h_i as E.
    fn mixed(&self, filter: &Array1<f64>) -> Result<[Array1<f64>; 2], Error> {
        let mut sums = [0; 2].map(|_| Array1::zeros(filter.len()));
        for template in &self.templates {
            for (sum, alm) in sums.iter_mut().zip(self.through_mask(2, template, filter)?) {
                *sum += &products(&template.masked, &alm);
            }
        }
        Ok(sums)
    }

    /// The change in the masked map's variance for each C_l. With g_i the coefficients of w²·t_i, 4π times it is
    /// −2 Σ_i ⟨h_i, g_i⟩_l + Σ_ij ⟨h_i, h_j⟩_l ∫ w² t_i t_j.
    fn variance(&self) -> Result<Array1<f64>, Error> {
        Ok(self.with_squared_mask(self.mask.areas())?.0 / (4.0 * PI))
    }

    /// The change in (2l+1)·C̃_l and in the variance, for noise whose variance in a pixel is 1/area.
    fn noise(&self) -> Result<(Array1<f64>, f64), Error> {
        let rings = self.mask.grid().rings().iter().zip(self.mask.areas());
        let factors = Vec::from_iter(rings.map(|(ring, area)| area * area / ring.pixel_area()));
        let (multipoles, covariance) = self.with_squared_mask(&factors)?;
        let mut variance = (covariance * self.with_squared_mask(self.mask.areas())?.1).sum();
        for template in &self.templates {
            variance -= 2.0 * dot(template.terms, moments(&self.analysed(template.terms, 3, &factors)?));
        }
        Ok((multipoles, variance / (4.0 * PI)))
    }

    /// −2 Σ_i ⟨h_i, g_i⟩_l + Σ_ij ⟨h_i, h_j⟩_l Q_ij, and Q_ij = Σ w² t_i t_j, in sums with each ring's `factors`.
    fn with_squared_mask(&self, factors: &[f64]) -> Result<(Array1<f64>, Array2<f64>), Error> {
        let mut sum = Array1::zeros(self.transform.lmax() + 1);
        let mut gram = Array2::zeros([self.templates.len(); 2]);
        for (template, mut row) in self.templates.iter().zip(gram.outer_iter_mut()) {
            let squared = self.analysed(template.terms, 2, factors)?;
            sum.scaled_add(-2.0, &products(&template.masked, &squared));
            row.iter_mut()
                .zip(&self.templates)
                .for_each(|(q, other)| *q = dot(other.terms, moments(&squared)));
        }
        Ok((sum + self.quadratic(|i, j, _| gram[[i, j]]), gram))
    }

    /// Σ_ij ⟨h_i, h_j⟩_l × `factor(i, j, ⟨h_i, h_j⟩)`, for a symmetric factor.
    fn quadratic(&self, factor: impl Fn(usize, usize, &Array1<f64>) -> f64) -> Array1<f64> {
        let mut sum = Array1::zeros(self.transform.lmax() + 1);
        for (i, j) in (0..self.templates.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let overlaps = products(&self.templates[i].masked, &self.templates[j].masked);
            sum.scaled_add(if i == j { 1.0 } else { 2.0 } * factor(i, j, &overlaps), &overlaps);
        }
        sum
    }

    /// W(filter·h), as T or as E.
    fn through_mask(
        &self,
        spin: usize,
        template: &Template,
        filter: &Array1<f64>,
    ) -> Result<Vec<Alm>, Error> {
        let mut alm = sky::zero_alm(&self.transform, if spin == 0 { 1 } else { 2 })?;
        alm[0].as_mut_slice().copy_from_slice(template.masked.as_slice());
        alm[0].scale(|l| if l < spin { 0.0 } else { filter[l] });
        let mut maps = self.transform.spin_synthesis(spin, &alm)?;
        for map in &mut maps {
            weigh_into(None, map, Some(self.mask), Some(self.mask.areas()), self.transform.workers())?;
        }
        let maps = Vec::from_iter(maps.iter().map(Map::as_slice));
        self.transform.adjoint_synthesis_into(
            spin,
            &maps,
            &mut Vec::from_iter(alm.iter_mut().map(Alm::as_mut_slice)),
        )?;
        Ok(alm)
    }

    /// The sum over pixels of a template, times a `power` of the mask and each ring's factor.
    fn analysed(&self, terms: [f64; 4], power: usize, factors: &[f64]) -> Result<Alm, Error> {
        let mut map = Map::from_fn(self.mask.grid(), |theta, phi| dot(terms, basis_at(theta, phi)))?;
        for k in 0..power {
            weigh_into(
                None,
                &mut map,
                Some(self.mask),
                (k == 0).then_some(factors),
                self.transform.workers(),
            )?;
        }
        Ok(self.transform.adjoint_synthesis(&map)?)
    }
}
