//! What our `.npy` files call each grid.

use sht::GridKind;

pub(super) const GRIDS: [(GridKind, &str); 4] = [
    (GridKind::Ecp, "ecp"),
    (GridKind::EcpWithPoles, "ecp with poles"),
    (GridKind::GaussLegendre, "gauss-legendre"),
    (GridKind::Healpix, "healpix ring"),
];
