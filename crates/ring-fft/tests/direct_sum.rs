//! Both kinds of plan against the sums that define them.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use ring_fft::{Complex, Error, Planner, Scratch};
use std::f64::consts::TAU;

type Phases = Vec<Complex<f64>>;

fn wave(m: usize, k: usize, n: usize, first: f64) -> Complex<f64> {
    Complex::cis(m as f64 * first) * Complex::cis(TAU * (m * k % n) as f64 / n as f64)
}

fn synthesis(phases: &Phases, n: usize, first: f64) -> Vec<f64> {
    let term =
        |k, (m, b): (usize, &Complex<f64>)| (b * wave(m, k, n, first)).re * if m == 0 { 1.0 } else { 2.0 };
    (0..n).map(|k| phases.iter().enumerate().map(|term_of_m| term(k, term_of_m)).sum()).collect()
}

fn analysis(pixels: &[f64], count: usize, first: f64) -> Phases {
    let phase = |m| pixels.iter().enumerate().map(|(k, f)| f * wave(m, k, pixels.len(), first).conj()).sum();
    (0..count).map(phase).collect()
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1997), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_length_with_any_aliasing_gives_the_direct_sums(
        n in prop_oneof![1..9_usize, 1..260_usize],
        parts in prop::collection::vec([-1.0..1.0_f64, -1.0..1.0, -1.0..1.0, -1.0..1.0], 0..150),
        first in prop_oneof![Just(0.0), -1.0..1.0],
        light: bool,
    ) {
        let ring = if light { Planner::new().plan_light(n)? } else { Planner::new().plan(n)? };
        let phases: [Phases; 2] = [0, 2].map(|k| parts.iter().map(|p| Complex::new(p[k], p[k + 1])).collect());
        let pixels = phases.each_ref().map(|phases| synthesis(phases, n, first));
        let back = pixels.each_ref().map(|pixels| analysis(pixels, parts.len(), first));
        let scratch = &mut Scratch::new();

        let [mut a, mut b, mut lone] = [(); 3].map(|()| vec![f64::NAN; n]);
        ring.synthesis([&phases[0], &phases[1]], first, [&mut a, &mut b], scratch)?;
        ring.synthesis([&phases[1]], first, [&mut lone], scratch)?;
        for (got, expected) in [a, b, lone].concat().iter().zip([&pixels[0][..], &pixels[1], &pixels[1]].concat()) {
            prop_assert!((got - expected).abs() < 3e-13);
        }

        let [mut a, mut b, mut lone, mut c, mut d] = [1, 1, 1, 0, 1].map(|k| phases[k].clone());
        ring.analysis([&pixels[0], &pixels[1]], first, [&mut a, &mut b], scratch)?;
        ring.analysis([&pixels[0]], first, [&mut lone], scratch)?;
        ring.alias([&mut c, &mut d], first, scratch)?;
        for (got, expected) in [a, b, lone, c, d].concat().iter().zip([0, 1, 0, 0, 1].map(|k| &back[k][..]).concat()) {
            prop_assert!((got - expected).norm() < 3e-13 * n as f64);
        }
    }
}

#[test]
fn wrong_lengths_are_errors() {
    assert_eq!(Planner::new().plan(0).unwrap_err(), Error::Length(0));
    let ring = Planner::new().plan(4).unwrap();
    let error = ring.synthesis([&[]], 0.0, [&mut [0.0_f32; 5]], &mut Scratch::new()).unwrap_err();
    assert_eq!(error.to_string(), "expected 4 pixels, but got 5");
}
