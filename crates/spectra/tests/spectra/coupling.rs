use crate::worst;
use spectra::{Coupling, Pair, Pair::*};
use std::f64::consts::PI;

/// (a b c; s −s 0), by Racah's sum.
fn three_j(a: i32, b: i32, c: i32, s: i32) -> f64 {
    if c < (a - b).abs() || c > a + b || s > a.min(b) {
        return 0.0;
    }
    let f = |n: i32| (1..=n).map(f64::from).product::<f64>();
    let term = |k: i32| {
        let below = [k, c - b + k + s, c - a + k + s, a + b - c - k, a - k - s, b - k - s];
        if below.iter().any(|&n| n < 0) {
            0.0
        } else {
            (-1f64).powi(k) / below.map(f).iter().product::<f64>()
        }
    };
    let triangle = f(a + b - c) * f(a - b + c) * f(b + c - a) / f(a + b + c + 1);
    let norm = (triangle * f(a + s) * f(a - s) * f(b + s) * f(b - s)).sqrt() * f(c);
    (-1f64).powi(a - b) * norm * (0..=a + b).map(term).sum::<f64>()
}

#[test]
fn coupling_matrices_equal_sums_of_3j_symbols() {
    for (lmax, mask_lmax) in [(0, 0), (1, 2), (2, 1), (13, 7), (14, 40)] {
        let mask_cl: Vec<f64> =
            (0..=mask_lmax).map(|l| (2.0 + f64::from(l).sin()) / f64::from(1 + l)).collect();
        let coupling = Coupling::new(&mask_cl, lmax as usize, 1).unwrap();
        for (&output, &input) in Pair::ALL.iter().flat_map(|a| Pair::ALL.iter().map(move |b| (a, b))) {
            let element = |a: i32, b: i32| {
                let term = |c: i32| {
                    let (zero, two, even) = (three_j(a, b, c, 0), three_j(a, b, c, 2), (a + b + c) % 2 == 0);
                    let symbols = match (output, input) {
                        (TT, TT) => zero * zero,
                        (TE | TB | ET | BT, _) if input == output => zero * two,
                        (EE | BB | EB | BE, _) if input == output && even => two * two,
                        (EE, BB) | (BB, EE) if !even => two * two,
                        (EB, BE) | (BE, EB) if !even => -two * two,
                        _ => 0.0,
                    };
                    f64::from((2 * b + 1) * (2 * c + 1)) / (4.0 * PI) * mask_cl[c as usize] * symbols
                };
                (0..=mask_lmax).map(term).sum::<f64>()
            };
            let matrix = coupling.matrix(output, input).unwrap();
            if matrix.iter().any(|&value| value != 0.0) || output == input {
                let direct: Vec<f64> =
                    (0..=lmax).flat_map(|a| (0..=lmax).map(move |b| element(a, b))).collect();
                let error = worst(&matrix, &direct);
                assert!(error < 1e-13, "{output} from {input}, lmax {lmax}: {error}");
            } else {
                assert_eq!(element(lmax, lmax), 0.0, "{output} from {input}");
            }
        }
    }
}
