//! What is drawn, and how it is observed.

use super::beam::Beams;
use super::lensing::Lensing;
use super::noise::Noise;
use crate::context::Run;
use crate::error::{About, Result};
use crate::input::Model;
use data::{Labels, Power, internal::LENSED};
use sht::Grid;
use spectra::{Beam, Potential, Simulation};
use std::hash::{BuildHasher, RandomState};
use std::path::Path;

#[derive(Debug, Clone)]
pub struct Drawing {
    model: Model,
    pub(crate) seed: Option<u64>,
    pub(crate) lmax: Option<usize>,
    pub(crate) pol: bool,
    pub(crate) noise: Option<Noise>,
    pub(crate) beams: Beams,
    pub(crate) lensing: Lensing,
}

/// The options of the jobs that draw Gaussian skies.
pub trait WithDraw: Sized {
    #[doc(hidden)]
    fn drawing(&mut self) -> &mut Drawing;

    /// The same seed gives the same sky on any grid and machine. By default one is chosen, and recorded in the
    /// result's labels as `seed`.
    fn seed(mut self, seed: impl Into<Option<u64>>) -> Self {
        self.drawing().seed = seed.into();
        self
    }

    /// The largest multipole. The default is the most that the grid determines, or with no grid the spectrum's.
    fn lmax(mut self, lmax: impl Into<Option<usize>>) -> Self {
        self.drawing().lmax = lmax.into();
        self
    }

    /// Whether to draw T, E and B, rather than T alone.
    fn pol(mut self, pol: bool) -> Self {
        self.drawing().pol = pol;
        self
    }

    /// Draws T, E and B.
    fn polarised(self) -> Self {
        self.pol(true)
    }

    /// Whether to draw an unlensed sky and its correlated potential, and lens the one by the other before any beam. The
    /// spectrum must be unlensed, and have a [potential](Power::potential); `lcdm` stands for `lcdm-unlensed`.
    fn lensed(mut self, lensed: bool) -> Self {
        self.drawing().lensing.lensed = lensed;
        self
    }

    /// How far the unlensed sky and its potential are drawn. The default is lmax + 2000, or the spectrum's end.
    fn unlensed_lmax(mut self, lmax: impl Into<Option<usize>>) -> Self {
        self.drawing().lensing.unlensed_lmax = lmax.into();
        self
    }

    /// Adds white noise to the maps.
    fn noise(mut self, noise: impl Into<Option<Noise>>) -> Self {
        self.drawing().noise = noise.into();
        self
    }
}

/// A [`Drawing`] with its files read and its defaults settled.
pub(crate) struct Settled {
    pub model: Power,
    pub seed: u64,
    pub lmax: usize,
    pub beam: Option<Beam>,
    pub window: Option<Grid>,
    /// In the model's unit × arcmin.
    pub noise: f64,
    /// The potential, and how far it and the unlensed sky are drawn.
    pub lensing: Option<(Potential, usize)>,
    /// The unit, and the records from which the skies can be made again.
    pub labels: Labels,
}

impl Drawing {
    pub(crate) fn new(model: Model) -> Self {
        Self {
            model,
            seed: None,
            lmax: None,
            pol: false,
            noise: None,
            beams: Beams::default(),
            lensing: Lensing::default(),
        }
    }

    pub(crate) fn lmax_on(&self, grid: &Grid) -> usize {
        self.lmax.unwrap_or(grid.max_lmax())
    }

    /// 1, or 3 with polarisation.
    pub(crate) fn components(&self) -> usize {
        if self.pol { 3 } else { 1 }
    }

    /// The files that are read.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.model.path().into_iter().chain(self.beams.path())
    }

    pub(crate) fn settle(&self, grid: Option<&Grid>, run: &mut Run) -> Result<Settled> {
        let window = self.beams.window(grid)?.cloned();
        let model = self.lensing.model(self.model.load(run)?);
        // A spectrum that cannot be drawn from has often been misread, so how it was read is said first.
        runtime::internal::stage("preparing")?;
        let last = model.at_every_l()?.lmax();
        let lmax = grid.map_or(self.lmax.unwrap_or(last), |grid| self.lmax_on(grid));
        sht::Alm::count(lmax, 0)?;
        run.past_the_end(model.name(), last, lmax);
        let lensing = self.lensing.settle(&model, lmax, run)?;
        crate::mistakes::warn_of_old_order(&model, self.pol, run);
        let beam = self.beams.load(run)?;
        let noise = self.noise.map_or(Ok(0.0), |noise| noise.level_for(&model, run))?;
        // 53 bits survive a trip through a double, as in JSON or a spreadsheet.
        let seed = self.seed.unwrap_or_else(|| RandomState::new().hash_one(std::process::id()) >> 11);
        let labels = Labels::new()
            .with_unit(model.labels().unit().or(self.noise.and_then(Noise::implied_unit)))
            .with_records(model.labels().name().map(|name| ("spectrum", name)))
            .with_record("seed", seed)
            .with_record("lmax", lmax)
            .with_records(
                lensing
                    .iter()
                    .flat_map(|(_, top)| [(LENSED, "yes".into()), ("unlensed lmax", top.to_string())]),
            )
            .with_records(self.beams.records())
            .with_records(self.noise.map(|noise| ("noise", noise)));
        Ok(Settled { model, seed, lmax, beam, window, noise, lensing, labels })
    }

    pub(crate) fn simulation(&self, grid: Option<&Grid>, run: &mut Run) -> Result<(Simulation, Labels)> {
        let Settled { model, seed, lmax, beam, window, noise, lensing, labels } = self.settle(grid, run)?;
        let mut builder = Simulation::builder(model.at_every_l()?, lmax, seed).pol(self.pol).noise(noise);
        if let Some(beam) = beam {
            builder = builder.beam(beam);
        }
        if let Some(grid) = &window {
            builder = builder.pixel_window(grid);
        }
        let (potential, top) = lensing.unzip();
        let builder = builder.lensed(potential).unlensed_lmax(top).workers(&run.workers);
        let simulation = builder.build().about(format!("cannot draw from {}", model.name()))?;
        crate::memory::reserve(simulation.working_bytes())?;
        Ok((simulation, labels))
    }
}
