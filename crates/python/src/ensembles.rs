//! Ensembles. Configurations and records cross the boundary, and go to other processes, as bytes.

use crate::arrays::{Columns, Fields, stack, to_spectrum};
use crate::error::{Error, Result};
use crate::estimator::Bins;
use crate::table::{Notes, bands, limits};
use crate::{beam::Beam, grid::Grid, mask::Mask};
use ensemble::{Merge, Record, Shard};
use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods, ToPyArray};
use pyo3::prelude::*;
use sht::Map;
use std::path::PathBuf;

type Statistic<'py> = Bound<'py, PyArrayDyn<f64>>;

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Configuration(ensemble::Configuration);

#[pymethods]
impl Configuration {
    #[new]
    #[allow(clippy::too_many_arguments)]
    fn new(
        py: Python,
        grid: &Grid,
        cl: Columns,
        seed: u64,
        lmax: usize,
        pol: bool,
        beam: Option<&Beam>,
        pixel_window: bool,
        keep_beam: bool,
        noise: f64,
        mask: Option<&Mask>,
        bins: Option<Bins>,
        pseudo: bool,
        remove: Option<&str>,
        statistic: Option<&str>,
    ) -> Result<Self> {
        let builder = ensemble::Configuration::builder(&grid.0, &to_spectrum(&cl)?, seed).lmax(lmax).pol(pol);
        let builder = builder.pixel_window(pixel_window).keep_beam(keep_beam).noise(noise).pseudo(pseudo);
        let mut builder = match bins {
            Some(Bins::Width(width)) => builder.bin(width),
            Some(Bins::Bands(limits)) => builder.bands(bands(&limits)?),
            None => builder,
        };
        if let Some(beam) = beam {
            builder = builder.beam(beam.0.clone());
        }
        if let Some(mask) = mask {
            builder = builder.mask(mask.0.clone());
        }
        if let Some(what) = remove {
            builder = builder.remove(what.parse()?);
        }
        if let Some(name) = statistic {
            builder = builder.statistic(name);
        }
        Ok(Self(py.detach(|| builder.build())?))
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(Self(ensemble::Configuration::from_bytes(bytes)?))
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    fn seed(&self) -> u64 {
        self.0.seed()
    }

    fn grid(&self) -> Grid {
        Grid(self.0.grid().clone())
    }

    fn pairs(&self) -> Vec<String> {
        self.0.pairs().iter().map(ToString::to_string).collect()
    }

    fn l(&self) -> Vec<f64> {
        self.0.l()
    }

    fn bands(&self) -> Option<Vec<(usize, usize)>> {
        self.0.bands().map(limits)
    }
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Plan(ensemble::Plan);

#[pymethods]
impl Plan {
    #[new]
    fn new(py: Python, configuration: &Configuration, threads: usize) -> Result<Self> {
        Ok(Self(py.detach(|| ensemble::Plan::new(&configuration.0, threads))?))
    }

    fn expected<'py>(&self, py: Python<'py>) -> Result<Option<Fields<'py, f64>>> {
        Ok(py.detach(|| self.0.expected())?.map(|expected| expected.into_pyarray(py)))
    }

    /// Calls `observe(maps)` and `keep(realization, record)` from the plan's threads, the caller's among them.
    fn run(
        &self,
        py: Python,
        realizations: Vec<u64>,
        observe: Option<Py<PyAny>>,
        keep: Py<PyAny>,
    ) -> Result<()> {
        let statistic = |observe: &Py<PyAny>, maps: &[Map]| {
            let copies =
                maps.iter().map(|map| Ok(map.cast::<f64>()?.into_vec())).collect::<Result<Vec<_>>>()?;
            Python::attach(|py| {
                let value = observe.bind(py).call1((stack(py, copies)?,))?;
                Ok(value
                    .cast::<PyArrayDyn<f64>>()
                    .map_err(Error::value)?
                    .try_readonly()?
                    .as_array()
                    .to_owned())
            })
        };
        let keep = |record: Record| {
            let arguments = (record.realization(), record.to_bytes());
            Ok(Python::attach(|py| keep.call1(py, arguments).and_then(|_| py.check_signals()))?)
        };
        py.detach(|| {
            self.0.run(
                realizations,
                |_, maps| observe.as_ref().map(|it| statistic(it, maps)).transpose(),
                keep,
            )
        })
    }
}

