//! Values at a list of directions.

use crate::fine::{Fine, Plane};
use crate::planner::Settings;
use crate::sorted::{Sorted, near};
use crate::{Error, Planner};
use runtime::internal::zeroed;
use sht::internal::is_usable;
use sht::{Alm, Complex, Grid, Real, Ring, Transform};
use std::f64::consts::PI;
use std::fmt;
use std::sync::{Mutex, PoisonError};

/// Fields that share the kernel's weights. More would only take more memory.
const FIELDS_A_PASS: usize = 2;

/// A plan for the values of fields at a list of directions, and for the adjoint of that.
///
/// Many points take a non-uniform FFT, at the price of about two syntheses and a short sum for each. A few take the
/// direct sum over Y_lm, which is exact to rounding. The plan keeps its scratch, [`Points::bytes`], until it is dropped.
///
/// Each call takes a list of fields: several are a batch, and with a spin above 0 they come in pairs,
/// (E, B) ↔ (Q, U). It fails if the lists or their arrays have the wrong length, if an input holds NaN, an infinity or
/// HEALPix's mark for a missing pixel, or for want of memory. The crate's front page has an example.
pub struct Points {
    settings: Settings,
    count: usize,
    method: Method,
}

#[allow(clippy::large_enum_variant)]
enum Method {
    Nothing,
    /// Each point is a ring of one pixel.
    Direct(Transform),
    Interpolated {
        fine: Fine,
        sorted: Sorted,
        kept: Mutex<Vec<Plane>>,
    },
}

impl Planner {
    /// The plan for these directions. Also fails if the two lists differ in length, a θ is outside [0, π], a φ is not
    /// finite, or for want of memory.
    pub fn points(self, theta: &[f64], phi: &[f64]) -> Result<Points, Error> {
        let (settings, count) = (self.settle(1e-10)?, theta.len());
        if phi.len() != count {
            return Err(Error::Invalid(format!("expected a φ for each of {count} θ, but got {}", phi.len())));
        }
        let is_wrong = |(theta, phi): (&f64, &f64)| !((0.0..=PI).contains(theta) && phi.is_finite());
        if let Some(k) = theta.iter().zip(phi).position(is_wrong) {
            return Err(Error::Invalid(format!(
                "direction {k} is θ = {}, φ = {}, but θ must be a colatitude from 0 to π radians, and φ finite",
                theta[k], phi[k]
            )));
        }
        let Settings { lmax, mmax, workers, .. } = &settings;
        let method = if count == 0 {
            Method::Nothing
        } else if count <= (lmax / 2).max(32) {
            let grid =
                Grid::from_rings(theta.iter().zip(phi).map(|(&theta, &phi)| Ring::new(theta, 1, near(phi))))?;
            Method::Direct(Transform::builder(&grid, *lmax).mmax(*mmax).workers(workers).build()?)
        } else {
            let fine = Fine::new(&settings, count)?;
            let sorted = Sorted::new(theta, phi, &fine.stencil, workers)?;
            Method::Interpolated { fine, sorted, kept: Mutex::default() }
        };
        Ok(Points { settings, count, method })
    }
}

impl Points {
    /// How many directions there are.
    pub fn count(&self) -> usize {
        self.count
    }

    /// About how much memory a call with this many `fields` takes beside its arrays.
    pub fn bytes(&self, fields: usize) -> u64 {
        match &self.method {
            Method::Nothing => 0,
            Method::Direct(transform) => transform.scratch_bytes::<f64>(fields),
            Method::Interpolated { fine, .. } => fine.bytes() * fields.min(FIELDS_A_PASS) as u64,
        }
    }

    /// Σ a_lm Y_lm at each direction, for each field.
    pub fn evaluate<T: Real>(&self, spin: usize, alms: &[Alm<T>]) -> Result<Vec<Vec<T>>, Error> {
        self.settings.check_limits(alms)?;
        let values = alms.iter().map(|_| zeroed(self.count).map_err(Error::runtime));
        let mut values = values.collect::<Result<Vec<Vec<T>>, _>>()?;
        let alms: Vec<_> = alms.iter().map(Alm::as_slice).collect();
        self.evaluate_into(spin, &alms, &mut values.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>())?;
        Ok(values)
    }

    /// Σ f Y*_lm over the directions, with no weights, for each field.
    pub fn adjoint<T: Real>(&self, spin: usize, values: &[&[T]]) -> Result<Vec<Alm<T>>, Error> {
        let alms = values.iter().map(|_| Alm::zeros(self.settings.lmax, self.settings.mmax));
        let mut alms = alms.collect::<Result<Vec<_>, _>>()?;
        self.adjoint_into(spin, values, &mut alms.iter_mut().map(Alm::as_mut_slice).collect::<Vec<_>>())?;
        Ok(alms)
    }

