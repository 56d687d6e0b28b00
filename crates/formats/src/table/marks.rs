//! The records of a header that say how bands were averaged, and which of their errors are too small.

use crate::base::error::{Cause, from_spectra, refuse};
use crate::base::quote::quoted;
use crate::model::metadata::Metadata;
use spectra::{Band, BandPowers, Pair, Weight};

const WEIGHT: &str = "band weight";
/// As `TT 2-41 102-121; BB 2-381`: the runs of multipoles whose bands are marked.
const TOO_SMALL: &str = "errors too small";

/// The records that a table of these bands needs.
pub(super) fn records(powers: &BandPowers) -> Vec<(&'static str, String)> {
    let of_pair = |pair: Pair| {
        let bands = Vec::from_iter(powers.bands().iter().zip(powers.errors_too_small(pair)?));
        let runs = bands.chunk_by(|a, b| a.1 == b.1).filter(|run| *run[0].1);
        let runs = runs.map(|run| format!("{}-{}", run[0].0.first(), run[run.len() - 1].0.last()));
        Some(format!("{pair} {}", Vec::from_iter(runs).join(" ")))
    };
    let marks = Vec::from_iter(powers.pairs().into_iter().filter_map(of_pair));
    let weight = (powers.weight() != Weight::Cl).then(|| (WEIGHT, powers.weight().to_string()));
    weight.into_iter().chain((!marks.is_empty()).then(|| (TOO_SMALL, marks.join("; ")))).collect()
}

/// `metadata` with these `records`, in place of any that it has from an input.
pub(super) fn stated(metadata: &Metadata, records: &[(&str, String)]) -> Metadata {
    let others = metadata.records().filter(|(key, _)| ![WEIGHT, TOO_SMALL].contains(key));
    let all = others.chain(records.iter().map(|(key, value)| (*key, value.as_str())));
    all.fold(metadata.clone().without_records(), |metadata, (key, value)| metadata.with_record(key, value))
}

/// `powers` with what the header's records say of them. Marks for errors that were not read are dropped.
pub(super) fn restored(powers: BandPowers, metadata: &Metadata) -> Result<BandPowers, Cause> {
    let weight = metadata.record(WEIGHT).map_or(Ok(Weight::Cl), str::parse).map_err(from_spectra)?;
    let of_pair = |text: &str| {
        let mut words = text.split_whitespace();
        let pair: Pair = words.next()?.parse().ok()?;
        let run =
            |word: &str| word.split_once('-').and_then(|(a, b)| Some(a.parse().ok()?..=b.parse().ok()?));
        let runs: Vec<_> = words.map(run).collect::<Option<_>>()?;
        let marked = |band: &Band| runs.iter().any(|run| run.contains(&band.first()));
        Some((pair, Vec::from_iter(powers.bands().iter().map(marked))))
    };
    let mut marks = Vec::new();
    for text in metadata.record(TOO_SMALL).into_iter().flat_map(|text| text.split(';')) {
        let Some(mark) = of_pair(text) else {
            refuse!(
                Malformed,
                "the header gives {TOO_SMALL} as {}, which is no pair with runs of l",
                quoted(text)
            );
        };
        marks.extend(powers.cl_errors(mark.0).map(|_| mark));
    }
    powers.with_weight(weight).with_errors_too_small(marks).map_err(from_spectra)
}
