//! A spectrum to a Gaussian sky.

use crate::context::Context;
use crate::error::{About, Result, refuse_unused};
use crate::input::Model;
use crate::options::draw::{Drawing, Settled};
use crate::options::lensing::{Lensing, potential_of};
use crate::{memory, range};
use data::{Field, Labels, Sky};
use runtime::internal::stage;
use sht::{Alm, Grid, Real};
use spectra::{Simulation, Spectrum};

/// Draws a Gaussian sky from a spectrum, and makes its map: I, or I, Q, U.
///
/// ```
/// use pipeline::{Noise, WithBeam, WithDraw, degrees, simulate};
/// let job = simulate("lcdm", &sht::Grid::healpix(16)?).polarised().fwhm(degrees(5.0)).seed(1);
/// let sky = job.noise(Noise::microkelvin_arcmin(30.0)).run()?;
/// assert_eq!(sky.component_names(), ["I", "Q", "U"]);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn simulate(model: impl Into<Model>, grid: &Grid) -> Simulate {
    Simulate {
        drawing: Drawing::new(model.into()),
        grid: grid.clone(),
        realization: 0,
        mmax: None,
        context: Context::new(),
    }
}

/// The options of [`simulate`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Simulate {
    drawing: Drawing,
    grid: Grid,
    realization: u64,
    mmax: Option<usize>,
    context: Context,
}

shares!([] Simulate: Job in context, WithDraw in drawing, WithBeam in drawing.beams);
impl crate::context::WithArithmetic for Simulate {}

impl Simulate {
    plain! {
        /// Which of the seed's skies, as an ensemble numbers them. The default is 0.
        realization: u64;
    }

    optional! {
        /// The largest order. The default is lmax.
        mmax: usize;
    }

    /// The map. Fails if no sky has this spectrum, the beam ends before lmax, the values are beyond the range
    /// of the precision, or for want of memory.
    pub fn run(self) -> Result<Sky> {
        Ok(self.run_in()?.0)
    }

    /// The map and its coefficients, which have the beam and no noise, in the precision `T`.
    pub fn run_in<T: Real>(self) -> Result<(Sky<T>, Sky<T>)> {
        let (mut run, lmax) = (self.context.start()?, self.drawing.lmax_on(&self.grid));
        let transform = run.transform(&self.grid, lmax).mmax(self.mmax.unwrap_or(lmax)).build()?;
        memory::reserve(memory::sky::<T>(&transform, self.drawing.components()))?;
        let (simulation, labels) = self.drawing.simulation(Some(&self.grid), &mut run)?;
        let labels = labels.with_record("realization", self.realization);
        let labels = labels.with_records(self.mmax.map(|mmax| ("largest order", mmax)));
        let labels = labels.with_records(run.arithmetic_record());
        run.aliasing(&self.grid, lmax);

        let alm = coefficients(&simulation, self.realization, self.mmax)?;
        stage("synthesis")?;
        let mut maps = transform.sky_synthesis(alm.alms()?)?;
        simulation.add_noise(self.realization, &mut maps)?;
        let sky = Sky::new(maps)?;
        range::check(&sky, || amplitude(simulation.expected()).max(range::largest(&alm)))?;
        let noiseless = labels.record("noise").map(|_| ("noise", "none in these coefficients"));
        let alm = alm.with_labels(labels.clone().with_records(noiseless));
        Ok((sky.with_labels(labels).with_notes(run.notes), alm))
    }
}

/// Draws the coefficients of the sky that [`simulate`] would map: T, or T, E, B.
///
/// ```
/// use pipeline::{WithDraw, draw};
/// assert_eq!(draw("lcdm").lmax(10).seed(1).run()?.alms()?[0].as_slice().len(), 66);
/// # Ok::<(), pipeline::Error>(())
/// ```
pub fn draw(model: impl Into<Model>) -> Draw {
    Draw { drawing: Drawing::new(model.into()), realization: 0, mmax: None, context: Context::new() }
}

/// The options of [`draw`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Draw {
    drawing: Drawing,
    realization: u64,
    mmax: Option<usize>,
    context: Context,
}

shares!([] Draw: Job in context, WithDraw in drawing, WithBeam in drawing.beams);

impl Draw {
    plain! {
        /// Which of the seed's skies. The default is 0.
        realization: u64;
    }

    optional! {
        /// The largest order. The default is lmax.
        mmax: usize;
    }

    /// The coefficients. Fails as [`Simulate::run`] does, or if noise or the pixel window is asked for.
    pub fn run(self) -> Result<Sky> {
        self.run_in()
    }

    /// The same in the precision `T`.
    pub fn run_in<T: Real>(self) -> Result<Sky<T>> {
        let mut run = self.context.start()?;
        refuse_unused(&self.drawing.given_for_noise(), "noise is added to pixels")?;
        let (simulation, labels) = self.drawing.simulation(None, &mut run)?;
        let alm = coefficients(&simulation, self.realization, self.mmax)?;
        Ok(alm.with_labels(labels.with_record("realization", self.realization)).with_notes(run.notes))
    }

    /// The coefficients, up to lmax, of the potential that goes with this seed's sky: the one that lenses it if it is
    /// [lensed](crate::WithDraw::lensed). Fails if the spectrum has no potential, or as [`Draw::run`] does.
    pub fn potential<T: Real>(mut self) -> Result<Sky<T>> {
        let mut run = self.context.start()?;
        let (noise, beams) = (self.drawing.given_for_noise(), self.drawing.beams.given());
        let unused = [&noise[..], &[("mmax", self.mmax.is_some())], &beams].concat();
        refuse_unused(&unused, "the potential is drawn as it is")?;
        self.drawing.lensing = Default::default();
        let Settled { model, seed, lmax, .. } = self.drawing.settle(None, &mut run)?;
        let model = Lensing { lensed: true, unlensed_lmax: None }.model(model);
        stage("drawing")?;
        let drawn =
            potential_of(&model)?.draw(model.at_every_l()?, lmax, (seed, self.realization), &run.workers);
        let alm: Alm<T> = drawn.about(format!("cannot draw from {}", model.name()))?;
        let labels = Labels::new().with_records(model.labels().name().map(|name| ("potential of", name)));
        let labels = labels
            .with_record("seed", seed)
            .with_record("realization", self.realization)
            .with_record("lmax", lmax);
        Ok(Sky::of_fields(vec![Field::new("PHI", 0)], alm)?.with_labels(labels).with_notes(run.notes))
    }
}

fn coefficients<T: Real>(simulation: &Simulation, realization: u64, mmax: Option<usize>) -> Result<Sky<T>> {
    stage("drawing")?;
    let (lmax, fields) = (simulation.lmax(), simulation.fields());
    let mmax = mmax.unwrap_or(lmax);
    memory::reserve(memory::maps::<T>(2 * Alm::count(lmax, mmax)?, fields))?;
    let mut alm = (0..fields).map(|_| Alm::zeros(lmax, mmax)).collect::<Result<Vec<_>, _>>()?;
    simulation.alm_into(realization, &mut alm)?;
    let alm = Sky::new(alm)?;
    range::check(&alm, || amplitude(simulation.expected()))?;
    Ok(alm)
}

fn amplitude(spectrum: &Spectrum) -> f64 {
    range::amplitude(spectrum.iter().map(|(_, cl)| cl))
}
