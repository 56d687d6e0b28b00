//! Spectra between named fields as they cross the boundary.

use crate::arrays::{Column, to_vec};
use crate::error::Result;
use fullsky::spectra::FieldSpectra;
use numpy::PyArray1;
use pyo3::prelude::*;

/// Each pair of names with its values, as `fullsky._named.to_named` gives them.
pub type Named<'py> = Vec<((String, String), Column<'py>)>;

pub fn field_spectra(named: &Named) -> Result<FieldSpectra> {
    let pairs = named.iter().map(|(pair, cl)| Ok((pair.clone(), to_vec(cl)?)));
    Ok(FieldSpectra::new(pairs.collect::<Result<Vec<_>>>()?)?)
}

/// From `FieldSpectra::iter`, or anything like it, for `fullsky._named.ByPair`.
pub fn named<'a, 'py>(
    py: Python<'py>,
    pairs: impl IntoIterator<Item = ((&'a str, &'a str), &'a [f64])>,
) -> Named<'py> {
    pairs
        .into_iter()
        .map(|((x, y), values)| ((x.into(), y.into()), PyArray1::from_slice(py, values)))
        .collect()
}
