use crate::{plan, worst};
use sht::{Alm, Angle, Grid, Map};
use spectra::{Beam, Estimator, Note, Pair, Simulation, Smoother, Spectrum};
use std::f64::consts::PI;

#[test]
fn a_gaussian_beam_spreads_a_point_to_half_height_at_half_its_fwhm() {
    let fwhm = Angle::from_degrees(1.0);
    let beam = Beam::gaussian(fwhm).unwrap();
    let (scalar, pol) = (beam.temperature(1200).unwrap(), beam.pol(1200).unwrap());
    let profile = |theta| {
        let lambda = legendre::three_term(0, 1200, theta).unwrap();
        (0..=1200).map(|l| scalar[l] * ((2 * l + 1) as f64).sqrt() * lambda[l]).sum::<f64>()
    };
    // The sphere's curvature adds θ²/24.
    assert!((profile(fwhm.radians() / 2.0) / profile(0.0) - 0.5).abs() < 4e-6);
    let spin_factor = (2.0 * (fwhm.radians() / 2.354_820_045_030_949).powi(2)).exp();
    assert!((2..300).all(|l| (pol[l] / scalar[l] / spin_factor - 1.0).abs() < 2e-15));
}

#[test]
fn smoothing_a_map_equals_simulating_with_the_beam_and_estimating_undoes_it() {
    let (transform, beam) =
        (plan(&Grid::ecp(40).unwrap(), 39), Beam::gaussian(Angle::from_degrees(6.0)).unwrap());
    let builder = Simulation::builder(&Spectrum::lcdm(), 39, 1).pol(true);
    let sharp = builder.clone().build().unwrap();
    let mut maps: Vec<Map> = sharp.maps(&transform, 0).unwrap();
    let seen: Vec<Map> = builder.beam(beam.clone()).build().unwrap().maps(&transform, 0).unwrap();
    for (smooth, seen) in spectra::smooth(&transform, &maps, &beam).unwrap().0.iter().zip(&seen) {
        assert!(worst(smooth.as_slice(), seen.as_slice()) < 2e-12);
    }
    let estimate =
        Estimator::builder(39).beam(beam.clone()).build().unwrap().of_maps(&transform, &seen).unwrap();
    let truth = spectra::estimate::<f64>(&sharp.alm(0).unwrap()).unwrap();
    for (pair, cl) in estimate.iter() {
        let truth = truth.cl(pair).unwrap();
        assert!(worst(cl, truth) < 1e-12 * worst(truth, &[0.0; 40]), "{pair}");
    }
    maps[1].as_mut_slice()[7] = f64::NAN;
    let holed = spectra::smooth(&transform, &maps, &beam).unwrap().0;
    assert_eq!(holed.iter().flat_map(Map::as_slice).position(|value| value.is_nan()), Some(3200 + 7));
}

fn gaussian(degrees: f64) -> Beam {
    Beam::gaussian(Angle::from_degrees(degrees)).unwrap()
}

/// One polarised ΛCDM sky, as a beam shows it.
fn seen(grid: &Grid, lmax: usize, beam: &Beam) -> Vec<Map> {
    let simulation = Simulation::builder(&Spectrum::lcdm(), lmax, 1).pol(true).beam(beam.clone());
    simulation.build().unwrap().maps(&plan(grid, lmax), 0).unwrap()
}

/// The rms difference over the rms of what is expected, in the worst field and the pixels that are not missing.
fn error(found: &[Map], expected: &[Map]) -> f64 {
    let field = |(found, expected): (&Map, &Map)| {
        let known = found.as_slice().iter().zip(expected.as_slice()).filter(|(a, _)| !a.is_nan());
        (known.clone().map(|(a, b)| (a - b).powi(2)).sum::<f64>() / known.map(|(_, b)| b * b).sum::<f64>())
            .sqrt()
    };
    found.iter().zip(expected).map(field).max_by(f64::total_cmp).unwrap()
}

