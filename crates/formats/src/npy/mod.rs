//! NumPy's `.npy` files.
//!
//! The format has no room for metadata, so ours end with a second array: the bytes of some `# key: value`
//! lines. `numpy.load` gives the first array, and passes over the second.

mod header;
mod read;
mod write;

pub(crate) use read::{read, read_array, read_sheet};
pub(crate) use write::{array_header, array_trailer, write_alms, write_images, write_maps, write_table};

use sht::GridKind;

const GRIDS: [(GridKind, &str); 4] = [
    (GridKind::Ecp, "ecp"),
    (GridKind::EcpWithPoles, "ecp with poles"),
    (GridKind::GaussLegendre, "gauss-legendre"),
    (GridKind::Healpix, "healpix ring"),
];
