//! Discs and boxes on the sky, and the masks that hide or keep them.

use super::Mask;
use crate::Error;
use runtime::internal::checkpoint;
use sht::{Angle, Grid, Map, Ring};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Radians by which a pixel's centre may lie outside an edge and still count, however it rounds.
const MARGIN: f64 = 1e-12;

/// The sky within a radius of a direction.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Disc {
    longitude: Angle,
    latitude: Angle,
    radius: Angle,
}

/// A part of the sky, in the coordinates of the maps that it will mask. It holds the pixels whose centres are in it.
///
/// ```
/// use {sht::{Angle, Grid}, spectra::{Disc, Mask, Region}};
/// let (grid, degrees) = (Grid::healpix(64)?, Angle::from_degrees);
/// let sources = Region::discs([Disc::new(degrees(184.6), degrees(-5.8), degrees(2.0))])?;
/// let field = Region::between([degrees(150.0), degrees(240.0)], [degrees(-30.0), degrees(30.0)])?;
/// let mask = Mask::keeping(&grid, &field)?.times(&Mask::hiding(&grid, &sources)?)?;
/// assert!((mask.sky_fraction() - 0.125).abs() < 0.003);
/// # Ok::<(), spectra::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Region(Shape);

#[derive(Debug, Clone, PartialEq)]
enum Shape {
    Discs(Vec<Disc>),
    /// In radians: the western edge, the width, and the least and greatest colatitude.
    Box {
        west: f64,
        width: f64,
        thetas: [f64; 2],
    },
}

/// A ring, with its weights.
type Row<'a> = (&'a Ring, &'a mut [f64]);

impl Disc {
    /// A disc for [`Region::discs`], which checks it.
    pub fn new(longitude: Angle, latitude: Angle, radius: Angle) -> Self {
        Self { longitude, latitude, radius }
    }

    /// Sets its pixels to `value`, in `rows` that run from the north.
    fn paint(&self, rows: &mut [Row], value: f64) {
        let (theta, phi) = ((FRAC_PI_2 - self.latitude.radians()).clamp(0.0, PI), self.longitude.radians());
        let radius = (self.radius.radians() + MARGIN).min(PI);
        // hav d = hav Δθ + sin θ sin θ′ hav Δφ keeps its precision for the smallest discs.
        let hav = |angle: f64| (angle / 2.0).sin().powi(2);
        let terms = |ring: &Ring| (hav(ring.colatitude() - theta), ring.colatitude().sin() * theta.sin());
        let within = |rows: &[Row], reach: f64| {
            rows.partition_point(|row| row.0.colatitude() < theta - reach)
                ..rows.partition_point(|row| row.0.colatitude() <= theta + reach)
        };
        let (near, mut painted) = (within(rows, radius), false);
        for row in &mut rows[near] {
            let (across, along) = terms(row.0);
            let room = (hav(radius) - across).max(0.0);
            let half = if room >= along || radius == PI { PI } else { 2.0 * (room / along).sqrt().asin() };
            painted |= paint_arc(row, phi - half, 2.0 * half, value);
        }
        if painted {
            return;
        }
        // The nearest centre is no farther than the nearest on one ring beside the source.
        let nearest = |index: usize| {
            let ring = rows[index].0;
            let k = (place(ring, phi).round() as usize) % ring.pixels();
            let (across, along) = terms(ring);
            (across + along * hav(ring.longitude(k) - phi), index, k)
        };
        let beside = nearest(within(rows, 0.0).start.min(rows.len() - 1));
        let others = within(rows, 2.0 * beside.0.min(1.0).sqrt().asin()).map(nearest);
        let (_, index, k) = others.fold(beside, |best, other| if other.0 < best.0 { other } else { best });
        rows[index].1[k] = value;
    }
}

