//! The file of band-power windows.

use anyhow::Result;
use formats::{Metadata, Output, Staged};
use spectra::{Pair, Windows};

/// Writes W[s, b, t, l], so that the mean of spectrum s in band b is Σ W·C_l over the true spectra t and over l.
pub fn write(windows: &Windows, pairs: &[Pair], metadata: &Metadata, output: Output) -> Result<Staged> {
    let (bands, multipoles) = windows.matrix(pairs[0], pairs[0])?.dim();
    let names: Vec<_> = pairs.iter().map(Pair::to_string).collect();
    let header = metadata.clone().with_unit(None).with_record("spectra", names.join(" "));
    let header = header.with_record("axes", "spectrum, band, true spectrum, l");
    let mut file = output.array_writer(&[pairs.len(), bands, pairs.len(), multipoles], &header)?;
    for &measured in pairs {
        let response = |&true_pair: &Pair| {
            let mut matrix = windows.matrix(measured, true_pair)?;
            // In one sky BE is EB, so the column EB stands for both.
            if true_pair == Pair::EB && !pairs.contains(&Pair::BE) {
                matrix += &windows.matrix(measured, Pair::BE)?;
            }
            Ok(matrix)
        };
        let matrices = pairs.iter().map(response).collect::<Result<Vec<_>>>()?;
        for band in 0..bands {
            matrices.iter().try_for_each(|matrix| file.push(&matrix.row(band).to_vec()))?;
        }
    }
    Ok(file.finish()?)
}
