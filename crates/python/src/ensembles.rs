//! Ensembles. Configurations and records cross the boundary, and go to other processes, as bytes.

use crate::error::{Error, Result};
use crate::fields::observed;
use crate::named::{Named, field_spectra};
use crate::power::{Table, limits};
use crate::watch::{Notes, notes, watched};
use crate::{grid::Grid, options::Options};
use fullsky::ensemble::{self, Configuration, Record};
use fullsky::{Budget, Labels, Map, Note, Summary, WithCompression};
use numpy::{IntoPyArray, PyArrayDyn, PyArrayMethods, ToPyArray};
use pyo3::{prelude::*, types::PyDict};
use runtime::internal::{Counter, stage, zeroed};
use std::{path::PathBuf, sync::Arc};

type Runs = Vec<(u64, u64)>;

#[pyclass(frozen, module = "_fullsky.core")]
pub struct Plan(Arc<ensemble::Plan>);

#[pymethods]
impl Plan {
    #[new]
    fn new(py: Python, configuration: &[u8], threads: usize) -> Result<Self> {
        Ok(Self(Arc::new(watched(py, || {
            ensemble::Plan::new(&Configuration::from_bytes(configuration)?, threads)
        })?)))
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.configuration().to_bytes()
    }

    /// The shape of each named field's array, or with no name that of one sky's.
    fn shapes(&self) -> Vec<(Option<&str>, Vec<usize>)> {
        let configuration = self.0.configuration();
        let shape = |leading: &[(usize, bool)], grid: &fullsky::Grid| {
            let leading = leading.iter().filter_map(|&(length, is_there)| is_there.then_some(length));
            leading.chain(Grid(grid.clone()).shape()).collect()
        };
        let (fields, sky) =
            (configuration.fields(), [(2, configuration.has_splits()), (3, configuration.pairs().len() > 1)]);
        if fields.is_empty() {
            return vec![(None, shape(&sky, configuration.grid()))];
        }
        fields.into_iter().map(|(name, spin, grid)| (Some(name), shape(&[(2, spin > 0)], grid))).collect()
    }

    /// Calls `observe(pixels)`, with map after map, and `keep(record)` from the plan's threads, the caller's among them.
    fn run(&self, py: Python, runs: Runs, observe: Option<Py<PyAny>>, keep: Py<PyAny>) -> Result<()> {
        let statistic = |observe: &Py<PyAny>, maps: &[Map]| {
            let mut pixels: Vec<f64> = zeroed(maps.iter().map(|map| map.as_slice().len()).sum())?;
            pixels.iter_mut().zip(maps.iter().flat_map(Map::as_slice)).for_each(|(to, from)| *to = *from);
            Python::attach(|py| {
                let value = observe.bind(py).call1((pixels.into_pyarray(py),))?;
                Ok(value
                    .cast::<PyArrayDyn<f64>>()
                    .map_err(Error::value)?
                    .try_readonly()?
                    .as_array()
                    .to_owned())
            })
        };
        watched(py, || {
            if !runs.is_empty() {
                self.0.compress()?;
            }
            stage("skies")?;
            let counter = Counter::new(Some(runs.iter().map(|(start, end)| end - start).sum()));
            let keep = |record: Record| -> Result<()> {
                counter.advance();
                Ok(Python::attach(|py| {
                    keep.call1(py, (record.to_bytes(),)).and_then(|_| py.check_signals())
                })?)
            };
            let realizations = runs.iter().flat_map(|&(start, end)| start..end);
            self.0.run(
                realizations,
                |_, maps| observe.as_ref().map(|it| statistic(it, maps)).transpose(),
                keep,
            )
        })
    }
}

#[pyclass(module = "_fullsky.core")]
pub struct Batch {
    inner: Option<fullsky::Batch>,
    /// What was noticed before it was started.
    earlier: Vec<Note>,
}

/// The options that both kinds of ensemble take.
macro_rules! started {
    ($py:ident, $job:expr, $o:ident) => {{
        let job = $o.estimation($o.arithmetic($job)?)?.statistic($o.get::<String>("statistic")?);
        let job = job.covariance($o.flag("covariance")?).keep_spectra($o.flag("keep_spectra")?);
        let job =
            job.compress($o.parsed::<Budget>("compress")?).out_dir($o.get::<PathBuf>("out_dir")?.as_deref());
        Some(watched($py, || job.start())?)
    }};
}

fn finished() -> Error {
    Error::value("the ensemble is finished")
}

impl Batch {
    fn open(&mut self) -> Result<&mut fullsky::Batch> {
        self.inner.as_mut().ok_or_else(finished)
    }
}