#[pyclass(module = "_fullsky.core")]
pub struct Folder {
    folder: ensemble::Folder,
    writer: ensemble::Writer,
}

#[pymethods]
impl Folder {
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        configuration: &Configuration,
        count: u64,
        any_seed: bool,
    ) -> Result<Self> {
        let folder = py.detach(|| match any_seed {
            true => ensemble::Folder::create_with_any_seed(path, &configuration.0, count),
            false => ensemble::Folder::create(path, &configuration.0, count),
        })?;
        Ok(Self { writer: folder.writer(), folder })
    }

    #[staticmethod]
    fn open(path: PathBuf) -> Result<Self> {
        let folder = ensemble::Folder::open(path)?;
        Ok(Self { writer: folder.writer(), folder })
    }

    fn configuration(&self) -> Configuration {
        Configuration(self.folder.configuration().clone())
    }

    /// The runs of realizations that are still to do, each as a start and an end, and what was found damaged.
    fn pending(&self, py: Python, count: u64) -> Result<(Vec<(u64, u64)>, Notes)> {
        let inventory = py.detach(|| self.folder.inventory(Shard::WHOLE))?;
        let mut runs: Vec<(u64, u64)> = Vec::new();
        for realization in inventory.pending(count) {
            match runs.last_mut() {
                Some((_, end)) if *end == realization => *end += 1,
                _ => runs.push((realization, realization + 1)),
            }
        }
        let repaired =
            format!("{}: its configuration was damaged, and is written again", self.folder.path().display());
        let damage = inventory.damage(count).into_iter().map(ToString::to_string);
        let warnings = self.folder.was_repaired().then_some(repaired).into_iter().chain(damage);
        Ok((runs, warnings.map(|text| (text, true)).collect()))
    }

    fn append(&mut self, record: &[u8]) -> Result<()> {
        Ok(self.writer.append(&Record::from_bytes(record)?)?)
    }

    fn finish(&mut self, py: Python) -> Result<()> {
        let writer = std::mem::replace(&mut self.writer, self.folder.writer());
        Ok(py.detach(|| writer.finish())?)
    }

    /// Calls `visit(realization, record)` in order, and returns the warnings.
    fn merge(
        &self,
        py: Python,
        count: Option<u64>,
        allow_missing: bool,
        visit: &Bound<PyAny>,
    ) -> Result<Notes> {
        let merge = py.detach(|| Merge::new(&self.folder))?.allow_missing(allow_missing);
        let merge = count.into_iter().fold(merge, Merge::count);
        merge.for_each(|record| -> Result<()> {
            Ok(visit.call1((record.realization(), record.to_bytes())).map(drop)?)
        })?;
        let damage = merge.damage().into_iter().map(ToString::to_string);
        let missing = merge.check_complete().err().map(|missing| missing.to_string());
        Ok(damage.chain(missing).map(|text| (text, true)).collect())
    }
}

#[pyclass(module = "_fullsky.core")]
pub struct Statistics(ensemble::Statistics);

#[pymethods]
impl Statistics {
    #[new]
    fn new(configuration: &Configuration, covariance: bool) -> Result<Self> {
        let statistics = ensemble::Statistics::new(&configuration.0);
        Ok(Self(if covariance { statistics.with_covariance()? } else { statistics }))
    }

    /// Returns the record's spectra and statistic.
    fn add<'py>(
        &mut self,
        py: Python<'py>,
        record: &[u8],
    ) -> Result<(Fields<'py, f64>, Option<Statistic<'py>>)> {
        let record = Record::from_bytes(record)?;
        self.0.add(&record)?;
        Ok((record.cl().to_pyarray(py), record.statistic().map(|statistic| statistic.to_pyarray(py))))
    }

    fn unconverged(&self) -> u64 {
        self.0.unconverged()
    }

    fn mean<'py>(&self, py: Python<'py>) -> Fields<'py, f64> {
        self.0.mean().to_pyarray(py)
    }

    fn scatter<'py>(&self, py: Python<'py>) -> Fields<'py, f64> {
        self.0.scatter().into_pyarray(py)
    }

    fn covariance<'py>(&self, py: Python<'py>) -> Result<Fields<'py, f64>> {
        Ok(self.0.covariance()?.into_pyarray(py))
    }
}
