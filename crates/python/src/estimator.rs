//! Spectra of coefficients and of maps.

use crate::arrays::{Coefficients, Columns, Fields, Float, Pixels, from_pairs, in_precision, like};
use crate::arrays::{to_alm, to_maps, to_spectrum};
use crate::error::Result;
use crate::table::{Notes, Table, bands};
use crate::{beam::Beam, grid::Grid, mask::Mask, transform::Transform};
use numpy::IntoPyArray;
use pyo3::prelude::*;
use sht::Alm;
use spectra::Estimate;

#[pyfunction]
pub fn alm2cl<'py>(
    py: Python<'py>,
    first: Coefficients,
    second: Option<&Bound<PyAny>>,
    mmax: Option<usize>,
) -> Result<Columns<'py>> {
    let spectrum = in_precision!(first, first => {
        let first = to_alm(&first, mmax)?;
        match second.map(|second| to_alm(like(second)?, mmax)).transpose()? {
            Some(second) => py.detach(|| spectra::cross_estimate(&first, &second))?,
            None => py.detach(|| spectra::estimate(&first))?,
        }
    });
    Ok(from_pairs(py, spectrum.iter()))
}

#[derive(FromPyObject)]
pub enum Bins {
    Width(usize),
    Bands(Vec<(usize, usize)>),
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Estimator(spectra::Estimator);

#[pymethods]
impl Estimator {
    #[new]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python,
        lmax: usize,
        mask: Option<&Mask>,
        mask_lmax: Option<usize>,
        bins: Option<Bins>,
        pseudo: bool,
        beam: Option<&Beam>,
        pixel_window: Option<&Grid>,
        remove: Option<&str>,
        threads: usize,
    ) -> Result<Self> {
        let mut builder = spectra::Estimator::builder(lmax).pseudo(pseudo).threads(threads);
        builder = match bins {
            Some(Bins::Width(width)) => builder.bin(width),
            Some(Bins::Bands(limits)) => builder.bands(bands(&limits)?),
            None => builder,
        };
        if let Some(mask) = mask {
            builder = builder.mask(mask.0.clone());
        }
        if let Some(mask_lmax) = mask_lmax {
            builder = builder.mask_lmax(mask_lmax);
        }
        if let Some(beam) = beam {
            builder = builder.beam(beam.0.clone());
        }
        if let Some(grid) = pixel_window {
            builder = builder.pixel_window(&grid.0);
        }
        if let Some(what) = remove {
            builder = builder.remove(what.parse()?);
        }
        Ok(Self(py.detach(|| builder.build())?))
    }

    fn windows(&self) -> Option<Windows> {
        self.0.windows().cloned().map(Windows)
    }

    fn of_maps<'py>(
        &self,
        py: Python<'py>,
        transform: &Transform,
        first: Pixels,
        second: Option<&Bound<PyAny>>,
    ) -> Result<(Table<'py>, Option<Windows>, Notes)> {
        let estimate = in_precision!(first, first => self.estimate(&transform.0, &first, second.map(like).transpose()?)?);
        let table = match estimate.band_powers() {
            Some(powers) => Table::of_bands(py, powers),
            None => Table(from_pairs(py, estimate.iter()), None, Vec::new()),
        };
        let notes = estimate.notes().iter().map(|note| (note.to_string(), note.is_warning()));
        Ok((table, estimate.windows().cloned().map(Windows), notes.collect()))
    }
}

impl Estimator {
    fn estimate<T: Float>(
        &self,
        transform: &sht::Transform,
        first: &Fields<T>,
        second: Option<&Fields<T>>,
    ) -> Result<Estimate> {
        let (py, mut first) = (first.py(), to_maps(first, transform.grid())?);
        if let Some(second) = second {
            let second = to_maps(second, transform.grid())?;
            return Ok(py.detach(|| self.0.between_maps(transform, &first, &second))?);
        }
        let alm = first.iter().map(|_| Ok(Alm::zeros(transform.lmax(), transform.mmax())?));
        let mut alm = alm.collect::<Result<Vec<_>>>()?;
        Ok(py.detach(|| self.0.of_maps_in_place(transform, &mut first, &mut alm))?)
    }
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Windows(spectra::Windows);

#[pymethods]
impl Windows {
    fn matrix<'py>(&self, py: Python<'py>, output: &str, input: &str) -> Result<Fields<'py, f64>> {
        let (output, input) = (output.parse()?, input.parse()?);
        Ok(py.detach(|| self.0.matrix(output, input))?.into_pyarray(py))
    }

    fn apply<'py>(&self, py: Python<'py>, theory: Columns) -> Result<Table<'py>> {
        let theory = to_spectrum(&theory)?;
        Ok(Table::of_bands(py, &py.detach(|| self.0.apply(&theory))?))
    }
}
