//! A toy Galaxy, as one frequency channel sees it.

use crate::context::Context;
use crate::error::{Error, Result, refuse_unused};
use crate::input::Model;
use crate::options::{beam::Beams, noise::Noise};
use crate::{history::Records, memory};
use data::{Frame, Labels, Power, Sky, Topic, internal::option, message};
use runtime::internal::stage;
use sht::{Grid, Real};
use spectra::{Simulation, Spectrum};

/// A toy Galaxy of dust and synchrotron at a frequency in GHz, in thermodynamic µK. With [`Galaxy::cmb`], a beam and
/// noise it is a whole channel for [`ilc`](fn@crate::ilc), which has an example.
///
/// It is one fixed sky, on any grid. It has about the real one's brightness and none of its features: for real work
/// use PySM.
pub fn galaxy(frequency: f64, grid: &Grid) -> Galaxy {
    let (lmax, pol, cmb, seed, noise, beams, context) = Default::default();
    Galaxy { frequency, grid: grid.clone(), lmax, pol, cmb, seed, noise, beams, context }
}

/// The options of [`galaxy`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Galaxy {
    frequency: f64,
    grid: Grid,
    lmax: Option<usize>,
    pol: bool,
    cmb: Option<Model>,
    seed: Option<u64>,
    noise: Option<Noise>,
    beams: Beams,
    context: Context,
}

shares!([] Galaxy: Job in context, WithBeam in beams);

impl Galaxy {
    optional! {
        /// The largest multipole. The default is the most that the grid determines.
        lmax: usize;
        /// Of the CMB and the noise, which need one. The Galaxy does not depend on it.
        seed: u64;
        /// Adds white noise, which is independent between frequencies.
        noise: Noise;
    }

    plain! {
        /// Whether to make I, Q and U, rather than I alone.
        pol: bool;
    }

    /// Adds the sky that [`simulate`](crate::simulate) draws from this spectrum and the seed.
    pub fn cmb(self, spectrum: impl Into<Model>) -> Self {
        Self { cmb: Some(spectrum.into()), ..self }
    }

    /// The map. Fails if the frequency is out of range, the CMB or noise has no seed, the beam ends before lmax, or for
    /// want of memory.
    pub fn run(self) -> Result<Sky> {
        self.run_in()
    }

    /// The same in the precision `T`.
    pub fn run_in<T: Real>(self) -> Result<Sky<T>> {
        let (mut run, lmax) = (self.context.start()?, self.lmax.unwrap_or(self.grid.max_lmax()));
        ilc::internal::check_frequency(self.frequency)
            .map_err(|error| Error::Options(error.to_string().into()))?;
        let is_random = self.cmb.is_some() || self.noise.is_some();
        refuse_unused(
            &[("seed", self.seed.is_some() && !is_random)],
            "the Galaxy is fixed, and there is no CMB or noise",
        )?;
        if is_random && self.seed.is_none() {
            let text = ", and the same for every channel, so that they see one CMB";
            return Err(Error::Options(message!["give ", option("seed"), text]));
        }
        let (seed, fields) = (self.seed.unwrap_or(0), if self.pol { 3 } else { 1 });
        let transform = run.transform(&self.grid, lmax).build()?;
        // The products are made on a grid of their own, which holds two skies with their coefficients.
        let products = memory::maps::<f64>(2 * (lmax + 128).pow(2), 3 * fields + 2);
        memory::reserve(products.max(memory::sky::<f64>(&transform, fields)))?;
        let (beam, mut records) = (self.beams.product(&self.grid, &mut run)?, Records::new());
        let model = self.cmb.as_ref().map(|model| model.load(&mut run)).transpose()?;
        run.aliasing(&self.grid, lmax);

        stage("drawing")?;
        let mut alms = ilc::galaxy(self.frequency, lmax, self.pol, &run.workers)?;
        if let Some(model) = model {
            let (spectrum, name) = (model.at_every_l()?, model.name());
            let microkelvin = match (model.labels().unit(), model.labels().microkelvin()) {
                (Some(unit), None) => {
                    return Err(Error::Invalid(
                        format!("{name} is in ({unit})², which is no CMB temperature").into(),
                    ));
                }
                (_, Some(microkelvin)) => microkelvin,
                (None, None) => {
                    run.note(Topic::Unit, format!("{name} states no unit, and is taken to be in µK²"));
                    1.0
                }
            };
            run.past_the_end(name, spectrum.lmax(), lmax);
            let cmb =
                Simulation::builder(spectrum, lmax, seed).pol(self.pol).workers(&run.workers).build()?;
            for (sum, cmb) in alms.iter_mut().zip(cmb.alm::<f64>(0)?) {
                sum.as_mut_slice()
                    .iter_mut()
                    .zip(cmb.as_slice())
                    .for_each(|(sum, cmb)| *sum += cmb * microkelvin);
            }
            records.push(("spectrum", name.into()));
        }
        beam.iter().try_for_each(|beam| beam.apply(&mut alms))?;
        stage("synthesis")?;
        let mut maps = transform
            .sky_synthesis(&alms.iter().map(|alm| alm.cast::<T>()).collect::<Result<Vec<_>, _>>()?)?;
        if let Some(noise) = self.noise {
            let any = Spectrum::lcdm();
            let white =
                Simulation::builder(&any, 2, seed).noise(noise.level_for(&Power::from(&any), &mut run)?);
            // The frequency's bits are a realization that no other channel, and no ensemble, has.
            white.workers(&run.workers).build()?.add_noise(self.frequency.to_bits(), &mut maps)?;
            records.push(("noise", noise.to_string()));
        }
        let sky = Sky::new(maps)?;
        crate::range::check(&sky, || f64::MAX)?;
        let labels = Labels::new().with_unit("uK").with_frame(Frame::Galactic).with_frequency(self.frequency);
        let labels = labels
            .with_record("foregrounds", "toy Galaxy")
            .with_records(self.seed.map(|seed| ("seed", seed)));
        let labels =
            labels.with_record("lmax", lmax).with_records(records).with_records(self.beams.records());
        Ok(sky.with_labels(labels).with_notes(run.notes))
    }
}
