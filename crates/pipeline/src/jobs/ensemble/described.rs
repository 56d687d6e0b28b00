//! The file in an ensemble's folder that keeps its labels, which its configuration does not.

use crate::error::Result;
use data::{Labels, Power};
use ensemble::{Configuration, Folder};
use formats::{Output, ReadOptions};
use std::path::PathBuf;

/// The input spectrum, whose header has the unit and the names of the files that were used.
pub const INPUT_FILE: &str = "ensemble-input.txt";

/// The record that ties the file to one configuration.
const DIGEST: &str = "configuration";

/// FNV-1a, which no release may change.
fn digest(configuration: &Configuration) -> String {
    let step = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", configuration.to_bytes().into_iter().fold(0xcbf2_9ce4_8422_2325, step))
}

/// The folder's labels, unless the file is absent or is left from another ensemble. A file of version 1 has no
/// digest, and is known by its seed and its spectrum.
pub(super) fn read(folder: &Folder) -> Option<Labels> {
    let configuration = folder.configuration();
    let path = Some(folder.path().join(INPUT_FILE)).filter(|path| path.is_file())?;
    let file = formats::read_spectrum(path, &ReadOptions::new()).ok()?;
    let labels = file.labels().with_name(None);
    // A lensed spectrum is computed, and its last bits depend on the platform.
    let is_ours = (file.contents() == configuration.spectrum() || configuration.unlensed_lmax().is_some())
        && labels.record("seed") == Some(&configuration.seed().to_string())
        && labels
            .record(DIGEST)
            .map_or(configuration.unlensed_lmax().is_none(), |stated| stated == digest(configuration));
    is_ours
        .then(|| labels.clone().without_records().with_records(labels.records().filter(|it| it.0 != DIGEST)))
}

/// Writes the file, unless the folder has its own already, or is of named fields. It may not replace any of `inputs`.
pub(super) fn write(folder: &Folder, labels: &Labels, inputs: &[PathBuf]) -> Result<()> {
    if !folder.configuration().fields().is_empty() || read(folder).is_some() {
        return Ok(());
    }
    let labels = labels.clone().with_record(DIGEST, digest(folder.configuration()));
    let input = Power::from(folder.configuration().spectrum().clone()).with_labels(labels);
    let output = Output::new(folder.path().join(INPUT_FILE))?.apart_from(inputs)?;
    Ok(output.write_power(&input, false)?.commit()?)
}
