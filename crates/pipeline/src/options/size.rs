//! A grid's size, in any of the ways that people give it.

use crate::error::{Error, Result, refuse_unused};
use data::{internal::option, message};
use runtime::internal::byte_size;
use sht::{Angle, Grid};
use std::f64::consts::PI;

/// The paper's map, with pixels of about 5′.
const DEFAULT_RINGS: usize = 2048;

/// The size of a grid or an image: by its rings, its pixels' size or its nside.
///
/// ```
/// let grid = pipeline::GridSize::new().resolution(pipeline::degrees(1.0)).poles(true).grid()?;
/// assert_eq!((grid.rings().len(), grid.columns()), (181, Some(360)));
/// # Ok::<(), pipeline::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct GridSize {
    pub(crate) rings: Option<usize>,
    pub(crate) resolution: Option<Angle>,
    pub(crate) nside: Option<usize>,
    pub(crate) poles: bool,
    pub(crate) columns: Option<usize>,
}

impl GridSize {
    /// Nothing chosen.
    pub fn new() -> Self {
        Self::default()
    }

    optional! {
        /// An ECP of so many rings, or an image of so many rows.
        rings: usize;
        /// The grid whose pixels are nearest to this size. For HEALPix, nside is a power of two.
        resolution: Angle;
        /// A HEALPix grid.
        nside: usize;
        /// Pixels in each ring of an ECP or row of an image. The default makes them square.
        columns: usize;
    }

    plain! {
        /// Whether the ECP's first and last rings are on the poles.
        poles: bool;
    }

    /// The grid that was asked for, or the paper's ECP of 2048 rings. Fails if the choices contradict each other,
    /// or past a grid's limits.
    pub fn grid(&self) -> Result<Grid> {
        let Some(nside) = self.nside else { return self.ecp(DEFAULT_RINGS) };
        self.healpix().and_then(|_| healpix(nside))
    }

    /// The ECP that was asked for, or else the one with `steps` pixels from pole to pole.
    pub(crate) fn ecp(&self, steps: usize) -> Result<Grid> {
        let rings = self.rings.unwrap_or(self.steps()?.unwrap_or(steps).saturating_add(self.poles.into()));
        let grid = if self.poles { Grid::ecp_with_poles(rings) } else { Grid::ecp(rings) };
        let grid = grid.and_then(|grid| self.columns.map_or(Ok(grid.clone()), |n| grid.with_columns(n)));
        sized(grid, rings as f64 * self.columns.map_or(2.0 * rings as f64, |columns| columns as f64))
    }

    /// The HEALPix grid that was asked for, if any.
    pub(crate) fn healpix(&self) -> Result<Option<Grid>> {
        let others =
            [("rings", self.rings.is_some()), ("poles", self.poles), ("columns", self.columns.is_some())];
        refuse_unused(
            &others,
            message!["HEALPix is sized by ", option("nside"), " or ", option("resolution")],
        )?;
        self.steps()?;
        let nearest = |angle: Angle| ((PI / 3.0).sqrt() / angle.radians()).log2().round().exp2().max(1.0);
        self.nside.or(self.resolution.map(|angle| nearest(angle) as usize)).map(healpix).transpose()
    }

    /// How many pixels of the resolution reach from pole to pole.
    pub(crate) fn steps(&self) -> Result<Option<usize>> {
        let Some(angle) = self.resolution else { return Ok(None) };
        refuse_unused(&[("resolution", self.rings.or(self.nside).is_some())], "the size is given already")?;
        if angle.radians() > 0.0 {
            return Ok(Some((PI / angle.radians()).round().max(1.0) as usize));
        }
        Err(Error::Options(message![option("resolution"), format!(" is {angle}, but must be above 0")]))
    }
}

fn healpix(nside: usize) -> Result<Grid> {
    sized(Grid::healpix(nside), 12.0 * (nside as f64).powi(2))
}

/// Adds the size of one map to the refusal of a large grid.
fn sized(grid: Result<Grid, sht::Error>, pixels: f64) -> Result<Grid> {
    match grid {
        Err(error @ sht::Error::OutOfRange { value, max, .. }) if value > max => Err(Error::Invalid(
            format!("{error}; one such map would need {} of memory", byte_size(8.0 * pixels)).into(),
        )),
        other => Ok(other?),
    }
}
