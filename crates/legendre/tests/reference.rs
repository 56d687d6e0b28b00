//! The plain functions against mpmath and closed forms.

use approx::assert_abs_diff_eq;
use legendre::{Error, difference_form, gauss_legendre, lambda, lower_order, three_term};
use std::f64::consts::PI;

/// l, m, θ and λ.
fn mpmath() -> Vec<(usize, usize, f64, f64)> {
    let text =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../testdata/legendre.txt")).unwrap();
    let row = |line: &str| {
        let words: Vec<f64> = line.split(' ').map(|word| word.parse().unwrap()).collect();
        (words[0] as usize, words[1] as usize, words[2], words[3])
    };
    let rows: Vec<_> = text.lines().filter(|line| !line.starts_with('#')).map(row).collect();
    assert!(rows.iter().any(|row| row.0 == 8192));
    rows
}

/// Rounding θ's sine or cosine moves λ by about l·ε of its size, and that size reaches √l at the poles.
fn rounding(l: usize, value: f64) -> f64 {
    (l + 2) as f64 * f64::EPSILON * value.abs().max(1.0)
}

#[test]
fn lambda_matches_mpmath_at_the_poles_the_equator_and_the_turning_points() {
    for (l, m, theta, value) in mpmath() {
        let error = (lambda(l, m, theta).unwrap() - value).abs();
        assert!(error < rounding(l, value), "l {l}, m {m}, θ {theta}: {error:e}");
    }
}

#[test]
fn the_three_term_form_matches_mpmath_but_loses_digits_near_the_poles() {
    let mut worst_ratio = 0.0_f64;
    for (l, m, theta, value) in mpmath() {
        let error = (three_term(m, l, theta).unwrap()[l - m] - value).abs();
        let loss = (1.0 / theta.sin()).min(l as f64 + 1.0);
        assert!(error < loss * rounding(l, value), "l {l}, m {m}, θ {theta}: {error:e}");
        worst_ratio = worst_ratio.max(error / rounding(l, value));
    }
    assert!(worst_ratio > 100.0);
}

#[test]
fn tiny_values_keep_their_relative_precision() {
    let tiny: Vec<_> =
        mpmath().into_iter().filter(|row| row.1 >= 30 && (1e-300..1e-20).contains(&row.3.abs())).collect();
    assert!(tiny.len() > 20);
    for (l, m, theta, value) in tiny {
        // At the equator a function that is odd about it is tiny only through cancellation.
        if theta != PI / 2.0 {
            let error = difference_form(m, l, theta).unwrap()[l - m] / value - 1.0;
            assert!(error.abs() < 2.0 * rounding(l, 1.0), "l {l}, m {m}, θ {theta}: {error:e}");
        }
    }
}

#[test]
fn a_lowered_series_is_the_same_function_with_the_same_norm() {
    let series: Vec<f64> = (0..300).map(|n| f64::from(n * n).sin()).collect();
    let sum = |m, series: &[f64]| -> f64 {
        series
            .iter()
            .zip(three_term(m, m + series.len() - 1, 0.9).unwrap())
            .map(|(a, lambda)| a * lambda)
            .sum()
    };
    for m in [2, 3, 200] {
        let lowered = lower_order(m, &series).unwrap();
        assert_abs_diff_eq!(sum(m - 2, &lowered), sum(m, &series), epsilon = 2e-13);
        let [before, after] = [&series, &lowered].map(|series| series.iter().map(|a| a * a).sum::<f64>());
        assert_abs_diff_eq!(before, after, epsilon = 5e-13);
    }
}

#[test]
fn gauss_legendre_integrates_the_highest_degree_that_it_should() {
    for n in [1, 2, 3, 10, 65, 1000] {
        let square =
            |&(theta, weight): &(f64, f64)| 2.0 * PI * weight * lambda(n - 1, 0, theta).unwrap().powi(2);
        assert_abs_diff_eq!(gauss_legendre(n).iter().map(square).sum::<f64>(), 1.0, epsilon = 1e-13);
    }
    assert_abs_diff_eq!(gauss_legendre(2)[0].0.cos(), 1.0 / 3f64.sqrt(), epsilon = 3e-16);
    assert!(gauss_legendre(0).is_empty());
}

#[test]
fn impossible_arguments_are_errors() {
    assert!(matches!(three_term(3, 2, 1.0), Err(Error::Indices { l: 2, m: 3, .. })));
    assert!(matches!(lambda(usize::MAX, 0, 1.0), Err(Error::Indices { .. })));
    assert!(matches!(difference_form(0, 2, f64::NAN), Err(Error::Colatitude(_))));
    assert_eq!(lower_order(1, &[1.0]), Err(Error::Order(1)));
}
