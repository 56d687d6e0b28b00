//! What a round trip prints: its setting, its times and its errors.

use crate::console::one_line;
use pipeline::{Deviation, Trip};
use sht::Real;

type Row = (String, String);

/// Paragraphs that share one margin.
pub fn report<T: Real>(trip: &Trip<T>, threads: usize, written: String) -> String {
    let times =
        trip.times.iter().map(|(step, time)| (step.to_string(), format!("{:7.3} s", time.as_secs_f64())));
    let paragraphs = [setting(trip, threads), times.collect(), errors(trip), vec![("wrote".into(), written)]];
    let rows = paragraphs.join(&Row::default());
    let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    rows.iter().map(|(label, value)| one_line(format!("{label:width$}  {value}").trim_end()) + "\n").collect()
}

fn setting<T: Real>(trip: &Trip<T>, threads: usize) -> Vec<Row> {
    let labels = trip.recovered.labels();
    let [spectrum, rule] = ["spectrum", "rule"].map(|key| labels.record(key).unwrap_or_default());
    let choices = labels.records().filter(|(key, _)| !["spectrum", "rule", "realization"].contains(key));
    let choices: String = choices.map(|(key, value)| format!(", {key} {value}")).collect();
    let fields = if trip.coefficient_errors.len() > 1 { "T, E, B" } else { "T" };
    let (grid, precision) =
        (trip.sky.grid().map(ToString::to_string).unwrap_or_default(), std::any::type_name::<T>());
    let threads = if threads == 1 { "1 thread".into() } else { format!("{threads} threads") };
    vec![
        ("sky".into(), format!("{fields} from {spectrum}{choices}")),
        ("map".into(), format!("{grid}, {precision}, {rule} rule, {threads}")),
    ]
}

fn errors<T: Real>(trip: &Trip<T>) -> Vec<Row> {
    let noise = if trip.is_noisy { ", noise included" } else { "" };
    let row = |what: &str, name: &str, error: &Option<Deviation>, of: &dyn Fn(&Deviation) -> String| {
        let label = if trip.coefficient_errors.len() > 1 {
            format!("{what} error {name}")
        } else {
            format!("{what} error")
        };
        let figures = |error: &Deviation| {
            format!("rms {:<7.1e}  max {:<7.1e}  of {}{noise}", error.rms, error.max, of(error))
        };
        (label, error.as_ref().map_or("none: there is no power".into(), figures))
    };
    let each = |error: &Deviation| {
        format!("each C_l, l = {} to {}", error.multipoles.start(), error.multipoles.end())
    };
    let coefficients = ["T", "E", "B"].into_iter().zip(&trip.coefficient_errors);
    let spectra = ["TT", "EE", "BB"].into_iter().zip(&trip.spectrum_errors);
    let coefficients =
        coefficients.map(|(name, error)| row("a_lm", name, error, &|_| "the rms coefficient".into()));
    coefficients.chain(spectra.map(|(name, error)| row("C_l", name, error, &each))).collect()
}
