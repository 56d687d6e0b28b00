//! Products and inverses whose rounding does not depend on the number of threads.

use crate::Error;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, Axis, s};
use runtime::Workers;
use runtime::internal::zeroed;

/// Rows of a product in one job.
const ROWS: usize = 64;

pub(crate) fn zeros(rows: usize, columns: usize) -> Result<Array2<f64>, Error> {
    let values = zeroed(rows.saturating_mul(columns))?;
    Array2::from_shape_vec((rows, columns), values).map_err(|error| Error::Invalid(error.to_string()))
}

pub(crate) fn product(
    a: ArrayView2<f64>,
    b: ArrayView2<f64>,
    workers: &Workers,
) -> Result<Array2<f64>, Error> {
    let mut c = zeros(a.nrows(), b.ncols())?;
    let jobs = a.axis_chunks_iter(Axis(0), ROWS).zip(c.axis_chunks_iter_mut(Axis(0), ROWS));
    workers.for_each(jobs, || (), |(), (a, mut c)| general_mat_mul(1.0, &a, &b, 0.0, &mut c))?;
    Ok(c)
}

/// By halves, through the Schur complement. There is no pivoting, so the matrix must be close to positive
/// definite. A singular one gives huge or non-finite values, which callers look for.
pub(crate) fn inverse(matrix: ArrayView2<f64>, workers: &Workers) -> Result<Array2<f64>, Error> {
    let (n, h) = (matrix.nrows(), matrix.nrows() / 2);
    if n <= 1 {
        return Ok(matrix.mapv(f64::recip));
    }
    let times = |a: &Array2<f64>, b: ArrayView2<f64>| product(a.view(), b, workers);
    let (upper, lower) = (matrix.slice(s![..h, h..]), matrix.slice(s![h.., ..h]));
    let corner = inverse(matrix.slice(s![..h, ..h]), workers)?;
    let (right, left) = (times(&corner, upper)?, product(lower, corner.view(), workers)?);
    let schur = inverse((&matrix.slice(s![h.., h..]) - times(&left, upper)?).view(), workers)?;
    let below = -times(&schur, left.view())?;
    let mut result = zeros(n, n)?;
    result.slice_mut(s![..h, ..h]).assign(&(corner - times(&right, below.view())?));
    result.slice_mut(s![..h, h..]).assign(&-times(&right, schur.view())?);
    result.slice_mut(s![h.., ..h]).assign(&below);
    result.slice_mut(s![h.., h..]).assign(&schur);
    Ok(result)
}
