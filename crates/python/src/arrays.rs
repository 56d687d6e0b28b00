//! NumPy arrays of fields × values, to and from the crates' maps, coefficients and spectra.

use crate::error::{Error, Result};
use numpy::{Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyUntypedArrayMethods};
use projections::{Image, Projection};
use pyo3::prelude::*;
use sht::{Alm, Complex, Grid, Map, Real};
use spectra::{Pair, Spectrum};

pub type Fields<'py, T> = Bound<'py, PyArray2<T>>;
pub type Column<'py> = Bound<'py, PyArray1<f64>>;
/// Each pair's name with its values.
pub type Columns<'py> = Vec<(String, Column<'py>)>;

/// `f64` or `f32`.
pub trait Float: Real + Element {}
impl<T: Real + Element> Float for T {}

#[derive(FromPyObject)]
pub enum Precision<D, S> {
    Double(D),
    Single(S),
}

pub type Pixels<'py> = Precision<Fields<'py, f64>, Fields<'py, f32>>;
pub type Coefficients<'py> = Precision<Fields<'py, Complex<f64>>, Fields<'py, Complex<f32>>>;

/// Compiles `$body` for each precision.
macro_rules! in_precision {
    ($value:expr, $name:pat => $body:expr) => {
        match $value {
            $crate::arrays::Precision::Double($name) => $body,
            $crate::arrays::Precision::Single($name) => $body,
        }
    };
}
pub(crate) use in_precision;

#[pyfunction]
pub fn ensure_memory(bytes: u64) -> Result<()> {
    Ok(runtime::ensure_memory(bytes)?)
}

/// `array` as fields of the same precision as another array.
pub fn like<'a, 'py, T: Element>(array: &'a Bound<'py, PyAny>) -> Result<&'a Fields<'py, T>> {
    array.cast().map_err(Error::value)
}

/// The length of each field, once it is known that they lie one after another.
pub fn field_length<T: Element>(array: &Fields<T>) -> Result<usize> {
    let length = array.shape()[1];
    (array.is_c_contiguous() && length > 0)
        .then_some(length)
        .ok_or_else(|| Error::value("expected fields in C order"))
}

/// Calls `make` on each field, without the GIL.
fn each_field<T: Element, U: Send>(
    array: &Fields<T>,
    make: impl Fn(&[T]) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    let (length, borrow) = (field_length(array)?, array.try_readonly()?);
    let values = borrow.as_slice().map_err(Error::value)?;
    array.py().detach(|| values.chunks(length).map(&make).collect())
}

/// A copy, with NaN for HEALPix's mark of a missing pixel.
fn copy_pixels<T: Real>(field: &[T]) -> Result<Vec<T>> {
    let mut pixels = runtime::internal::zeroed(field.len())?;
    for (to, &from) in pixels.iter_mut().zip(field) {
        let unseen = sht::is_missing(from.to_f64());
        *to = if unseen { T::from_f64(f64::NAN) } else { from };
    }
    Ok(pixels)
}

pub fn to_maps<T: Float>(array: &Fields<T>, grid: &Grid) -> Result<Vec<Map<T>>> {
    each_field(array, |field| Ok(Map::from_vec(grid, copy_pixels(field)?)?))
}

pub fn to_images<T: Float>(array: &Fields<T>, projection: Projection, rows: usize) -> Result<Vec<Image<T>>> {
    each_field(array, |field| {
        Ok(Image::from_vec(projection, rows, field.len() / rows.max(1), copy_pixels(field)?)?)
    })
}

pub fn to_alm<T: Real>(array: &Fields<Complex<T>>, mmax: Option<usize>) -> Result<Vec<Alm<T>>>
where
    Complex<T>: Element,
{
    each_field(array, |field| {
        let lmax = Alm::lmax_for_count(field.len(), mmax)?;
        let missing = |a: &Complex<T>| {
            !sht::internal::is_usable(a.re.to_f64()) || !sht::internal::is_usable(a.im.to_f64())
        };
        if let Some(index) = field.iter().position(missing) {
            return Err(Error::value(format!("coefficient {index} is masked, missing or infinite")));
        }
        let mut alm = Alm::zeros(lmax, mmax.unwrap_or(lmax))?;
        alm.as_mut_slice().copy_from_slice(field);
        Ok(alm)
    })
}

/// Fields × values. The first field's memory is kept, and each of the others is freed once it is appended.
pub fn stack<'py, T: Element + Copy>(
    py: Python<'py>,
    fields: impl IntoIterator<Item = Vec<T>>,
) -> Result<Bound<'py, PyAny>> {
    let mut fields = fields.into_iter();
    let (mut values, mut count) = (fields.next().unwrap_or_default(), 1);
    let length = values.len();
    for field in fields {
        runtime::ensure_memory(size_of_val(field.as_slice()) as u64)?;
        values
            .try_reserve_exact(field.len())
            .map_err(|error| pyo3::exceptions::PyMemoryError::new_err(error.to_string()))?;
        values.extend_from_slice(&field);
        count += 1;
    }
    Ok(values.into_pyarray(py).reshape([count, length])?.into_any())
}

pub fn from_maps<T: Float>(py: Python<'_>, maps: Vec<Map<T>>) -> Result<Bound<'_, PyAny>> {
    stack(py, maps.into_iter().map(Map::into_vec))
}

pub fn to_vec(column: &Column) -> Result<Vec<f64>> {
    Ok(column.try_readonly()?.as_array().to_vec())
}

pub fn to_pairs(columns: &Columns) -> Result<Vec<(Pair, Vec<f64>)>> {
    columns.iter().map(|(pair, cl)| Ok((pair.parse()?, to_vec(cl)?))).collect()
}

pub fn to_spectrum(columns: &Columns) -> Result<Spectrum> {
    Ok(Spectrum::new(to_pairs(columns)?)?)
}

pub fn from_pairs<'py, 'a>(py: Python<'py>, pairs: impl Iterator<Item = (Pair, &'a [f64])>) -> Columns<'py> {
    pairs.map(|(pair, cl)| (pair.to_string(), PyArray1::from_slice(py, cl))).collect()
}
