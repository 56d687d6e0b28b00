//! Transforms between the caller's arrays, with no copy.

use crate::arrays::{Any, fields, in_precision, is_single};
use crate::error::{Error, Result};
use crate::watch::{Notes, notes, watched};
use crate::{grid::Grid, options::Options};
use fullsky::Note;
use fullsky::sht::{self, Alm, Budget, Complex, Real};
use numpy::{Element, PyArrayMethods};
use pyo3::prelude::*;

#[pyfunction]
pub fn alm_count(lmax: usize, mmax: usize) -> Result<usize> {
    Ok(Alm::count(lmax, mmax)?)
}

#[pyfunction]
pub fn alm_lmax(count: usize, mmax: Option<usize>) -> Result<usize> {
    Ok(Alm::lmax_for_count(count, mmax)?)
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Transform(pub sht::Transform);

#[pymethods]
impl Transform {
    #[new]
    fn new(py: Python, grid: &Grid, lmax: usize, mmax: usize, o: Options) -> Result<Self> {
        let mut builder =
            sht::Transform::builder(&grid.0, lmax).mmax(mmax).rule(o.rule()?.unwrap_or_default());
        if let Some(tolerance) = o.get("tolerance")? {
            builder = builder.tolerance(tolerance);
        }
        if let Some(max_iterations) = o.get("max_iterations")? {
            builder = builder.max_iterations(max_iterations);
        }
        let builder = builder.arithmetic(o.parsed("arithmetic")?.unwrap_or_default());
        let builder = builder.compress(o.parsed::<Budget>("compress")?);
        let builder = builder.threads(o.get("threads")?.unwrap_or(0));
        Ok(Self(watched(py, || builder.build())?))
    }

    fn threads(&self) -> usize {
        self.0.threads()
    }

    /// The budget, the bytes, the panels, those that are compressed, and the seconds.
    fn compression(&self) -> Option<(u64, u64, usize, usize, f64)> {
        self.0.compression().map(|it| (it.budget, it.bytes, it.panels, it.compressed, it.time.as_secs_f64()))
    }

    fn check_analysis(&self) -> Result<()> {
        Ok(self.0.check_analysis()?)
    }

    fn synthesis(&self, spin: usize, alm: &Any, out: &Any) -> Result<()> {
        in_precision!(is_single(alm), T => between(alm, out, |alm, maps| self.0.synthesis_into::<T>(spin, alm, maps)))
    }

    fn adjoint_synthesis(&self, spin: usize, maps: &Any, out: &Any) -> Result<()> {
        in_precision!(is_single(maps), T => between(maps, out, |maps, alm| self.0.adjoint_synthesis_into::<T>(spin, maps, alm)))
    }

    /// The iterations, the residual, whether that is within the tolerance, and what to say of it.
    fn analysis(&self, spin: usize, maps: &Any, out: &Any) -> Result<(usize, f64, bool, Notes)> {
        let end = in_precision!(is_single(maps), T => between(maps, out, |maps, alm| self.0.analysis_into::<T>(spin, maps, alm)))?;
        Ok((end.iterations(), end.residual(), end.converged(), notes(Note::of_convergence(&end).as_slice())))
    }

    /// HEALPix's own analysis of float64 maps, with so many Jacobi iterations.
    fn jacobi(&self, spin: usize, maps: &Any, out: &Any, iterations: usize) -> Result<()> {
        between(maps, out, |maps, alm| sht::internal::jacobi(&self.0, spin, maps, alm, iterations))
    }

    fn gradient(&self, alm: &Any, out: &Any) -> Result<()> {
        in_precision!(is_single(alm), T => between(alm, out, |alm, maps| gradients::<T>(&self.0, alm, maps)))
    }
}

fn gradients<T: Real>(
    transform: &sht::Transform,
    alm: &[&[Complex<T>]],
    out: &mut [&mut [T]],
) -> std::result::Result<(), sht::Error> {
    for (field, pair) in alm.iter().zip(out.chunks_mut(2)) {
        let maps = transform.gradient(&Alm::from_vec(transform.lmax(), transform.mmax(), field.to_vec())?)?;
        pair.iter_mut().zip(maps).for_each(|(to, from)| to.copy_from_slice(from.as_slice()));
    }
    Ok(())
}

/// Runs `work` without the GIL. The borrows fail if another call is writing to either array, or reading `to`.
pub fn between<A: Element, B: Element, R: Send>(
    from: &Any,
    to: &Any,
    work: impl FnOnce(&[&[A]], &mut [&mut [B]]) -> std::result::Result<R, sht::Error> + Send,
) -> Result<R> {
    let ((from, given), (to, wanted)) = (fields::<A>(from)?, fields::<B>(to)?);
    let (input, mut output) = (from.try_readonly()?, to.try_readwrite()?);
    let input: Vec<_> = input.as_slice().map_err(Error::value)?.chunks(given).collect();
    let mut output: Vec<_> = output.as_slice_mut().map_err(Error::value)?.chunks_mut(wanted).collect();
    watched(from.py(), || work(&input, &mut output))
}
