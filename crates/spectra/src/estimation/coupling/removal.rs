//! What subtracting a fitted monopole and dipole does to the mean of a pseudo-spectrum.
//!
//! With templates t_i that are orthonormal under a field's mask w, and h_i the coefficients of w·t_i, its masked
//! map's coefficients lose Σ h_i ⟨h_i, a⟩. Write ⟨x, y⟩_l for Σ_m x_lm* y_lm, and mark the other field with ′.
//! Then (2l+1)·C̃_l changes by
//!
//! - −Σ_i ⟨h_i, W′ C h_i⟩_l for each field that has templates, where W′ is masking at the other's spin, whose part
//!   in B turns TE into TB;
//! - +Σ_ij ⟨h_i, h′_j⟩_l ⟨h_i, C h′_j⟩ if both have.
//!
//! A pure B is a masked scalar, between factors N_l = √((l+2)!/(l−2)!) and 1/N_l. Otherwise these are symmetric in
//! C and in a weight on l, so the same sums give a band's window.

use super::kernel::{Route, derivative_factor, term_weight};
use super::master::Master;
use crate::estimation::dipole::{basis_at, moments};
use crate::estimation::power::products;
use crate::estimation::table::{Part, at};
use crate::estimation::weigh::weigh_into;
use crate::{Error, Mask, Remove, sky};
use ndarray::{Array1, Array2};
use sht::{Alm, Map, Transform};
use std::f64::consts::PI;
use std::rc::Rc;

/// A combination of 1, x, y and z, and the coefficients of its product with the mask.
struct Template {
    terms: [f64; 4],
    masked: Alm,
}

/// One of the two fields.
struct Side<'a> {
    spin: usize,
    mask: &'a Mask,
    transform: Transform,
    templates: Vec<Template>,
}

pub(crate) struct Removal<'a> {
    master: &'a Master,
    sides: [Rc<Side<'a>>; 2],
}

fn dot(a: [f64; 4], b: [f64; 4]) -> f64 {
    (0..4).map(|k| a[k] * b[k]).sum()
}