    /// [`Points::evaluate`] in the caller's arrays.
    pub fn evaluate_into<T: Real>(
        &self,
        spin: usize,
        alms: &[&[Complex<T>]],
        values: &mut [&mut [T]],
    ) -> Result<(), Error> {
        self.check_lengths(spin, alms.iter().map(|it| it.len()), values.iter().map(|it| it.len()))?;
        match &self.method {
            Method::Nothing => Ok(()),
            Method::Direct(transform) => transform.synthesis_into(spin, alms, values),
            Method::Interpolated { fine, sorted, kept } => {
                let mut passes = alms.chunks(FIELDS_A_PASS).zip(values.chunks_mut(FIELDS_A_PASS));
                passes.try_for_each(|(alms, values)| {
                    with_planes(fine, kept, alms.len(), |planes| {
                        fine.fill(spin, alms, planes)?;
                        sorted.interpolate(&fine.stencil, planes, values, &self.settings.workers)
                    })
                })
            }
        }
    }

    /// [`Points::adjoint`] in the caller's arrays.
    pub fn adjoint_into<T: Real>(
        &self,
        spin: usize,
        values: &[&[T]],
        alms: &mut [&mut [Complex<T>]],
    ) -> Result<(), Error> {
        self.check_lengths(spin, alms.iter().map(|it| it.len()), values.iter().map(|it| it.len()))?;
        for values in values {
            if let Some(k) = values.iter().position(|value| !is_usable(value.to_f64())) {
                return Err(Error::Invalid(format!(
                    "value {k} is {:e}, which is not a usable number",
                    values[k].to_f64()
                )));
            }
        }
        let (fine, sorted, kept) = match &self.method {
            Method::Nothing => {
                alms.iter_mut().for_each(|alm| alm.fill(Complex::default()));
                return Ok(());
            }
            Method::Direct(transform) => return transform.adjoint_synthesis_into(spin, values, alms),
            Method::Interpolated { fine, sorted, kept } => (fine, sorted, kept),
        };
        let workers = &self.settings.workers;
        values.chunks(FIELDS_A_PASS).zip(alms.chunks_mut(FIELDS_A_PASS)).try_for_each(|(values, alms)| {
            with_planes(fine, kept, values.len(), |planes| {
                let pieces: Vec<_> = planes.iter_mut().flat_map(|plane| plane.chunks_mut(1 << 18)).collect();
                workers
                    .for_each(pieces.into_iter(), || (), |(), cells| cells.fill(0.0))
                    .map_err(Error::runtime)?;
                sorted.spread(&fine.stencil, values, planes, workers)?;
                in_double(alms, |alms| fine.adjoint(spin, planes, alms))
            })
        })
    }

    fn check_lengths(
        &self,
        spin: usize,
        mut alms: impl ExactSizeIterator<Item = usize>,
        mut values: impl ExactSizeIterator<Item = usize>,
    ) -> Result<(), Error> {
        let Settings { lmax, mmax, .. } = self.settings;
        let count = Alm::count(lmax, mmax)?;
        let (expected, found) = if alms.len() != values.len() {
            (format!("as many lists of values as sets of coefficients ({})", alms.len()), values.len())
        } else if spin > 0 && alms.len() % 2 == 1 {
            (format!("fields in pairs for spin {spin}"), alms.len())
        } else if let Some(length) = alms.find(|&length| length != count) {
            (format!("{count} coefficients for lmax {lmax}, mmax {mmax}"), length)
        } else if let Some(length) = values.find(|&length| length != self.count) {
            (format!("a value for each of {} directions", self.count), length)
        } else {
            return Ok(());
        };
        Err(Error::Invalid(format!("expected {expected}, but got {found}")))
    }
}

/// Lends `work` so many planes, which hold whatever was last there.
fn with_planes(
    fine: &Fine,
    kept: &Mutex<Vec<Plane>>,
    count: usize,
    work: impl FnOnce(&mut [Plane]) -> Result<(), Error>,
) -> Result<(), Error> {
    let lock = || kept.lock().unwrap_or_else(PoisonError::into_inner);
    let mut planes = std::mem::take(&mut *lock());
    planes.extend(fine.planes(count.saturating_sub(planes.len()))?);
    let outcome = work(&mut planes[..count]);
    *lock() = planes;
    outcome
}

/// Lets `work` write coefficients in double precision.
fn in_double<T: Real>(
    alms: &mut [&mut [Complex<T>]],
    work: impl FnOnce(&mut [&mut [Complex<f64>]]) -> Result<(), Error>,
) -> Result<(), Error> {
    if size_of::<T>() == size_of::<f64>() {
        return work(&mut alms.iter_mut().map(|alm| bytemuck::cast_slice_mut(alm)).collect::<Vec<_>>());
    }
    let copies = alms.iter().map(|alm| zeroed(alm.len()).map_err(Error::runtime));
    let mut copies = copies.collect::<Result<Vec<Vec<Complex<f64>>>, _>>()?;
    work(&mut copies.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>())?;
    for (to, from) in alms.iter_mut().flat_map(|alm| alm.iter_mut()).zip(copies.iter().flatten()) {
        *to = Complex::new(T::from_f64(from.re), T::from_f64(from.im));
    }
    Ok(())
}

impl fmt::Debug for Points {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Points")
            .field("count", &self.count)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
