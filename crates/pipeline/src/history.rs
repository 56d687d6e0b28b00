//! The record of what was done to data, which files keep in their headers.

use data::Labels;

/// Keys and values for a header.
pub(crate) type Records = Vec<(&'static str, String)>;

/// An input's labels, passed on to what `job` made of it. The `history` record lists every such step.
pub(crate) fn derived(input: &Labels, job: &str, choices: &[(&str, String)]) -> Labels {
    let name = input.name().map(|name| format!(" {name}")).unwrap_or_default();
    let step = format!("{job}{name} ({})", listed(choices));
    let history = input.record("history").map_or(step.clone(), |earlier| format!("{earlier}; {step}"));
    let labels = input.clone().with_name(None).with_records(input.name().map(|name| ("input", name)));
    labels.with_record("history", history)
}

/// "key value, key value".
pub(crate) fn listed(records: &[(&str, String)]) -> String {
    Vec::from_iter(records.iter().map(|(key, value)| format!("{key} {value}"))).join(", ")
}
