//! GRID: where the pixels are.

use super::{positive, positive_angle};
use clap::Args;
use pipeline::GridSize;
use sht::Angle;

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
    pub fn size(&self) -> GridSize {
        let size = GridSize::new().rings(self.rings).resolution(self.resolution).nside(self.nside);
        size.poles(self.poles).columns(self.columns)
    }
}
