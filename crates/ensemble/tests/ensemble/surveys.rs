//! Noise maps, channels, splits, and what the estimator does for polarisation.

use crate::miss;
use ensemble::{Configuration, ConfigurationBuilder, Folder, Plan, Record};
use sht::{Angle, Grid, Map, Transform};
use spectra::{Estimator, Mask, Pair, Simulation, Spectrum, WhiteNoise};

fn grid() -> Grid {
    Grid::healpix(8).unwrap()
}

fn cut(degrees: f64) -> Mask {
    Mask::latitude_cut(&grid(), Angle::from_degrees(degrees)).unwrap()
}

/// Far noisier along the equator, so that a mask changes its mean, and in Q and U than in I.
fn uneven(unobserved: std::ops::Range<usize>) -> WhiteNoise {
    let level = |k: usize| {
        if unobserved.contains(&k) { f64::NAN } else { 3e5 / (3.0 + k.abs_diff(384) as f64 / 30.0) }
    };
    let map = |factor: f64| Map::from_vec(&grid(), (0..768).map(|k| factor * level(k)).collect()).unwrap();
    WhiteNoise::from_maps([1.0, 2.0, 3.0].map(map).into()).unwrap()
}

fn survey() -> ConfigurationBuilder {
    Configuration::builder(&grid(), &Spectrum::lcdm(), 1)
        .pol(true)
        .white_noise(uneven(0..0))
        .mask(cut(15.0))
        .bin(5)
}

fn plan(builder: ConfigurationBuilder) -> Plan {
    Plan::new(&Configuration::from_bytes(&builder.build().unwrap().to_bytes()).unwrap(), 1).unwrap()
}

fn record(plan: &Plan, realization: u64) -> Record {
    let mut made = Vec::new();
    let keep = |record| {
        made.push(record);
        Ok::<_, ensemble::Error>(())
    };
    plan.run([realization], |_, _| Ok(None), keep).unwrap();
    made.remove(0)
}

#[test]
fn splits_are_two_channels_of_one_sky() {
    let transform = Transform::new(&grid(), 16).unwrap();
    let [first, second]: [Vec<Map>; 2] = [4, 5].map(|channel| {
        let builder = Simulation::builder(&Spectrum::lcdm(), 16, 1).pol(true);
        builder.white_noise(uneven(0..0).with_channel(channel)).build().unwrap().maps(&transform, 3).unwrap()
    });
    let estimator = Estimator::builder(16).mask(cut(15.0)).bin(5).build().unwrap();
    let crossed = estimator.between_maps(&transform, &first, &second).unwrap();
    let made = record(&plan(survey().white_noise(uneven(0..0).with_channel(4)).splits(true)), 3);
    assert_eq!(made.cl().nrows(), 9);
    assert!(made.cl().iter().eq(crossed.iter().flat_map(|(_, cl)| cl)));
}

#[test]
fn the_mean_has_the_noise_of_the_unmasked_pixels_and_between_splits_none() {
    let [noisy, gaps, splits] =
        [survey(), survey().white_noise(uneven(100..140)), survey().splits(true)].map(plan);
    for plan in [&noisy, &gaps, &splits] {
        assert!(miss(plan, 400) < 4.0);
    }
    let noiseless = plan(survey().noise(0.0)).expected().unwrap().unwrap();
    let [noisy, splits] = [noisy, splits].map(|plan| plan.expected().unwrap().unwrap());
    assert!((0..3).all(|pair| noisy[[pair, 2]] > 2.0 * noiseless[[pair, 2]].abs()));
    assert!(noiseless.iter().zip(&splits).all(|(a, b)| (a - b).abs() < 1e-12));
}

#[test]
fn a_folder_names_the_part_of_a_survey_that_differs() {
    let folder = tempfile::tempdir().unwrap();
    Folder::create(&folder, &survey().build().unwrap(), 1).unwrap();
    let one = WhiteNoise::from_maps(uneven(0..0).maps()[..1].into()).unwrap();
    for (other, words) in [
        (survey().splits(true), "splits is off there, but on here"),
        (survey().white_noise(uneven(0..0).with_channel(2)), "channel is 0 there, but 2 here"),
        (survey().white_noise(uneven(380..382)), "the noise map differs in 6 of its pixels"),
        (survey().white_noise(one), "the noise map has 3 fields there, but 1 here"),
        (survey().noise(0.0), "noise map is on there, but off here"),
    ] {
        let refusal = Folder::create(&folder, &other.build().unwrap(), 1).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
}

/// With a mask of its own for polarisation, whose edge is where the noise is.
fn purified() -> ConfigurationBuilder {
    let grid = Grid::healpix(16).unwrap();
    let cut = |degrees| Mask::latitude_cut(&grid, Angle::from_degrees(degrees)).unwrap();
    let level =
        |factor: f64| Map::from_fn(&grid, |theta, _| factor * (5.0 + 100.0 * theta.sin().powi(8))).unwrap();
    Configuration::builder(&grid, &Spectrum::lcdm(), 1)
        .pol(true)
        .white_noise(WhiteNoise::from_maps([1.0, 1.0, 3.0].map(level).into()).unwrap())
        .mask(cut(10.0))
        .pol_mask(cut(25.0).apodized(Angle::from_degrees(35.0), 1).unwrap())
        .purify_b(true)
        .bin(10)
}

#[test]
fn pure_b_modes_have_the_mean_of_uneven_noise_that_is_expected_and_scatter_less() {
    assert!(miss(&plan(purified()), 400) < 4.0);
    let [pure, plain] = [true, false].map(|purify| record(&plan(purified().noise(0.0).purify_b(purify)), 0));
    assert_eq!(pure.cl().row(0), plain.cl().row(0));
    assert!(pure.cl()[[2, 0]].abs() < 0.2 * plain.cl()[[2, 0]].abs(), "{pure:?} {plain:?}");
}

#[test]
fn a_known_noise_spectrum_leaves_the_mean_of_the_sky_and_another_is_warned_of() {
    let known = |level: f64| {
        let power = Angle::from_arcmin(level).radians().powi(2);
        let columns =
            [(Pair::TT, 1.0), (Pair::EE, 2.0), (Pair::BB, 2.0)].map(|(pair, k)| (pair, vec![k * power; 33]));
        plan(purified().noise(3000.0).noise_cl(Spectrum::new(columns).unwrap()))
    };
    let (right, noiseless) = (known(3000.0), plan(purified().noise(0.0)).expected().unwrap().unwrap());
    assert!(miss(&right, 200) < 4.0);
    assert!((right.expected().unwrap().unwrap() - noiseless).iter().all(|miss| miss.abs() < 1e-10));
    let warns =
        |plan: &Plan| plan.notes().unwrap().iter().any(|note| note.to_string().contains("that is drawn"));
    assert!(!warns(&right) && warns(&known(2800.0)));
    let refusal = survey().splits(true).noise_cl(Spectrum::lcdm()).build().unwrap_err();
    assert!(refusal.to_string().contains("no noise to subtract") && purified().pol(false).build().is_err());
}
