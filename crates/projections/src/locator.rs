//! Between directions and the pixels of a grid.

use crate::{Error, local::Field, parallels::Parallels};
use sht::{Grid, Map, Real};
use std::f64::consts::{PI, TAU};

/// Finds pixels and values by direction, on any grid. Angles are in radians.
///
/// ```
/// use projections::Locator;
/// use sht::{Grid, Map};
///
/// let grid = Grid::healpix(64)?;
/// let locator = Locator::new(&grid);
/// let (theta, phi) = locator.direction(1000).unwrap();
/// assert_eq!(locator.pixel(theta, phi)?, 1000);
///
/// let map: Map = Map::from_fn(&grid, |theta, _phi| theta.cos())?;
/// assert!((locator.interpolate(&map, 1.0, 2.0)? - 1f64.cos()).abs() < 1e-4);
/// # Ok::<(), projections::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Locator {
    grid: Grid,
    parallels: Parallels,
    /// Each ring's first pixel, in the grid's order.
    starts: Vec<usize>,
}

impl Locator {
    /// Takes time in proportion to the number of rings: keep it for many look-ups.
    pub fn new(grid: &Grid) -> Self {
        let parallels = Parallels::of_grid(grid);
        let mut starts: Vec<usize> = parallels.as_slice().iter().map(|parallel| parallel.start).collect();
        starts.sort_unstable();
        Self { grid: grid.clone(), parallels, starts }
    }

    /// (θ, φ) of a pixel's centre, with φ in [0, 2π), or `None` past the last pixel.
    pub fn direction(&self, pixel: usize) -> Option<(f64, f64)> {
        let index = (pixel < self.grid.pixels()).then(|| self.starts.partition_point(|&s| s <= pixel) - 1)?;
        let ring = &self.grid.rings()[index];
        Some((ring.colatitude(), ring.longitude(pixel - self.starts[index]).rem_euclid(TAU) % TAU))
    }

    /// The index of the pixel that holds a direction: by HEALPix's own edges there, and elsewhere the
    /// nearest pixel of the nearest ring. Fails unless θ is in [0, π] and φ is finite.
    pub fn pixel(&self, theta: f64, phi: f64) -> Result<usize, Error> {
        check_direction(theta, phi)?;
        Ok(self.parallels.at(theta).pixel(phi))
    }

    /// A scalar map's value in a direction, by [`Sampling::Bilinear`](crate::Sampling::Bilinear); NaN in a
    /// missing pixel. Fails as [`Locator::pixel`] does, or if the map is on another grid.
    pub fn interpolate<T: Real>(&self, map: &Map<T>, theta: f64, phi: f64) -> Result<f64, Error> {
        check_direction(theta, phi)?;
        // A clone shares its rings, which spares comparing them at every look-up.
        if !std::ptr::eq(map.grid().rings(), self.grid.rings()) && *map.grid() != self.grid {
            return Err(Error::Invalid(format!("expected a map on {}, but got {}", self.grid, map.grid())));
        }
        Ok(Field::new(&self.parallels, &[map.as_slice()]).bilinear(&self.parallels.at(theta), phi).re)
    }
}

fn check_direction(theta: f64, phi: f64) -> Result<(), Error> {
    if (0.0..=PI).contains(&theta) && phi.is_finite() {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "θ = {theta}, φ = {phi} is no direction: θ must be from 0 to π, and φ finite"
    )))
}
