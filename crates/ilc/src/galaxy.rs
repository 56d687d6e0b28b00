//! A toy Galaxy: dust and synchrotron.
//!
//! Each is a smooth brightness × (1 + a Gaussian texture) in I, and the brightness × a Gaussian spin-2 texture in Q
//! and U. The brightness is an envelope in latitude and longitude × a lognormal field × the emission law, whose index
//! varies. It is cut at [`SMOOTH_LMAX`], so each coefficient of the product is a finite sum, which no lmax changes.

use crate::emission::{DustLaw, check_frequency, thermodynamic};
use crate::error::Result;
use sht::{Alm, Grid, Map, Transform, Workers};
use spectra::{Pair, Simulation, Spectrum};

const SMOOTH_LMAX: usize = 96;

/// Of the lognormal field and the index.
const PATCHES_LMAX: usize = 16;

/// The Gaussian half width of the thin disc, in sin b.
const DISC: f64 = 0.07;

struct Emitter {
    seed: u64,
    /// In Rayleigh–Jeans µK at the law's own frequency: at the poles, and of the thin disc toward the centre.
    poles: f64,
    disc: f64,
    /// The index's mean and rms.
    index: (f64, f64),
    /// The Rayleigh–Jeans temperature for a frequency and an index.
    law: fn(f64, f64) -> f64,
    /// The rms of Q and U over the brightness, roughly.
    polarised: f64,
}

const EMITTERS: [Emitter; 2] = [
    Emitter {
        seed: 0x6475_7374,
        poles: 12.0,
        disc: 1500.0,
        index: (1.54, 0.05),
        law: |ghz, index| DustLaw { index, ..DustLaw::default() }.antenna(ghz),
        polarised: 0.05,
    },
    Emitter {
        seed: 0x7379_6e63,
        poles: 25.0,
        disc: 1200.0,
        index: (-3.1, 0.1),
        law: |ghz, index| (ghz / 30.0).powf(index),
        polarised: 0.12,
    },
];

/// The coefficients of a toy Galaxy in Galactic coordinates, in thermodynamic µK: T, or with `pol` T, E, B.
///
/// It is one fixed sky, whatever `lmax` is. It has about the real one's brightness and none of its features.
/// Fails if the frequency or lmax is out of range, or for want of memory.
pub fn galaxy(ghz: f64, lmax: usize, pol: bool, workers: &Workers) -> Result<Vec<Alm>> {
    check_frequency(ghz)?;
    Alm::count(lmax, lmax)?;
    // Textures up to `reach` contribute, and Gauss–Legendre rings integrate their products exactly.
    let reach = lmax + SMOOTH_LMAX;
    let grid = Grid::gauss_legendre((reach + 1).next_multiple_of(32))?;
    let plan = |lmax| Transform::builder(&grid, lmax).workers(workers).build();
    let mut sky = Vec::new();
    for emitter in &EMITTERS {
        let brightness = plan(SMOOTH_LMAX)?.synthesis(&emitter.brightness(ghz, workers)?)?;
        let mut maps = plan(reach)?.sky_synthesis(&emitter.texture(reach, pol, workers)?)?;
        for (field, map) in maps.iter_mut().enumerate() {
            let pixels = map.as_mut_slice().iter_mut().zip(brightness.as_slice());
            pixels.for_each(|(pixel, brightness)| *pixel = brightness * (f64::from(field == 0) + *pixel));
        }
        for (map, earlier) in maps.iter_mut().zip(&sky) {
            map.as_mut_slice().iter_mut().zip(Map::as_slice(earlier)).for_each(|(sum, value)| *sum += value);
        }
        sky = maps;
    }
    Ok(plan(lmax)?.sky_analysis(&sky)?.0)
}

impl Emitter {
    fn brightness(&self, ghz: f64, workers: &Workers) -> Result<Alm> {
        let grid = Grid::gauss_legendre(SMOOTH_LMAX + 32)?;
        let plan = |lmax| Transform::builder(&grid, lmax).workers(workers).build();
        let shape = |l: usize| if l == 0 { 0.0 } else { (l as f64 + 2.0).powi(-3) };
        let variance: f64 = (0..=PATCHES_LMAX).map(|l| (2 * l + 1) as f64 * shape(l)).sum::<f64>()
            / (4.0 * std::f64::consts::PI);
        let unit = Spectrum::new([(Pair::TT, (0..=PATCHES_LMAX).map(|l| shape(l) / variance).collect())])?;
        let patches = Simulation::builder(&unit, PATCHES_LMAX, self.seed).workers(workers).build()?;
        let [clouds, index]: [Vec<Map>; 2] =
            [patches.maps(&plan(PATCHES_LMAX)?, 1)?, patches.maps(&plan(PATCHES_LMAX)?, 2)?];

        let mut map = Map::from_fn(&grid, |theta, phi| {
            let (height, inward) = (theta.cos(), theta.sin() * phi.cos());
            // A slab, whose depth goes as 1/|sin b|, and a thin disc that is brightest toward the centre.
            let slab = self.poles / height.hypot(0.15);
            slab + self.disc * (-0.5 * (height / DISC).powi(2) + 1.2 * (inward - 1.0)).exp()
        })?;
        for (pixel, (cloud, index)) in
            map.as_mut_slice().iter_mut().zip(clouds[0].as_slice().iter().zip(index[0].as_slice()))
        {
            *pixel *= (0.5 * cloud).exp()
                * (self.law)(ghz, self.index.0 + self.index.1 * index)
                * thermodynamic(ghz);
        }
        Ok(plan(SMOOTH_LMAX)?.analysis(&map)?)
    }

    fn texture(&self, lmax: usize, pol: bool, workers: &Workers) -> Result<Vec<Alm>> {
        // 24·(l + 10)^−2.6 has a variance near 1. EE is twice BB, as Planck found of the dust.
        let power = |variance: f64| {
            Vec::from_iter(
                (0..=lmax).map(|l| if l < 2 { 0.0 } else { variance * 24.0 * (l as f64 + 10.0).powf(-2.6) }),
            )
        };
        let bb = self.polarised.powi(2) * 2.0 / 3.0;
        let spectrum =
            Spectrum::new([(Pair::TT, power(0.06)), (Pair::EE, power(2.0 * bb)), (Pair::BB, power(bb))])?;
        Ok(Simulation::builder(&spectrum, lmax, self.seed).pol(pol).workers(workers).build()?.alm(0)?)
    }
}
