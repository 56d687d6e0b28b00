//! Where the pixels are.

use crate::{Error, MAX_LMAX, error::in_range};
use std::f64::consts::{PI, TAU};
use std::{fmt, sync::Arc};

const MAX_RINGS: usize = 65_536;
const MAX_COLUMNS: usize = 1 << 20;
const MAX_NSIDE: usize = 8192;

/// A parallel of equally spaced pixels. Angles are in radians.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ring {
    colatitude: f64,
    pixels: usize,
    first_longitude: f64,
    pixel_area: f64,
}

impl Ring {
    /// A ring for [`Grid::from_rings`], which checks it.
    pub fn new(colatitude: f64, pixels: usize, first_longitude: f64) -> Self {
        Self { colatitude, pixels, first_longitude, pixel_area: 0.0 }
    }

    /// θ, from 0 at the north pole to π.
    pub fn colatitude(&self) -> f64 {
        self.colatitude
    }

    /// How many pixels the ring has.
    pub fn pixels(&self) -> usize {
        self.pixels
    }

    /// φ of the centre of pixel `k`.
    pub fn longitude(&self, k: usize) -> f64 {
        self.first_longitude + TAU * k as f64 / self.pixels as f64
    }

    /// The solid angle of one pixel, in steradians, for a ring of a [`Grid`]. A grid's sum to 4π if it covers
    /// the sphere.
    pub fn pixel_area(&self) -> f64 {
        self.pixel_area
    }
}

/// The family that a [`Grid`] belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GridKind {
    /// Equidistant cylindrical: θ_j = (j + ½)π/N.
    Ecp,
    /// Equidistant cylindrical with a ring on each pole: θ_j = jπ/(N − 1).
    EcpWithPoles,
    /// Rings at the zeros of P_N(cos θ).
    GaussLegendre,
    /// HEALPix, in RING order.
    Healpix,
    /// Any rings, from [`Grid::from_rings`].
    Rings,
}

/// Rings of pixels on the sphere. Cheap to clone.
///
/// Constructors fail past the limits: 65 536 rings, 2²⁰ pixels a ring, nside 8192.
///
/// ```
/// use sht::Grid;
/// assert_eq!(Grid::ecp(2048)?.max_lmax(), 2047);
/// assert_eq!(Grid::ecp_with_poles(181)?.columns(), Some(360));
/// assert_eq!(Grid::healpix(32)?.pixels(), 12288);
/// # Ok::<(), sht::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Grid {
    kind: GridKind,
    pixels: usize,
    rings: Arc<[Ring]>,
}

impl Grid {
    /// The paper's grid: `rings` × 2·`rings` pixels, north first, from φ = 0.
    pub fn ecp(rings: usize) -> Result<Self, Error> {
        in_range("the number of rings", rings, 1, MAX_RINGS)?;
        let ring = |j| Ring::new((j as f64 + 0.5) * PI / rings as f64, 2 * rings, 0.0);
        Ok(Self::with_band_areas(GridKind::Ecp, (0..rings).map(ring).collect()))
    }

    /// The ECP with a ring on each pole, and square pixels: `rings` × 2(`rings` − 1).
    pub fn ecp_with_poles(rings: usize) -> Result<Self, Error> {
        in_range("the number of rings", rings, 2, MAX_RINGS)?;
        let ring = |j| Ring::new(PI * (j as f64 / (rings - 1) as f64), 2 * (rings - 1), 0.0);
        Ok(Self::with_band_areas(GridKind::EcpWithPoles, (0..rings).map(ring).collect()))
    }

    /// `rings` × 2·`rings` pixels at the Gauss–Legendre nodes. A pixel's area is its quadrature weight.
    pub fn gauss_legendre(rings: usize) -> Result<Self, Error> {
        in_range("the number of rings", rings, 1, MAX_RINGS)?;
        let ring = |(theta, weight): (f64, f64)| Ring {
            pixel_area: weight * PI / rings as f64,
            ..Ring::new(theta, 2 * rings, 0.0)
        };
        Ok(Self::new(
            GridKind::GaussLegendre,
            legendre::gauss_legendre(rings).into_iter().map(ring).collect(),
        ))
    }

    /// HEALPix in RING order, with 12·`nside`² pixels. `nside` need not be a power of two.
    pub fn healpix(nside: usize) -> Result<Self, Error> {
        in_range("nside", nside, 1, MAX_NSIDE)?;
        let n = nside as f64;
        let ring = |j: usize| {
            let i = j.min(4 * nside - j);
            let theta = if i < nside {
                2.0 * (i as f64 / (6f64.sqrt() * n)).asin()
            } else {
                (2.0 * (2 * nside - i) as f64 / (3.0 * n)).acos()
            };
            let pixels = 4 * i.min(nside);
            let shifted = i < nside || (i - nside).is_multiple_of(2);
            Ring {
                colatitude: if i == j { theta } else { PI - theta },
                pixels,
                first_longitude: if shifted { PI / pixels as f64 } else { 0.0 },
                pixel_area: PI / (3.0 * n * n),
            }
        };
        Ok(Self::new(GridKind::Healpix, (1..4 * nside).map(ring).collect()))
    }