impl Region {
    /// Any discs, such as those about a catalogue's sources. One too small to hold a pixel's centre takes the nearest.
    ///
    /// Fails unless longitudes are finite, latitudes within ±90°, and radii from 0 to 180°.
    pub fn discs(discs: impl IntoIterator<Item = Disc>) -> Result<Self, Error> {
        let discs = Vec::from_iter(discs);
        for (index, Disc { longitude, latitude, radius }) in discs.iter().enumerate() {
            if !(is_direction(*longitude, *latitude) && (0.0..=PI + MARGIN).contains(&radius.radians())) {
                return Err(Error::Invalid(format!(
                    "disc {index} has longitude {longitude}, latitude {latitude} and radius {radius}, but they must \
                     be finite, from -90 to 90deg, and from 0 to 180deg"
                )));
            }
        }
        Ok(Self(Shape::Discs(discs)))
    }

    /// The box that runs from the first longitude up to the second, through 0° if need be, and between two latitudes.
    ///
    /// Fails unless the longitudes are finite and differ, and the latitudes rise within ±90°.
    pub fn between([west, east]: [Angle; 2], [south, north]: [Angle; 2]) -> Result<Self, Error> {
        let rises = south.radians() < north.radians();
        if !(is_direction(west, south) && is_direction(east, north) && rises && west != east) {
            return Err(Error::Invalid(format!(
                "the box has longitudes {west} to {east} and latitudes {south} to {north}, but longitudes must be \
                 finite and differ, and latitudes must rise within -90 to 90deg"
            )));
        }
        let span = east.radians() - west.radians();
        let width = if span.abs() >= TAU - MARGIN { TAU } else { span.rem_euclid(TAU) };
        let thetas = [north, south].map(|latitude| FRAC_PI_2 - latitude.radians());
        Ok(Self(Shape::Box { west: west.radians(), width, thetas }))
    }

    /// `inside` in the region, and 1 − `inside` elsewhere.
    fn mask(&self, grid: &Grid, inside: f64) -> Result<Mask, Error> {
        let mut map = Map::zeros(grid)?;
        map.as_mut_slice().fill(1.0 - inside);
        let mut rows = Vec::from_iter(map.rings_mut());
        rows.sort_by(|a, b| a.0.colatitude().total_cmp(&b.0.colatitude()));
        match self.0 {
            Shape::Discs(ref discs) => {
                for disc in discs {
                    checkpoint()?;
                    disc.paint(&mut rows, inside);
                }
            }
            Shape::Box { west, width, thetas: [top, bottom] } => {
                let crossed = |row: &&mut Row| (top - MARGIN..=bottom + MARGIN).contains(&row.0.colatitude());
                for row in rows.iter_mut().filter(crossed) {
                    paint_arc(row, west - MARGIN, width + 2.0 * MARGIN, inside);
                }
            }
        }
        Mask::new(map)
    }
}

impl Mask {
    /// 0 in the region, and 1 elsewhere. Fails if nothing is left.
    pub fn hiding(grid: &Grid, region: &Region) -> Result<Self, Error> {
        region.mask(grid, 0.0)
    }

    /// 1 in the region, and 0 elsewhere. Fails if nothing is left.
    pub fn keeping(grid: &Grid, region: &Region) -> Result<Self, Error> {
        region.mask(grid, 1.0)
    }
}

fn is_direction(longitude: Angle, latitude: Angle) -> bool {
    longitude.radians().is_finite() && latitude.radians().abs() <= FRAC_PI_2 + MARGIN
}

/// Where φ is on a ring, in pixels after its first.
fn place(ring: &Ring, phi: f64) -> f64 {
    (phi - ring.longitude(0)).rem_euclid(TAU) / TAU * ring.pixels() as f64
}

/// Sets the pixels from the longitude `west` over `width`, and says whether there were any.
fn paint_arc((ring, weights): &mut Row, west: f64, width: f64, value: f64) -> bool {
    let (count, start) = (ring.pixels(), place(ring, west));
    let (first, last) = (start.ceil() as usize, (start + width / TAU * count as f64).floor() as usize);
    let end = if width >= TAU { first + count } else { last + 1 };
    (first..end).for_each(|k| weights[k % count] = value);
    first < end
}
