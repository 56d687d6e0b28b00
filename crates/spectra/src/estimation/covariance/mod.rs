//! The Gaussian covariance of band powers: analytic where that holds, and from simulations where it does not.
//!
//! With A the analytic covariance, that of two spectra p and q is T_p·A_pq·T_qᵀ. T_p is the identity but in p's
//! doubtful bands, where it turns A_pp into the simulations' covariance. So the noise of a few hundred simulations
//! stays within each spectrum, and the joint matrix of any number of spectra is positive if A is.

mod analytic;
mod blend;
mod simulated;
mod smoothed;

use super::coupling::once;
use super::matrix;
use super::plan::Plan;
use super::plan::measure::Measured;
use super::settings::Settings;
use super::table::{Both, Component, Table, at, sorted};
use crate::simulation::correlated::root;
use crate::{Band, Error, Note};
use analytic::Analytic;
use blend::Blend;
use ndarray::{Array2, s};
use simulated::Schedule;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Results that are made when they are first needed.
#[derive(Debug)]
struct Memo<K, V>(Mutex<BTreeMap<K, Arc<V>>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Ord, V> Memo<K, V> {
    /// Two threads may both make a value, which is the same, rather than one wait where it cannot be cancelled.
    fn get(&self, key: K, make: impl FnOnce() -> Result<V, Error>) -> Result<Arc<V>, Error> {
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = kept().get(&key) {
            return Ok(value.clone());
        }
        let value = Arc::new(make()?);
        Ok(kept().entry(key).or_insert(value).clone())
    }
}

#[derive(Debug)]
enum Source {
    /// The spectra of the maps: the theory times the beam.
    Theory(Table),
    /// Pseudo-spectra, to fit a smooth theory to.
    Estimate(Arc<Measured>),
}

/// The covariance of some fields' band powers. Nothing is computed until it is asked for.
#[derive(Debug)]
pub(crate) struct Scatter {
    pub plan: Arc<Plan>,
    fields: Vec<usize>,
    source: Source,
    model: OnceLock<(Analytic, Schedule)>,
    blends: Memo<usize, BTreeMap<Both, Blend>>,
}

impl Scatter {
    /// For rising `fields` with this total power before the beam, whose components have these `names`.
    pub fn of_theory(
        plan: &Arc<Plan>,
        fields: Vec<usize>,
        theory: &Table,
        name: impl Fn(Component) -> String,
    ) -> Result<Self, Error> {
        let (last, end) = (
            plan.bands[plan.bands.len() - 1].last(),
            theory.iter().map(|(_, cl)| cl.len()).min().unwrap_or(0),
        );
        if end <= last {
            return Err(Error::Invalid(format!(
                "a spectrum of the theory has {end} values, but the bands reach l = {last}"
            )));
        }
        let components = Vec::from_iter(plan.components(&fields).into_iter().map(Component::on_sky));
        let mut observed = Table::default();
        for (both, cl) in theory.iter() {
            let link = plan.link_of(both).0;
            let lowest = link.spins().into_iter().max().unwrap_or(0);
            let smooth = |(l, cl): (usize, &f64)| if l < lowest { 0.0 } else { cl * link.beam(l) };
            observed.insert(both, (0..=link.held()).zip(cl).map(smooth).collect());
        }
        for l in 0..=last {
            if let Some(row) = root(matrix_at(&observed, &components, l).view()).1 {
                let cause = format!(
                    "{} has negative power, or is correlated with the others by more than 1",
                    name(components[row])
                );
                return Err(Error::NotACovariance { l, cause });
            }
        }
        Ok(Self::new(plan, fields, Source::Theory(observed)))
    }

    pub fn of_estimate(measured: &Arc<Measured>) -> Self {
        Self::new(&measured.plan, measured.fields.clone(), Source::Estimate(measured.clone()))
    }

    fn new(plan: &Arc<Plan>, fields: Vec<usize>, source: Source) -> Self {
        Self { plan: plan.clone(), fields, source, model: OnceLock::new(), blends: Memo::default() }
    }

    pub fn fields(&self) -> &[usize] {
        &self.fields
    }

    fn model(&self) -> Result<&(Analytic, Schedule), Error> {
        once(&self.model, || {
            let coupled = self.coupled_plan()?;
            let sky = match &self.source {
                Source::Theory(observed) => observed.clone(),
                Source::Estimate(measured) => smoothed::fit(&coupled, &self.fields, &measured.pseudo)?,
            };
            let analytic = Analytic::new(&self.plan, coupled, sky);
            let schedule = Schedule::new(&analytic, &self.fields)?;
            Ok((analytic, schedule))
        })
    }

    /// The plan, or where that leaves its masks uncorrected, one that knows their coupling.
    fn coupled_plan(&self) -> Result<Arc<Plan>, Error> {
        if !self.plan.is_uncorrected() {
            return Ok(self.plan.clone());
        }
        let Settings { lmax, mask_lmax, weight, simulations, ref workers, .. } = *self.plan.settings;
        let (bands, workers) = (Some(vec![Band::new(lmax.min(2), lmax)?]), workers.clone());
        let (pseudo, band_limited, checks) = (false, true, false);
        let settings =
            Settings { lmax, mask_lmax, bands, weight, pseudo, band_limited, checks, simulations, workers };
        Plan::new(&Arc::new(settings), self.plan.given.clone(), Table::default())
    }

    /// Between each band of `p` (the row) and each of `q`, which are spectra of reported components.
    pub fn between(&self, p: Both, q: Both) -> Result<Array2<f64>, Error> {
        let (p, q) = (sorted(p), sorted(q));
        if p > q {
            return Ok(self.between(q, p)?.reversed_axes().as_standard_layout().into_owned());
        }
        let ((analytic, schedule), workers) = (self.model()?, &self.plan.settings.workers);
        let simulated = |spectrum| {
            let run = schedule.run_of(spectrum);
            run.map(|run| self.blends.get(run, || schedule.simulate(run, analytic))).transpose()
        };
        let mut block = analytic.between(p, q)?;
        for spectrum in [p, q] {
            if let Some(blends) = simulated(spectrum)? {
                let Blend { transform, .. } = &blends[&spectrum];
                let rows =
                    matrix::product(transform.view(), block.slice(s![..transform.nrows(), ..]), workers)?;
                block.slice_mut(s![..transform.nrows(), ..]).assign(&rows);
            }
            block = block.reversed_axes();
        }
        if p == q {
            if let Some(blends) = simulated(p)? {
                let Blend { covariance, .. } = &blends[&p];
                block.slice_mut(s![..covariance.nrows(), ..covariance.nrows()]).assign(covariance);
            }
            block = (&block + &block.t()) / 2.0;
        }
        Ok(block)
    }

    /// The standard error of each band.
    pub fn errors(&self, p: Both) -> Result<Vec<f64>, Error> {
        let (analytic, _) = self.model()?;
        let variances = match analytic.is_diagonal() {
            true => analytic.on_whole_sky(p, p),
            false => self.between(p, p)?.diag().to_owned(),
        };
        Ok(variances.iter().map(|variance| variance.max(0.0).sqrt()).collect())
    }

    /// For each band, whether its analytic covariance is doubtful and is not simulated.
    pub fn doubts(&self, p: Both) -> Result<Vec<bool>, Error> {
        let (_, schedule) = self.model()?;
        let count = if schedule.run_of(sorted(p)).is_some() { 0 } else { schedule.doubtful(p) };
        Ok((0..self.plan.bands.len()).map(|band| band < count).collect())
    }

    /// How the covariance of these spectra is found.
    pub fn note(&self, spectra: &[Both]) -> Result<Note, Error> {
        let (_, schedule) = self.model()?;
        let count = spectra.iter().map(|&p| schedule.doubtful(p)).max().unwrap_or(0);
        let simulations = spectra.iter().filter_map(|&p| schedule.simulations(sorted(p))).min().unwrap_or(0);
        Ok(Note::Covariance {
            analytic_past: count.checked_sub(1).map(|band| self.plan.bands[band].last()),
            simulations,
        })
    }
}

/// The covariance of these components at one multipole.
fn matrix_at(sky: &Table, components: &[Component], l: usize) -> Array2<f64> {
    Array2::from_shape_fn([components.len(); 2], |(x, y)| at(sky.get([components[x], components[y]]), l))
}
