//! What is stored. Bincode goes by position: no field or variant here may ever move or change.

mod survey;

pub(crate) use survey::{Field, Fields, Name, Survey};

use crate::Error;
use serde::{Deserialize, Serialize};
use sht::{GridKind, Map, Ring, is_missing};
use spectra::{Pair, Potential, Spectrum, WhiteNoise};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Configuration {
    pub seed: u64,
    pub grid: Grid,
    /// C_l for l = 0 to lmax: TT, or TT, EE, BB, TE, EB, TB.
    pub spectrum: Vec<Vec<f64>>,
    /// B_l of T and of polarisation.
    pub beam: Option<(Vec<f64>, Vec<f64>)>,
    pub pixel_window: bool,
    pub noise: f64,
    pub mask: Option<Runs>,
    /// The first and last l of each band.
    pub bands: Option<Vec<(u32, u32)>>,
    pub pseudo: bool,
    pub keep_beam: bool,
    pub remove: Option<Remove>,
    pub statistic: Option<Name>,
}

/// What follows the configuration in version 3. Its presence says that power past lmax is solved for under a mask,
/// and that HEALPix is analysed by the default rule above 2·nside.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Estimation {
    pub weight: Weight,
}

/// What follows that in version 4.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Making<L = Lensing> {
    /// Whether the sums over l are in f32.
    pub single: bool,
    pub lensing: Option<L>,
}

/// A map as runs of equal values, in the order of the pixels.
pub(crate) type Runs = Vec<(u32, f64)>;

/// The level of a pixel that is not observed, since NaN would not equal itself.
const UNOBSERVED: f64 = -1.0;

/// With it, the configuration's own spectrum is the start of the unlensed one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lensing {
    /// TT, EE, BB, TE, EB and TB, and then PP, TP and EP, for l = 0 to the unlensed lmax.
    pub columns: [Vec<f64>; 9],
}

impl Lensing {
    pub fn of(unlensed: &Spectrum, potential: &Potential, lmax: usize) -> Result<Self, Error> {
        let (unlensed, potential) = (unlensed.resized(lmax)?, potential.resized(lmax)?);
        let column = |k: usize| match k.checked_sub(6) {
            Some(k) => canonical([potential.pp(), potential.tp(), potential.ep()][k]),
            None => unlensed.cl(Pair::ALL[k]).map_or_else(|| vec![0.0; lmax + 1], canonical),
        };
        Ok(Self { columns: std::array::from_fn(column) })
    }

