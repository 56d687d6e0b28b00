//! Which size of one layout matches another.

use crate::{Error, Image};
use sht::{Grid, GridKind, Real};

/// The grid of this kind that matches the resolution of `source`.
///
/// N rings (N + 1 with poles) match the least power of two with 2·nside ≥ N − 1, which holds all their
/// multipoles. HEALPix matches 2·nside rings, so that the way back ends on the first grid; those hold
/// all its multipoles but l = 2·nside. A grid of the kind asked for is its own match.
///
/// Fails for [`GridKind::Rings`], or if the match would pass a grid's limits.
///
/// ```
/// use sht::{Grid, GridKind};
/// let healpix = projections::matching_grid(&Grid::ecp(512)?, GridKind::Healpix)?;
/// assert_eq!(healpix.nside(), Some(256));
/// assert_eq!(projections::matching_grid(&healpix, GridKind::Ecp)?, Grid::ecp(512)?);
/// # Ok::<(), projections::Error>(())
/// ```
pub fn matching_grid(source: &Grid, kind: GridKind) -> Result<Grid, Error> {
    if kind == source.kind() { Ok(source.clone()) } else { grid_of_rings(matching_rings(source), kind) }
}

/// The (rows, columns) of an image that matches the resolution of `source`: those of its matching ECP.
///
/// An image that is to be turned back into a map is better two or four times as large each way.
pub fn matching_shape(source: &Grid) -> (usize, usize) {
    let rows = matching_rings(source);
    (rows, 2 * rows)
}

impl<T: Real> Image<T> {
    /// The grid of this kind that matches an ECP with a ring for each row. Fails as [`matching_grid`] does.
    pub fn matching_grid(&self, kind: GridKind) -> Result<Grid, Error> {
        grid_of_rings(self.rows(), kind)
    }
}

fn matching_rings(grid: &Grid) -> usize {
    match grid.nside() {
        Some(nside) => 2 * nside,
        None => grid.rings().len() - usize::from(grid.kind() == GridKind::EcpWithPoles),
    }
}

fn grid_of_rings(rings: usize, kind: GridKind) -> Result<Grid, Error> {
    Ok(match kind {
        GridKind::Ecp => Grid::ecp(rings)?,
        GridKind::EcpWithPoles => Grid::ecp_with_poles(rings + 1)?,
        GridKind::GaussLegendre => Grid::gauss_legendre(rings)?,
        GridKind::Healpix => Grid::healpix((rings / 2).next_power_of_two())?,
        _ => {
            return Err(Error::Invalid(
                "no size of a grid of arbitrary rings can be chosen: give the rings".into(),
            ));
        }
    })
}
