//! What is drawn, and how it is observed.

use super::beam::Beams;
use super::lensing::Lensing;
use super::noise::Noise;
use super::noise_map;
use crate::context::Run;
use crate::error::{About, Error, Result};
use crate::file::File;
use crate::input::Model;
use data::internal::{LENSED, option};
use data::{Labels, Power, Sky, message};
use sht::Grid;
use spectra::{Beam, FieldSpectra, Potential, Simulation, WhiteNoise};
use std::hash::{BuildHasher, RandomState};
use std::path::Path;

#[derive(Debug, Clone)]
pub struct Drawing {
    model: Model,
    pub(crate) seed: Option<u64>,
    pub(crate) lmax: Option<usize>,
    pub(crate) pol: bool,
    noise: Option<Noise>,
    noise_map: Option<Sky>,
    noise_map_file: Option<File>,
    channel: u32,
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

    /// Adds white noise whose level differs from pixel to pixel, as [`WhiteNoise::from_maps`] does. The levels are in
    /// the sky's own unit × arcmin, unless they state one such as `uK-arcmin`.
    fn noise_map(mut self, levels: impl Into<Option<Sky>>) -> Self {
        self.drawing().noise_map = levels.into();
        self
    }

    /// The same from a file, which is in µK·arcmin unless it states a unit.
    fn noise_map_file(mut self, file: impl Into<Option<File>>) -> Self {
        self.drawing().noise_map_file = file.into();
        self
    }

    /// Which channel observes. All see the same sky, and each has its own noise. The default is 0.
    fn channel(mut self, channel: impl Into<Option<u32>>) -> Self {
        self.drawing().channel = channel.into().unwrap_or(0);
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
    pub noise: WhiteNoise,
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
            noise_map: None,
            noise_map_file: None,
            channel: 0,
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
        self.model
            .path()
            .into_iter()
            .chain(self.beams.path())
            .chain(self.noise_map_file.iter().map(File::path))
    }

    /// Each option about noise, and whether it was given.
    pub(crate) fn given_for_noise(&self) -> [(&'static str, bool); 3] {
        [
            ("noise", self.noise.is_some()),
            ("noise_map", self.noise_map.is_some() || self.noise_map_file.is_some()),
            ("channel", self.channel != 0),
        ]
    }

    pub(crate) fn is_noisy(&self) -> bool {
        self.noise.is_some_and(|noise| !noise.is_zero()) || self.given_for_noise()[1].1
    }

    /// The noise, and the labels that it gives the skies: their unit, and the frame of a map of its level.
    fn noise(&self, model: &Power, grid: Option<&Grid>, run: &mut Run) -> Result<(WhiteNoise, Labels)> {
        let unit = model.labels().unit();
        let both =
            |one, other| Error::Options(message!["give ", option(one), " or ", option(other), ", not both"]);
        let levels = match (self.noise, &self.noise_map, &self.noise_map_file) {
            (_, None, None) => None,
            (Some(_), ..) => return Err(both("noise", "noise_map")),
            (None, Some(_), Some(_)) => return Err(both("noise_map", "noise_map_file")),
            (None, Some(levels), None) => Some(levels.clone()),
            (None, None, Some(file)) => Some(noise_map::read(file, run)?),
        };
        let reason = message!["there is no ", option("noise"), ", and every channel sees the same sky"];
        run.ignores(&[("channel", self.channel != 0 && !self.is_noisy())], reason)?;
        let (noise, labels) = if let Some((levels, grid)) = levels.zip(grid) {
            let (noise, own) = noise_map::of_sky(levels, grid, (unit, self.pol), run)?;
            let record = format!("levels from {}", own.name().unwrap_or("a map"));
            (noise, own.with_name(None).without_records().with_record("noise", record))
        } else {
            let level = self.noise.map_or(Ok(0.0), |noise| noise.level_for(model, run))?;
            let labels = Labels::new().with_unit(unit.or(self.noise.and_then(Noise::implied_unit)));
            let noise = WhiteNoise::uniform(level).about(format!("cannot draw from {}", model.name()))?;
            (noise, labels.with_records(self.noise.map(|noise| ("noise", noise))))
        };
        let channel = if noise.is_zero() { 0 } else { self.channel };
        Ok((noise.with_channel(channel), labels.with_records((channel != 0).then_some(("channel", channel)))))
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
        let (noise, observed) = self.noise(&model, grid, run)?;
        let seed = self.seed.unwrap_or_else(any_seed);
        let labels = observed
            .clone()
            .without_records()
            .with_records(model.labels().name().map(|name| ("spectrum", name)))
            .with_record("seed", seed)
            .with_record("lmax", lmax)
            .with_records(
                lensing
                    .iter()
                    .flat_map(|(_, top)| [(LENSED, "yes".into()), ("unlensed lmax", top.to_string())]),
            )
            .with_records(self.beams.records())
            .with_records(observed.records());
        Ok(Settled { model, seed, lmax, beam, window, noise, lensing, labels })
    }

    pub(crate) fn simulation(&self, grid: Option<&Grid>, run: &mut Run) -> Result<(Simulation, Labels)> {
        let Settled { model, seed, lmax, beam, window, noise, lensing, labels } = self.settle(grid, run)?;
        let mut builder =
            Simulation::builder(model.at_every_l()?, lmax, seed).pol(self.pol).white_noise(noise);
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

pub(crate) fn any_seed() -> u64 {
    // 53 bits survive a trip through a double, as in JSON or a spreadsheet.
    RandomState::new().hash_one(std::process::id()) >> 11
}

/// Warns of the shortest of the spectra, if it ends before lmax.
pub(crate) fn warn_of_short_spectra(theory: &FieldSpectra, lmax: usize, run: &mut Run) {
    if let Some(((x, y), cl)) = theory.iter().min_by_key(|(_, cl)| cl.len()) {
        run.past_the_end(&format!("the spectrum of {x:?} and {y:?}"), cl.len() - 1, lmax);
    }
}
