//! Reading and writing files.

use crate::arrays::{
    Coefficients, Column, Float, Pixels, from_maps, in_precision, stack, to_alm, to_images, to_maps,
};
use crate::error::{Error, Result};
use crate::grid::Grid;
use crate::resampling::{projection, projection_name};
use crate::table::{Notes, Power, Table};
use formats::{Contents, Document, Frame, Kind, Metadata, Output, ReadOptions, Spelling};
use numpy::{Element, PyArray1};
use projections::Image;
use pyo3::prelude::*;
use sht::{Alm, Complex, Real};
use std::path::PathBuf;

/// The unit, the frame, and how the file was read.
type Labels = (Option<String>, Option<String>, Notes);

fn labels<C>(file: &Document<C>) -> Labels {
    let warnings = file.warnings().iter().map(|warning| (warning.clone(), true));
    let (unit, frame) = (file.metadata().unit(), file.metadata().frame());
    let notes = std::iter::once((file.description(), false)).chain(warnings).collect();
    (unit.map(str::to_owned), frame.map(|frame| frame.to_string().to_lowercase()), notes)
}

#[pyfunction]
pub fn frame_name(text: &str) -> Result<String> {
    Ok(text.parse::<Frame>()?.to_string().to_lowercase())
}

#[derive(IntoPyObject)]
pub enum Layout {
    Grid(Grid),
    /// The projection, and the number of rows.
    Image((&'static str, usize)),
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Reader(PathBuf, ReadOptions);

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (path, *, field=None, hdu=None, ordering=None, mmax=None, cl_kind=None, cl_columns=None, cl_unit=None))]
    #[allow(clippy::too_many_arguments)]
    fn new(
        path: PathBuf,
        field: Option<&str>,
        hdu: Option<usize>,
        ordering: Option<&str>,
        mmax: Option<usize>,
        cl_kind: Option<&str>,
        cl_columns: Option<&str>,
        cl_unit: Option<&str>,
    ) -> Result<Self> {
        let options = ReadOptions::new()
            .spelling(Spelling::Keywords)
            .field(field)
            .hdu(hdu)
            .ordering(ordering.map(str::parse).transpose()?)
            .mmax(mmax)
            .cl_kind(cl_kind.map(str::parse).transpose()?)
            .cl_columns(cl_columns)
            .cl_unit(cl_unit.map(str::parse).transpose()?);
        Ok(Self(path, options))
    }

    fn map<'py>(&self, py: Python<'py>, single: bool) -> Result<(Bound<'py, PyAny>, Layout, Labels)> {
        if single { self.map_of::<f32>(py) } else { self.map_of::<f64>(py) }
    }

    fn alm<'py>(&self, py: Python<'py>, single: bool) -> Result<(Bound<'py, PyAny>, usize, usize, Labels)> {
        if single { self.alm_of::<f32>(py) } else { self.alm_of::<f64>(py) }
    }

    fn spectrum<'py>(&self, py: Python<'py>) -> Result<(Table<'py>, Labels)> {
        let file = py.detach(|| formats::read::<f32>(&self.0, &self.1.clone().prefer(Kind::Spectrum)))?;
        let table = match file.contents() {
            Contents::Spectrum(spectrum) => Table::of_spectrum(py, spectrum, file.sigma()),
            Contents::BandPowers(powers) => Table::of_bands(py, powers),
            other => {
                let path = self.0.display();
                return Err(Error::value(format!(
                    "{path}: expected a spectrum, but the file holds {}",
                    other.name()
                )));
            }
        };
        Ok((table, labels(&file)))
    }

    fn beam<'py>(&self, py: Python<'py>) -> Result<(Vec<Column<'py>>, Labels)> {
        let file = py.detach(|| formats::read_beam(&self.0, &self.1))?;
        Ok((file.contents().iter().map(|row| PyArray1::from_slice(py, row)).collect(), labels(&file)))
    }

    fn info(&self, py: Python) -> Result<(Vec<(String, String)>, Notes)> {
        let summary = py.detach(|| formats::inspect(&self.0, &self.1))?;
        let entries = summary.entries().map(|(name, value)| (name.to_owned(), value.to_owned()));
        Ok((entries.collect(), summary.warnings().iter().map(|warning| (warning.clone(), true)).collect()))
    }
}

impl Reader {
    fn map_of<'py, T: Float>(&self, py: Python<'py>) -> Result<(Bound<'py, PyAny>, Layout, Labels)> {
        let mut file = py.detach(|| formats::read::<T>(&self.0, &self.1.clone().prefer(Kind::Map)))?;
        let labels = labels(&file);
        if let Contents::Images(images) = file.contents_mut() {
            let layout = Layout::Image((projection_name(images[0].projection()), images[0].rows()));
            return Ok((stack(py, images.drain(..).map(Image::into_vec))?, layout, labels));
        }
        let maps = file.into_maps()?.into_contents();
        let layout = Layout::Grid(Grid(maps[0].grid().clone()));
        Ok((from_maps(py, maps)?, layout, labels))
    }

    fn alm_of<'py, T: Real>(&self, py: Python<'py>) -> Result<(Bound<'py, PyAny>, usize, usize, Labels)>
    where
        Complex<T>: Element,
    {
        let file = py.detach(|| formats::read_alms::<T>(&self.0, &self.1))?;
        let (labels, alm) = (labels(&file), file.into_contents());
        let (lmax, mmax) = (alm[0].lmax(), alm[0].mmax());
        Ok((stack(py, alm.into_iter().map(Alm::into_vec))?, lmax, mmax, labels))
    }
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Writer(Output, Metadata);

#[pymethods]
impl Writer {
    #[new]
    fn new(path: PathBuf, unit: Option<&str>, frame: Option<&str>) -> Result<Self> {
        let metadata = Metadata::new().with_unit(unit).with_frame(frame.map(str::parse).transpose()?);
        Ok(Self(Output::new(path)?, metadata))
    }

    fn map(&self, py: Python, sky: Pixels, grid: &Grid) -> Result<()> {
        in_precision!(sky, sky => {
            let maps = to_maps(&sky, &grid.0)?;
            Ok(py.detach(|| self.0.clone().write_maps(&maps, &self.1)?.commit())?)
        })
    }

    fn image(&self, py: Python, sky: Pixels, name: &str, rows: usize) -> Result<()> {
        in_precision!(sky, sky => {
            let images = to_images(&sky, projection(name)?, rows)?;
            Ok(py.detach(|| self.0.clone().write_images(&images, &self.1)?.commit())?)
        })
    }

    fn alm(&self, py: Python, alm: Coefficients, mmax: usize) -> Result<()> {
        in_precision!(alm, alm => {
            let alm = to_alm(&alm, Some(mmax))?;
            Ok(py.detach(|| self.0.clone().write_alms(&alm, &self.1)?.commit())?)
        })
    }

    fn spectrum(&self, py: Python, table: Table, dl: bool) -> Result<()> {
        let table = match table.power()? {
            Power::Multipoles(spectrum, None) => formats::Table::from(&spectrum),
            Power::Multipoles(spectrum, Some(sigma)) => formats::Table::with_sigma(&spectrum, &sigma)
                .ok_or_else(|| Error::value("expected an error for each C_l"))?,
            Power::Bands(powers) => formats::Table::from(&powers),
        };
        Ok(py.detach(|| self.0.clone().write_table(&table.dl(dl), &self.1)?.commit())?)
    }
}