    /// Any rings, in any order, which maps then follow. Rings that mirror each other cost as much as one.
    ///
    /// A ring's area reaches half way to its neighbours, or to the pole. Where a space is over four times as wide as
    /// those near it, the rings leave that part of the sphere out, and the last keeps its own width.
    ///
    /// Fails if a colatitude is outside [0, π], a longitude is not finite, or a ring is empty.
    pub fn from_rings(rings: impl IntoIterator<Item = Ring>) -> Result<Self, Error> {
        let rings: Vec<Ring> = rings.into_iter().take(MAX_RINGS + 1).collect();
        in_range("the number of rings", rings.len(), 1, MAX_RINGS)?;
        for (j, ring) in rings.iter().enumerate() {
            in_range("the number of pixels in a ring", ring.pixels, 1, MAX_COLUMNS)?;
            if !(0.0..=PI).contains(&ring.colatitude) || !ring.first_longitude.is_finite() {
                return Err(Error::Invalid(format!(
                    "ring {j} has colatitude {} and first longitude {}: they must be from 0 to π, and finite",
                    ring.colatitude, ring.first_longitude
                )));
            }
        }
        Ok(Self::with_band_areas(GridKind::Rings, rings))
    }

    /// The same rings with `columns` pixels each. Fails if the grid is not rectangular.
    pub fn with_columns(&self, columns: usize) -> Result<Self, Error> {
        in_range("the number of columns", columns, 1, MAX_COLUMNS)?;
        self.reshaped(|ring| Ring {
            pixels: columns,
            pixel_area: ring.pixel_area * (ring.pixels as f64 / columns as f64),
            ..ring
        })
    }

    /// The same rings, starting at φ = `radians`. Fails if the grid is not rectangular.
    pub fn with_first_longitude(&self, radians: f64) -> Result<Self, Error> {
        if !radians.is_finite() {
            return Err(Error::Invalid(format!("the first longitude is {radians}, but must be finite")));
        }
        self.reshaped(|ring| Ring { first_longitude: radians, ..ring })
    }

    /// The grid's family.
    pub fn kind(&self) -> GridKind {
        self.kind
    }

    /// The rings, in the order that maps store them.
    pub fn rings(&self) -> &[Ring] {
        &self.rings
    }

    /// How many pixels a map has.
    pub fn pixels(&self) -> usize {
        self.pixels
    }

    /// The pixels in each ring of a rectangular grid: the two ECPs and Gauss–Legendre.
    pub fn columns(&self) -> Option<usize> {
        let rectangular = !matches!(self.kind, GridKind::Healpix | GridKind::Rings);
        rectangular.then(|| self.rings[0].pixels)
    }

    /// The resolution of a HEALPix grid.
    pub fn nside(&self) -> Option<usize> {
        (self.kind == GridKind::Healpix).then(|| self.rings.len().div_ceil(4))
    }

    /// The largest lmax that the grid determines: rings − 1 (rings − 2 with poles) if there are columns
    /// enough, and 2·nside on HEALPix. For [`GridKind::Rings`] it is only an upper bound.
    pub fn max_lmax(&self) -> usize {
        let widest = self.rings.iter().map(Ring::pixels).max().unwrap_or(1);
        let lmax = self.nside().map_or(self.meridian_lmax().min((widest - 1) / 2), |nside| 2 * nside);
        lmax.min(MAX_LMAX)
    }

    /// The largest lmax that the rings determine, however few pixels each has.
    pub(crate) fn meridian_lmax(&self) -> usize {
        self.rings.len() - 1 - usize::from(self.kind == GridKind::EcpWithPoles)
    }

    fn new(kind: GridKind, rings: Vec<Ring>) -> Self {
        Self { kind, pixels: rings.iter().map(Ring::pixels).sum(), rings: rings.into() }
    }

    /// Gives each colatitude its band, which the pixels there share.
    fn with_band_areas(kind: GridKind, mut rings: Vec<Ring>) -> Self {
        let edges = crate::bands::of_rings(kind, &rings);
        let mut sorted: Vec<_> = rings.iter_mut().zip(edges).collect();
        sorted.sort_by(|a, b| a.0.colatitude.total_cmp(&b.0.colatitude));
        for band in sorted.chunk_by_mut(|a, b| a.0.colatitude == b.0.colatitude) {
            let (top, bottom) = band[0].1;
            let area = 2.0 * TAU * ((bottom + top) / 2.0).sin() * ((bottom - top) / 2.0).sin();
            let pixels: usize = band.iter().map(|(ring, _)| ring.pixels).sum();
            band.iter_mut().for_each(|(ring, _)| ring.pixel_area = area / pixels as f64);
        }
        Self::new(kind, rings)
    }

    fn reshaped(&self, change: impl Fn(Ring) -> Ring) -> Result<Self, Error> {
        self.columns().ok_or_else(|| Error::mismatch("a rectangular grid", self))?;
        Ok(Self::new(self.kind, self.rings.iter().copied().map(change).collect()))
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rings, first) = (self.rings.len(), self.rings[0]);
        match self.kind {
            GridKind::Healpix => return write!(f, "HEALPix nside {}", rings.div_ceil(4)),
            GridKind::Rings => return write!(f, "{rings} rings with {} pixels", self.pixels),
            GridKind::Ecp => write!(f, "ECP {rings} × {}", first.pixels)?,
            GridKind::EcpWithPoles => write!(f, "ECP {rings} × {} with poles", first.pixels)?,
            GridKind::GaussLegendre => write!(f, "Gauss–Legendre {rings} × {}", first.pixels)?,
        }
        if first.first_longitude != 0.0 {
            write!(f, " from longitude {}", crate::Angle::from_radians(first.first_longitude))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Grid({self})")
    }
}
