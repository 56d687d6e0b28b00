//! NumPy's `.npy` files.
//!
//! The format has no room for metadata, so ours end with a second array: the bytes of some `# key: value`
//! lines. `numpy.load` gives the first array, and passes over the second.

pub(crate) mod archive;
mod file;
mod grids;
mod header;
pub(crate) mod read;
mod sky;
pub(crate) mod write;
