//! Analysis by conjugate gradients on the normal equations, Yᴴ W Y a = Yᴴ W f.
//!
//! With W the pixel areas, Yᴴ W Y is close to the identity, so few iterations are needed and squaring the
//! condition number costs nothing. It never needs pixels: the FFTs cancel, but for aliasing.

use crate::alm::order_range;
use crate::phases::Layout;
use crate::{Complex, Error, Real, Transform};
use runtime::internal::{Counter, zeroed};

/// Values that one job updates. Sums are taken a job at a time, in order, whatever the number of threads.
const JOB: usize = 1 << 15;

/// How an analysis ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Convergence {
    iterations: usize,
    residual: f64,
    converged: bool,
}

impl Convergence {
    pub(crate) const DIRECT: Self = Self { iterations: 0, residual: 0.0, converged: true };

    /// The iterations of least squares; 0 for a quadrature.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The relative residual of the normal equations; 0 for a quadrature.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// Whether the residual reached the tolerance. A quadrature always does.
    pub fn converged(&self) -> bool {
        self.converged
    }

    pub(crate) fn worse(self, other: Self) -> Self {
        Self {
            iterations: self.iterations.max(other.iterations),
            residual: self.residual.max(other.residual),
            converged: self.converged && other.converged,
        }
    }
}

impl Transform {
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
        let (count, tolerance) = (alms[0].len(), if size_of::<T>() == 8 { 1e-12 } else { 1e-7 });
        let tolerance = self.options.tolerance.unwrap_or(tolerance);
        let vector = || zeroed::<Complex<T>>(count * maps.len()).map_err(Error::runtime);
        let (mut residual, mut direction, mut image) = (vector()?, vector()?, vector()?);
        self.integrate(
            layout,
            maps,
            Some(&self.weights),
            &mut residual.chunks_mut(count).collect::<Vec<_>>(),
        )?;
        alms.iter_mut().for_each(|alm| alm.fill(Complex::default()));

        // Working at unit size keeps squares, and late residuals in f32, inside the range of the type.
        let parts = bytemuck::cast_slice::<_, T>(&residual).iter();
        let size = parts.fold(0.0, |size: f64, part| size.max(part.to_f64().abs())).max(f64::MIN_POSITIVE);
        self.combine(&mut residual, 1.0 / size, &direction, 0.0)?;

        let start = self.dot(&residual, &residual)?;
        let (mut norm, mut keep, mut iterations) = (start, 0.0, 0);
        // Below this, rounding alone is left, and a step could divide by zero.
        let goal = tolerance.max(1e-17).powi(2) * start;
        while norm > goal && iterations < self.options.max_iterations {
            self.combine(&mut direction, keep, &residual, 1.0)?;
            self.store.with(layout.rows() * maps.len(), |phases| {
                self.coefficients_to_phases(layout, &direction.chunks(count).collect::<Vec<_>>(), phases)?;
                self.phases_through_pixels(layout, phases, maps.len())?;
                self.phases_to_coefficients(
                    layout,
                    phases,
                    None,
                    &mut image.chunks_mut(count).collect::<Vec<_>>(),
                )
            })?;
            let step = norm / self.dot(&direction, &image)?;
            if !(step > 0.0 && step.is_finite()) {
                break;
            }
            for (alm, direction) in alms.iter_mut().zip(direction.chunks(count)) {
                self.combine(alm, 1.0, direction, step * size)?;
            }
            self.combine(&mut residual, 1.0, &image, -step)?;
            let next = self.dot(&residual, &residual)?;
            (keep, norm, iterations) = (next / norm, next, iterations + 1);
            // The residual falls about geometrically, unless the iterations run out first.
            let spent = iterations as f64 / self.options.max_iterations as f64;
            progress.set((100.0 * ((norm / start).ln() / (goal / start).ln()).clamp(spent, 1.0)) as u64);
        }
        let residual = if start > 0.0 { (norm / start).sqrt() } else { 0.0 };
        Ok(Convergence { iterations, residual, converged: norm <= goal })
    }

    /// a ← `keep`·a + `add`·b.
    fn combine<T: Real>(
        &self,
        a: &mut [Complex<T>],
        keep: f64,
        b: &[Complex<T>],
        add: f64,
    ) -> Result<(), Error> {
        let (a, b): (&mut [T], &[T]) = (bytemuck::cast_slice_mut(a), bytemuck::cast_slice(b));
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

fn plain_dot<T: Real>(a: &[Complex<T>], b: &[Complex<T>]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.re.to_f64() * b.re.to_f64() + a.im.to_f64() * b.im.to_f64()).sum()
}
