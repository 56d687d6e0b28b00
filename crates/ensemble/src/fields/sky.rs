//! One realization of named fields: their maps, and their spectra.

use crate::sky::{Sky, converged};
use crate::{Configuration, Error, stored};
use runtime::Workers;
use sht::{Alm, Angle, Map, Transform};
use spectra::{
    Beam, FieldEstimator, FieldEstimatorBuilder, FieldPowers, FieldSimulation, FieldSpectra, Mask,
    ObservedField, WhiteNoise,
};
use std::ops::Range;

impl Configuration {
    fn theory(&self) -> Result<FieldSpectra, Error> {
        let pairs = self.survey.fields.iter().flat_map(|fields| &fields.theory);
        Ok(FieldSpectra::new(pairs.map(|(x, y, cl)| ((&*x.0, &*y.0), cl.clone())))?)
    }

    pub(super) fn field_simulation(&self, workers: &Workers) -> Result<FieldSimulation, Error> {
        let (theory, known) = (self.theory()?, self.components());
        if let Some(name) = theory.names().into_iter().find(|name| known.iter().all(|it| it != name)) {
            let known = known.join(", ");
            return Err(Error::Invalid(format!(
                "the spectra name {name:?}, but the fields' components are {known}"
            )));
        }
        Ok(FieldSimulation::new(&theory, self.lmax(), self.seed(), workers)?)
    }

    /// Fields that have one mask share its memory.
    fn observed_fields(&self) -> Result<Vec<(ObservedField, Option<Mask>)>, Error> {
        let Some(stored::Fields { masks, list, .. }) = &self.survey.fields else { return Ok(Vec::new()) };
        let mut all: Vec<(ObservedField, Option<Mask>)> = Vec::new();
        for (own, grid) in list.iter().zip(&self.field_grids) {
            let mask =
                match list.iter().zip(&all).find(|(it, _)| (it.mask, &it.grid) == (own.mask, &own.grid)) {
                    Some((_, (_, earlier))) => earlier.clone(),
                    None => own.mask.map(|index| stored::mask(&masks[index as usize], grid)).transpose()?,
                };
            let field = ObservedField::new(grid, own.spin as usize).already_masked(own.already_masked);
            let field =
                field.pixel_window(own.pixel_window).purify_b(own.purify_b).shot_noise(own.shot_noise);
            let field = mask.clone().into_iter().fold(field, ObservedField::mask);
            let beam = own.beam.clone().map(|beam| Beam::tabulated(beam, None)).transpose()?;
            let field = beam.into_iter().fold(field, ObservedField::beam);
            let field = own.subtracted.clone().into_iter().fold(field, ObservedField::noise);
            all.push((
                own.remove.map(stored::Remove::restore).into_iter().fold(field, ObservedField::remove),
                mask,
            ));
        }
        Ok(all)
    }

    pub(super) fn field_estimator(&self) -> Result<FieldEstimatorBuilder, Error> {
        Ok(self.estimator_of(&self.observed_fields()?))
    }

    fn estimator_of(&self, fields: &[(ObservedField, Option<Mask>)]) -> FieldEstimatorBuilder {
        let builder =
            FieldEstimator::builder(self.lmax()).weight(self.weight()).arithmetic(self.arithmetic());
        let builder =
            self.bands().map(Vec::from).into_iter().fold(builder.checks(false), FieldEstimatorBuilder::bands);
        self.stored_fields()
            .iter()
            .zip(fields)
            .fold(builder, |builder, (own, it)| builder.field(&own.name.0, it.0.clone()))
    }
}

#[derive(Debug)]
struct Field {
    spin: usize,
    /// Which of the transforms is on its grid.
    transform: usize,
    /// Where its maps are, among all.
    maps: Range<usize>,
    /// Where its coefficients are: those that the theory names come first, in its order, and the rest stay zero.
    alm: Vec<usize>,
    /// The mask that its maps come multiplied by, if they do.
    applied: Option<Mask>,
}

#[derive(Debug)]
pub(crate) struct Fields {
    theory: FieldSpectra,
    simulation: FieldSimulation,
    estimator: FieldEstimator,
    fields: Vec<Field>,
    noises: Vec<WhiteNoise>,
}

/// What is drawn: the field's own noise, or else its shot noise, whose variance is in proportion to 1/mask.
fn noise(own: &stored::Field, field: &ObservedField, mask: Option<&Mask>) -> Result<WhiteNoise, Error> {
    let given = stored::noise(own.noise, own.noise_map.as_slice(), field.grid())?;
    let level = |weight: f64| Angle::from_radians((own.shot_noise / weight).sqrt()).arcmin();
    let noise = match mask {
        _ if !given.is_zero() || own.shot_noise == 0.0 => given,
        None => WhiteNoise::uniform(level(1.0))?,
        Some(mask) => {
            let levels = mask
                .as_map()
                .as_slice()
                .iter()
                .map(|&weight| if weight > 1e-100 { level(weight) } else { 0.0 });
            WhiteNoise::from_maps(vec![Map::from_vec(mask.grid(), levels.collect())?])?
        }
    };
    Ok(noise.with_channel(own.channel))
}

