//! Realization → maps → spectra, with everything that can be shared made once.

use crate::frame::CONFIGURATION;
use crate::{Configuration, Error, Record};
use ndarray::{Array2, ArrayD};
use runtime::{Workers, ensure_memory};
use sht::{Alm, Angle, Map, Transform};
use spectra::{Estimator, Note, Pair, Simulation, WhiteNoise, Windows};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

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
    transform: Transform,
    simulation: Simulation,
    /// Of each split.
    noises: Vec<WhiteNoise>,
    pub(crate) estimator: Estimator,
    /// One thread for each sky in flight.
    skies: Workers,
}

/// One sky's arrays, which are used again for the next.
type Buffers = (Vec<Alm>, Vec<Map>);

impl Plan {
    /// Plans, and computes the mask's coupling. `threads` is 0 for all cores.
    ///
    /// Fails if the bands are too narrow for the mask, or for want of memory.
    pub fn new(configuration: &Configuration, threads: usize) -> Result<Self, Error> {
        let (grid, lmax) = (configuration.grid(), configuration.lmax());
        let (fields, splits) = (configuration.shape().0.min(3), 1 + u32::from(configuration.has_splits()));
        let plan = |threads| {
            Transform::builder(grid, lmax)
                .rule(configuration.rule())
                .arithmetic(configuration.arithmetic())
                .threads(threads)
                .build()
        };
        let (shared, alone) = (plan(threads)?, plan(1)?);
        let lensing = configuration.simulation()?.threads(1).build()?.working_bytes();
        let arrays = lensing
            + fields as u64
                * (8 * u64::from(splits) * grid.pixels() as u64 + 16 * Alm::count(lmax, lmax)? as u64);
        let (threads, sky) = (shared.threads(), arrays + alone.scratch_bytes::<f64>(fields.min(2)));
        ensure_memory(sky)?;
        let fits_apart = |sky: u64| sky <= OWN_SKY_BYTES && ensure_memory(2 * sky * threads as u64).is_ok();
        let on = |transform: &Transform| {
            Ok::<_, Error>(configuration.estimator()?.workers(transform.workers()).build()?)
        };
        // Only the estimator knows how far past lmax its mask makes it look.
        let whole = |estimator: &Estimator| match splits {
            1 => arrays + estimator.working_bytes_in_place::<f64>(&alone, fields.min(2)),
            _ => arrays + 2 * estimator.working_bytes::<f64>(&alone, fields),
        };
        let apart = fits_apart(sky)
            .then(|| on(&alone))
            .transpose()?
            .filter(|it| threads == 1 || fits_apart(whole(it)));
        let (estimator, transform, skies) = match apart {
            Some(estimator) => (estimator, alone, threads),
            None => (on(&shared)?, shared, 1),
        };
        // Polarisation has couplings of its own, and they too may refuse the bands.
        estimator.windows().map(|windows| windows.check_pairs(&configuration.pairs())).transpose()?;
        let simulation = configuration.simulation()?.workers(transform.workers()).build()?;
        let noise = configuration.noise()?;
        Ok(Self {
            configuration: configuration.clone(),
            noises: (0..splits).map(|split| noise.clone().with_channel(noise.channel() + split)).collect(),
            transform,
            simulation,
            estimator,
            skies: Workers::new(skies)?,
        })
    }

    /// The same with another seed, keeping the coupling. Fails if threads cannot be started.
    pub fn with_seed(self, seed: u64) -> Result<Self, Error> {
        let configuration = self.configuration.with_seed(seed);
        let simulation = configuration.simulation()?.workers(self.transform.workers()).build()?;
        Ok(Self { configuration, simulation, ..self })
    }

    /// What it makes.
    pub fn configuration(&self) -> &Configuration {
        &self.configuration
    }

    /// The windows of its bands. `None` without bands, or if a mask is left uncorrected.
    pub fn windows(&self) -> Option<&Windows> {
        self.estimator.windows()
    }

