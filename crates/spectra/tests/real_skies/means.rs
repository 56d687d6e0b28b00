//! Skies whose bands must come out right.

use crate::survey::*;
use sht::{Angle, Grid, Map, Transform};
use spectra::{Band, Beam, EstimatorBuilder, Note, Pair, Pair::*, Remove, Weight};

/// Holds that each band of `pairs` from `first` on has the plain mean of the sky and its noise, within `tolerance`
/// or what `count` skies can tell; that every band has the mean that the windows give; and that nothing warns.
#[track_caller]
fn is_right(
    survey: &Survey,
    estimator: EstimatorBuilder,
    count: u64,
    pairs: &[Pair],
    first: usize,
    tolerance: f64,
) {
    let skies = survey.observe(estimator, count);
    let (windows, noise) = (skies.0[0].windows().unwrap(), if survey.cross { 0.0 } else { survey.noise });
    let windowed = windows.apply_with_noise(&survey.sky, noise).unwrap();
    let beam = survey.beam.as_ref().map(|beam| beam.temperature(survey.sky.lmax()).unwrap());
    for &pair in pairs {
        let same = if pair == ET { TE } else { pair };
        let copies = [(TT, 1.0), (EE, 2.0), (BB, 2.0)].iter().find(|it| it.0 == pair).map_or(0.0, |it| it.1);
        let cl = |l: usize| {
            let white =
                copies * (noise / unit_noise()).powi(2) / beam.as_ref().map_or(1.0, |beam| beam[l].powi(2));
            white + survey.sky.cl(same).map_or(0.0, |cl| cl[l])
        };
        for (b, (band, (mean, scatter))) in windows.bands().iter().zip(skies.moments(pair)).enumerate() {
            let factor = |l: f64| if windows.weight() == Weight::Dl { l * (l + 1.0) } else { 1.0 };
            let sum: f64 = (band.first()..=band.last()).map(|l| factor(l as f64) * cl(l)).sum();
            let (truth, error) =
                (sum / band.width() as f64 / factor(band.mean_l()), scatter / (count as f64).sqrt());
            let (expected, place) =
                (windowed.cl(same).unwrap()[b], format!("{}, {pair} at {band:?}", survey.mask.grid()));
            assert!(
                (mean - expected).abs() < 4.5 * error,
                "{place}: {mean} ± {error}, but windows give {expected}"
            );
            let allowed = if truth == 0.0 { error } else { tolerance * truth.abs() };
            assert!(
                b < first || (expected - truth).abs() < allowed,
                "{place}: {expected}, but the truth is {truth}"
            );
        }
    }
    assert_eq!(skies.share_with(Note::is_warning), 0.0, "{:?}", skies.0[0].notes());
}

fn noise_alone(mask: spectra::Mask) -> Survey {
    Survey { noise: unit_noise(), ..Survey::new(mask, &nothing()) }
}

#[test]
fn white_noise_with_scattered_pixels_missing_has_its_level_on_every_grid_at_any_lmax() {
    for (grid, lmax) in [
        (healpix(32), 64),
        (healpix(32), 95),
        (healpix(32), 40),
        (ecp(64), 63),
        (ecp(64), 30),
        (Grid::ecp_with_poles(65).unwrap(), 63),
        (Grid::gauss_legendre(64).unwrap(), 63),
    ] {
        let survey = Survey { pol: true, ..noise_alone(scattered(&grid)) };
        is_right(&survey, survey.estimator(lmax).bin(14), 40, &[TT, EE, BB, EB], 0, 0.005);
    }
}

#[test]
fn noise_with_one_variance_in_pixels_of_any_area_has_its_mean_level() {
    let (grid, count) = (ecp(64), 60);
    let survey = noise_alone(scattered(&grid));
    let (transform, mut random) = (Transform::new(&grid, 63).unwrap(), uniform(4));
    let estimator = survey.estimator(63).bin(31).build().unwrap();
    let mut observe = |_| {
        let map = Map::from_fn(&grid, |_, _| (random() - 0.5) * 12f64.sqrt()).unwrap();
        estimator.of_maps(&transform, &[map]).unwrap()
    };
    // N_l = Σ area²/4π.
    let squares = grid.rings().iter().map(|ring| ring.pixels() as f64 * ring.pixel_area().powi(2));
    let level = squares.sum::<f64>() / (4.0 * std::f64::consts::PI);
    for (mean, _) in Skies((0..count).map(&mut observe).collect()).moments(TT) {
        assert!((mean / level - 1.0).abs() < 0.03, "{}", mean / level);
    }
}

