//! One transform to time, with its arrays allocated beforehand.

use anyhow::{Result, ensure};
use sht::{Alm, Grid, Map, Transform};
use spectra::{Pair, Simulation, Spectrum};

pub const TASKS: [&str; 2] = ["synthesis", "analysis"];

/// The same numbers from 0 to 1 on every run.
pub fn uniform() -> impl FnMut() -> f64 {
    let mut state = 1_u64;
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    }
}

pub struct Case {
    pub transform: Transform,
    pub spin: usize,
    /// Fields in one call.
    pub batch: usize,
    pub alms: Vec<Alm>,
    pub maps: Vec<Map>,
    recovered: Vec<Alm>,
}

impl Case {
    /// `fields` of unit-variance coefficients, and their maps.
    pub fn new(transform: Transform, spin: usize, fields: usize) -> Result<Self> {
        let white = (0..=transform.lmax()).map(|l| if l < spin { 0.0 } else { 1.0 }).collect();
        let simulation =
            Simulation::builder(&Spectrum::new([(Pair::TT, white)])?, transform.lmax(), 1).build()?;
        let alms =
            (0..fields as u64).map(|k| Ok(simulation.alm(k)?.remove(0))).collect::<Result<Vec<Alm>>>()?;
        Ok(Self {
            maps: transform.spin_synthesis(spin, &alms)?,
            recovered: alms.clone(),
            batch: fields,
            transform,
            spin,
            alms,
        })
    }

    /// One scalar field, up to the most that `grid` determines.
    pub fn scalar(grid: &Grid, threads: usize) -> Result<Self> {
        Self::new(Transform::builder(grid, grid.max_lmax()).threads(threads).build()?, 0, 1)
    }

    /// Makes the plan afresh.
    pub fn replan(&mut self) -> Result<()> {
        let old = &self.transform;
        self.transform = Transform::builder(old.grid(), old.lmax()).threads(old.threads()).build()?;
        Ok(())
    }

    /// Runs one of the [`TASKS`].
    pub fn run(&mut self, task: &str) -> Result<()> {
        if task == "synthesis" {
            let alms: Vec<_> = self.alms.iter().map(Alm::as_slice).collect();
            let mut maps: Vec<_> = self.maps.iter_mut().map(Map::as_mut_slice).collect();
            for (alms, maps) in alms.chunks(self.batch).zip(maps.chunks_mut(self.batch)) {
                self.transform.synthesis_into(self.spin, alms, maps)?;
            }
        } else {
            let maps: Vec<_> = self.maps.iter().map(Map::as_slice).collect();
            let mut alms: Vec<_> = self.recovered.iter_mut().map(Alm::as_mut_slice).collect();
            for (maps, alms) in maps.chunks(self.batch).zip(alms.chunks_mut(self.batch)) {
                self.transform.analysis_into(self.spin, maps, alms)?;
            }
        }
        Ok(())
    }

    /// The largest error of a coefficient after analysis. Fails above 1e-9.
    pub fn round_trip_error(&mut self) -> Result<f64> {
        self.run("analysis")?;
        let pairs =
            self.alms.iter().flat_map(Alm::as_slice).zip(self.recovered.iter().flat_map(Alm::as_slice));
        let error = pairs.map(|(a, b)| (a - b).norm_sqr()).max_by(f64::total_cmp).unwrap_or(0.0).sqrt();
        ensure!(error < 1e-9, "the round trip on {} is off by {error:e}", self.transform.grid());
        Ok(error)
    }
}
