//! The options that the three plans share.

use crate::Error;
use runtime::{Workers, internal::Threads};
use sht::Alm;
use std::ops::RangeInclusive;

const TOLERANCES: RangeInclusive<f64> = 1e-13..=1e-4;

/// The options of [`Points`](crate::Points), a [`Rotator`](crate::Rotator) or a [`Lens`](crate::Lens).
///
/// Each plan fails if lmax passes [`sht::MAX_LMAX`], mmax passes lmax, the tolerance is out of its range, or the threads
/// cannot be started.
#[derive(Debug, Clone)]
#[must_use]
pub struct Planner {
    lmax: usize,
    mmax: usize,
    tolerance: Option<f64>,
    threads: Threads,
}

/// A planner's options, checked.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub lmax: usize,
    pub mmax: usize,
    pub tolerance: f64,
    pub workers: Workers,
}

impl Planner {
    /// For coefficients up to `lmax`.
    pub fn new(lmax: usize) -> Self {
        Self { lmax, mmax: lmax, tolerance: None, threads: Threads::default() }
    }

    /// For coefficients of this one's size.
    pub fn like<T: sht::Real>(alm: &Alm<T>) -> Self {
        Self::new(alm.lmax()).mmax(alm.mmax())
    }

    /// The coefficients' largest order. The default is lmax.
    pub fn mmax(self, mmax: usize) -> Self {
        Self { mmax, ..self }
    }

    /// A bound on the rms error of interpolation over the field's rms, from 1e-13 to 1e-4. The default is 1e-10, or
    /// 1e-13 for rotation. The transform's own rounding, up to about 3e-17·lmax, comes on top.
    pub fn tolerance(self, tolerance: impl Into<Option<f64>>) -> Self {
        Self { tolerance: tolerance.into(), ..self }
    }

    /// How many threads work. The default, 0, is that of [`Workers::new`].
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Threads::Own(threads), ..self }
    }

    /// Works with these threads, which other plans may share, rather than with its own.
    pub fn workers(self, workers: &Workers) -> Self {
        Self { threads: Threads::Shared(workers.clone()), ..self }
    }

    pub(crate) fn settle(self, default_tolerance: f64) -> Result<Settings, Error> {
        Alm::count(self.lmax, self.mmax)?;
        let tolerance = self.tolerance.unwrap_or(default_tolerance);
        if !TOLERANCES.contains(&tolerance) {
            let (least, most) = TOLERANCES.into_inner();
            return Err(Error::Invalid(format!(
                "the tolerance is {tolerance:e}, but must be from {least:e} to {most:e}"
            )));
        }
        let workers = self.threads.start().map_err(Error::runtime)?;
        Ok(Settings { lmax: self.lmax, mmax: self.mmax, tolerance, workers })
    }
}

impl Settings {
    pub fn check_limits<T: sht::Real>(&self, alms: &[Alm<T>]) -> Result<(), Error> {
        let Self { lmax, mmax, .. } = *self;
        alms.iter().find(|alm| (alm.lmax(), alm.mmax()) != (lmax, mmax)).map_or(Ok(()), |alm| {
            Err(Error::Invalid(format!(
                "expected coefficients with lmax {lmax}, mmax {mmax}, but got lmax {}, mmax {}",
                alm.lmax(),
                alm.mmax()
            )))
        })
    }
}
