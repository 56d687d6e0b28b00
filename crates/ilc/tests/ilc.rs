//! The ILC on coefficients, against closed forms and skies whose parts are known.

use ilc::{Channel, Component, DustLaw, Field, Ilc, Method, Weights, galaxy};
use sht::{Alm, Angle, Grid, Map, Transform, Workers};
use spectra::{Beam, Mask, Pair, Simulation, Spectrum, draw};
use std::ops::RangeInclusive;

const METHODS: [Method; 2] = [Method::Harmonic, Method::Needlet];
const GHZ: [f64; 6] = [30.0, 70.0, 100.0, 143.0, 217.0, 353.0];

fn workers() -> Workers {
    Workers::new(2).unwrap()
}

fn cmb(lmax: usize, seed: u64) -> Alm {
    draw(&Spectrum::lcdm(), lmax, seed).unwrap()
}

fn polarised_cmb(lmax: usize) -> Vec<Alm> {
    Simulation::builder(&Spectrum::lcdm(), lmax, 1).pol(true).build().unwrap().alm(0).unwrap()
}

/// White noise of a level in µK·arcmin.
fn noise(level: f64, lmax: usize, seed: u64) -> Alm {
    let cl = (level * Angle::from_arcmin(1.0).radians()).powi(2);
    draw(&Spectrum::new([(Pair::TT, vec![cl; lmax + 1])]).unwrap(), lmax, seed).unwrap()
}

/// Σ factor × coefficients.
fn sum(terms: &[(f64, &Alm)]) -> Alm {
    let mut sum = Alm::zeros(terms[0].1.lmax(), terms[0].1.lmax()).unwrap();
    for (factor, alm) in terms {
        sum.as_mut_slice().iter_mut().zip(alm.as_slice()).for_each(|(sum, a)| *sum += a * factor);
    }
    sum
}

fn smoothed(alm: &Alm, arcmin: f64) -> Alm {
    let (mut alm, sigma) = (alm.clone(), (arcmin / 60.0).to_radians() / (8.0 * 2f64.ln()).sqrt());
    alm.scale(|l| (-0.5 * (l * (l + 1)) as f64 * sigma * sigma).exp());
    alm
}

fn beam(arcmin: f64) -> Beam {
    Beam::gaussian(Angle::from_arcmin(arcmin)).unwrap()
}

/// Σ l(l+1)·x_lm·y*_lm.
fn cross(x: &Alm, y: &Alm, multipoles: RangeInclusive<usize>) -> f64 {
    let term =
        |l, m| (x.get(l, m).unwrap() * y.get(l, m).unwrap().conj()).re * if m == 0 { 1.0 } else { 2.0 };
    multipoles.map(|l| (l * (l + 1)) as f64 * (0..=l).map(|m| term(l, m)).sum::<f64>()).sum()
}

/// The power of the difference, over the truth's.
fn residual(found: &Alm, truth: &Alm, multipoles: RangeInclusive<usize>) -> f64 {
    let difference = sum(&[(1.0, found), (-1.0, truth)]);
    cross(&difference, &difference, multipoles.clone()) / cross(truth, truth, multipoles)
}

/// The largest difference, over the largest coefficient of `scale`.
fn error(found: &Alm, truth: &Alm, scale: &Alm) -> f64 {
    let largest = |alm: &Alm| alm.as_slice().iter().map(|a| a.norm()).fold(0.0, f64::max);
    assert!(found.lmax() == truth.lmax() && found.as_slice().iter().all(|a| a.is_finite()));
    largest(&sum(&[(1.0, found), (-1.0, truth)])) / largest(scale)
}

#[track_caller]
fn below(value: f64, limit: f64) {
    println!("{} {value:.2e} {limit:.0e}", std::panic::Location::caller().line());
    assert!(value.abs() < limit, "{value:e} is not within {limit:e}");
}

