//! Sky maps, harmonic coefficients and power spectra in FITS, NumPy and text files.
//!
//! [`read`] takes a file as healpy, pixell, astropy, CAMB, CLASS, NumPy or a spreadsheet wrote it, and
//! goes by its content. An [`Output`] goes by its extension, and appears whole or not at all. Both stream,
//! so a map needs little more memory than its pixels.
//!
//! Whatever the file's own conventions, what is read has these:
//!
//! - Maps are north first and eastward from φ = 0, and HEALPix maps are in RING order.
//! - NaN marks a missing pixel: UNSEEN, BLANK, or the sky outside a patch.
//! - U follows HEALPix (COSMO).
//! - Spectra are raw C_l from l = 0.
//!
//! A file that can be read in two ways is refused with [`Cause::Ambiguous`], which names the one of the
//! [`ReadOptions`] that settles it. [`Document::description`] says in one line how a file was read.
//!
//! ```
//! use formats::{Metadata, Output, ReadOptions, Table};
//! use spectra::Pair;
//!
//! let folder = tempfile::tempdir()?;
//! let (camb, healpy) = (folder.path().join("camb.dat"), folder.path().join("cl.fits"));
//! std::fs::write(&camb, "# L TT EE BB TE\n2 1058.0 0.0386 1.9e-6 2.99\n3 1001.0 0.0554 3.8e-6 3.49\n")?;
//!
//! let file = formats::read_spectrum(&camb, &ReadOptions::new())?;
//! let c2 = file.contents().cl(Pair::TT).unwrap()[2];
//! assert!((c2 - 1058.0 * std::f64::consts::TAU / 6.0).abs() < 1e-12);
//!
//! let metadata = Metadata::new().with_unit("uK").with_record("spectrum", "camb.dat");
//! Output::new(&healpy)?.write_table(&Table::from(file.contents()), &metadata)?.commit()?;
//! assert_eq!(formats::read_spectrum(&healpy, &ReadOptions::new())?.contents(), file.contents());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The layers, from the bottom. Each imports only from those before it.
mod base;

mod model;

mod bytes;

mod sky;

mod table;

mod fits;
mod npy;
mod text;

mod entry;

pub use base::error::{Cause, Error};
pub use bytes::output::Output;
pub use bytes::staged::Staged;
pub use entry::catalogue::{Catalogue, read_catalogue};
pub use entry::read::{read, read_alms, read_array, read_beam, read_maps, read_mask, read_spectrum};
pub use entry::summary::{Summary, inspect};
pub use entry::write::ArrayWriter;
pub use model::document::{Contents, Document};
pub use model::metadata::{Frame, Metadata};
pub use model::options::{ClKind, ClUnit, Kind, NpyGrid, Ordering, ReadOptions, Spelling};
pub use table::write::Table;

/// For fullsky's own crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::bytes::source::Format;
    pub use crate::bytes::temporary::{Temporaries, remove_temporaries};
    pub use crate::entry::preview::{preview, preview_with_header};
    pub use crate::entry::read::{read_as_mask, read_edges};
    pub use crate::model::document::format_of;
    pub use crate::model::reading::Preview;

    /// Whether an output was asked for NESTED order.
    pub fn is_nested(output: &crate::Output) -> bool {
        output.ordering == crate::Ordering::Nested
    }
}
