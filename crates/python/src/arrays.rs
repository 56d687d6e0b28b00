//! NumPy arrays of fields × values.

use crate::error::{Error, Result};
use numpy::{Element, IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

pub type Any<'py> = Bound<'py, PyAny>;
pub type Fields<'py, T> = Bound<'py, PyArray2<T>>;
pub type Column<'py> = Bound<'py, PyArray1<f64>>;

/// Compiles `$body` with `$t` as `f32` and as `f64`.
macro_rules! in_precision {
    ($single:expr, $t:ident => $body:expr) => {
        if $single {
            type $t = f32;
            $body
        } else {
            type $t = f64;
            $body
        }
    };
}
pub(crate) use in_precision;

#[pyfunction]
pub fn ensure_memory(bytes: u64) -> Result<()> {
    Ok(runtime::ensure_memory(bytes)?)
}

/// What to say if these pixels hold multiples of HEALPix's mark for a missing one.
#[pyfunction]
pub fn scaled_marks(pixels: Column) -> Result<Option<String>> {
    Ok(fullsky::internal::scaled_marks("the map", pixels.try_readonly()?.as_slice().map_err(Error::value)?))
}

pub fn is_single(array: &Any) -> bool {
    array.is_instance_of::<PyArray2<f32>>() || array.is_instance_of::<PyArray2<fullsky::Complex<f32>>>()
}

/// The array, with the length of each field, once it is known that they lie one after another.
pub fn fields<'a, 'py, T: Element>(array: &'a Any<'py>) -> Result<(&'a Fields<'py, T>, usize)> {
    let array: &Fields<T> = array.cast().map_err(Error::value)?;
    let length = array.shape()[1];
    if array.is_c_contiguous() && length > 0 {
        Ok((array, length))
    } else {
        Err(Error::value("expected fields in C order"))
    }
}

/// Fields × values. The first field's memory is kept, and each of the others is freed once it is appended.
pub fn stack<'py, T: Element + Copy>(
    py: Python<'py>,
    fields: impl IntoIterator<Item = Vec<T>>,
) -> Result<Any<'py>> {
    let mut fields = fields.into_iter();
    let (mut values, mut count) = (fields.next().unwrap_or_default(), 1);
    let length = values.len();
    for field in fields {
        ensure_memory(size_of_val(field.as_slice()) as u64)?;
        values
            .try_reserve_exact(field.len())
            .map_err(|error| pyo3::exceptions::PyMemoryError::new_err(error.to_string()))?;
        values.extend_from_slice(&field);
        count += 1;
    }
    Ok(values.into_pyarray(py).reshape([count, length])?.into_any())
}

pub fn to_vec(column: &Column) -> Result<Vec<f64>> {
    Ok(column.try_readonly()?.as_array().to_vec())
}