/// The toy Galaxy, the CMB and 1 µK·arcmin of noise, with Planck's beams.
fn observed(sky: &Alm) -> Vec<Channel> {
    let (lmax, widths) = (sky.lmax(), [32.0, 13.0, 9.7, 7.3, 5.0, 4.9]);
    let channel = |(seed, (ghz, arcmin))| {
        let whole = sum(&[(1.0, sky), (1.0, &galaxy(ghz, lmax, false, &workers()).unwrap()[0])]);
        let seen = sum(&[(1.0, &smoothed(&whole, arcmin)), (1.0, &noise(1.0, lmax, seed))]);
        Channel::new(vec![seen]).beam(beam(arcmin)).frequency(ghz)
    };
    (100..).zip(GHZ.into_iter().zip(widths)).map(channel).collect()
}

/// Each is (intensity) ÷ ∂B_ν/∂T, in any unit.
fn sz(ghz: f64) -> f64 {
    let x = 6.626_070_15e-34 * ghz * 1e9 / (1.380_649e-23 * 2.7255);
    x * (x.exp() + 1.0) / (x.exp() - 1.0) - 4.0
}

fn dust(ghz: f64, index: f64, kelvin: f64) -> f64 {
    let x = |kelvin: f64| 6.626_070_15e-34 * ghz * 1e9 / (1.380_649e-23 * kelvin);
    let slope = ghz.powi(4) * x(2.7255).exp() / x(2.7255).exp_m1().powi(2);
    ghz.powf(index + 3.0) / x(kelvin).exp_m1() / slope
}

#[test]
fn identical_channels_return_the_sky_to_rounding() {
    let (sky, cut) =
        (polarised_cmb(127), Mask::latitude_cut(&Grid::healpix(16).unwrap(), Angle::from_degrees(20.0)));
    for (method, mask) in METHODS.into_iter().flat_map(|it| [(it, None), (it, cut.clone().ok())]) {
        let ilc = Ilc::new().method(method).bias(0.02).masks(mask.clone(), mask);
        let (cleaned, weights) = ilc.run(&vec![Channel::new(sky.clone()); 4], &workers()).unwrap();
        assert_eq!(weights.fields()[2].bands().iter().any(|it| it.is_local()), method == Method::Needlet);
        assert_eq!(cleaned.len(), 3);
        cleaned.iter().zip(&sky).for_each(|(found, truth)| below(error(found, truth, truth), 3e-14));
    }
}

#[test]
fn channels_that_differ_in_beam_and_lmax_return_the_sky_with_the_beam_that_was_asked_for() {
    let sky = cmb(200, 1);
    let channel = |(arcmin, lmax)| {
        Channel::new(vec![smoothed(&sky, arcmin).resized(lmax, lmax).unwrap()]).beam(beam(arcmin))
    };
    let channels = [(300.0, 200), (60.0, 150), (30.0, 200), (20.0, 200)].map(channel);
    for method in METHODS {
        let (cleaned, weights) =
            Ilc::new().method(method).beam(beam(40.0)).run(&channels, &workers()).unwrap();
        below(error(&cleaned[0], &smoothed(&sky, 40.0), &sky), 1e-14);
        // The first beam is a thousandth of the result's where l(l+1) = 16 ln 2 ln 1000/(300′² − 40′²): at 100.7.
        let reach = [0, 1, 2, 3].map(|channel| weights.fields()[0].reach(channel));
        assert_eq!(reach, [100, 150, 200, 200].map(Some));
    }
}

#[test]
fn the_weights_of_two_channels_are_the_closed_form() {
    let (sky, lmax) = (cmb(100, 1), 100);
    let [x, y] =
        [(1e3, 2), (2e3, 3)].map(|(level, seed)| sum(&[(1.0, &sky), (1.0, &noise(level, lmax, seed))]));
    let channels = [&x, &y].map(|alm| Channel::new(vec![alm.clone()]));
    let (cleaned, weights) = Ilc::new().method(Method::Harmonic).run(&channels, &workers()).unwrap();
    let (bands, difference) = (weights.fields()[0].bands(), sum(&[(1.0, &y), (-1.0, &x)]));
    assert!(bands.len() > 3);
    // w·x + (1 − w)·y is least at w = ⟨y, y − x⟩/⟨y − x, y − x⟩.
    let mut of_x = vec![0.0; lmax + 1];
    for band in bands {
        let within = |a, b| (2..=lmax).map(|l| band.window(l).powi(2) * cross(a, b, l..=l)).sum::<f64>();
        let weight = within(&y, &difference) / within(&difference, &difference);
        (0..=lmax).for_each(|l| of_x[l] += band.window(l).powi(2) * weight);
    }
    let mut step = difference.clone();
    step.scale(|l| of_x[l]);
    below(error(&cleaned[0], &sum(&[(1.0, &y), (-1.0, &step)]), &sky), 2e-11);
    let told = &weights.fields()[0].by_multipole()[0];
    below(told.iter().zip(&of_x).map(|(told, own)| (told - own).abs()).fold(0.0, f64::max), 3e-10);
}