#[test]
fn e_past_lmax_makes_no_b_behind_holes() {
    for (grid, lmax) in [(healpix(64), 50), (healpix(64), 128), (ecp(128), 50), (ecp(128), 127)] {
        let survey = Survey { pol: true, ..Survey::new(holes(&grid, 125, 2.0), &shrunk_lcdm(4)) };
        is_right(&survey, survey.estimator(lmax).bin(8).weight(Weight::Dl), 16, &[EE, BB], 2, 0.1);
    }
}

#[test]
fn galaxy_weights_leave_clustering_and_shot_noise_right() {
    for (grid, lmax) in [(healpix(32), 64), (ecp(64), 63)] {
        let sky = temperature(|l| 100.0 / (l + 20.0));
        let survey =
            Survey { noise: unit_noise(), offset: |_, _| 500.0, ..Survey::new(galaxies(&grid), &sky) };
        is_right(&survey, survey.estimator(lmax).bin(10).remove(Remove::Monopole), 100, &[TT], 0, 0.02);
    }
}

#[test]
fn cross_spectra_with_a_beam_have_no_noise_and_no_power_from_past_lmax() {
    for (grid, lmax) in [(healpix(32), 45), (ecp(64), 63)] {
        let mask = holes(&grid, 150, 2.5).times(&cut(&grid)).unwrap();
        let beam = Beam::gaussian(Angle::from_degrees(1.5)).ok();
        let levels = [(TT, 4.0), (EE, 3.0), (BB, 1.0), (TE, 2.0), (EB, 1.0)];
        let falling =
            |level: f64| (0..100).map(|l| f64::from(l >= 2) * level / (1.0 + f64::from(l) / 60.0)).collect();
        let sky = spectra::Spectrum::new(levels.map(|(pair, level)| (pair, falling(level)))).unwrap();
        let survey = Survey { pol: true, cross: true, noise: unit_noise(), beam, ..Survey::new(mask, &sky) };
        is_right(&survey, survey.estimator(lmax).bin(10), 40, &[TT, EE, BB, TE, ET, EB, TB], 0, 0.02);
    }
}

#[test]
fn flat_dl_bands_are_right_for_the_cmb_under_a_cut_and_on_a_patch() {
    for mask in [cut(&healpix(64)), patch(&healpix(64), 0.1), patch(&ecp(128), 0.1)] {
        let survey = Survey::new(mask, &spectra::Spectrum::lcdm());
        is_right(&survey, survey.estimator(127).bin(20).weight(Weight::Dl), 40, &[TT], 0, 0.05);
    }
}

#[test]
fn the_multipoles_below_between_and_above_the_bands_do_not_leak_into_them() {
    let bands = [(30, 39), (50, 59)].map(|(first, last)| Band::new(first, last).unwrap());
    for mask in [cut(&healpix(64)), smooth_cut(&healpix(64))] {
        let survey = Survey::new(mask, &spectra::Spectrum::lcdm());
        is_right(&survey, survey.estimator(128).bands(bands.into()).weight(Weight::Dl), 20, &[TT], 0, 0.01);
    }
}

#[test]
fn a_smooth_mask_gets_standard_master_to_the_bit() {
    for (grid, lmax) in [(healpix(32), 64), (healpix(32), 95), (ecp(64), 63)] {
        let survey = Survey { pol: true, ..noise_alone(smooth_cut(&grid)) };
        let [default, standard] = [false, true]
            .map(|limited| survey.observe(survey.estimator(lmax).bin(10).band_limited(limited), 1));
        assert_eq!(default.0[0].band_powers(), standard.0[0].band_powers());
    }
}
