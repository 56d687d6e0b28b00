//! Analysis by conjugate gradients on the normal equations, Yᴴ W Y a = Yᴴ W f.
//!
//! With W the pixel areas, Yᴴ W Y is close to the identity, so few iterations are needed and squaring the
//! condition number costs nothing. It never needs pixels: the FFTs cancel, but for aliasing.

use crate::alm::order_range;
use crate::convergence::End;
use crate::excess::Excess;
use crate::phases::Layout;
use crate::routes::size;
use crate::{Complex, Convergence, Error, Real, Transform};
use legendre::internal::Row;
use ring_fft::internal::vectorized;
use runtime::internal::{Counter, zeroed};

/// Values that one job updates. Sums are taken a job at a time, in order, whatever the number of threads.
const JOB: usize = 1 << 15;

/// The account of one solve, which may take several descents.
pub(crate) struct Tally {
    progress: Counter,
    percent: u64,
    pub iterations: usize,
    /// The first descent's `size`, and its first squared residual in that unit.
    start: (f64, f64),
    /// The latest residual over the first.
    residual: f64,
}

/// One iteration, for whoever may stop the descent.
pub(crate) struct Step {
    /// From 1 in each descent.
    pub number: usize,
    /// How far Σ weight·(f − Y a)² fell, with f in units of the descent's `size`.
    pub gain: f64,
    /// The residual over the one before.
    pub fall: f64,
}

/// Conjugate gradients for one field, or one pair.
pub(crate) struct Descent<'a, T> {
    plan: &'a Transform,
    pub layout: &'a Layout,
    /// Yᴴ W (f − Y a)/`size`, field after field.
    pub residual: Vec<Complex<T>>,
    /// Working at unit size keeps squares, and late residuals in f32, inside the range of the type.
    pub size: f64,
    /// The residual's squared length.
    norm: f64,
}

impl<'a, T: Real> Descent<'a, T> {
    pub fn new(plan: &'a Transform, layout: &'a Layout, maps: &[&[T]]) -> Result<Self, Error> {
        let count = order_range(plan.lmax(), plan.mmax()).end;
        let mut residual = zeroed::<Complex<T>>(count * maps.len()).map_err(Error::runtime)?;
        plan.integrate(
            layout,
            maps,
            Some(&plan.weights),
            &mut residual.chunks_mut(count).collect::<Vec<_>>(),
        )?;
        Self::of_residual(plan, layout, residual)
    }

    /// For any right-hand side.
    pub fn of_residual(
        plan: &'a Transform,
        layout: &'a Layout,
        mut residual: Vec<Complex<T>>,
    ) -> Result<Self, Error> {
        let parts = bytemuck::cast_slice_mut::<_, T>(&mut residual);
        let size = size([&*parts].into_iter());
        let scale = |(): &mut (), parts: &mut [T]| {
            parts.iter_mut().for_each(|part| *part = T::from_f64(size.recip() * part.to_f64()));
        };
        plan.workers.for_each(parts.chunks_mut(JOB), || (), scale).map_err(Error::runtime)?;
        Ok(Self { plan, layout, norm: plan.dot(&residual, &residual)?, residual, size })
    }

    /// Adds the solution to `alms`. It ends at the tolerance, when the iterations run out, or when `enough` says so.
    pub fn run(
        &mut self,
        alms: &mut [&mut [Complex<T>]],
        tally: &mut Tally,
        mut enough: impl FnMut(&Step) -> bool,
    ) -> Result<End, Error> {
        let (plan, layout, count, fields) = (self.plan, self.layout, alms[0].len(), alms.len());
        let vector = || zeroed::<Complex<T>>(count * fields).map_err(Error::runtime);
        let (mut direction, mut image) = (vector()?, vector()?);
        let (mut keep, mut number, mut stopped) = (0.0, 0, false);
        while !stopped && !self.is_over(tally) {
            plan.combine(&mut direction, keep, &self.residual, 1.0)?;
            plan.normal(layout, &direction, &mut image)?;
            let (before, step) = (self.norm, self.norm / plan.dot(&direction, &image)?);
            if !(step > 0.0 && step.is_finite()) {
                break;
            }
            for (alm, direction) in alms.iter_mut().zip(direction.chunks(count)) {
                plan.combine(alm, 1.0, direction, step * self.size)?;
            }
            plan.combine(&mut self.residual, 1.0, &image, -step)?;
            self.count_step(tally)?;
            (keep, number) = (self.norm / before, number + 1);
            stopped = enough(&Step { number, gain: step * before, fall: keep.sqrt() });
        }
        Ok(self.end(tally, stopped))
    }

