//! Figure 1: the two orders of the double sum.

use super::output::Output;
use anyhow::Result;
use plot::internal::{Axis, COLOURS, Chart, Mark, Pen};

const LMAX: i32 = 3;

pub fn figure(output: &mut Output) -> Result<()> {
    let columns: Vec<Vec<_>> = (0..=LMAX).map(|l| (-l..=l).map(|m| (l, m)).collect()).collect();
    let rows: Vec<Vec<_>> = (-LMAX..=LMAX).map(|m| (m.abs()..=LMAX).map(|l| (l, m)).collect()).collect();
    let chart = |title: &str, runs: &[Vec<(i32, i32)>], (dl, dm): (f64, f64)| {
        let points =
            |run: &[(i32, i32)]| run.iter().map(|&(l, m)| (f64::from(l), f64::from(m))).collect::<Vec<_>>();
        let mut marks = Vec::new();
        for run in runs.iter().map(|run| points(run)) {
            let (first, last) = (run[0], run[run.len() - 1]);
            let line = vec![(first.0 - dl, first.1 - dm), (last.0 + dl, last.1 + dm)];
            marks.push(("one inner sum".into(), Mark::Line(line, Pen::new(COLOURS[1], 2.0))));
        }
        marks.push(("a coefficient".into(), Mark::Dots(points(&runs.concat()), 5.0, COLOURS[0])));
        let axis = |label: &str, low: i32| Axis {
            label: label.into(),
            whole: true,
            range: Some((f64::from(low) - 0.7, f64::from(LMAX) + 0.7)),
            ..Axis::default()
        };
        Chart { title: title.into(), x: axis("ℓ", 0), y: axis("m", -LMAX), marks }
    };
    let charts = vec![
        chart("by columns: for each ℓ, sum over m", &columns, (0.0, 0.35)),
        chart("by rows: for each m, sum over ℓ", &rows, (0.2, 0.0)),
    ];
    let by_rows = rows.concat();
    let lines = columns.concat().into_iter().enumerate().filter_map(|(index, (l, m))| {
        Some(format!("{l},{m},{index},{}", by_rows.iter().position(|&term| term == (l, m))?))
    });
    output.csv("figure1.csv", "l,m,place_by_columns,place_by_rows", lines);
    output.figure("figure1.png", "", charts, 260.0)
}
