//! Masks, spectra, and a way to observe many skies through them.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use sht::{Angle, Grid, Map, Transform};
use spectra::{Beam, Estimate, Estimator, EstimatorBuilder, Mask, Note, Pair, Simulation, Spectrum};
use std::f64::consts::TAU;

pub fn healpix(nside: usize) -> Grid {
    Grid::healpix(nside).unwrap()
}

pub fn ecp(rings: usize) -> Grid {
    Grid::ecp(rings).unwrap()
}

/// Uniform from 0 to 1.
pub fn uniform(seed: u64) -> impl FnMut() -> f64 {
    let mut bits = ChaCha8Rng::seed_from_u64(seed);
    move || (bits.next_u64() >> 11) as f64 / (1u64 << 53) as f64
}

pub fn mask(grid: &Grid, weight: impl FnMut(f64, f64) -> f64) -> Mask {
    Mask::new(Map::from_fn(grid, weight).unwrap()).unwrap()
}

/// 30 % of the pixels are hidden, at random.
pub fn scattered(grid: &Grid) -> Mask {
    let mut random = uniform(1);
    mask(grid, |_, _| f64::from(random() > 0.3))
}

pub fn holes(grid: &Grid, count: usize, degrees: f64) -> Mask {
    let (mut random, radius) = (uniform(2), degrees.to_radians());
    let centres = Vec::from_iter((0..count).map(|_| ((2.0 * random() - 1.0).acos(), TAU * random())));
    mask(grid, |theta, phi| {
        let inside = |&(t, p): &(f64, f64)| {
            (t - theta).abs() < radius
                && t.cos() * theta.cos() + t.sin() * theta.sin() * (p - phi).cos() > radius.cos()
        };
        f64::from(!centres.iter().any(inside))
    })
}

pub fn cut(grid: &Grid) -> Mask {
    Mask::latitude_cut(grid, Angle::from_degrees(20.0)).unwrap()
}

/// A 20° cut that tapers over the next 15°.
pub fn smooth_cut(grid: &Grid) -> Mask {
    let taper = |x: f64| (1.0 - (x.clamp(0.0, 1.0) * TAU / 2.0).cos()) / 2.0;
    mask(grid, |theta, _| taper(((theta.to_degrees() - 90.0).abs() - 20.0) / 15.0))
}

/// A disc on the equator, with this share of the sky.
pub fn patch(grid: &Grid, share: f64) -> Mask {
    mask(grid, |theta, phi| f64::from(theta.sin() * phi.cos() > 1.0 - 2.0 * share))
}

/// A footprint whose weight is the count of a few galaxies in each pixel.
pub fn galaxies(grid: &Grid) -> Mask {
    let mut random = uniform(3);
    mask(grid, |theta, _| if theta < 1.7 { (0..8).filter(|_| random() < 0.25).count() as f64 } else { 0.0 })
}

/// TT from l = 2.
pub fn temperature(cl: impl Fn(f64) -> f64) -> Spectrum {
    Spectrum::new([(Pair::TT, (0..1000).map(|l| if l < 2 { 0.0 } else { cl(f64::from(l)) }).collect())])
        .unwrap()
}

/// No sky, for maps of noise alone.
pub fn nothing() -> Spectrum {
    Spectrum::new([Pair::TT, Pair::EE].map(|pair| (pair, vec![0.0]))).unwrap()
}

/// ΛCDM with its multipoles `factor` times closer, so that a small grid has the peaks of a large one.
pub fn shrunk_lcdm(factor: usize) -> Spectrum {
    let shrunk = |cl: &[f64]| (0..1000).map(|l| if l < 2 { 0.0 } else { cl[factor * l] }).collect();
    Spectrum::new(Spectrum::lcdm().iter().map(|(pair, cl)| (pair, shrunk(cl)))).unwrap()
}

/// The noise, in map units × arcmin, that gives TT an N_l of 1.
pub fn unit_noise() -> f64 {
    1f64.to_degrees() * 60.0
}

#[derive(Clone)]
pub struct Survey {
    pub mask: Mask,
    /// To as far as the grid holds, unless a test cuts it.
    pub sky: Spectrum,
    pub pol: bool,
    pub noise: f64,
    pub beam: Option<Beam>,
    /// Added to each temperature map.
    pub offset: fn(f64, f64) -> f64,
    /// Whether to take the cross-spectra of two maps of the sky, with noise of their own.
    pub cross: bool,
}

impl Survey {
    pub fn new(mask: Mask, sky: &Spectrum) -> Self {
        let held = mask.grid().nside().map_or(mask.grid().max_lmax(), |nside| 3 * nside - 1);
        let sky = sky.resized(held).unwrap();
        Self { mask, sky, pol: false, noise: 0.0, beam: None, offset: |_, _| 0.0, cross: false }
    }

    pub fn estimator(&self, lmax: usize) -> EstimatorBuilder {
        let builder = Estimator::builder(lmax).mask(self.mask.clone()).threads(1);
        self.beam.iter().cloned().fold(builder, EstimatorBuilder::beam)
    }

    pub fn observe(&self, estimator: EstimatorBuilder, count: u64) -> Skies {
        let (grid, estimator) = (self.mask.grid(), estimator.build().unwrap());
        let plan = |lmax| Transform::builder(grid, lmax).threads(1).build().unwrap();
        let (synthesis, analysis) = (plan(self.sky.lmax()), plan(estimator.lmax()));
        let builder = Simulation::builder(&self.sky, self.sky.lmax(), 1).pol(self.pol).noise(self.noise);
        let simulation =
            self.beam.iter().cloned().fold(builder, |it, beam| it.beam(beam)).threads(1).build().unwrap();
        let offset = Map::from_fn(grid, self.offset).unwrap();
        let observe = |k| {
            let mut sky: Vec<Map> = synthesis.sky_synthesis(&simulation.alm(k).unwrap()).unwrap();
            sky[0].as_mut_slice().iter_mut().zip(offset.as_slice()).for_each(|(sky, offset)| *sky += offset);
            let noisy = |k| {
                let mut maps = sky.clone();
                simulation.add_noise(k, &mut maps).unwrap();
                maps
            };
            match self.cross {
                true => estimator.between_maps(&analysis, &noisy(k), &noisy(count + k)).unwrap(),
                false => estimator.of_maps(&analysis, &noisy(k)).unwrap(),
            }
        };
        Skies(Vec::from_iter((0..count).map(observe)))
    }
}

pub struct Skies(pub Vec<Estimate>);

impl Skies {
    /// Each band's mean, and the standard deviation of one sky.
    pub fn moments(&self, pair: Pair) -> Vec<(f64, f64)> {
        let rows = Vec::from_iter(self.0.iter().map(|it| it.band_powers().unwrap().cl(pair).unwrap()));
        let (count, column) = (rows.len() as f64, |b: usize| rows.iter().map(move |row| row[b]));
        let moments = |b| {
            let mean = column(b).sum::<f64>() / count;
            (mean, (column(b).map(|cl| (cl - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt())
        };
        (0..rows[0].len()).map(moments).collect()
    }

    /// The share of the estimates that have such a note.
    pub fn share_with(&self, wanted: impl Fn(&Note) -> bool) -> f64 {
        self.0.iter().filter(|it| it.notes().iter().any(&wanted)).count() as f64 / self.0.len() as f64
    }
}