    /// [`Descent::run`], but where one pass is enough it is solved to the end, which then costs little.
    pub fn run_or_finish(
        &mut self,
        alms: &mut [&mut [Complex<T>]],
        tally: &mut Tally,
        enough: impl FnMut(&Step) -> bool,
    ) -> Result<End, Error> {
        let (plan, spin) = (self.plan, self.layout.spin);
        let Some(nside) = plan.grid().nside().filter(|_| plan.has_excess(spin)) else {
            return self.run(alms, tally, enough);
        };
        match plan.excess.get().filter(|_| spin <= 2) {
            Some(excess) => excess.solve(self, alms, tally),
            None if spin > 2 => Excess::new(plan, nside, spin)?.solve(self, alms, tally),
            None => {
                let excess = Box::new(Excess::new(plan, nside, spin)?);
                plan.excess.get_or_init(|| excess).solve(self, alms, tally)
            }
        }
    }

    /// The solve's first squared residual, and the one that is enough, in this descent's unit.
    fn limits(&self, tally: &Tally) -> (f64, f64) {
        let start = tally.start.1 * (tally.start.0 / self.size).powi(2);
        // Below this, rounding alone is left, and a step could divide by zero.
        (
            start,
            self.plan.options.tolerance.unwrap_or(self.plan.default_tolerance::<T>()).max(1e-17).powi(2)
                * start,
        )
    }

    /// The residual over the one that is enough.
    pub fn overshoot(&self, tally: &Tally) -> f64 {
        (self.norm / self.limits(tally).1).sqrt()
    }

    /// Whether the tolerance is reached, or the iterations have run out.
    pub fn is_over(&self, tally: &Tally) -> bool {
        self.norm.is_nan()
            || self.norm <= self.limits(tally).1
            || tally.iterations >= self.plan.options.max_iterations
    }

    /// Takes account of an iteration, which has changed the residual.
    pub fn count_step(&mut self, tally: &mut Tally) -> Result<(), Error> {
        let (plan, (start, goal)) = (self.plan, self.limits(tally));
        self.norm = plan.dot(&self.residual, &self.residual)?;

        // The residual falls about geometrically, unless the iterations run out first.
        tally.iterations += 1;
        let spent = tally.iterations as f64 / plan.options.max_iterations as f64;
        let done = ((self.norm / start).ln() / (goal / start).ln()).clamp(spent, 1.0);
        tally.percent = tally.percent.max((100.0 * done) as u64);
        tally.progress.set(tally.percent);
        Ok(())
    }

    /// How it ended, if it was `stopped` on purpose or not.
    pub fn end(&self, tally: &mut Tally, stopped: bool) -> End {
        let (start, goal) = self.limits(tally);
        tally.residual = if start > 0.0 { (self.norm / start).sqrt() } else { 0.0 };
        match (self.norm <= goal, stopped) {
            (true, _) => End::Solved,
            (false, true) => End::Regularised,
            (false, false) => End::Short,
        }
    }
}

impl Tally {
    pub fn new<T>(first: &Descent<'_, T>) -> Self {
        let start = (first.size, first.norm);
        Self { progress: Counter::new(Some(100)), percent: 0, iterations: 0, start, residual: 0.0 }
    }
}

impl Transform {
    pub(crate) fn default_tolerance<T>(&self) -> f64 {
        if self.rounds_to_single::<T>() { 1e-7 } else { 1e-12 }
    }

    /// Each field, or pair of fields, is solved on its own, so its result does not depend on the batch.
    pub(crate) fn least_squares<T: Real>(
        &self,
        layout: &Layout,
        maps: &[&[T]],
        alms: &mut [&mut [Complex<T>]],
    ) -> Result<Convergence, Error> {
        let fields = if layout.spin == 0 { 1 } else { 2 };
        let mut solves = maps.chunks(fields).zip(alms.chunks_mut(fields));
        solves.try_fold(Convergence::DIRECT, |worst, (maps, alms)| {
            Ok(worst.worse(self.solve(layout, maps, alms)?))
        })
    }

    fn solve<T: Real>(
        &self,
        layout: &Layout,
        maps: &[&[T]],
        alms: &mut [&mut [Complex<T>]],
    ) -> Result<Convergence, Error> {
        let progress = Counter::new(Some(100));
        let mut descent = Descent::new(self, layout, maps)?;
        alms.iter_mut().for_each(|alm| alm.fill(Complex::default()));
        let mut tally = Tally { progress, ..Tally::new(&descent) };
        let end = match self.oversteps_healpix() {
            _ if descent.norm == 0.0 => End::Solved,
            Some(nside) => self.solve_on_healpix(nside, descent, maps, alms, &mut tally)?,
            None if self.may_overstep_rings() => self.solve_on_rings(descent, maps, alms, &mut tally)?,
            None => descent.run_or_finish(alms, &mut tally, |_| false)?,
        };
        Ok(Convergence { iterations: tally.iterations, residual: tally.residual, end })
    }