    /// What the mean of [`Record::cl`] tends to: the input and the noise through the bands' windows.
    /// `None` for pseudo-spectra under a mask. Fails for want of memory.
    pub fn expected(&self) -> Result<Option<Array2<f64>>, Error> {
        if self.configuration.stored.pseudo && self.configuration.stored.mask.is_some() {
            return Ok(None);
        }
        let configuration = &self.configuration;
        let mean = configuration.in_its_pairs(&configuration.observed_spectrum()?)?;
        Ok(Some(match self.estimator.windows() {
            Some(windows) if configuration.corrects_for_mask() => {
                let sky = configuration.in_its_pairs(&configuration.spectrum_with_noise([0.0; 2])?)?;
                let [i, pol] = configuration.noise_bias()?;
                let with = |power: f64| {
                    self.table(
                        windows.apply_with_noise(&sky, Angle::from_radians(power.sqrt()).arcmin())?.iter(),
                    )
                };
                let mut table = with(pol / 2.0)?;
                if pol != 2.0 * i {
                    table.row_mut(0).assign(&with(i)?.row(0));
                }
                table
            }
            Some(windows) => self.table(windows.apply(&mean)?.iter())?,
            None => self.table(mean.iter())?,
        }))
    }

    /// Makes each of `realizations`, several at once where memory allows, so not always in order.
    ///
    /// `observe` sees each sky's maps (I, or I, Q, U, with beam and noise but unmasked, and split after split) on one of the threads, and
    /// may return a statistic for its record. `keep` then gets the record. The first error, from these or from
    /// the work, stops the run once the skies in flight are kept.
    pub fn run<E: From<Error> + Send>(
        &self,
        realizations: impl IntoIterator<Item = u64, IntoIter: Send>,
        observe: impl Fn(u64, &[Map]) -> Result<Option<ArrayD<f64>>, E> + Sync,
        keep: impl FnMut(Record) -> Result<(), E> + Send,
    ) -> Result<(), E> {
        let (keep, failure, stopped) = (Mutex::new(keep), Mutex::new(None), AtomicBool::new(false));
        let one = |buffers: &mut Option<Buffers>, realization| {
            let (alm, maps) = self.simulate(buffers, realization)?;
            let statistic = observe(realization, maps)?;
            let record = Record { statistic, ..self.analyze(realization, maps, alm)? };
            keep.lock().unwrap_or_else(PoisonError::into_inner)(record)
        };
        let jobs = realizations.into_iter().take_while(|_| !stopped.load(Ordering::Relaxed));
        let finished = self.skies.for_each(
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
        let mut buffers = None;
        let (alm, maps) = self.simulate(&mut buffers, realization)?;
        self.analyze(realization, maps, alm)
    }

    fn simulate<'a>(
        &self,
        buffers: &'a mut Option<Buffers>,
        realization: u64,
    ) -> Result<&'a mut Buffers, Error> {
        if realization == CONFIGURATION {
            return Err(Error::Invalid(format!("an ensemble's realizations must be below {CONFIGURATION}")));
        }
        let (fields, lmax) = (self.simulation.fields(), self.transform.lmax());
        let buffers = match buffers {
            Some(buffers) => buffers,
            empty => empty.insert((
                (0..fields).map(|_| Alm::zeros(lmax, lmax)).collect::<Result<_, _>>()?,
                (0..fields * self.noises.len())
                    .map(|_| Map::zeros(self.transform.grid()))
                    .collect::<Result<_, _>>()?,
            )),
        };
        let (first, second) = buffers.1.split_at_mut(fields);
        self.simulation.maps_into(&self.transform, realization, &mut buffers.0, first)?;
        second
            .iter_mut()
            .zip(first)
            .for_each(|(to, from)| to.as_mut_slice().copy_from_slice(from.as_slice()));
        for (split, noise) in buffers.1.chunks_mut(fields).zip(&self.noises) {
            noise.add_to(split, (self.configuration.seed(), realization), self.transform.workers())?;
        }
        Ok(buffers)
    }

    fn analyze(&self, realization: u64, maps: &mut [Map], alm: &mut [Alm]) -> Result<Record, Error> {
        let estimate = match maps.split_at_mut(alm.len()) {
            (sky, []) => self.estimator.of_maps_in_place(&self.transform, sky, alm),
            (first, second) => self.estimator.between_maps(&self.transform, first, second),
        }?;
        let converged =
            !estimate.notes().iter().any(|note| matches!(note, Note::LeastSquares(it) if !it.converged()));
        let (identity, seed) = (self.configuration.identity, self.configuration.seed());
        Ok(Record {
            identity,
            seed,
            realization,
            converged,
            cl: self.table(estimate.iter())?,
            statistic: None,
        })
    }

    fn table<'a>(&self, rows: impl Iterator<Item = (Pair, &'a [f64])>) -> Result<Array2<f64>, Error> {
        let values = rows.flat_map(|(_, cl)| cl).copied().collect();
        Array2::from_shape_vec(self.configuration.shape(), values)
            .map_err(|_| Error::Invalid("the configuration has a mask to correct, but no bands".into()))
    }
}
