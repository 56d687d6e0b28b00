//! The exact rule where the normal equations are nearly singular: HEALPix above 2·nside, and some custom rings.
//!
//! Conjugate gradients reach the ill-determined modes last, so stopping early regularises. The misfit in pixels,
//! Σ area·(f − Y a)², says when: a band-limited map's keeps falling, and a noisy map's stalls at once.

use crate::alm::order_range;
use crate::builder::MAX_ITERATIONS;
use crate::convergence::End;
use crate::least_squares::{Descent, Step, Tally};
use crate::phases::Layout;
use crate::{Complex, Error, GridKind, Real, Rule, Transform};
use runtime::internal::zeroed;
use std::f64::consts::PI;

/// White noise keeps its level best after this many iterations.
const FEWEST: usize = 3;

/// Where no map can be solved exactly, iterations past these gain little, even without noise.
const MOST_IF_SINGULAR: usize = 6;

/// A sky with less of its power than this above 2·nside is steep.
const STEEP: f64 = 0.1;

/// The misfit, which each step lowers by a known amount.
struct Misfit {
    left: f64,
    /// Below this the subtractions have left no digits, and the map is as good as band-limited.
    floor: f64,
}

impl Misfit {
    fn new<T>(plan: &Transform, start: f64) -> Self {
        Self { left: start, floor: start * if plan.rounds_to_single::<T>() { 1e-6 } else { 1e-11 } }
    }

    /// Takes a step, and says whether it removed less than this `share`.
    fn stalls(&mut self, step: &Step, share: f64) -> bool {
        self.left -= step.gain;
        self.left > self.floor && step.gain < share * self.left
    }

    /// The same, against the slowest that a band-limited map's falls, which is by about 2/k at step k.
    fn is_noise(&mut self, step: &Step) -> bool {
        self.stalls(step, 0.15 / step.number as f64) && step.number >= FEWEST
    }
}

impl Transform {
    /// The nside, if this plan analyses HEALPix past 2·nside by the exact rule.
    pub(crate) fn oversteps_healpix(&self) -> Option<usize> {
        self.grid().nside().filter(|nside| self.rule() == Rule::Exact && self.lmax() > 2 * nside)
    }

    /// Rings that leave part of the sphere out do not count: no stop would make their coefficients right.
    pub(crate) fn may_overstep_rings(&self) -> bool {
        let area = || self.grid().rings().iter().map(|it| it.pixel_area() * it.pixels() as f64).sum::<f64>();
        self.rule() == Rule::Exact && self.grid().kind() == GridKind::Rings && area() > 4.0 * PI - 1e-9
    }

    /// Nothing tells beforehand what custom rings determine, but slow convergence does.
    pub(crate) fn solve_on_rings<T: Real>(
        &self,
        mut descent: Descent<'_, T>,
        maps: &[&[T]],
        alms: &mut [&mut [Complex<T>]],
        tally: &mut Tally,
    ) -> Result<End, Error> {
        let mut misfit = Misfit::new::<T>(self, self.squares(maps, descent.size)?);
        descent.run(alms, tally, |step| misfit.is_noise(step) && step.fall > 0.5)
    }

