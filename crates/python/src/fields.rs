//! An estimator of named fields, its windows, and the covariance of its bands.

use crate::arrays::{Column, Fields, in_precision, to_vec};
use crate::error::{Error, Result};
use crate::named::{Named, field_spectra, named};
use crate::power::{Limits, bands, limits};
use crate::sky::Given;
use crate::watch::{Notes, notes, watched};
use crate::{grid::Grid, options::Options};
use fullsky::internal::Observing;
use fullsky::spectra::{self, FieldPowers, ObservedField};
use fullsky::{Band, Labels, Note};
use numpy::IntoPyArray;
use pyo3::prelude::*;

type Names = (String, String);
/// The band powers, their bands, and what those average.
type Powers<'py> = (Named<'py>, Limits, String);

fn powers<'py>(py: Python<'py>, powers: &FieldPowers) -> Powers<'py> {
    (named(py, powers.iter()), limits(powers.bands()), powers.weight().to_string())
}

fn pair((first, second): &Names) -> (&str, &str) {
    (first, second)
}

/// What `fullsky.Field` describes, its mask's labels, and what was noticed.
pub fn observed(name: &str, grid: &Grid, o: &Options) -> Result<(ObservedField, Labels, Vec<Note>)> {
    let job = o.beam(o.job(Observing::default())?)?.mask(o.mask()?);
    let (field, labels, notes) = job.field(name, &grid.0, o.get("spin")?.unwrap_or(0))?;
    let field = field.purify_b(o.flag("purify_b")?).already_masked(o.flag("already_masked")?);
    let field = o.parsed("remove")?.into_iter().fold(field, ObservedField::remove);
    let noise = o.get::<Column>("noise_cl")?.as_ref().map(to_vec).transpose()?;
    let field = noise.into_iter().fold(field, ObservedField::noise);
    Ok((field.shot_noise(o.get("shot_noise")?.unwrap_or(0.0)), labels, notes))
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct FieldEstimator {
    inner: spectra::FieldEstimator,
    /// What each field's mask is called, and its labels.
    masks: Vec<(String, Labels)>,
    notes: Vec<Note>,
}

#[pymethods]
impl FieldEstimator {
    #[new]
    fn new(py: Python, fields: Vec<(String, Grid, Options)>, lmax: usize, o: Options) -> Result<Self> {
        let (mut builder, mut masks, mut told) =
            (spectra::FieldEstimator::builder(lmax), Vec::new(), Vec::new());
        for (name, grid, own) in fields {
            let (field, labels, notes) = observed(&name, &grid, &own)?;
            masks.push((format!("the mask of {name}"), labels));
            told.extend(notes);
            builder = builder.field(name, field);
        }
        let edges = o.get::<Vec<usize>>("bin_edges")?.map(|edges| Band::from_edges(&edges)).transpose()?;
        let chosen = [o.get("bin")?.map(|width| Band::linear(width, lmax)).transpose()?, edges];
        let mut chosen =
            chosen.into_iter().chain([o.get("bands")?.as_ref().map(bands).transpose()?]).flatten();
        builder = chosen.next().into_iter().fold(builder, spectra::FieldEstimatorBuilder::bands);
        if chosen.next().is_some() {
            return Err(Error::value("give bin or bin_edges, not both"));
        }
        builder = o.get("mask_lmax")?.into_iter().fold(builder, spectra::FieldEstimatorBuilder::mask_lmax);
        builder =
            o.get("simulations")?.into_iter().fold(builder, spectra::FieldEstimatorBuilder::simulations);
        if let Some(noise) = o.get::<Named>("noise_cl")? {
            builder = builder.noise(field_spectra(&noise)?);
        }
        let builder = builder
            .weight(o.parsed("weight")?.unwrap_or_default())
            .arithmetic(o.parsed("arithmetic")?.unwrap_or_default())
            .band_limited(o.flag("band_limited")?)
            .threads(o.get("threads")?.unwrap_or(0));
        Ok(Self { inner: watched(py, || builder.build())?, masks, notes: told })
    }

    fn notes(&self) -> Notes {
        notes(&self.notes)
    }

    fn windows(&self) -> FieldWindows {
        FieldWindows(self.inner.windows().clone())
    }

    fn covariance(&self, theory: Named) -> Result<FieldCovariance> {
        Ok(FieldCovariance(self.inner.covariance(&field_spectra(&theory)?)?))
    }

    /// Of each field's maps, in order and in one precision.
    fn estimate<'py>(
        &self,
        py: Python<'py>,
        maps: Vec<(String, Given)>,
    ) -> Result<(Powers<'py>, FieldWindows, FieldCovariance, Notes)> {
        in_precision!(maps.iter().all(|(_, maps)| maps.is_single()), T => {
            let (mut labelled, mut all, mut told) = (self.masks.clone(), Vec::new(), Vec::new());
            for (name, given) in &maps {
                let sky = given.sky::<T>()?;
                for (other, labels) in &labelled {
                    told.extend(sky.labels().check_frame(labels, [name, other])?);
                }
                labelled.push((name.clone(), sky.labels().clone()));
                all.push(sky.into_maps()?);
            }
            let estimate = watched(py, || self.inner.of_owned_maps(all))?;
            told.extend(estimate.notes().iter().map(Note::from));
            let (windows, covariance) = (estimate.windows().clone(), estimate.covariance().clone());
            Ok((powers(py, estimate.powers()), FieldWindows(windows), FieldCovariance(covariance), notes(&told)))
        })
    }
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct FieldWindows(spectra::FieldWindows);

#[pymethods]
impl FieldWindows {
    fn matrix<'py>(&self, py: Python<'py>, output: Names, input: Names) -> Result<Fields<'py, f64>> {
        Ok(watched(py, || self.0.matrix(pair(&output), pair(&input)))?.into_pyarray(py))
    }

    fn apply<'py>(&self, py: Python<'py>, theory: Named) -> Result<Powers<'py>> {
        let theory = field_spectra(&theory)?;
        Ok(powers(py, &watched(py, || self.0.apply(&theory))?))
    }
}

#[pyclass(frozen, module = "_fullsky.core")]
pub struct FieldCovariance(spectra::FieldCovariance);

#[pymethods]
impl FieldCovariance {
    fn between<'py>(&self, py: Python<'py>, first: Names, second: Names) -> Result<Fields<'py, f64>> {
        Ok(watched(py, || self.0.between(pair(&first), pair(&second)))?.into_pyarray(py))
    }

    fn errors(&self, py: Python, names: Names) -> Result<Vec<f64>> {
        watched(py, || self.0.errors(&names.0, &names.1))
    }

    fn notes(&self, py: Python) -> Result<Notes> {
        Ok(notes(&[Note::from(&watched(py, || self.0.note())?)]))
    }
}
