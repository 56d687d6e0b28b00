//! Skies whose bands cannot come out right, and their neighbours that can.

use crate::survey::*;
use spectra::{Note, Pair::*, Remove, Spectrum, Weight};

#[test]
fn a_mean_or_a_dipole_under_a_mask_is_warned_of_until_it_is_removed() {
    type Offset = fn(f64, f64) -> f64;
    // The noise in a pixel is 31: the first is a map of counts, and the others are far less than its noise.
    let offsets: [(Offset, _); 3] = [
        (|_, _| 140.0, Remove::Monopole),
        (|_, _| 15.0, Remove::Monopole),
        (|theta, phi| 40.0 * theta.sin() * phi.sin() + 40.0 * theta.cos(), Remove::Dipole),
    ];
    for mask in [cut(&healpix(32)), patch(&healpix(32), 0.1), galaxies(&ecp(64))] {
        for (offset, wanted) in offsets {
            let survey =
                Survey { noise: unit_noise(), offset, ..Survey::new(mask.clone(), &temperature(|_| 0.0)) };
            let estimator = survey.estimator(63).bin(16);
            let skies = survey.observe(estimator.clone(), 10);
            assert!(skies.moments(TT)[0].0 > 2.0);
            let named = |note: &Note| matches!(note, Note::LeakingOffset { what, .. } if *what == wanted);
            assert_eq!(
                skies.share_with(named),
                1.0,
                "{}, {wanted}: {:?}",
                mask.sky_fraction(),
                skies.0[0].notes()
            );
            let cleaned = survey.observe(estimator.remove(wanted), 10);
            assert_eq!(cleaned.share_with(Note::is_warning), 0.0);
            assert_eq!(cleaned.share_with(|note| *note == Note::FitTakesPower), 1.0);
            let expected =
                cleaned.0[0].windows().unwrap().apply_with_noise(&survey.sky, survey.noise).unwrap();
            let (mean, scatter) = cleaned.moments(TT)[0];
            assert!((mean - expected.cl(TT).unwrap()[0]).abs() < 4.0 * scatter / 10f64.sqrt());
        }
    }
}

#[test]
fn the_mean_that_a_masked_sky_has_by_chance_is_hardly_ever_warned_of() {
    // The smallest patch has only a dozen modes to tell what chance gives.
    for (mask, allowed) in
        [(cut(&ecp(24)), 0.0), (patch(&healpix(32), 0.1), 0.0), (patch(&healpix(32), 0.03), 0.02)]
    {
        for sky in [Spectrum::lcdm(), temperature(|_| 1.0)] {
            let survey = Survey::new(mask.clone(), &sky);
            let skies = survey.observe(survey.estimator(mask.grid().max_lmax()).bin(11), 150);
            let share = skies.share_with(|note| matches!(note, Note::LeakingOffset { .. }));
            assert!(share <= allowed, "{share} on {} of the sky", mask.sky_fraction());
        }
    }
}

#[test]
fn flat_cl_bands_that_distort_the_cmb_are_warned_of_and_mild_spectra_are_not() {
    let names_dl = |note: &Note| {
        note.is_warning() && matches!(note, Note::DistortedBands { better: Some(Weight::Dl), .. })
    };
    for mask in [cut(&healpix(32)), patch(&healpix(32), 0.1)] {
        let survey = Survey::new(mask.clone(), &Spectrum::lcdm());
        let skies = survey.observe(survey.estimator(64).bin(20), 60);
        let truth = survey.sky.cl(TT).unwrap()[22..42].iter().sum::<f64>() / 20.0;
        assert!(skies.moments(TT)[1].0 < 0.75 * truth);
        assert!(skies.share_with(names_dl) > 0.8, "{}", skies.share_with(names_dl));
        assert!(
            survey
                .estimator(64)
                .bin(20)
                .build()
                .unwrap()
                .notes_for(&survey.sky)
                .unwrap()
                .iter()
                .any(names_dl)
        );

        for mild in [temperature(|_| 1.0), temperature(|l| 1.0 / (l + 10.0)), temperature(|l| l)] {
            let survey = Survey::new(mask.clone(), &mild);
            assert_eq!(survey.observe(survey.estimator(64).bin(20), 60).share_with(Note::is_warning), 0.0);
        }
    }
}

#[test]
fn power_past_lmax_that_is_not_solved_for_is_warned_of() {
    let leaks = |note: &Note| note.is_warning() && matches!(note, Note::PowerPastLmax { .. });
    let white = temperature(|_| 1.0);
    for grid in [healpix(32), ecp(96)] {
        let survey = Survey::new(smooth_cut(&grid), &white);
        let skies = survey.observe(survey.estimator(61).bin(4), 40);
        assert!(skies.moments(TT)[14].0 > 1.1 && skies.share_with(leaks) > 0.9);
        let limited = Survey { sky: white.resized(61).unwrap(), ..survey };
        assert_eq!(limited.observe(limited.estimator(61).bin(4), 40).share_with(leaks), 0.0);
    }
}

#[test]
fn pixel_noise_that_standard_master_lowers_near_3_nside_is_warned_of() {
    let aliased = |note: &Note| note.is_warning() && matches!(note, Note::AliasedNoise { .. });
    let noise = Survey { noise: unit_noise(), ..Survey::new(smooth_cut(&healpix(32)), &nothing()) };
    let skies = noise.observe(noise.estimator(95).bin(10), 20);
    assert!(skies.moments(TT)[8].0 < 0.95 && skies.share_with(aliased) == 1.0);
    let sky = Survey::new(noise.mask, &temperature(|_| 1.0));
    assert_eq!(sky.observe(sky.estimator(95).bin(10), 20).share_with(Note::is_warning), 0.0);
}

#[test]
fn b_modes_that_the_shape_of_e_biases_are_noted() {
    let survey = Survey { pol: true, ..Survey::new(holes(&healpix(64), 500, 1.0), &Spectrum::lcdm()) };
    let noted = |note: &Note| matches!(note, Note::DistortedBands { pair: BB, better: Some(Weight::Dl), .. });
    let skies = survey.observe(survey.estimator(128).bin(30), 10);
    let truth = survey.sky.cl(BB).unwrap()[32..62].iter().sum::<f64>() / 30.0;
    assert!(skies.moments(BB)[1].0 < 0.85 * truth && skies.share_with(noted) == 1.0);
}