#[pymethods]
impl Batch {
    #[new]
    fn new(py: Python, cl: Table, grid: &Grid, count: u64, o: Options) -> Result<Self> {
        let job = o.draw(fullsky::ensemble(cl.power()?, &grid.0, count))?;
        let job = job.keep_beam(o.flag("keep_beam")?).splits(o.flag("splits")?);
        Ok(Self { inner: started!(py, job, o), earlier: Vec::new() })
    }

    /// Each field's options hold its noise too.
    #[staticmethod]
    fn of_fields(
        py: Python,
        theory: Named,
        fields: Vec<(String, Grid, Options)>,
        count: u64,
        o: Options,
    ) -> Result<Self> {
        let job =
            o.job(fullsky::ensemble_of_fields(&field_spectra(&theory)?, count))?.seed(o.get::<u64>("seed")?);
        let mut job = job.lmax(o.get::<usize>("lmax")?).channel(o.get("channel")?.unwrap_or(0));
        let (mut earlier, mut maps) = (Vec::new(), Vec::<(String, Labels)>::new());
        for (name, grid, own) in fields {
            let ((field, mask, notes), levels) = (observed(&name, &grid, &own)?, own.sky("noise_map")?);
            earlier.extend(notes);
            let noise = levels.as_ref().map(|levels| ("noise map", levels.labels().clone()));
            for (role, labels) in [("mask", mask)].into_iter().chain(noise) {
                let role = format!("the {role} of {name}");
                for (other, theirs) in &maps {
                    earlier.extend(labels.check_frame(theirs, [&role, other])?);
                }
                maps.push((role, labels));
            }
            job =
                own.noise()?.into_iter().fold(job.field(&name, field), |job, noise| job.noise(&name, noise));
            job = levels.into_iter().fold(job, |job, levels| job.noise_map(&name, levels));
        }
        Ok(Self { inner: started!(py, job, o), earlier })
    }

    /// What was noticed in the fields' options. The other notes leave these out.
    fn earlier(&self) -> Notes {
        notes(&self.earlier)
    }

    /// Its plan, the runs of realizations that are still to make, and the notes so far.
    fn work(&mut self) -> Result<(Plan, Runs, Notes)> {
        let batch = self.open()?;
        let runs = batch.pending().into_iter().map(|run| (run.start, run.end)).collect();
        Ok((Plan(batch.plan().clone()), runs, notes(batch.notes())))
    }

    fn keep(&mut self, record: &[u8]) -> Result<()> {
        Ok(self.open()?.keep(Record::from_bytes(record)?)?)
    }

    fn flush(&mut self, py: Python) -> Result<()> {
        let batch = self.open()?;
        Ok(py.detach(|| batch.flush())?)
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> Result<Bound<'py, PyDict>> {
        let batch = self.inner.take().ok_or_else(finished)?;
        attributes(py, &watched(py, || batch.finish())?)
    }
}

#[pyfunction]
pub fn merge<'py>(py: Python<'py>, path: PathBuf, o: Options) -> Result<Bound<'py, PyDict>> {
    let job =
        o.job(fullsky::merge(path))?.count(o.get::<u64>("count")?).allow_missing(o.flag("allow_missing")?);
    let job = job.covariance(o.flag("covariance")?).keep_spectra(o.flag("keep_spectra")?);
    attributes(py, &watched(py, || job.run())?)
}

/// Those of `fullsky.Ensemble`, with an axis of pairs even for TT alone.
fn attributes<'py>(py: Python<'py>, summary: &Summary) -> Result<Bound<'py, PyDict>> {
    let (configuration, sums, all) = (summary.configuration(), summary.statistics(), PyDict::new(py));
    all.set_item("seed", configuration.seed())?;
    all.set_item("count", sums.count())?;
    all.set_item("realizations", Vec::from_iter(summary.realizations().map(|k| k as i64)).into_pyarray(py))?;
    all.set_item("unit", summary.labels().unit())?;
    all.set_item("pairs", Vec::from_iter(configuration.pairs().iter().map(ToString::to_string)))?;
    all.set_item("field_pairs", configuration.field_pairs())?;
    all.set_item("l", configuration.l())?;
    all.set_item("bands", configuration.bands().map(limits))?;
    all.set_item("weight", configuration.weight().to_string())?;
    all.set_item("mean", sums.mean().to_pyarray(py))?;
    all.set_item("scatter", sums.scatter().into_pyarray(py))?;
    all.set_item("expected", watched(py, || summary.expected_values())?.map(|it| it.into_pyarray(py)))?;
    all.set_item("covariance", summary.covariance()?.map(|it| it.into_pyarray(py)))?;
    all.set_item("spectra", summary.spectra().map(|spectra| spectra.to_pyarray(py)))?;
    all.set_item("statistics", summary.observed().map(|values| values.to_pyarray(py)))?;
    all.set_item("notes", notes(summary.notes()))?;
    Ok(all)
}
