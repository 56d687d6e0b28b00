//! Realization → maps → spectra, with everything that can be shared made once.

use crate::cmb::Cmb;
use crate::fields::Fields;
use crate::frame::CONFIGURATION;
use crate::sky::Sky;
use crate::transforms::Transforms;
use crate::{Configuration, Error, Record};
use ndarray::{Array2, ArrayD};
use runtime::{Workers, ensure_memory};
use sht::{Alm, Budget, Compression, Forecast, Map, Transform};
use spectra::Windows;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

/// Up to this much memory for one sky, each thread works on its own, which scales best. Past it they share one.
const OWN_SKY_BYTES: u64 = 512 << 20;

/// A configuration's transform, simulation and estimator, ready for any number of realizations.
///
/// ```
/// use ensemble::{Configuration, Error, Plan};
/// let configuration = Configuration::builder(&sht::Grid::ecp(16)?, &spectra::Spectrum::lcdm(), 1).build()?;
/// let north = |_, maps: &[sht::Map]| Ok::<_, Error>(Some(ndarray::arr0(maps[0].as_slice()[0]).into_dyn()));
/// let mut records = Vec::new();
/// Plan::new(&configuration, 0)?.run(0..5, north, |record| Ok(records.push(record)))?;
/// assert!(records.len() == 5 && records[0].statistic().is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Plan {
    configuration: Configuration,
    transforms: Transforms,
    pub(crate) sky: Box<dyn Sky>,
    workers: Workers,
    /// Whether each thread works on a sky of its own.
    apart: bool,
    /// What the skies in flight take.
    bytes: u64,
}

/// One sky's arrays, which are used again for the next.
type Buffers = (Vec<Alm>, Vec<Map>);

impl Plan {
    /// Plans, and computes the mask's coupling. `threads` is 0 for all cores.
    ///
    /// Fails if the bands are too narrow for the mask, or for want of memory.
    pub fn new(configuration: &Configuration, threads: usize) -> Result<Self, Error> {
        let (workers, one, lmax) = (Workers::new(threads)?, Workers::new(1)?, configuration.lmax());
        let (threads, alone) = (workers.threads() as u64, Transforms::new(configuration, &one)?);
        let (grids, fields) = configuration.arrays();
        let pixels: u64 = grids.iter().map(|grid| grid.pixels() as u64).sum();
        let lensing = configuration.simulation()?.threads(1).build()?.working_bytes();
        let arrays = lensing + 8 * pixels + 16 * fields as u64 * Alm::count(lmax, lmax)? as u64;
        let least = arrays + alone.dense[0].scratch_bytes::<f64>(fields.min(2));
        ensure_memory(least)?;
        let fits_apart = |sky: u64| sky <= OWN_SKY_BYTES && ensure_memory(2 * sky * threads).is_ok();
        // Only the estimator knows how far past lmax its mask makes it look.
        let whole = |sky: &dyn Sky| arrays + sky.working_bytes(&alone.dense);
        let on = |workers: &Workers| -> Result<Box<dyn Sky>, Error> {
            Ok(match configuration.survey.fields {
                Some(_) => Box::new(Fields::new(configuration, workers)?),
                None => Box::new(Cmb::new(configuration, workers)?),
            })
        };
        let own = fits_apart(least).then(|| on(&one)).transpose()?;
        let own = own.filter(|sky| threads == 1 || fits_apart(whole(&**sky)));
        let (apart, sky) = (own.is_some(), own.map_or_else(|| on(&workers), Ok)?);
        let bytes = whole(&*sky) * if apart { threads } else { 1 };
        let transforms = if apart { alone } else { Transforms::new(configuration, &workers)? };
        Ok(Self { configuration: configuration.clone(), transforms, sky, workers, apart, bytes })
    }

    /// The same with another seed, keeping the coupling. Fails if threads cannot be started.
    pub fn with_seed(mut self, seed: u64) -> Result<Self, Error> {
        self.configuration = self.configuration.with_seed(seed);
        self.sky.reseed(&self.configuration, self.transforms.dense[0].workers())?;
        Ok(self)
    }

    /// The same with [`Configuration::with_budget`], keeping the coupling. [`Budget::Auto`] is half of what its skies leave
    /// free. Fails as [`Budget::resolve`] does.
    pub fn with_budget(self, budget: Budget) -> Result<Self, Error> {
        let configuration = self.configuration.with_budget(budget.resolve(self.bytes)?);
        Ok(Self { configuration, transforms: self.transforms.without_tables(), ..self })
    }

    /// Makes the tables of a configuration that has a [budget](Configuration::budget), unless it has made them, and says
    /// what they hold for each grid. [`Plan::run`] calls it. Fails for want of memory, or if it is cancelled.
    pub fn compress(&self) -> Result<Vec<Compression>, Error> {
        Ok(self.ready()?.iter().filter_map(Transform::compression).collect())
    }

