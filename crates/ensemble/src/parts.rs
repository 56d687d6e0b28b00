//! The simulation, the noise and the estimator that a configuration describes.

use crate::{Configuration, Error, stored};
use sht::Rule;
use spectra::{
    Beam, Estimator, EstimatorBuilder, Mask, Pair, Simulation, SimulationBuilder, Spectrum, WhiteNoise,
};

impl Configuration {
    pub(crate) fn beam(&self) -> Result<Option<Beam>, Error> {
        Ok(self
            .stored
            .beam
            .clone()
            .map(|(temperature, pol)| Beam::tabulated(temperature, Some(pol)))
            .transpose()?)
    }

    /// That of the first channel.
    pub(crate) fn noise(&self) -> Result<WhiteNoise, Error> {
        Ok(stored::noise(self.stored.noise, &self.survey.noise_maps, self.grid())?
            .with_channel(self.survey.channel))
    }

    pub(crate) fn is_noisy(&self) -> bool {
        self.stored.noise > 0.0 || !self.survey.noise_maps.is_empty()
    }

    /// Of the skies without their noise.
    pub(crate) fn simulation(&self) -> Result<SimulationBuilder, Error> {
        let Some(lensing) = &self.lensing else { return self.observing(self.spectrum()) };
        let (unlensed, potential) = lensing.restore()?;
        Ok(self.observing(&unlensed)?.lensed(potential).unlensed_lmax(unlensed.lmax()))
    }

    pub(crate) fn observing(&self, spectrum: &Spectrum) -> Result<SimulationBuilder, Error> {
        let builder = Simulation::builder(spectrum, self.lmax(), self.seed());
        let builder = self.beam()?.into_iter().fold(builder, SimulationBuilder::beam);
        let builder = if self.stored.pixel_window { builder.pixel_window(self.grid()) } else { builder };
        Ok(builder.pol(self.stored.spectrum.len() > 1))
    }

    pub(crate) fn restored(&self, mask: &Option<stored::Runs>) -> Result<Option<Mask>, Error> {
        mask.as_ref().map(|runs| stored::mask(runs, self.grid())).transpose()
    }

    pub(crate) fn estimator(&self) -> Result<EstimatorBuilder, Error> {
        let builder = self.unmasked_estimator()?.purify_b(self.survey.purify_b);
        let builder = self.restored(&self.stored.mask)?.into_iter().fold(builder, EstimatorBuilder::mask);
        Ok(self.restored(&self.survey.pol_mask)?.into_iter().fold(builder, EstimatorBuilder::pol_mask))
    }

    pub(crate) fn subtracts(&self) -> bool {
        let of_field = |field: &stored::Field| field.subtracted.is_some() || field.shot_noise > 0.0;
        !self.survey.subtracted.is_empty() || self.stored_fields().iter().any(of_field)
    }

    /// The rule for analysis.
    pub(crate) fn rule(&self) -> Rule {
        if self.has_first_estimator() && !self.corrects_for_mask() { Rule::LeastSquares } else { Rule::Exact }
    }

    pub(crate) fn unmasked_estimator(&self) -> Result<EstimatorBuilder, Error> {
        let builder = Estimator::builder(self.lmax()).pseudo(self.stored.pseudo).weight(self.weight());
        let mut builder = builder.band_limited(self.estimation.is_none()).checks(false);
        if !self.stored.keep_beam {
            builder = self.beam()?.into_iter().fold(builder, EstimatorBuilder::beam);
            builder = if self.stored.pixel_window { builder.pixel_window(self.grid()) } else { builder };
        }
        builder = self.bands().map(Vec::from).into_iter().fold(builder, EstimatorBuilder::bands);
        if !self.survey.subtracted.is_empty() {
            let columns = Pair::ALL.iter().copied().zip(self.survey.subtracted.iter().cloned());
            builder = builder.noise(Spectrum::new(columns.filter(|(_, cl)| !cl.is_empty()))?);
        }
        Ok(self.stored.remove.into_iter().fold(builder, |builder, what| builder.remove(what.restore())))
    }
}