    pub fn restore(&self) -> Result<(Spectrum, Potential), Error> {
        let [unlensed @ .., pp, tp, ep] = self.columns.clone();
        Ok((Spectrum::new(Pair::ALL.iter().copied().zip(unlensed))?, Potential::new(pp, Some(tp), Some(ep))?))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Weight {
    Cl,
    Dl,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Grid {
    Ecp(Rectangle),
    EcpWithPoles(Rectangle),
    GaussLegendre(Rectangle),
    Healpix(u32),
    /// Colatitude, pixels and first longitude.
    Rings(Vec<(f64, u32, f64)>),
}

/// Rings, columns and first longitude.
type Rectangle = (u32, u32, f64);

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Remove {
    Monopole,
    Dipole,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub seed: u64,
    pub converged: bool,
    /// 1 or 6 spectra, one after another.
    pub pairs: u32,
    pub cl: Vec<f64>,
    /// Its shape, and its values with the last axis fastest.
    pub statistic: Option<(Vec<u64>, Vec<f64>)>,
}

impl Weight {
    pub fn of(weight: spectra::Weight) -> Result<Self, Error> {
        match weight {
            spectra::Weight::Cl => Ok(Self::Cl),
            spectra::Weight::Dl => Ok(Self::Dl),
            other => Err(Error::Invalid(format!("an ensemble cannot store the weight {other}"))),
        }
    }

    pub fn restore(self) -> spectra::Weight {
        match self {
            Self::Cl => spectra::Weight::Cl,
            Self::Dl => spectra::Weight::Dl,
        }
    }
}

impl Remove {
    pub fn of(what: spectra::Remove) -> Result<Self, Error> {
        match what {
            spectra::Remove::Monopole => Ok(Self::Monopole),
            spectra::Remove::Dipole => Ok(Self::Dipole),
            other => Err(Error::Invalid(format!("an ensemble cannot store the removal of the {other}"))),
        }
    }

    pub fn restore(self) -> spectra::Remove {
        match self {
            Self::Monopole => spectra::Remove::Monopole,
            Self::Dipole => spectra::Remove::Dipole,
        }
    }
}

impl Grid {
    pub fn of(grid: &sht::Grid) -> Self {
        let rings = grid.rings();
        let ring = |ring: &Ring| (ring.colatitude(), ring.pixels() as u32, ring.longitude(0));
        let rectangle = (rings.len() as u32, rings[0].pixels() as u32, rings[0].longitude(0));
        match (grid.kind(), grid.nside()) {
            (GridKind::Ecp, _) => Self::Ecp(rectangle),
            (GridKind::EcpWithPoles, _) => Self::EcpWithPoles(rectangle),
            (GridKind::GaussLegendre, _) => Self::GaussLegendre(rectangle),
            (_, Some(nside)) => Self::Healpix(nside as u32),
            _ => Self::Rings(rings.iter().map(ring).collect()),
        }
    }

    pub fn restore(&self) -> Result<sht::Grid, sht::Error> {
        let shaped = |make: fn(usize) -> Result<sht::Grid, sht::Error>,
                      (rings, columns, first): Rectangle| {
            make(rings as usize)?.with_columns(columns as usize)?.with_first_longitude(first)
        };
        match self {
            Self::Ecp(rectangle) => shaped(sht::Grid::ecp, *rectangle),
            Self::EcpWithPoles(rectangle) => shaped(sht::Grid::ecp_with_poles, *rectangle),
            Self::GaussLegendre(rectangle) => shaped(sht::Grid::gauss_legendre, *rectangle),
            Self::Healpix(nside) => sht::Grid::healpix(*nside as usize),
            Self::Rings(rings) => {
                sht::Grid::from_rings(rings.iter().map(|&(theta, n, phi)| Ring::new(theta, n as usize, phi)))
            }
        }
    }
}

/// Adding zero turns −0 into 0, so that equal values are equal bytes.
pub(crate) fn canonical(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value + 0.0).collect()
}

pub(crate) fn runs(map: &Map) -> Runs {
    let value = |pixel: f64| if is_missing(pixel) { UNOBSERVED } else { pixel + 0.0 };
    let runs = map.as_slice().chunk_by(|&a, &b| value(a) == value(b));
    runs.flat_map(|run| run.chunks(u32::MAX as usize)).map(|run| (run.len() as u32, value(run[0]))).collect()
}

pub(crate) fn pixels(runs: &Runs) -> u64 {
    runs.iter().map(|run| u64::from(run.0)).sum()
}

pub(crate) fn weights(runs: &[(u32, f64)]) -> impl Iterator<Item = f64> {
    runs.iter().flat_map(|&(count, weight)| std::iter::repeat_n(weight, count as usize))
}

fn map(values: impl Iterator<Item = f64>, grid: &sht::Grid) -> Result<Map, Error> {
    let mut map = Map::zeros(grid)?;
    map.as_mut_slice().iter_mut().zip(values).for_each(|(to, from)| *to = from);
    Ok(map)
}

pub(crate) fn mask(runs: &[(u32, f64)], grid: &sht::Grid) -> Result<spectra::Mask, Error> {
    Ok(spectra::Mask::new(map(weights(runs), grid)?)?)
}

/// The noise of these `maps`, or with none of this `level`.
pub(crate) fn noise(level: f64, maps: &[Runs], grid: &sht::Grid) -> Result<WhiteNoise, Error> {
    let known = |level| if level == UNOBSERVED { f64::NAN } else { level };
    let maps = maps.iter().map(|runs| map(weights(runs).map(known), grid)).collect::<Result<Vec<_>, _>>()?;
    Ok(if maps.is_empty() { WhiteNoise::uniform(level) } else { WhiteNoise::from_maps(maps) }?)
}

pub(crate) fn limits(bands: &[spectra::Band]) -> Vec<(u32, u32)> {
    bands.iter().map(|band| (band.first() as u32, band.last() as u32)).collect()
}

/// Whether two masks differ only as a taper's rounding does between releases and between machines.
pub(crate) fn are_close(ours: &Runs, theirs: &Runs) -> bool {
    // A narrow taper magnifies the rounding of a distance.
    let rounding = 1e-9 * ours.iter().fold(0.0, |most, run| run.1.max(most));
    pixels(ours) == pixels(theirs)
        && weights(ours).zip(weights(theirs)).all(|(a, b)| (a - b).abs() <= rounding)
}