#[test]
fn smoothing_keeps_healpix_power_to_three_nside_and_a_band_limited_sky_stays_exact() {
    let (grid, beam) = (Grid::healpix(64).unwrap(), gaussian(1.0));
    let smoother = Smoother::builder(&grid, &beam).threads(1).build().unwrap();
    for (lmax, limit) in [(191, 0.012), (128, 2e-12)] {
        let (smooth, report) = smoother.smooth(&seen(&grid, lmax, &gaussian(0.0))).unwrap();
        let error = error(&smooth, &seen(&grid, lmax, &beam));
        assert!(error < limit && report.lost_power() < limit * limit, "{lmax}: {error}");
        assert!(report.convergence().converged() && report.convergence().regularised() == (lmax == 191));
    }
}

#[test]
fn a_table_that_ends_past_two_nside_sets_the_lmax() {
    let (grid, beam) = (Grid::healpix(16).unwrap(), gaussian(4.0));
    let table = |lmax| Beam::tabulated(beam.temperature(lmax).unwrap(), beam.pol(lmax).ok()).unwrap();
    for (end, lmax) in [(32, 32), (40, 40), (60, 47)] {
        let smoother = Smoother::builder(&grid, &table(end)).threads(1).build().unwrap();
        let (smooth, _) = smoother.smooth(&seen(&grid, 32, &gaussian(0.0))).unwrap();
        assert!(smoother.lmax() == lmax && error(&smooth, &seen(&grid, 32, &beam)) < 2e-12, "{end}");
    }
    assert!(Smoother::builder(&grid, &table(31)).build().unwrap_err().to_string().contains("ends at l = 31"));
}

#[test]
fn smoothing_says_what_it_lost_beyond_lmax() {
    // With a flat beam the bound is the loss itself: here l = 16 to 31.
    let (grid, flat) = (Grid::gauss_legendre(32).unwrap(), gaussian(0.0));
    let sky = seen(&grid, 31, &flat).remove(0);
    let cl = spectra::estimate(&[plan(&grid, 31).analysis(&sky).unwrap()]).unwrap();
    let from =
        |first: usize| (first..32).map(|l| (2 * l + 1) as f64 * cl.cl(Pair::TT).unwrap()[l]).sum::<f64>();
    let lost = |beam: &Beam| {
        let smoother = Smoother::builder(&grid, beam).lmax(15).threads(1).build().unwrap();
        smoother.smooth(std::slice::from_ref(&sky)).unwrap().1.lost_power()
    };
    assert!((lost(&flat) - from(16) / from(1)).abs() < 1e-12);
    // This beam leaves 7e-10 of the power at l = 15.
    assert!((1e-10..1e-8).contains(&lost(&gaussian(40.0))));
}

#[test]
fn smoothing_keeps_the_level_beside_gaps_in_i_q_and_u_under_any_beam() {
    // A constant, and polarisation of l = 2 that is strongest at the poles.
    let field = |k: usize, theta: f64, phi: f64| {
        let cos = theta.cos();
        [1e3, (1.0 + cos * cos) * (2.0 * phi).cos(), -2.0 * cos * (2.0 * phi).sin()][k]
    };
    let high_pass = Beam::tabulated((0..96).map(|l| f64::from(l > 9)).collect(), None).unwrap();
    for grid in [Grid::healpix(32), Grid::ecp(64)].map(Result::unwrap) {
        let hidden = |theta: f64, phi: f64| {
            theta < 0.2 || (1.5..1.7).contains(&theta) || (1e4 * (theta + phi)).sin() > 0.9
        };
        let sky = |value: &dyn Fn(usize, f64, f64) -> f64| -> Vec<Map> {
            (0..3)
                .map(|k| {
                    Map::from_fn(
                        &grid,
                        |theta, phi| if hidden(theta, phi) { f64::NAN } else { value(k, theta, phi) },
                    )
                    .unwrap()
                })
                .collect()
        };
        for beam in [gaussian(10.0), high_pass.clone()] {
            let factors = [beam.temperature(2).unwrap()[0], beam.pol(2).unwrap()[2]];
            let smoother = Smoother::builder(&grid, &beam).threads(1).build().unwrap();
            let (smooth, report) = smoother.smooth(&sky(&field)).unwrap();
            let expected = sky(&|k, theta, phi| factors[k.min(1)] * field(k, theta, phi));
            for ((smooth, expected), limit) in smooth.iter().zip(&expected).zip([1e-7, 0.03, 0.03]) {
                let pixels = smooth.as_slice().iter().zip(expected.as_slice());
                assert!(
                    pixels.clone().all(|(a, b)| (a.is_nan() && b.is_nan()) || (a - b).abs() < limit),
                    "{grid}"
                );
                assert_eq!(report.missing(), pixels.filter(|(_, b)| b.is_nan()).count());
            }
        }
    }
}

