//! One CMB sky: its maps in each split, and their spectra.

use crate::sky::{Sky, converged};
use crate::{Configuration, Error};
use runtime::Workers;
use sht::{Alm, Map, Transform};
use spectra::{Estimator, Note, Pair, Simulation, WhiteNoise, Windows};

#[derive(Debug)]
pub(crate) struct Cmb {
    simulation: Simulation,
    /// Of each split.
    noises: Vec<WhiteNoise>,
    estimator: Estimator,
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
}

fn values<'a>(rows: impl Iterator<Item = (Pair, &'a [f64])>) -> Vec<f64> {
    rows.flat_map(|(_, cl)| cl).copied().collect()
}

impl Sky for Cmb {
    fn reseed(&mut self, configuration: &Configuration, workers: &Workers) -> Result<(), Error> {
        self.simulation = configuration.simulation()?.workers(workers).build()?;
        Ok(())
    }

    fn working_bytes(&self, transforms: &[Transform]) -> u64 {
        let transform = &transforms[0];
        match (self.simulation.fields(), self.noises.len()) {
            (fields, 1) => self.estimator.working_bytes_in_place::<f64>(transform, fields.min(2)),
            (fields, _) => 2 * self.estimator.working_bytes::<f64>(transform, fields),
        }
    }

    fn simulate(
        &self,
        transforms: &[Transform],
        draw: (u64, u64),
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(), Error> {
        let (first, second) = maps.split_at_mut(alm.len());
        self.simulation.maps_into(&transforms[0], draw.1, alm, first)?;
        second
            .iter_mut()
            .zip(first)
            .for_each(|(to, from)| to.as_mut_slice().copy_from_slice(from.as_slice()));
        for (split, noise) in maps.chunks_mut(alm.len()).zip(&self.noises) {
            noise.add_to(split, draw, transforms[0].workers())?;
        }
        Ok(())
    }

    fn without_b_modes(
        &self,
        transforms: &[Transform],
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(), Error> {
        self.simulation.alm_into(0, alm)?;
        alm.iter_mut().skip(2).for_each(|b| b.scale(|_| 0.0));
        let sky = transforms[0].sky_synthesis(alm)?;
        maps.iter_mut().zip(sky.iter().cycle()).for_each(|(to, from)| to.clone_from(from));
        Ok(())
    }

    fn analyze(
        &self,
        transforms: &[Transform],
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(Vec<f64>, bool), Error> {
        let estimate = match maps.split_at_mut(alm.len()) {
            (sky, []) => self.estimator.of_maps_in_place(&transforms[0], sky, alm),
            (first, second) => self.estimator.between_maps(&transforms[0], first, second),
        }?;
        Ok((values(estimate.iter()), converged(estimate.notes())))
    }

    fn mean(&self, configuration: &Configuration, with_noise: bool) -> Result<Vec<f64>, Error> {
        let with_noise = with_noise && !configuration.has_splits();
        let spectrum = |white| configuration.in_its_pairs(&configuration.spectrum_with_noise(white, &[])?);
        let Some(windows) = self.windows() else {
            return Ok(values(
                spectrum(if with_noise { configuration.noise_bias()? } else { [0.0; 2] })?.iter(),
            ));
        };
        let noise = if with_noise { self.noises[0].clone() } else { WhiteNoise::default() };
        Ok(values(windows.apply_with_white_noise(&spectrum([0.0; 2])?, &noise)?.iter()))
    }

    fn notes(&self, configuration: &Configuration) -> Result<Vec<Note>, Error> {
        Ok(self.estimator.notes_for(&configuration.spectrum_with_noise(configuration.noise_bias()?, &[])?)?)
    }

    fn windows(&self) -> Option<&Windows> {
        self.estimator.windows()
    }
}