#[test]
fn a_nulled_component_leaves_nothing_and_the_kept_one_stays_whole() {
    let (channels, shape) = (observed(&cmb(127, 1)), cmb(127, 7));
    let law = DustLaw::new(1.7, 17.0).unwrap();
    let response = |component, ghz| match component {
        Component::Sz => sz(ghz),
        Component::Dust => dust(ghz, 1.7, 17.0) / dust(353.0, 1.7, 17.0),
        _ => 1.0,
    };
    let cases: [(Component, &[Component]); 3] = [
        (Component::Cmb, &[Component::Sz]),
        (Component::Cmb, &[Component::Sz, Component::Dust]),
        (Component::Sz, &[Component::Cmb, Component::Dust]),
    ];
    for (method, (keep, null)) in METHODS.into_iter().flat_map(|method| cases.map(|case| (method, case))) {
        let ilc = Ilc::new().method(method).keep(keep).null(null.iter().copied()).dust(law).bias(0.02);
        let weights = ilc.run(&channels, &workers()).unwrap().1;
        for &component in null.iter().chain([&keep]) {
            let seen = |(ghz, arcmin)| vec![sum(&[(response(component, ghz), &smoothed(&shape, arcmin))])];
            let skies = Vec::from_iter(GHZ.into_iter().zip([32.0, 13.0, 9.7, 7.3, 5.0, 4.9]).map(seen));
            let expected = sum(&[(f64::from(component == keep), &smoothed(&shape, 4.9))]);
            below(error(&weights.apply(&skies, &workers()).unwrap()[0], &expected, &shape), 3e-13);
        }
    }
}

#[test]
fn six_channels_leave_under_half_a_per_cent_and_needlets_leave_less_of_the_galaxy() {
    let sky = cmb(256, 1);
    let (channels, truth) = (observed(&sky), smoothed(&sky, 4.9));
    let left = METHODS.map(|method| {
        let cleaned = &Ilc::new().method(method).run(&channels, &workers()).unwrap().0[0];
        for band in (20..200).step_by(20).map(|l| l..=l + 20) {
            below(residual(cleaned, &truth, band.clone()), 0.005);
            below(cross(cleaned, &truth, band.clone()) / cross(&truth, &truth, band) - 1.0, 0.005);
        }
        residual(cleaned, &truth, 20..=200)
    });
    below(left[1] / left[0], 0.9);
}

#[test]
fn needlets_follow_a_foreground_whose_spectrum_differs_between_the_hemispheres() {
    let (lmax, grid) = (127, Grid::ecp(128).unwrap());
    let (plan, sky) = (Transform::builder(&grid, lmax).build().unwrap(), cmb(lmax, 1));
    let channel = |strength: fn(f64) -> f64| {
        let mut map: Map = plan.synthesis(&cmb(100, 2).resized(lmax, lmax).unwrap()).unwrap();
        for (ring, pixels) in map.rings_mut() {
            pixels.iter_mut().for_each(|pixel| *pixel *= 3.0 * strength(ring.colatitude().cos()));
        }
        Channel::new(vec![sum(&[(1.0, &sky), (1.0, &plan.analysis(&map).unwrap())])])
    };
    let channels = [channel(|_| 1.0), channel(|z| 3.0 + z)];
    let run = |method| Ilc::new().method(method).bias(0.01).run(&channels, &workers()).unwrap();
    let [harmonic, needlet] = METHODS.map(run);
    let [before, after] = [&harmonic, &needlet].map(|it| residual(&it.0[0], &sky, 40..=100));
    below(after / before, 0.02);
    // The second channel's weight nulls the foreground if it is −1/(2 + z).
    let band = needlet.1.fields()[0].bands().iter().find(|band| band.window(85) > 0.7).unwrap();
    for (ring, weights) in band.map(1).unwrap().rings() {
        let mean = weights.iter().sum::<f64>() / weights.len() as f64;
        below(mean * (2.0 + ring.colatitude().cos()) + 1.0, 0.06);
    }
}