impl<'a> Side<'a> {
    fn new(spin: usize, mask: &'a Mask, what: Option<Remove>, transform: Transform) -> Result<Self, Error> {
        let mut side = Self { spin, mask, transform, templates: Vec::new() };
        let Some(what) = what else { return Ok(side) };
        for index in 0..what.multipoles().pow(2) {
            let mut terms = std::array::from_fn(|k| f64::from(k == index));
            let mut masked = side.analysed(terms, &[], mask.areas())?;
            for earlier in &side.templates {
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
            side.templates.push(Template { terms: terms.map(|term| term * scale), masked });
        }
        Ok(side)
    }

    /// The sum over pixels of a template, times the mask, some `further` masks and each ring's factor.
    fn analysed(&self, terms: [f64; 4], further: &[&Mask], factors: &[f64]) -> Result<Alm, Error> {
        let (mut map, workers) = (
            Map::from_fn(self.mask.grid(), |theta, phi| dot(terms, basis_at(theta, phi)))?,
            self.transform.workers(),
        );
        weigh_into(None, &mut map, Some(self.mask), Some(factors), workers)?;
        further.iter().try_for_each(|mask| weigh_into(None, &mut map, Some(mask), None, workers))?;
        Ok(self.transform.adjoint_synthesis(&map)?)
    }

    /// Σ_i ⟨h_i, W C h_i⟩_l in each part of a field of this `spin` under the mask, with `filter` as C, the
    /// templates of `other`, and C h_i as E.
    fn through_mask(
        &self,
        spin: usize,
        other: &Self,
        filter: &Array1<f64>,
    ) -> Result<Vec<Array1<f64>>, Error> {
        let mut sums = vec![Array1::zeros(filter.len()); Part::of_spin(spin).len()];
        for template in other.templates.iter().filter(|_| filter.iter().any(|&value| value != 0.0)) {
            let mut alm = sky::zero_alm(&self.transform, sums.len())?;
            alm[0].as_mut_slice().copy_from_slice(template.masked.as_slice());
            alm[0].scale(|l| if l < spin { 0.0 } else { filter[l] });
            let mut maps = self.transform.spin_synthesis(spin, &alm)?;
            for map in &mut maps {
                weigh_into(None, map, Some(self.mask), Some(self.mask.areas()), self.transform.workers())?;
            }
            sky::sum_into(&self.transform, spin, &maps, &mut alm)?;
            sums.iter_mut().zip(&alm).for_each(|(sum, alm)| *sum += &products(&template.masked, alm));
        }
        Ok(sums)
    }
}

impl<'a> Removal<'a> {
    /// From each field's spin, mask and removal, for spectra that end by `lmax`. `None` if nothing is removed from either field. Fails if too little sky is
    /// left for the fit.
    pub fn new(
        master: &'a Master,
        fields: [(usize, Option<&'a Mask>, Option<Remove>); 2],
        lmax: usize,
    ) -> Result<Option<Self>, Error> {
        let (spins, what) = (fields.map(|it| it.0), fields.map(|it| it.2));
        let ([Some(first), Some(second)], true) = (fields.map(|it| it.1), what != [None; 2]) else {
            return Ok(None);
        };
        let masks = [first, second];
        let (pair, lmax) = (&master.overlap.masks, lmax.max(master.layout().analysed()).max(2));
        let side = |k: usize| {
            let plan = Transform::builder(masks[k].grid(), lmax).workers(&master.overlap.settings.workers);
            Side::new(spins[k], masks[k], what[k], plan.build()?).map(Rc::new)
        };
        let first = side(0)?;
        let second = if pair.is_one() && what[0] == what[1] { first.clone() } else { side(1)? };
        Ok(Some(Self { master, sides: [first, second] }))
    }

    /// The change in the mean pseudo-spectrum `output`, for a sky with the spectra `observed`, and white `noise`
    /// in the pixels of a field that is crossed with itself.
    pub fn of_spectra<'b>(
        &self,
        output: [Part; 2],
        observed: impl Fn([Part; 2]) -> &'b [f64],
        noise: f64,
    ) -> Result<Vec<f64>, Error> {
        let cl = |parts| {
            let cl = observed(parts);
            Array1::from_shape_fn(self.length(), |l| at(cl, l))
        };
        let (mut sums, mut variance) = (Array1::zeros(self.length()), 0.0);
        match self.spinning() {
            None => {
                let cl = cl(output);
                sums = self.scalar(&cl)?;
                variance = self.variance()?.dot(&cl);
                if noise != 0.0 {
                    let (multipoles, lag) = self.noise()?;
                    sums.scaled_add(noise, &multipoles);
                    variance += noise * lag;
                }
            }
            Some(side) => {
                for part in [Part::E, Part::B] {
                    let input = std::array::from_fn(|k| if k == side { part } else { Part::E });
                    sums += &self.mixed(side, output[side], part, &cl(input), false)?;
                }
            }
        }
        Ok((0..self.master.zero_lag()).map(|l| sums[l] / (2 * l + 1) as f64).chain([variance]).collect())
    }

    /// The change in how each band (the row) of `output` responds to `input`, with the beam, at each l.
    pub fn of_windows(&self, output: [Part; 2], input: [Part; 2]) -> Result<Array2<f64>, Error> {
        let (length, zero_lag) = (self.length(), self.master.zero_lag());
        let variance = if self.spinning().is_none() { self.variance()? } else { Array1::zeros(length) };
        let kernel = Route::all(self.sides.each_ref().map(|side| side.spin), output)[0].kernel;
        let mut windows = Array2::zeros((self.master.layout().reported.len(), length));
        for (band, mut window) in windows.outer_iter_mut().enumerate() {
            let filter = self.master.filter(kernel, band)?;
            let weights = Array1::from_shape_fn(length, |l| {
                if l < zero_lag { filter[l] / (2 * l + 1) as f64 } else { 0.0 }
            });
            window.assign(&match self.spinning() {
                None => self.scalar(&weights)? + &variance * filter[zero_lag],
                Some(side) => self.mixed(side, output[side], input[side], &weights, true)?,
            });
        }
        Ok(windows)
    }

    fn length(&self) -> usize {
        self.sides[0].transform.lmax() + 1
    }

    /// Which of the two has a spin, and so no templates.
    fn spinning(&self) -> Option<usize> {
        self.sides.iter().position(|side| side.spin > 0)
    }

    /// A term for one field's templates and the other field, plus the same the other way round.
    fn both<T: Clone + std::ops::Add<Output = T>>(
        &self,
        term: impl Fn(&Side, &Side) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let [first, second] = &self.sides;
        let one = term(first, second)?;
        Ok(one.clone() + if Rc::ptr_eq(first, second) { one } else { term(second, first)? })
    }

    /// The formula for two fields of spin 0, with `filter` as C.
    fn scalar(&self, filter: &Array1<f64>) -> Result<Array1<f64>, Error> {
        let lost = self.both(|own, other| Ok(other.through_mask(0, own, filter)?.swap_remove(0)))?;
        Ok(self.quadratic(|_, _, overlaps| overlaps.dot(filter)) - lost)
    }

    /// The formula where one `side` has a spin, from its true part `input` to its measured part `output`. `filter`
    /// is C, or a weight on l if it is `transposed`.
    fn mixed(
        &self,
        side: usize,
        output: Part,
        input: Part,
        filter: &Array1<f64>,
        transposed: bool,
    ) -> Result<Array1<f64>, Error> {
        let (own, other) = (&self.sides[side], &self.sides[1 - side]);
        if output == Part::PureB {
            let scales: [fn(usize) -> f64; 2] = [|l| derivative_factor(2, l), |l| term_weight(2, l)];
            let [before, after] = [transposed, !transposed]
                .map(|k| Array1::from_shape_fn(filter.len(), scales[usize::from(k)]));
            let filter = filter * before * f64::from(input != Part::E);
            return Ok(-own.through_mask(0, other, &filter)?.swap_remove(0) * after);
        }
        let sums = own.through_mask(own.spin, other, filter)?;
        // Masking turns E into B with one sign, and B into E with the other, as does its transpose the other way.
        let sign = if (input == Part::E) != transposed { -1.0 } else { 1.0 };
        Ok(if output == input.on_sky() { -&sums[0] } else { &sums[1] * sign })
    }

    /// The change in the masked maps' covariance for each C_l. With g_i the coefficients of w·w′·t_i, 4π times it
    /// is −Σ_i ⟨h_i, g_i⟩_l for each field, + Σ_ij ⟨h_i, h′_j⟩_l ∫ w w′ t_i t′_j. Two grids have no such datum.
    fn variance(&self) -> Result<Array1<f64>, Error> {
        if !self.master.overlap.masks.shares_grid() {
            return Ok(Array1::zeros(self.length()));
        }
        Ok(self.with_both_masks(self.sides[0].mask.areas())?.0 / (4.0 * PI))
    }

    /// The change in (2l+1)·C̃_l and in the variance of one field, for noise whose variance in a pixel is 1/area.
    fn noise(&self) -> Result<(Array1<f64>, f64), Error> {
        let (side, mask) = (&self.sides[0], self.sides[0].mask);
        let rings = mask.grid().rings().iter().zip(mask.areas());
        let factors = Vec::from_iter(rings.map(|(ring, area)| area * area / ring.pixel_area()));
        let (multipoles, covariance) = self.with_both_masks(&factors)?;
        let mut variance = (covariance * self.with_both_masks(mask.areas())?.1).sum();
        for template in &side.templates {
            variance -=
                2.0 * dot(template.terms, moments(&side.analysed(template.terms, &[mask; 2], &factors)?));
        }
        Ok((multipoles, variance / (4.0 * PI)))
    }

    /// −Σ_i ⟨h_i, g_i⟩_l for each field + Σ_ij ⟨h_i, h′_j⟩_l Q_ij, and Q_ij = Σ w w′ t_i t′_j, in sums with each
    /// ring's `factors`.
    fn with_both_masks(&self, factors: &[f64]) -> Result<(Array1<f64>, Array2<f64>), Error> {
        let [first, second] = &self.sides;
        let moments_of_first = std::cell::RefCell::new(Vec::new());
        let lost = self.both(|own, other| {
            let mut sum = Array1::zeros(self.length());
            for template in &own.templates {
                let twice = own.analysed(template.terms, &[other.mask], factors)?;
                sum += &products(&template.masked, &twice);
                moments_of_first.borrow_mut().push(moments(&twice));
            }
            Ok(sum)
        })?;
        let (moments, shape) =
            (moments_of_first.into_inner(), (first.templates.len(), second.templates.len()));
        let gram = Array2::from_shape_fn(shape, |(i, j)| dot(second.templates[j].terms, moments[i]));
        Ok((self.quadratic(|i, j, _| gram[[i, j]]) - lost, gram))
    }

    /// Σ_ij ⟨h_i, h′_j⟩_l × `factor(i, j, ⟨h_i, h′_j⟩)`.
    fn quadratic(&self, factor: impl Fn(usize, usize, &Array1<f64>) -> f64) -> Array1<f64> {
        let mut sum = Array1::zeros(self.length());
        for (i, first) in self.sides[0].templates.iter().enumerate() {
            for (j, second) in self.sides[1].templates.iter().enumerate() {
                let overlaps = products(&first.masked, &second.masked);
                sum.scaled_add(factor(i, j, &overlaps), &overlaps);
            }
        }
        sum
    }
}