#[test]
fn one_beam_becomes_another_unless_that_would_magnify_noise_without_bound() {
    let grid = Grid::ecp(40).unwrap();
    let table = |beam: Beam| Beam::tabulated(beam.temperature(39).unwrap(), beam.pol(39).ok()).unwrap();
    let change =
        |from: Beam, to: f64| Smoother::builder(&grid, &gaussian(to)).from_beam(from).threads(1).build();
    for (from, to) in [(gaussian(5.0), 9.0), (table(gaussian(5.0)), 9.0), (gaussian(5.0), 3.0)] {
        let smoother = change(from, to).unwrap();
        let (smooth, _) = smoother.smooth(&seen(&grid, 39, &gaussian(5.0))).unwrap();
        assert!(error(&smooth, &seen(&grid, 39, &gaussian(to))) < 1e-13);
        assert_eq!(
            smoother.gain().map(|(l, gain)| (l, (100.0 * gain).round())),
            (to < 5.0).then_some((39, 198.0))
        );
    }
    assert!(change(gaussian(200.0), 210.0).unwrap().gain().is_none());
    let cut = Beam::tabulated((0..40).map(|l| f64::from(l < 30)).collect(), None).unwrap();
    for (from, words) in [(gaussian(20.0), "lmax below 25"), (cut, "lmax below 30")] {
        let refusal = change(from, 1.0).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn beams_multiply() {
    let window = Beam::pixel_window(&Grid::healpix(4).unwrap()).unwrap();
    assert!(
        worst(&gaussian(3.0).times(&gaussian(4.0)).pol(99).unwrap(), &gaussian(5.0).pol(99).unwrap()) < 1e-15
    );
    let both = gaussian(9.0).times(&window);
    assert_eq!(both.pol(16).unwrap()[7], gaussian(9.0).pol(7).unwrap()[7] * window.pol(7).unwrap()[7]);
    assert_eq!((both.lmax(), &both), (Some(16), &window.times(&gaussian(9.0))));
}

#[test]
fn short_vanishing_and_faint_beams_are_named() {
    let table = Beam::tabulated(vec![1.0, 0.5, 0.25, 1e-7, 0.0], None).unwrap();
    let build = |lmax| Estimator::builder(lmax).beam(table.clone()).build();
    assert!(build(5).unwrap_err().to_string().contains("ends at l = 4"));
    assert!(build(4).unwrap_err().to_string().contains("vanishes at l = 4"));
    let estimate = build(3).unwrap().of_alm(&[Alm::from_vec(3, 0, vec![1.0f64.into(); 4]).unwrap()]).unwrap();
    assert!(matches!(estimate.notes(), [Note::FaintBeam { l: 3, .. }]));
    assert_eq!(estimate.spectrum().unwrap().cl(Pair::TT).unwrap()[2], 16.0 / 5.0);
    assert!(Beam::gaussian(Angle::from_degrees(-1.0)).is_err());
    assert!(Beam::tabulated(vec![f64::NAN], None).is_err());
    assert!(Beam::pixel_window(&Grid::ecp(4).unwrap()).is_err());
}

/// w_l² of T and polarisation from the harmonics of each pixel's outline, sampled `split`² times.
fn sampled_windows(nside: usize, split: usize) -> [Vec<f64>; 2] {
    let (fine, lmax) = (Grid::healpix(nside * split).unwrap(), 4 * nside);
    let parents: Vec<usize> = (0..fine.pixels())
        .map(|k| projections::ring_to_nested(nside * split, k).unwrap() / (split * split))
        .collect();
    let places = [|theta, _| theta, |_, phi| phi]
        .map(|part: fn(f64, f64) -> f64| Map::from_fn(&fine, part).unwrap().into_vec());
    let transform = plan(&fine, lmax);
    let mut windows = [vec![0.0; lmax + 1], vec![0.0; lmax + 1]];
    // One face of the northern cap and one of the belt; the cap's shape covers twice as much sky.
    for (face, share) in [(0, 2.0 / 3.0), (5, 1.0 / 3.0)] {
        for parent in face * nside * nside..(face + 1) * nside * nside {
            let inside: Vec<usize> = (0..fine.pixels()).filter(|&k| parents[k] == parent).collect();
            let [theta, phi] =
                [0, 1].map(|part| inside.iter().map(|&k| places[part][k]).sum::<f64>() / inside.len() as f64);
            let [mut i, mut q, mut u] = [0; 3].map(|_| vec![0.0; fine.pixels()]);
            for &k in &inside {
                // Polarisation is averaged after parallel transport to the middle, which turns it by this angle.
                let (t, half) = (places[0][k], (places[1][k] - phi) / 2.0);
                let turn = 2.0 * (half.tan() * ((t + theta) / 2.0).cos() / ((t - theta) / 2.0).cos()).atan();
                i[k] = 1.0 / inside.len() as f64;
                (q[k], u[k]) = (i[k] * (2.0 * turn).cos(), -i[k] * (2.0 * turn).sin());
            }
            let mut alm = vec![Alm::zeros(lmax, lmax).unwrap(); 3];
            let mut slices: Vec<_> = alm.iter_mut().map(Alm::as_mut_slice).collect();
            transform.adjoint_synthesis_into(0, &[&i], &mut slices[..1]).unwrap();
            transform.adjoint_synthesis_into(2, &[&q, &u], &mut slices[1..]).unwrap();
            let power = spectra::estimate(&alm).unwrap();
            for (pair, window) in [(Pair::TT, 0), (Pair::EE, 1), (Pair::BB, 1)] {
                let sums = windows[window].iter_mut().zip(power.cl(pair).unwrap());
                sums.for_each(|(sum, cl)| *sum += 4.0 * PI * share * cl / (nside * nside) as f64);
            }
        }
    }
    windows
}

#[test]
fn the_pixel_window_is_the_power_of_averages_over_real_pixels() {
    let beam = Beam::pixel_window(&Grid::healpix(4).unwrap()).unwrap();
    let (coarse, fine) = (sampled_windows(4, 16), sampled_windows(4, 32));
    for (field, window) in [beam.temperature(16), beam.pol(16)].into_iter().enumerate() {
        // Sampling errs as 1/split², which two samplings remove.
        let sampled: Vec<f64> =
            (0..=16).map(|l| ((4.0 * fine[field][l] - coarse[field][l]) / 3.0).sqrt()).collect();
        let error = worst(&window.unwrap(), &sampled);
        assert!(error < [2e-6, 2e-5][field], "field {field}: {error}");
    }
}

#[test]
fn integrated_pixel_windows_continue_the_summed_ones() {
    // At l = 3·nside the window is a smooth function of 1/nside, which a parabola extrapolates.
    let at = |nside: usize| {
        Beam::pixel_window(&Grid::healpix(nside).unwrap()).unwrap().temperature(3 * nside).unwrap()[3 * nside]
    };
    let summed = [16usize, 24, 32];
    for nside in [35, 100, 8192] {
        let h = |nside: usize| 1.0 / nside as f64;
        let lagrange = |n: usize| {
            summed.iter().filter(|&&k| k != n).map(|&k| (h(nside) - h(k)) / (h(n) - h(k))).product::<f64>()
        };
        let error = summed.iter().map(|&n| at(n) * lagrange(n)).sum::<f64>() - at(nside);
        assert!(error.abs() < 1e-5, "nside {nside}: {error}");
    }
}