#[test]
fn the_signal_that_chance_takes_is_just_under_the_bound() {
    // Noise alone is the worst case: every free weight is then fitted to chance.
    for (method, multipoles) in [(Method::Harmonic, 12..=30), (Method::Needlet, 30..=95)] {
        let (mut lost, runs) = (0.0, 24);
        for seed in 0..runs {
            let sky = cmb(95, seed);
            let channel =
                |c| Channel::new(vec![sum(&[(1.0, &sky), (1.0, &noise(3.0, 95, 1000 + 6 * seed + c))])]);
            let ilc = Ilc::new().method(method).bias(0.02);
            let (cleaned, weights) = ilc.run(&[0, 1, 2, 3, 4, 5].map(channel), &workers()).unwrap();
            assert!(weights.bias() <= 0.02);
            lost +=
                1.0 - cross(&cleaned[0], &sky, multipoles.clone()) / cross(&sky, &sky, multipoles.clone());
        }
        below(lost / runs as f64 - 0.016, 0.004);
    }
}

#[test]
fn a_sky_with_too_few_modes_owns_up_to_its_bias() {
    let channels = [1, 2, 3, 4].map(|seed| Channel::new(vec![cmb(9, seed)]));
    let weights = Ilc::new().run(&channels, &workers()).unwrap().1;
    // Three free weights, and 96 modes from l = 2.
    below(weights.bias() - 3.0 / 96.0, 1e-15);
}

#[test]
fn a_mask_keeps_a_bright_patch_out_of_the_weights() {
    let (lmax, grid) = (127, Grid::ecp(128).unwrap());
    let (plan, sky, foreground) =
        (Transform::builder(&grid, lmax).build().unwrap(), cmb(lmax, 1), cmb(lmax, 2));
    // Two channels can null only one spectrum: the foreground's with weights (2, −1), or the patch's with (½, ½).
    let patch = Map::from_fn(&grid, |theta, _| 2e3 * (-(theta / 0.12).powi(2)).exp() * (80.0 * theta).cos());
    let patch = plan.analysis(&patch.unwrap()).unwrap();
    let channels = [(1.0, 1.0), (2.0, -1.0)].map(|(everywhere, there)| {
        Channel::new(vec![sum(&[(1.0, &sky), (everywhere, &foreground), (there, &patch)])])
    });
    let mask = Map::from_fn(&Grid::healpix(8).unwrap(), |theta, _| f64::from(theta > 1.2)).unwrap();
    for method in METHODS {
        let weight = |mask: Option<Mask>| {
            let weights = Ilc::new().method(method).masks(mask, None).run(&channels, &workers()).unwrap().1;
            weights.fields()[0].by_multipole()[0][80]
        };
        let [unmasked, masked] = [None, Mask::new(mask.clone()).ok()].map(weight);
        below(masked - 2.0, 0.1);
        below((masked - 2.0) / (unmasked - 2.0), 0.3);
    }
}

#[test]
fn weights_are_linear_and_survive_storage_and_any_thread_count_bit_for_bit() {
    let channels = observed(&cmb(127, 1));
    let ilc = Ilc::new().bias(0.01);
    let (cleaned, weights) = ilc.run(&channels, &workers()).unwrap();
    assert!(ilc.run(&channels, &Workers::new(1).unwrap()).unwrap() == (cleaned.clone(), weights.clone()));
    let stored = Weights::from_numbers(&weights.to_numbers()).unwrap();
    assert!(stored == weights && stored.apply(&channels, &Workers::new(3).unwrap()).unwrap() == cleaned);

    let noises = [1, 2, 3, 4, 5, 6].map(|seed| vec![noise(1e3, 127, seed)]);
    let both = channels
        .iter()
        .zip(&noises)
        .map(|(sky, noise)| vec![sum(&[(1.0, &sky.as_ref()[0]), (1.0, &noise[0])])]);
    let expected = sum(&[(1.0, &cleaned[0]), (1.0, &weights.apply(&noises, &workers()).unwrap()[0])]);
    below(error(&weights.apply(&Vec::from_iter(both), &workers()).unwrap()[0], &expected, &expected), 3e-13);
}

