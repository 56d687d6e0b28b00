//! Errors against mpmath's values, in units of √((2l + 1)/4π), the most that a harmonic can be.

use super::baseline::{Kind, Row};
use super::errors::Errors;
use crate::process::root;
use anyhow::{Context, Result, ensure};
use sht::{Alm, Complex, Grid, InstructionSet, Ring, Transform};
use std::f64::consts::PI;

pub fn rows(set: InstructionSet) -> Result<Vec<Row>> {
    let row = |name: &str, errors: Vec<f64>| Row {
        name: format!("mpmath: {name}"),
        kind: Kind::Rounding,
        errors: Errors::of(errors),
    };
    let scalars = read::<4>("legendre.txt")?;
    let mut rows = Vec::new();

    type Function = fn(usize, usize, f64) -> Result<f64, legendre::Error>;
    let functions: [(&str, Function); 2] = [
        ("`legendre::lambda`", legendre::lambda),
        ("`legendre::three_term`", |l, m, theta| Ok(legendre::three_term(m, l, theta)?[l - m])),
    ];
    for (name, function) in functions {
        let errors = scalars
            .iter()
            .map(|&[l, m, theta, value]| Ok((function(l as usize, m as usize, theta)? - value) / unit(l)));
        rows.push(row(name, errors.collect::<Result<_>>()?));
    }

    let mut errors = Vec::new();
    for points in zones(&scalars, 2) {
        let [l, m, ..] = points[0];
        let found = one_harmonic(0, l as usize, m as usize, points.iter().map(|point| point[2]), set)?;
        errors.extend(points.iter().zip(&found[0]).map(|(point, found)| (found - point[3]) / unit(l)));
    }
    rows.push(row("synthesis of one harmonic", errors));

    for all in read::<6>("wigner.txt")?.chunk_by(|a, b| a[0] == b[0]) {
        let mut errors = Vec::new();
        for points in zones(all, 3) {
            let [spin, l, m, ..] = points[0];
            let found = one_harmonic(
                spin as usize,
                l as usize,
                m as usize,
                points.iter().map(|point| point[3]),
                set,
            )?;
            for (i, &[.., plus, minus]) in points.iter().enumerate() {
                let minus = minus * (-1f64).powi(spin as i32);
                errors.extend(
                    [found[0][i] + (plus + minus) / 2.0, found[1][i] + (plus - minus) / 2.0]
                        .map(|error| error / unit(l)),
                );
            }
        }
        rows.push(row(&format!("synthesis of one harmonic of spin {}", all[0][0]), errors));
    }
    Ok(rows)
}

/// The points of each harmonic, whose θ is in column `theta`, split at 60° from the poles. Rings that share a
/// block share a form of the recurrence, so only a grid without polar rings reaches the three-term kernel.
fn zones<const N: usize>(points: &[[f64; N]], theta: usize) -> impl Iterator<Item = Vec<[f64; N]>> {
    let split = move |points: &[[f64; N]]| {
        <[Vec<_>; 2]>::from(points.iter().partition(|point| point[theta].cos().abs() > 0.5))
    };
    points.chunk_by(move |a, b| a[..theta] == b[..theta]).flat_map(split).filter(|zone| !zone.is_empty())
}

fn unit(l: f64) -> f64 {
    ((2.0 * l + 1.0) / (4.0 * PI)).sqrt()
}

/// The fields at φ = 0 of one coefficient, T or E. It is (1 + i)/2 for m > 0, so that a ring's value
/// there is Re − Im of the order-m term of a unit coefficient.
fn one_harmonic(
    spin: usize,
    l: usize,
    m: usize,
    thetas: impl Iterator<Item = f64>,
    set: InstructionSet,
) -> Result<Vec<Vec<f64>>> {
    let grid = Grid::from_rings(thetas.map(|theta| Ring::new(theta, 1, 0.0)))?;
    let fields = if spin == 0 { 1 } else { 2 };
    let mut alms = (0..fields).map(|_| Alm::zeros(l, m)).collect::<Result<Vec<Alm>, _>>()?;
    alms[0].order_mut(m)[l - m] = if m == 0 { Complex::ONE } else { Complex::new(0.5, 0.5) };
    let mut maps = vec![vec![0.0; grid.pixels()]; fields];
    Transform::builder(&grid, l).mmax(m).instruction_set(set).build()?.synthesis_into(
        spin,
        &alms.iter().map(Alm::as_slice).collect::<Vec<_>>(),
        &mut maps.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>(),
    )?;
    Ok(maps)
}

fn read<const N: usize>(name: &str) -> Result<Vec<[f64; N]>> {
    let text = std::fs::read_to_string(root().join("testdata").join(name))
        .with_context(|| format!("cannot read testdata/{name}"))?;
    let numbers = |line: &str| {
        line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<f64>>>()?.try_into().ok()
    };
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    let rows = lines.map(|line| {
        numbers(line).with_context(|| format!("expected {N} numbers in {line:?} of testdata/{name}"))
    });
    let rows = rows.collect::<Result<Vec<_>>>()?;
    ensure!(!rows.is_empty(), "testdata/{name} has no values");
    Ok(rows)
}
