//! The size of a file's sky, from its header alone.

use crate::bytes::source::{Format, Source};
use crate::model::metadata::Metadata;
use crate::model::options::ReadOptions;
use crate::model::reading::{Preview, Reading};
use crate::{fits, npy};
use std::path::Path;

/// Reads no pixels, so that a program can size its whole job first.
///
/// `None` if the file holds no maps or images, would be refused, or is a stream, which can be read only once.
pub fn preview(path: &Path, options: &ReadOptions) -> Option<Preview> {
    Some(preview_with_header(path, options)?.0)
}

/// The same with what the header says.
pub fn preview_with_header(path: &Path, options: &ReadOptions) -> Option<(Preview, Metadata)> {
    if !path.is_file() || path.starts_with("/dev/stdin") || path.starts_with("/dev/fd") {
        return None;
    }
    let (mut source, format) = Source::open(path).ok()?;
    let mut reading = Reading { previewing: true, ..Reading::new(path, options) };
    match format {
        Format::Fits => drop(fits::read::read::<f32>(&mut source, &mut reading)),
        Format::Npy => drop(npy::read::read::<f32>(&mut source, &mut reading)),
        // An archive would have to be unpacked.
        Format::Npz | Format::Text => {}
    }
    Some((reading.found.preview?, reading.found.metadata))
}