#[test]
fn the_first_version_of_the_stored_layout_means_what_the_manual_says() {
    #[rustfmt::skip]
    let numbers = [
        1229734743., 1., 0., 2., 100., 0., 2., 4., 4., 1.,
        0., 5., 1., 1., 1., 0.5, 0.25, 5., 1., 1., 1., 1., 0.5,
        5., 1., 1., 1., 1., 1., 5., 1., 1., 2., 2., 2., 2., 2., 4.,
        0.1, 2., 0., 1., 0., 2., 3., -2.,
        0.1, 1., 0., 0., 1., 1.,
    ];
    let weights = Weights::from_numbers(&numbers).unwrap();
    assert_eq!((weights.frequencies(), weights.to_numbers()), (&[Some(100.0), None][..], numbers.to_vec()));
    let [mut x, mut y] = [noise(1.0, 4, 1), noise(1.0, 4, 2)];
    let cleaned = weights.apply(&[[x.clone()], [y.clone()]], &workers()).unwrap();
    // The two windows cross at l = 3.
    x.scale(|l| [3.0, 3.0, 3.0, 1.0, 0.5][l]);
    y.scale(|l| [-2.0, -2.0, -4.0, -1.0, 0.0][l]);
    below(error(&cleaned[0], &sum(&[(1.0, &x), (1.0, &y)]), &x), 1e-15);
}

#[test]
fn damaged_weights_are_refused_or_harmless_and_never_panic() {
    let channels = [1, 2, 3].map(|seed| Channel::new(vec![cmb(24, seed)]));
    let weights = Ilc::new().bias(0.1).run(&channels, &workers()).unwrap().1;
    assert!(weights.fields()[0].bands().last().unwrap().is_local());
    let (numbers, workers) = (weights.to_numbers(), Workers::new(1).unwrap());
    assert!((0..numbers.len()).all(|length| Weights::from_numbers(&numbers[..length]).is_err()));
    assert!(Weights::from_numbers(&[&numbers[..], &[0.0]].concat()).is_err());
    for (place, value) in
        (0..numbers.len()).flat_map(|it| [-1.0, 0.0, 3.0, 1e18, f64::NAN].map(|value| (it, value)))
    {
        let mut damaged = numbers.clone();
        damaged[place] = value;
        if let Ok(read) = Weights::from_numbers(&damaged) {
            // The last numbers are a band's weights, which their constraint guards.
            assert!(!value.is_nan() && (place < numbers.len() - 90 || value == 1e18), "{place} {value}");
            let _ = read.apply(&channels, &workers);
        }
    }
}

#[test]
fn any_small_lmax_and_any_dynamic_range_keep_the_constraint() {
    for (lmax, method) in (2..40).zip(METHODS.into_iter().cycle()) {
        let sky = cmb(lmax, 1);
        let channel = |(seed, level, own): (u64, f64, usize)| {
            let whole = sum(&[(1.0, &sky), (level, &cmb(lmax, seed))]);
            Channel::new(vec![whole.resized(own, own).unwrap()])
        };
        let channels =
            [(2, 1e-3, lmax), (3, 1e12, lmax), (4, 1.0, lmax / 2), (5, 1.0, lmax - 1)].map(channel);
        let weights = Ilc::new().method(method).bias(0.1).run(&channels, &workers()).unwrap().1;
        let weights = Weights::from_numbers(&weights.to_numbers()).unwrap();
        let kept = weights.apply(&vec![[sky.clone()]; 4], &workers()).unwrap();
        assert!(error(&kept[0], &sky, &sky) < 1e-12, "{lmax}");
    }
}

#[test]
fn polarisation_is_cleaned_by_the_channels_that_have_it() {
    let sky = polarised_cmb(63);
    let channels = [&sky[..1], &sky[1..], &sky[..]].map(|fields| Channel::new(fields.to_vec()));
    let (cleaned, weights) = Ilc::new().run(&channels, &workers()).unwrap();
    let used = Vec::from_iter(weights.fields().iter().map(|it| (it.field(), it.bands()[0].channels())));
    assert_eq!(used, [(Field::T, &[0, 2][..]), (Field::E, &[1, 2]), (Field::B, &[1, 2])]);
    cleaned.iter().zip(&sky).for_each(|(found, truth)| below(error(found, truth, truth), 1e-14));
}

