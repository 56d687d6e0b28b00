//! One CMB sky: its maps in each split, and their spectra.

use crate::{Configuration, Error};
use runtime::Workers;
use sht::{Alm, Map, Transform};
use spectra::{Estimator, Note, Simulation, WhiteNoise};

#[derive(Debug)]
pub(crate) struct Cmb {
    simulation: Simulation,
    /// Of each split.
    noises: Vec<WhiteNoise>,
    pub estimator: Estimator,
}

impl Cmb {
    pub fn new(configuration: &Configuration, workers: &Workers) -> Result<Self, Error> {
        let estimator = configuration.estimator()?.workers(workers).build()?;
        // Polarisation has couplings of its own, and they too may refuse the bands.
        estimator.windows().map(|windows| windows.check_pairs(&configuration.pairs())).transpose()?;
        let noise = configuration.noise()?;
        let split = |split| noise.clone().with_channel(noise.channel() + split);
        let noises = (0..=u32::from(configuration.has_splits())).map(split).collect();
        Ok(Self { simulation: configuration.simulation()?.workers(workers).build()?, noises, estimator })
    }

    pub fn reseed(&mut self, configuration: &Configuration, workers: &Workers) -> Result<(), Error> {
        self.simulation = configuration.simulation()?.workers(workers).build()?;
        Ok(())
    }

    /// The memory that one sky's estimate takes beside its arrays.
    pub fn working_bytes(&self, transform: &Transform) -> u64 {
        match (self.simulation.fields(), self.noises.len()) {
            (fields, 1) => self.estimator.working_bytes_in_place::<f64>(transform, fields.min(2)),
            (fields, _) => 2 * self.estimator.working_bytes::<f64>(transform, fields),
        }
    }

    pub fn simulate(
        &self,
        transform: &Transform,
        draw: (u64, u64),
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(), Error> {
        let (first, second) = maps.split_at_mut(alm.len());
        self.simulation.maps_into(transform, draw.1, alm, first)?;
        second
            .iter_mut()
            .zip(first)
            .for_each(|(to, from)| to.as_mut_slice().copy_from_slice(from.as_slice()));
        for (split, noise) in maps.chunks_mut(alm.len()).zip(&self.noises) {
            noise.add_to(split, draw, transform.workers())?;
        }
        Ok(())
    }

    /// The spectra one after another, and whether any least squares converged. It spoils the arrays.
    pub fn analyze(
        &self,
        transform: &Transform,
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(Vec<f64>, bool), Error> {
        let estimate = match maps.split_at_mut(alm.len()) {
            (sky, []) => self.estimator.of_maps_in_place(transform, sky, alm),
            (first, second) => self.estimator.between_maps(transform, first, second),
        }?;
        let fell_short =
            estimate.notes().iter().any(|note| matches!(note, Note::LeastSquares(it) if !it.converged()));
        Ok((estimate.iter().flat_map(|(_, cl)| cl).copied().collect(), !fell_short))
    }
}