    pub(crate) fn solve_on_healpix<'a, T: Real>(
        &'a self,
        nside: usize,
        mut descent: Descent<'a, T>,
        maps: &[&[T]],
        alms: &mut [&mut [Complex<T>]],
        tally: &mut Tally,
    ) -> Result<End, Error> {
        let (layout, size) = (descent.layout, descent.size);
        let mut squares = self.squares(maps, size)?;
        // Solved together, a steep sky's large scales would leak into the ill-determined modes, and stay there.
        if self.share_above(2 * nside, &descent.residual) < STEEP {
            drop(descent);
            let (rest, end) = self.fit_large_scales(nside, layout, maps, alms, (squares, size), tally)?;
            let rest: Vec<&[T]> = rest.iter().map(Vec::as_slice).collect();
            let left = self.squares(&rest, size)?;
            if end == End::Short
                || (end == End::Solved && left <= (4.0 * self.default_tolerance::<T>()).powi(2) * squares)
            {
                return Ok(end);
            }
            descent = Descent::new(self, layout, &rest)?;
            squares = self.squares(&rest, descent.size)?;
        }
        // The smallest eigenvalue falls steeply past 2.55·nside. This is a little beyond the last lmax at which
        // a band-limited map converges in the default number of iterations.
        let reach = 2.55 * nside as f64 + 3.8 * (nside as f64).cbrt();
        let singular = self.mmax() == self.lmax() && self.lmax() as f64 > reach;
        let hopeless = singular && self.options.max_iterations <= MAX_ITERATIONS;
        let mut misfit = Misfit::new::<T>(self, squares);
        let enough = |step: &Step| misfit.is_noise(step) || (hopeless && step.number >= MOST_IF_SINGULAR);
        let end = descent.run(alms, tally, enough)?;
        // Just within that reach, a map that the default iterations do not solve is as ill-determined as one beyond.
        let spent = tally.iterations == MAX_ITERATIONS && self.options.max_iterations == MAX_ITERATIONS;
        Ok(if end == End::Short && spent { End::Regularised } else { end })
    }

    /// Puts the fit up to 2·nside into `alms`, and returns what it leaves of the maps, whose sum of squares is
    /// `squares` in units of `size`.
    fn fit_large_scales<T: Real>(
        &self,
        nside: usize,
        layout: &Layout,
        maps: &[&[T]],
        alms: &mut [&mut [Complex<T>]],
        (squares, size): (f64, f64),
        tally: &mut Tally,
    ) -> Result<(Vec<Vec<T>>, End), Error> {
        let (lmax, mmax) = (2 * nside, self.mmax().min(2 * nside));
        let plan = match self.large_scales.get() {
            Some(plan) => plan,
            None => {
                let mut options = self.options.clone().mmax(mmax).workers(&self.workers);
                options.lmax = lmax;
                let plan = Box::new(options.build()?);
                self.large_scales.get_or_init(|| plan)
            }
        };
        let count = order_range(lmax, mmax).end;
        let mut fit = zeroed::<Complex<T>>(count * maps.len()).map_err(Error::runtime)?;
        let end = {
            let layout = plan.layout(layout.spin, false);
            let mut descent = Descent::new(plan, &layout, maps)?;
            let mut misfit = Misfit::new::<T>(self, squares * (size / descent.size).powi(2));
            descent.run_or_finish(&mut fit.chunks_mut(count).collect::<Vec<_>>(), tally, |step| {
                misfit.stalls(step, 1e-4)
            })?
        };
        for (alm, fit) in alms.iter_mut().zip(fit.chunks(count)) {
            for m in 0..=mmax {
                alm[order_range(self.lmax(), m)][..=lmax - m].copy_from_slice(&fit[order_range(lmax, m)]);
            }
        }
        let rest = maps.iter().map(|map| zeroed::<T>(map.len()).map_err(Error::runtime));
        let mut rest = rest.collect::<Result<Vec<_>, _>>()?;
        let mut wanted: Vec<_> = rest.iter_mut().map(Vec::as_mut_slice).collect();
        plan.synthesis_into(layout.spin, &fit.chunks(count).collect::<Vec<_>>(), &mut wanted)?;
        for (rest, map) in rest.iter_mut().zip(maps) {
            self.combine_reals(rest, -1.0, map, 1.0)?;
        }
        Ok((rest, end))
    }

    /// The share of the power of fields, laid end to end, that is above the multipole `l`.
    fn share_above<T: Real>(&self, l: usize, fields: &[Complex<T>]) -> f64 {
        let power = |a: &[Complex<T>]| crate::least_squares::plain_dot(a, a);
        let (mut above, mut total) = (0.0, f64::MIN_POSITIVE);
        for field in fields.chunks(order_range(self.lmax(), self.mmax()).end) {
            for m in 0..=self.mmax() {
                let (low, high) = field[order_range(self.lmax(), m)].split_at((l + 1).saturating_sub(m));
                let (low, high, copies) = (power(low), power(high), if m == 0 { 1.0 } else { 2.0 });
                (above, total) = (above + copies * high, total + copies * (low + high));
            }
        }
        above / total
    }

    /// Σ weight·(f/`size`)² over the pixels of all the maps.
    fn squares<T: Real>(&self, maps: &[&[T]], size: f64) -> Result<f64, Error> {
        let (mut sums, scale) = (vec![0.0; self.weights.len()], size.recip());
        let ring = |(): &mut (), (j, sum): (usize, &mut f64)| {
            let pixels = maps.iter().flat_map(|map| &map[self.offsets[j]..self.offsets[j + 1]]);
            *sum = self.weights[j] * pixels.map(|f| (scale * f.to_f64()).powi(2)).sum::<f64>();
        };
        self.workers.for_each(sums.iter_mut().enumerate(), || (), ring).map_err(Error::runtime)?;
        Ok(sums.iter().sum())
    }
}
