//! The ratios to the peers, against size.

use super::against_peers::Scalar;
use super::case::TASKS;
use anyhow::Result;
use plot::Format;
use plot::internal::{Axis, COLOURS, Chart, Figure, Mark, Pen, Text};

pub fn png(results: &Scalar) -> Result<Vec<u8>> {
    let sizes: Vec<f64> = results.iter().step_by(2).map(|(rings, ..)| *rings as f64).collect();
    let chart = |(direction, task): (usize, &str)| {
        let level = sizes.iter().map(|&rings| (rings, 1.0)).collect();
        let mut marks = vec![(Text::default(), Mark::Line(level, Pen::new([128, 128, 128, 255], 0.8)))];
        for (peer, name) in [(1, "ducc0"), (2, "SHTns")] {
            let pen = Pen::new(COLOURS[peer - 1], 1.4);
            for (threads, label, pen) in [(1, "1 thread", pen), (2, "2 threads", pen.dashed())] {
                let runs = results.iter().filter(|run| run.1 == threads);
                let points: Vec<_> = runs
                    .map(|(rings, _, times)| (*rings as f64, times[direction][peer] / times[direction][0]))
                    .collect();
                marks.push((format!("{name}, {label}").into(), Mark::Line(points.clone(), pen)));
                marks.push((Text::default(), Mark::Dots(points, 2.2, COLOURS[peer - 1])));
            }
        }
        let x = Axis { label: "rings".into(), logarithmic: true, marked: sizes.clone(), ..Axis::default() };
        let y = Axis {
            label: "their time over fullsky's".into(),
            logarithmic: true,
            range: Some((0.7, 24.0)),
            marked: vec![1.0, 1.5, 2.0, 3.0, 5.0, 10.0],
            ..Axis::default()
        };
        Chart { title: task.into(), x, y, marks }
    };
    let charts = TASKS.into_iter().enumerate().map(chart).collect();
    Ok(Figure { title: String::new(), charts, columns: 2, panel_height: 340.0, width: 1400 }
        .render(Format::Png)?)
}