    /// What compression would cost, and after how many skies it would pay. `None` if they are too small to gain.
    #[doc(hidden)]
    pub fn forecast(&self) -> Option<(Forecast, u64)> {
        let (configuration, forecast) =
            (&self.configuration, self.transforms.dense[0].compression_forecast()?);
        let (maps, fields) = configuration.arrays();
        // Named fields, and the correction for a sharp mask, are analysed by transforms of their own.
        let is_dense = configuration.corrects_for_mask() || configuration.survey.fields.is_some();
        let transforms = fields + if is_dense { 0 } else { maps.len() };
        Some((forecast, forecast.pays_after.div_ceil(transforms as u64)))
    }

    fn ready(&self) -> Result<Arc<[Transform]>, Error> {
        self.transforms.ready(&self.configuration, &self.workers, self.bytes)
    }

    /// What it makes.
    pub fn configuration(&self) -> &Configuration {
        &self.configuration
    }

    /// The windows of its bands. `None` without bands, if a mask is left uncorrected, or for named fields.
    pub fn windows(&self) -> Option<&Windows> {
        self.sky.windows()
    }

    /// Makes each of `realizations`, several at once where memory allows, so not always in order.
    ///
    /// `observe` sees each sky's maps (I, or I, Q, U, with beam and noise but unmasked, split after split or field after field) on one of the threads, and
    /// may return a statistic for its record. `keep` then gets the record. The first error, from these or from
    /// the work, stops the run once the skies in flight are kept.
    pub fn run<E: From<Error> + Send>(
        &self,
        realizations: impl IntoIterator<Item = u64, IntoIter: Send>,
        observe: impl Fn(u64, &[Map]) -> Result<Option<ArrayD<f64>>, E> + Sync,
        keep: impl FnMut(Record) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let mut realizations = realizations.into_iter();
        let Some(first) = realizations.next() else { return Ok(()) };
        let transforms = self.ready()?;
        let (keep, failure, stopped) = (Mutex::new(keep), Mutex::new(None), AtomicBool::new(false));
        let one = |buffers: &mut Option<Buffers>, realization| {
            let buffers = self.simulate(&transforms, buffers, realization)?;
            let statistic = observe(realization, &buffers.1)?;
            let record = Record { statistic, ..self.analyze(&transforms, buffers, realization)? };
            keep.lock().unwrap_or_else(PoisonError::into_inner)(record)
        };
        let skies = if self.apart { self.workers.clone() } else { Workers::new(1).map_err(Error::from)? };
        let jobs = [first].into_iter().chain(realizations).take_while(|_| !stopped.load(Ordering::Relaxed));
        let finished = skies.for_each(
            jobs,
            || None,
            |buffers, realization| {
                if let Err(error) = one(buffers, realization) {
                    stopped.store(true, Ordering::Relaxed);
                    failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
                }
            },
        );
        failure.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(()), Err)?;
        Ok(finished.map_err(Error::from)?)
    }

    /// One realization's record, with no statistic.
    pub(crate) fn record(&self, realization: u64) -> Result<Record, Error> {
        let (transforms, mut buffers) = (self.ready()?, None);
        self.analyze(&transforms, self.simulate(&transforms, &mut buffers, realization)?, realization)
    }

    /// The band powers of the known noise, which are those of empty maps but for their sign.
    pub(crate) fn subtracted(&self) -> Result<Array2<f64>, Error> {
        Ok(-self.analyze(&self.transforms.dense, &mut self.buffers()?, 0)?.cl)
    }

    /// The spectra of one sky that has neither B modes nor noise, with nothing subtracted.
    pub(crate) fn without_b_modes(&self) -> Result<Array2<f64>, Error> {
        let (transforms, mut buffers) = (&self.transforms.dense, self.buffers()?);
        self.sky.without_b_modes(transforms, &mut buffers.0, &mut buffers.1)?;
        let cl = self.analyze(transforms, &mut buffers, 0)?.cl;
        Ok(if self.configuration.subtracts() { cl + self.subtracted()? } else { cl })
    }

    fn buffers(&self) -> Result<Buffers, Error> {
        let ((grids, fields), lmax) = (self.configuration.arrays(), self.configuration.lmax());
        let alm = (0..fields).map(|_| Alm::zeros(lmax, lmax)).collect::<Result<_, _>>()?;
        Ok((alm, grids.into_iter().map(Map::zeros).collect::<Result<_, _>>()?))
    }

    fn simulate<'a>(
        &self,
        transforms: &[Transform],
        buffers: &'a mut Option<Buffers>,
        realization: u64,
    ) -> Result<&'a mut Buffers, Error> {
        if realization == CONFIGURATION {
            return Err(Error::Invalid(format!("an ensemble's realizations must be below {CONFIGURATION}")));
        }
        let buffers = match buffers {
            Some(buffers) => buffers,
            empty => empty.insert(self.buffers()?),
        };
        self.sky.simulate(
            transforms,
            (self.configuration.seed(), realization),
            &mut buffers.0,
            &mut buffers.1,
        )?;
        Ok(buffers)
    }

    fn analyze(
        &self,
        transforms: &[Transform],
        (alm, maps): &mut Buffers,
        realization: u64,
    ) -> Result<Record, Error> {
        let (values, converged) = self.sky.analyze(transforms, alm, maps)?;
        let (identity, seed) = (self.configuration.identity, self.configuration.seed());
        Ok(Record {
            identity,
            seed,
            realization,
            converged,
            cl: self.configuration.table(values)?,
            statistic: None,
        })
    }
}
