//! FITS files.

pub(crate) mod alm;
mod car;
mod cards;
pub(crate) mod catalogue;
mod frame;
mod hdu;
mod header;
pub(crate) mod healpix;
pub(crate) mod image;
mod layout;
pub(crate) mod read;
pub(crate) mod spectrum;
mod stokes;
mod table;
mod wcs;