fn values(powers: &FieldPowers) -> Vec<f64> {
    powers.iter().flat_map(|(_, cl)| cl).copied().collect()
}

impl Fields {
    pub fn new(configuration: &Configuration, workers: &Workers) -> Result<Self, Error> {
        let (theory, observed) = (configuration.theory()?, configuration.observed_fields()?);
        let simulation = configuration.field_simulation(workers)?;
        let estimator = configuration.estimator_of(&observed).workers(workers).build()?;
        let mut names = theory.names();
        names.extend(Vec::from_iter(estimator.names().into_iter().filter(|name| !names.contains(name))));
        let (grids, mut fields, mut noises) = (configuration.grids(), Vec::<Field>::new(), Vec::new());
        for (own, (field, mask)) in configuration.stored_fields().iter().zip(observed) {
            let place = |name: &String| names.iter().take_while(|&it| it != name).count();
            let (alm, start) = (
                Vec::from_iter(own.components().iter().map(place)),
                fields.last().map_or(0, |it| it.maps.end),
            );
            noises.push(noise(own, &field, mask.as_ref())?);
            fields.push(Field {
                spin: field.spin(),
                transform: grids.iter().take_while(|&&grid| grid != field.grid()).count(),
                maps: start..start + alm.len(),
                alm,
                applied: mask.filter(|_| own.already_masked),
            });
        }
        Ok(Self { theory, simulation, estimator, fields, noises })
    }

    /// Coefficients → beam → maps → the noise of any seed and realization → any mask that they come with.
    fn observe(
        &self,
        transforms: &[Transform],
        draw: Option<(u64, u64)>,
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(), Error> {
        for (index, (field, noise)) in self.fields.iter().zip(&self.noises).enumerate() {
            let (transform, transfer) = (&transforms[field.transform], self.estimator.transfer(index));
            field.alm.iter().for_each(|&k| alm[k].scale(|l| if l < field.spin { 0.0 } else { transfer[l] }));
            let (own, maps) =
                (Vec::from_iter(field.alm.iter().map(|&k| alm[k].as_slice())), &mut maps[field.maps.clone()]);
            transform.synthesis_into(
                field.spin,
                &own,
                &mut Vec::from_iter(maps.iter_mut().map(Map::as_mut_slice)),
            )?;
            for (component, map) in field.maps.clone().zip(maps) {
                draw.map_or(Ok(()), |draw| {
                    noise.add_to_component(component, map, draw, transform.workers())
                })?;
                let weights = field.applied.iter().flat_map(|mask| mask.as_map().as_slice());
                for (pixel, &weight) in map.as_mut_slice().iter_mut().zip(weights) {
                    *pixel = if weight == 0.0 { 0.0 } else { *pixel * weight };
                }
            }
        }
        Ok(())
    }
}

impl Sky for Fields {
    fn reseed(&mut self, configuration: &Configuration, workers: &Workers) -> Result<(), Error> {
        self.simulation = configuration.field_simulation(workers)?;
        Ok(())
    }

    fn working_bytes(&self, transforms: &[Transform]) -> u64 {
        // All the coefficients, which a sharp mask takes up to 1.5·lmax, and one field's weighted maps and their products.
        let lmax = transforms[0].lmax() as u64 + 1;
        let one = |it: &Transform| 32 * it.grid().pixels() as u64 + it.scratch_bytes::<f64>(2);
        18 * lmax * lmax * self.estimator.names().len() as u64 + transforms.iter().map(one).max().unwrap_or(0)
    }

    fn simulate(
        &self,
        transforms: &[Transform],
        draw: (u64, u64),
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(), Error> {
        self.simulation.alm_into(draw.1, &mut alm[..self.theory.names().len()])?;
        self.observe(transforms, Some(draw), alm, maps)
    }

    fn without_b_modes(
        &self,
        transforms: &[Transform],
        alm: &mut [Alm],
        maps: &mut [Map],
    ) -> Result<(), Error> {
        self.simulation.alm_into(0, &mut alm[..self.theory.names().len()])?;
        self.fields.iter().filter_map(|field| field.alm.get(1)).for_each(|&b| alm[b].scale(|_| 0.0));
        self.observe(transforms, None, alm, maps)
    }

    fn analyze(&self, _: &[Transform], _: &mut [Alm], maps: &mut [Map]) -> Result<(Vec<f64>, bool), Error> {
        let estimate =
            self.estimator.of_maps(&Vec::from_iter(self.fields.iter().map(|it| &maps[it.maps.clone()])))?;
        Ok((values(estimate.powers()), converged(estimate.notes())))
    }

    fn mean(&self, _: &Configuration, with_noise: bool) -> Result<Vec<f64>, Error> {
        let noises = if with_noise { &self.noises[..] } else { &[] };
        Ok(values(&self.estimator.windows().apply_with_white_noise(&self.theory, noises)?))
    }

    fn notes(&self, _: &Configuration) -> Result<Vec<spectra::Note>, Error> {
        Ok(self.estimator.notes().into())
    }
}