#[test]
fn bad_channels_and_options_are_refused_by_their_cause() {
    let at = |ghz: Option<f64>| Channel::new(vec![cmb(8, 1)]).frequency(ghz);
    let (two, mut broken) = ([at(Some(100.0)), at(Some(143.0))], cmb(8, 1));
    broken.set(3, 1, f64::NAN).unwrap();
    let both = [Component::Sz, Component::Dust];
    let cases: [(Ilc, &[Channel], &str); 10] = [
        (Ilc::new(), &two[..1], "two channels or more"),
        (Ilc::new().bias(0.0), &two, "bias is 0"),
        (Ilc::new().keep(Component::Dust), &two, "must be cmb or sz"),
        (Ilc::new().null([Component::Cmb]), &two, "both kept and nulled"),
        (Ilc::new().null(both), &two, "3 or more frequencies"),
        (Ilc::new().null([Component::Sz]), &[at(Some(100.0)), at(Some(100.0))], "2 or more frequencies"),
        (Ilc::new().null([Component::Sz]), &[at(Some(100.0)), at(None)], "channel 2 is unknown"),
        (Ilc::new(), &[at(Some(1e11)), at(None)], "must be in GHz"),
        (Ilc::new(), &[at(None), Channel::new(vec![broken])], "channel 2 has a coefficient"),
        (Ilc::new(), &[at(None), Channel::new(Vec::new())], "channel 2 has 0 fields"),
    ];
    for (ilc, channels, cause) in cases {
        let error = ilc.run(channels, &workers()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let weights = Ilc::new().run(&two, &workers()).unwrap().1;
    let refusal = |skies: &[Vec<Alm>]| weights.apply(skies, &workers()).unwrap_err().to_string();
    assert!(refusal(&[vec![cmb(8, 1)]]).contains("for 2 channels"));
    assert!(refusal(&[vec![cmb(8, 1)], vec![cmb(7, 1)]]).contains("channel 2 up to l = 8"));
    assert!(refusal(&[vec![cmb(8, 1); 2], vec![cmb(8, 1); 2]]).contains("are for T"));
}

#[test]
fn the_galaxy_is_one_sky_at_any_lmax_with_a_bright_plane_and_indices_that_vary() {
    let (fine, coarse) =
        (galaxy(100.0, 150, true, &workers()).unwrap(), galaxy(100.0, 40, true, &workers()).unwrap());
    for (fine, coarse) in fine.iter().zip(&coarse) {
        below(error(&fine.resized(40, 40).unwrap(), coarse, coarse), 1e-13);
    }
    let plan = Transform::builder(&Grid::healpix(32).unwrap(), 96).build().unwrap();
    let map = |ghz| -> Map { plan.synthesis(&galaxy(ghz, 96, false, &workers()).unwrap()[0]).unwrap() };
    let pixels = map(353.0).into_vec();
    assert!(pixels[6000..6288].iter().sum::<f64>() > 30.0 * pixels[..288].iter().sum::<f64>());

    // Far from the other component, two frequencies give each pixel's index.
    let antenna = |ghz: f64| (ghz / 113.58).sinh().powi(2) / (ghz / 113.58).powi(2);
    let laws = [
        ([3.0, 4.0], antenna(4.0) / antenna(3.0), -3.1, 0.1),
        ([600.0, 800.0], dust(800.0, 0.0, 20.0) / dust(600.0, 0.0, 20.0), 1.54, 0.05),
    ];
    for ([low, high], rest, usual, spread) in laws {
        let ratios = map(high).into_vec().into_iter().zip(map(low).into_vec()).map(|(high, low)| high / low);
        let mut indices = Vec::from_iter(ratios.map(|ratio| (ratio / rest).ln() / (high / low).ln()));
        indices.sort_by(f64::total_cmp);
        let [low, median, high] = [16, 50, 84].map(|per_cent| indices[indices.len() * per_cent / 100]);
        below(median - usual, 0.02);
        below((high - low) / 2.0 / spread - 1.0, 0.4);
    }
}
