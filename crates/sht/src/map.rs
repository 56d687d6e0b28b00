//! One field's pixels, with their grid.

use crate::{Error, Grid, Real, Ring};
use ndarray::ArrayView2;
use runtime::internal::zeroed;

/// One real field on a [`Grid`]: ring after ring, each eastward. NaN marks a missing pixel.
///
/// ```
/// use sht::{Grid, Map};
/// let map: Map = Map::from_fn(&Grid::ecp(4)?, |theta, _phi| theta.cos())?;
/// assert_eq!(map.as_array().unwrap().dim(), (4, 8));
/// # Ok::<(), sht::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Map<T: Real = f64> {
    grid: Grid,
    values: Vec<T>,
}

impl<T: Real> Map<T> {
    /// All zero. Fails for want of memory.
    pub fn zeros(grid: &Grid) -> Result<Self, Error> {
        Ok(Self { grid: grid.clone(), values: zeroed(grid.pixels()).map_err(Error::runtime)? })
    }

    /// Takes pixels in the grid's order. Fails if their number is not the grid's.
    pub fn from_vec(grid: &Grid, values: Vec<T>) -> Result<Self, Error> {
        if values.len() != grid.pixels() {
            return Err(Error::mismatch(format!("{} pixels for {grid}", grid.pixels()), values.len()));
        }
        Ok(Self { grid: grid.clone(), values })
    }

    /// Samples `value(θ, φ)`, in radians, at the pixel centres. Fails for want of memory.
    pub fn from_fn(grid: &Grid, mut value: impl FnMut(f64, f64) -> T) -> Result<Self, Error> {
        let mut map = Self::zeros(grid)?;
        for (ring, pixels) in map.rings_mut() {
            for (k, pixel) in pixels.iter_mut().enumerate() {
                *pixel = value(ring.colatitude(), ring.longitude(k));
            }
        }
        Ok(map)
    }

    /// Where the pixels are.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// Each ring with its pixels.
    pub fn rings(&self) -> impl Iterator<Item = (&Ring, &[T])> + Send {
        let mut rest = self.values.as_slice();
        self.grid.rings().iter().filter_map(move |ring| Some((ring, rest.split_off(..ring.pixels())?)))
    }

    /// [`Map::rings`], to write.
    pub fn rings_mut(&mut self) -> impl Iterator<Item = (&Ring, &mut [T])> + Send {
        let mut rest = self.values.as_mut_slice();
        self.grid.rings().iter().filter_map(move |ring| Some((ring, rest.split_off_mut(..ring.pixels())?)))
    }

    /// All pixels.
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// [`Map::as_slice`], to write.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The pixels as rings × columns, or `None` if the grid is not rectangular.
    pub fn as_array(&self) -> Option<ArrayView2<'_, T>> {
        ArrayView2::from_shape((self.grid.rings().len(), self.grid.columns()?), &self.values).ok()
    }

    /// Gives up the pixels without a copy.
    pub fn into_vec(self) -> Vec<T> {
        self.values
    }

    /// A copy in another precision. Fails for want of memory.
    pub fn cast<U: Real>(&self) -> Result<Map<U>, Error> {
        let mut cast = Map::zeros(&self.grid)?;
        cast.values.iter_mut().zip(&self.values).for_each(|(to, from)| *to = U::from_f64(from.to_f64()));
        Ok(cast)
    }
}