    /// `alms` ← Yᴴ W Y `alms`, which holds field after field.
    pub(crate) fn normal_in_place<T: Real>(
        &self,
        layout: &Layout,
        alms: &mut [Complex<T>],
    ) -> Result<(), Error> {
        let count = order_range(self.lmax(), self.mmax()).end;
        self.store.with(layout.rows() * (alms.len() / count), |phases| {
            self.through_pixels(layout, alms, phases)?;
            self.phases_to_coefficients(layout, phases, &mut alms.chunks_mut(count).collect::<Vec<_>>())
        })
    }

    /// The phases of W Y `alms`.
    fn through_pixels<T: Real>(
        &self,
        layout: &Layout,
        alms: &[Complex<T>],
        phases: &mut [Row<T>],
    ) -> Result<(), Error> {
        let fields = Vec::from_iter(alms.chunks(order_range(self.lmax(), self.mmax()).end));
        self.coefficients_to_phases(layout, &fields, phases)?;
        self.phases_through_pixels(layout, phases, fields.len())
    }

    /// `image` ← Yᴴ W Y `alms`, which both hold field after field.
    pub(crate) fn normal<T: Real>(
        &self,
        layout: &Layout,
        alms: &[Complex<T>],
        image: &mut [Complex<T>],
    ) -> Result<(), Error> {
        let count = order_range(self.lmax(), self.mmax()).end;
        let fields = alms.len() / count;
        self.store.with(layout.rows() * fields, |phases| {
            self.through_pixels(layout, alms, phases)?;
            self.phases_to_coefficients(layout, phases, &mut image.chunks_mut(count).collect::<Vec<_>>())
        })?;
        if self.adds_identity { self.combine(image, 1.0, alms, 1.0) } else { Ok(()) }
    }

    /// a ← `keep`·a + `add`·b.
    pub(crate) fn combine<T: Real>(
        &self,
        a: &mut [Complex<T>],
        keep: f64,
        b: &[Complex<T>],
        add: f64,
    ) -> Result<(), Error> {
        self.combine_reals::<T>(bytemuck::cast_slice_mut(a), keep, bytemuck::cast_slice(b), add)
    }

    pub(crate) fn combine_reals<T: Real>(
        &self,
        a: &mut [T],
        keep: f64,
        b: &[T],
        add: f64,
    ) -> Result<(), Error> {
        self.workers
            .for_each(
                a.chunks_mut(JOB).zip(b.chunks(JOB)),
                || (),
                |(), (a, b)| {
                    a.iter_mut()
                        .zip(b)
                        .for_each(|(a, b)| *a = T::from_f64(keep * a.to_f64() + add * b.to_f64()));
                },
            )
            .map_err(Error::runtime)
    }

    /// The inner product of the real fields, in which each m > 0 counts for −m too.
    fn dot<T: Real>(&self, a: &[Complex<T>], b: &[Complex<T>]) -> Result<f64, Error> {
        let mut sums = vec![0.0; a.len().div_ceil(JOB)];
        let jobs = sums.iter_mut().zip(a.chunks(JOB).zip(b.chunks(JOB)));
        self.workers
            .for_each(jobs, || (), |(), (sum, (a, b))| *sum = plain_dot(a, b))
            .map_err(Error::runtime)?;
        let (count, zonal) = (order_range(self.lmax(), self.mmax()).end, self.lmax() + 1);
        let zonal = a.chunks(count).zip(b.chunks(count)).map(|(a, b)| plain_dot(&a[..zonal], &b[..zonal]));
        Ok(2.0 * sums.iter().sum::<f64>() - zonal.sum::<f64>())
    }
}

/// In sixteen partial sums, which are the same on any instruction set.
pub(crate) fn plain_dot<T: Real>(a: &[Complex<T>], b: &[Complex<T>]) -> f64 {
    let [(a, a_rest), (b, b_rest)] = [a, b].map(|it| bytemuck::cast_slice::<_, T>(it).as_chunks::<16>());
    let mut sums = [0.0; 16];
    vectorized(
        #[inline(always)]
        || {
            let mut partial = [0.0; 16];
            for (a, b) in a.iter().zip(b) {
                (0..16).for_each(|k| partial[k] += a[k].to_f64() * b[k].to_f64());
            }
            sums = partial;
        },
    );
    sums.into_iter().chain(a_rest.iter().zip(b_rest).map(|(a, b)| a.to_f64() * b.to_f64())).sum()
}
