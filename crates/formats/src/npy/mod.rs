//! NumPy's `.npy` files.
//!
//! The format has no room for metadata, so ours end with a second array: the bytes of some `# key: value`
//! lines. `numpy.load` gives the first array, and passes over the second.

mod grids;
mod header;
pub(crate) mod read;
pub(crate) mod write;
