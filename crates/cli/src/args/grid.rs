//! GRID: where the pixels are.

use super::{positive, positive_angle};
use anyhow::{Result, bail};
use clap::Args;
use sht::{Angle, Grid};
use std::f64::consts::PI;

/// The paper's map, with pixels of about 5′.
const DEFAULT_RINGS: usize = 2048;

#[derive(Debug, Args)]
#[command(next_help_heading = "Grid")]
pub struct GridArgs {
    /// An equidistant cylindrical (ECP) grid of N rings and 2N columns
    #[arg(long, value_name = "N", value_parser = positive, group = "size")]
    pub rings: Option<usize>,
    /// The grid whose pixels are nearest to this size: 5arcmin, 0.5deg, ...
    #[arg(long, value_name = "ANGLE", value_parser = positive_angle, allow_hyphen_values = true, group = "size")]
    pub resolution: Option<Angle>,
    /// A HEALPix grid
    #[arg(long, value_name = "N", value_parser = positive, group = "size")]
    pub nside: Option<usize>,
    /// Put the ECP's first and last rings on the poles
    #[arg(long, conflicts_with = "nside")]
    pub poles: bool,
    /// Pixels in each ring of the ECP [default: as many as make them square]
    #[arg(long, value_name = "N", value_parser = positive, conflicts_with = "nside")]
    pub columns: Option<usize>,
}

impl GridArgs {
    /// The grid that was asked for, or the paper's.
    pub fn grid(&self) -> Result<Grid> {
        match self.nside {
            Some(nside) => healpix(nside),
            None => self.ecp(DEFAULT_RINGS),
        }
    }

    /// The ECP that was asked for, or else the one with `steps` pixels from pole to pole.
    pub fn ecp(&self, steps: usize) -> Result<Grid> {
        let rings = self.rings.unwrap_or(self.steps().unwrap_or(steps).saturating_add(self.poles.into()));
        let grid = if self.poles { Grid::ecp_with_poles(rings) } else { Grid::ecp(rings) };
        let grid = grid.and_then(|grid| self.columns.map_or(Ok(grid.clone()), |n| grid.with_columns(n)));
        sized(grid, rings as f64 * self.columns.map_or(2.0 * rings as f64, |columns| columns as f64))
    }

    /// The HEALPix grid that was asked for, if any. A resolution gives a power of two.
    pub fn healpix(&self) -> Option<Result<Grid>> {
        let nearest = |angle: Angle| ((PI / 3.0).sqrt() / angle.radians()).log2().round().exp2().max(1.0);
        self.nside.or(self.resolution.map(|angle| nearest(angle) as usize)).map(healpix)
    }

    /// How many pixels of the resolution reach from pole to pole.
    pub fn steps(&self) -> Option<usize> {
        self.resolution.map(|angle| (PI / angle.radians()).round().max(1.0) as usize)
    }
}

fn healpix(nside: usize) -> Result<Grid> {
    sized(Grid::healpix(nside), 12.0 * (nside as f64).powi(2))
}

/// Adds the size of one map to the refusal of a large grid.
fn sized(grid: Result<Grid, sht::Error>, pixels: f64) -> Result<Grid> {
    match grid {
        Err(error @ sht::Error::OutOfRange { value, max, .. }) if value > max => {
            bail!("{error}; one such map would need {} of memory", runtime::internal::byte_size(8.0 * pixels))
        }
        other => Ok(other?),
    }
}
