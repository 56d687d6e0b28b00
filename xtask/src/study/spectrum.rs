//! Figure 5: the percentage error of C_l.

use super::output::{Output, rounded};
use super::round_trip;
use crate::{accuracy::errors::Errors, page};
use anyhow::{Context, Result};
use plot::internal::{Axis, COLOURS, Chart, Mark, Pen, Text};
use sht::{Grid, Rule};
use spectra::Pair;

pub const REALIZATIONS: u64 = 5;

/// One size. Errors are in per cent, from l = 0, for each realization.
pub struct SpectrumErrors {
    pub rings: usize,
    trapezoid: Vec<Vec<f64>>,
    with_poles: Vec<Vec<f64>>,
    exact: Vec<Vec<f64>>,
}

impl SpectrumErrors {
    /// The paper's l = 1500 at lmax 2048, scaled to this size.
    pub fn reach(&self) -> usize {
        self.rings * 1500 / 2048
    }

    /// The least and the greatest, over the realizations, of the trapezoid's worst error up to `l`.
    pub fn worst(&self, l: usize) -> (f64, f64) {
        worst(&self.trapezoid, l)
    }

    /// The last l up to which the trapezoid is within 0.1 % in every realization.
    pub fn good_until(&self) -> usize {
        (2..=self.rings)
            .find(|&l| self.trapezoid.iter().any(|errors| errors[l] > 0.1))
            .map_or(self.rings, |l| l - 1)
    }
}

fn worst(realizations: &[Vec<f64>], l: usize) -> (f64, f64) {
    let each = realizations.iter().map(|errors| Errors::of(errors[2..=l].iter().copied()).max);
    (each.clone().fold(f64::INFINITY, f64::min), Errors::of(each).max)
}

fn errors(grid: &Grid, rule: Rule) -> Result<Vec<Vec<f64>>> {
    let one = |realization| {
        let [drawn, found] = round_trip(grid, rule, realization)?.map(|alm| spectra::estimate(&[alm]));
        let (drawn, found) = (drawn?, found?);
        let (drawn, found) = drawn.cl(Pair::TT).zip(found.cl(Pair::TT)).context("an estimate lacks TT")?;
        Ok(drawn.iter().zip(found).map(|(a, b)| 100.0 * ((b - a) / a).abs()).collect())
    };
    (0..REALIZATIONS).map(one).collect()
}

pub fn measure(sizes: &[usize], output: &mut Output) -> Result<Vec<SpectrumErrors>> {
    let size = |&rings: &usize| {
        let (grid, poles) = (Grid::ecp(rings)?, Grid::ecp_with_poles(rings + 1)?);
        let (trapezoid, with_poles) = (errors(&grid, Rule::Trapezoid)?, errors(&poles, Rule::Trapezoid)?);
        Ok(SpectrumErrors { rings, trapezoid, with_poles, exact: errors(&grid, Rule::Exact)? })
    };
    let sizes = sizes.iter().map(size).collect::<Result<Vec<_>>>()?;

    let last = sizes[sizes.len() - 1].rings as f64;
    let chart = |title: &str, range: (f64, f64), pick: fn(&SpectrumErrors) -> &[f64]| {
        let mut marks = Vec::new();
        for (size, colour) in sizes.iter().rev().zip(COLOURS) {
            let points = pick(size).iter().enumerate().skip(2).map(|(l, &error)| (l as f64, error)).collect();
            let name = format!("{} rings ({}′)", size.rings, rounded(10_800.0 / size.rings as f64, 2));
            marks.push((name.into(), Mark::Dots(points, 0.8, colour)));
        }
        marks.push((
            "0.1 %".into(),
            Mark::Line(vec![(0.0, 0.1), (1.03 * last, 0.1)], Pen::new([0, 0, 0, 255], 0.8).dashed()),
        ));
        let x = Axis {
            label: "multipole ℓ".into(),
            whole: true,
            range: Some((0.0, 1.03 * last)),
            ..Axis::default()
        };
        let label = Text::from("error of C").subscript("ℓ").then("  [%]");
        Chart {
            title: title.into(),
            x,
            y: Axis { label, logarithmic: true, range: Some(range), ..Axis::default() },
            marks,
        }
    };
    let charts = vec![
        chart("trapezoid", (1e-7, 30.0), |size| &size.trapezoid[0]),
        chart("exact rule", (1e-15, 30.0), |size| &size.exact[0]),
    ];
    output.figure("figure5.png", "", charts, 320.0)?;

    let lines = sizes.iter().flat_map(|size| {
        (2..=size.rings).map(|l| {
            let exact = size.exact[0].get(l).map(|error| format!("{error:.2e}")).unwrap_or_default();
            format!("{},{l},{:.2e},{exact}", size.rings, size.trapezoid[0][l])
        })
    });
    output.csv("figure5.csv", "rings,l,trapezoid_percent,exact_percent", lines);
    Ok(sizes)
}

pub fn span((least, greatest): (f64, f64)) -> String {
    format!("{}–{}", rounded(least, 2), rounded(greatest, 2))
}

pub fn table(sizes: &[SpectrumErrors]) -> String {
    let row = |size: &SpectrumErrors| {
        [
            size.rings.to_string(),
            span(size.worst(size.reach())),
            span(worst(&size.with_poles, size.reach())),
            span(size.worst(size.rings)),
            rounded(worst(&size.exact, size.rings - 1).1, 2),
        ]
    };
    let heads = [
        "Nφ/2",
        "trapezoid, l ≤ 0.73·lmax",
        "the same on the grid with poles",
        "trapezoid, all l",
        "exact rule, all l, at most",
    ];
    format!("The worst error of C_l in per cent, as a range over {REALIZATIONS} realizations:\n\n")
        + &page::table(heads, sizes.iter().map(row))
}
