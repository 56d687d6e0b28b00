//! Transforms between the caller's arrays, with no copy.

use crate::arrays::{Coefficients, Fields, Pixels, field_length, in_precision, like};
use crate::error::{Error, Result};
use crate::grid::Grid;
use numpy::{Element, PyArrayMethods};
use pyo3::prelude::*;
use sht::{Alm, Complex, Real, Rule};

/// Iterations, residual, and whether that is within the tolerance.
pub type Convergence = (usize, f64, bool);

pub fn convergence(convergence: &sht::Convergence) -> Convergence {
    (convergence.iterations(), convergence.residual(), convergence.converged())
}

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
    fn new(
        grid: &Bound<Grid>,
        lmax: usize,
        mmax: usize,
        threads: usize,
        rule: &str,
        tolerance: Option<f64>,
        max_iterations: Option<usize>,
    ) -> Result<Self> {
        let rule = match rule {
            "exact" => Rule::Exact,
            "trapezoid" => Rule::Trapezoid,
            "least_squares" => Rule::LeastSquares,
            _ => {
                return Err(Error::value(format!(
                    "the rule is {rule:?}, but must be exact, trapezoid or least_squares"
                )));
            }
        };
        let mut builder = sht::Transform::builder(&grid.get().0, lmax).mmax(mmax).threads(threads).rule(rule);
        if let Some(tolerance) = tolerance {
            builder = builder.tolerance(tolerance);
        }
        if let Some(max_iterations) = max_iterations {
            builder = builder.max_iterations(max_iterations);
        }
        Ok(Self(grid.py().detach(|| builder.build())?))
    }

    fn threads(&self) -> usize {
        self.0.threads()
    }

    fn check_analysis(&self) -> Result<()> {
        Ok(self.0.check_analysis()?)
    }

    fn synthesis(&self, spin: usize, alm: Coefficients, out: &Bound<PyAny>) -> Result<()> {
        in_precision!(alm, alm => between(&alm, like(out)?, |alm, maps| self.0.synthesis_into(spin, alm, maps)))
    }

    fn adjoint_synthesis(&self, spin: usize, maps: Pixels, out: &Bound<PyAny>) -> Result<()> {
        in_precision!(maps, maps => between(&maps, like(out)?, |maps, alm| self.0.adjoint_synthesis_into(spin, maps, alm)))
    }

    fn analysis(&self, spin: usize, maps: Pixels, out: &Bound<PyAny>) -> Result<Convergence> {
        let end = in_precision!(maps, maps => between(&maps, like(out)?, |maps, alm| self.0.analysis_into(spin, maps, alm)));
        Ok(convergence(&end?))
    }

    fn gradient(&self, alm: Coefficients, out: &Bound<PyAny>) -> Result<()> {
        in_precision!(alm, alm => between(&alm, like(out)?, |alm, maps| gradients(&self.0, alm, maps)))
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
fn between<A: Element, B: Element, R: Send>(
    from: &Fields<A>,
    to: &Fields<B>,
    work: impl FnOnce(&[&[A]], &mut [&mut [B]]) -> std::result::Result<R, sht::Error> + Send,
) -> Result<R> {
    let (input, mut output) = (from.try_readonly()?, to.try_readwrite()?);
    let input: Vec<_> = input.as_slice().map_err(Error::value)?.chunks(field_length(from)?).collect();
    let mut output: Vec<_> =
        output.as_slice_mut().map_err(Error::value)?.chunks_mut(field_length(to)?).collect();
    Ok(from.py().detach(|| work(&input, &mut output))?)
}
