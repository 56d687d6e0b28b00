//! Figures 3 and 4: the percentage error of Re and Im a_lm over the l–m plane.

use super::{output::Output, round_trip};
use anyhow::Result;
use plot::internal::{Axis, Bitmap, Chart, Colour, Mark, Text};
use sht::{Alm, Grid, Rule};

/// Cells across the plane.
const CELLS: usize = 128;
/// The orders in the enlarged panel.
const LOW_ORDERS: usize = 24;

/// Each level's upper end in per cent, its name and its colour.
const LEVELS: [(f64, &str, Colour); 5] = [
    (1e-8, "below 10⁻⁸ %", [222, 231, 240, 255]),
    (0.01, "to 0.01 %", [146, 188, 220, 255]),
    (0.1, "0.01 to 0.1 %", [253, 204, 110, 255]),
    (10.0, "0.1 to 10 %", [226, 95, 45, 255]),
    (f64::INFINITY, "above 10 %", [80, 0, 40, 255]),
];

/// The percentage errors of one part, real or imaginary, at [m][l − m]; NaN where that part is zero.
pub struct Plane(Vec<Vec<f64>>);

impl Plane {
    fn new([drawn, found]: &[Alm; 2], part: usize) -> Self {
        let order = |m: usize| {
            let parts =
                drawn.order(m).iter().zip(found.order(m)).map(|(a, b)| [(a.re, b.re), (a.im, b.im)][part]);
            parts.map(|(a, b)| if a == 0.0 { f64::NAN } else { 100.0 * ((b - a) / a).abs() }).collect()
        };
        Self((0..=drawn.lmax()).map(order).collect())
    }

    pub fn lmax(&self) -> usize {
        self.0.len() - 1
    }

    /// (l, m, error) of each coefficient.
    pub fn errors(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        let all = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(m, order)| (m..).zip(order).map(move |(l, &error)| (l, m, error)));
        all.filter(|entry| !entry.2.is_nan())
    }

    /// The median in a cell, or NaN if it is empty.
    fn median(&self, cell: &Cell) -> f64 {
        let places = cell.m.clone().flat_map(|m| cell.l.clone().map(move |l| (l, m)));
        let errors = places.filter_map(|(l, m)| self.0.get(m)?.get(l.checked_sub(m)?).copied());
        let mut errors: Vec<f64> = errors.filter(|error| !error.is_nan()).collect();
        errors.sort_by(f64::total_cmp);
        errors.get(errors.len() / 2).copied().unwrap_or(f64::NAN)
    }
}

struct Cell {
    l: std::ops::Range<usize>,
    m: std::ops::Range<usize>,
}

/// Cells for l from 1 to lmax, and `rows` of `height` orders each, highest first.
fn cells(lmax: usize, rows: usize, height: usize) -> Vec<Cell> {
    let width = lmax / CELLS;
    let row = |j: usize| {
        (0..CELLS)
            .map(move |i| Cell { l: i * width + 1..(i + 1) * width + 1, m: j * height..(j + 1) * height })
    };
    (0..rows).rev().flat_map(row).collect()
}

/// The real and the imaginary parts, under each rule.
pub struct Coefficients {
    pub trapezoid: [Plane; 2],
    pub exact: [Plane; 2],
}

/// `rings` is a multiple of 128.
pub fn measure(rings: usize, output: &mut Output) -> Result<Coefficients> {
    let planes =
        |rule| round_trip(&Grid::ecp(rings)?, rule, 0).map(|pair| [0, 1].map(|part| Plane::new(&pair, part)));
    let (trapezoid, exact) = (planes(Rule::Trapezoid)?, planes(Rule::Exact)?);
    let (whole, low) = (cells(rings, CELLS, rings / CELLS), cells(rings, LOW_ORDERS, 1));

    let chart = |title: &str, plane: &Plane, cells: &[Cell]| {
        let colour =
            |cell| LEVELS.iter().find(|level| plane.median(cell) <= level.0).map_or([0; 4], |level| level.2);
        let mut marks = vec![(
            Text::default(),
            Mark::Cells(Bitmap { columns: CELLS, pixels: cells.iter().map(colour).collect() }),
        )];
        marks.extend(LEVELS.map(|(_, name, colour)| (name.into(), Mark::Band(Vec::new(), colour))));
        let axis = |label: &str, range| Axis {
            label: label.into(),
            whole: true,
            range: Some(range),
            ..Axis::default()
        };
        Chart {
            title: title.into(),
            x: axis("ℓ", (0.0, rings as f64)),
            y: axis("m", (-0.5, cells[0].m.end as f64 - 0.5)),
            marks,
        }
    };
    for (part, (file, name)) in
        [("figure3.png", "real"), ("figure4.png", "imaginary")].into_iter().enumerate()
    {
        let charts = vec![
            chart("trapezoid", &trapezoid[part], &whole),
            chart("trapezoid, lowest orders", &trapezoid[part], &low),
            chart("exact rule", &exact[part], &whole),
        ];
        output.figure(file, &format!("Error of the {name} parts, {rings} rings"), charts, 210.0)?;
    }

    let line = |cell: &Cell| {
        let medians = [&trapezoid[0], &trapezoid[1], &exact[0], &exact[1]].map(|plane| plane.median(cell));
        let words =
            medians.map(|median| if median.is_nan() { String::new() } else { format!("{median:.1e}") });
        (!medians[0].is_nan()).then(|| format!("{},{},{}", cell.l.start, cell.m.start, words.join(",")))
    };
    let heads = "first_l,first_m,trapezoid_re_percent,trapezoid_im_percent,exact_re_percent,exact_im_percent";
    output.csv("figures3-4.csv", heads, whole.iter().filter_map(line));
    output.csv("figures3-4-lowest-orders.csv", heads, low.iter().filter_map(line));
    Ok(Coefficients { trapezoid, exact })
}
