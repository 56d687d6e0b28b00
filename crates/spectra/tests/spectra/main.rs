//! The crate's promises, checked through its public interface.

mod beams;
mod correlated;
mod coupling;
mod draws;
mod estimates;
mod masks;
mod master;
mod noise;

use sht::{Grid, Transform};
use spectra::{Pair, Spectrum};

fn plan(grid: &Grid, lmax: usize) -> Transform {
    Transform::builder(grid, lmax).threads(1).build().unwrap()
}

/// Each pair at one level for every l.
fn flat(levels: &[(Pair, f64)], lmax: usize) -> Spectrum {
    Spectrum::new(levels.iter().map(|&(pair, level)| (pair, vec![level; lmax + 1]))).unwrap()
}

/// The largest difference, or NaN if there is one.
fn worst<'a>(a: impl IntoIterator<Item = &'a f64>, b: impl IntoIterator<Item = &'a f64>) -> f64 {
    let (a, b) = (Vec::from_iter(a), Vec::from_iter(b));
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (*a - b).abs()).max_by(f64::total_cmp).unwrap()
}

/// Each column's mean and standard deviation.
fn moments(rows: &[Vec<f64>]) -> Vec<(f64, f64)> {
    let n = rows.len() as f64;
    let column = |k: usize| {
        let mean = rows.iter().map(|row| row[k]).sum::<f64>() / n;
        (mean, (rows.iter().map(|row| (row[k] - mean).powi(2)).sum::<f64>() / (n - 1.0)).sqrt())
    };
    (0..rows[0].len()).map(column).collect()
}

/// χ² for each degree of freedom, of the columns' means against their standard errors.
fn reduced_chi2(rows: &[Vec<f64>], expected: &[f64]) -> f64 {
    let terms =
        moments(rows).into_iter().zip(expected).map(|((mean, sigma), it)| ((mean - it) / sigma).powi(2));
    terms.sum::<f64>() * rows.len() as f64 / expected.len() as f64
}

fn unit_vector(theta: f64, phi: f64) -> [f64; 3] {
    [theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos()]
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    2.0 * ((0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>().sqrt() / 2.0).min(1.0).asin()
}
