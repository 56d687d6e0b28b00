use crate::{distance, flat, moments, plan, reduced_chi2, unit_vector, worst};
use sht::{Alm, Angle, Complex, Grid, Map};
use spectra::{Band, BandPowers, Beam, Error, Estimator, Mask, Note, Pair, Pair::*, Simulation, Spectrum};

/// A 20° cut with 40 holes for point sources, apodised.
fn survey(grid: &Grid) -> Mask {
    let sources: Vec<_> =
        (0..40).map(f64::from).map(|k| unit_vector((0.05 * k - 0.97).acos(), 2.4 * k * k)).collect();
    let clear = |theta, phi| sources.iter().all(|&source| distance(source, unit_vector(theta, phi)) > 0.04);
    let holes = Mask::new(Map::from_fn(grid, |theta, phi| f64::from(clear(theta, phi))).unwrap()).unwrap();
    let cut = Mask::latitude_cut(grid, Angle::from_degrees(20.0)).unwrap();
    cut.times(&holes).unwrap().apodized(Angle::from_degrees(6.0), 1).unwrap()
}

#[test]
fn mean_band_powers_of_masked_skies_match_the_windowed_input_and_uncorrected_ones_do_not() {
    let (grid, lmax, model) = (Grid::ecp(96).unwrap(), 95, Spectrum::lcdm());
    let (transform, beam) = (plan(&grid, lmax), Beam::gaussian(Angle::from_degrees(1.5)).unwrap());
    let simulation =
        Simulation::builder(&model, lmax, 1).pol(true).beam(beam.clone()).threads(1).build().unwrap();
    let builder = Estimator::builder(lmax).mask(survey(&grid)).beam(beam).bin(5).threads(1);
    let estimators = [builder.clone().build().unwrap(), builder.pseudo(true).build().unwrap()];
    let observe = |k| {
        let maps: Vec<Map> = simulation.maps(&transform, k).unwrap();
        estimators.each_ref().map(|it| it.of_maps(&transform, &maps).unwrap().band_powers().unwrap().clone())
    };
    let results: Vec<[BandPowers; 2]> = (0..200).map(observe).collect();
    let theory = estimators[0].windows().unwrap().apply(&model).unwrap();
    for (pair, theory) in theory.iter() {
        let [corrected, pseudo] =
            [0, 1].map(|k| Vec::from_iter(results.iter().map(|it| it[k].cl(pair).unwrap().to_vec())));
        // With 18 bands, 99.8 % of χ²/ν lies between these.
        let chi2 = [reduced_chi2(&corrected, theory), reduced_chi2(&pseudo, theory)];
        println!("{pair}: χ²/ν = {chi2:.2?}");
        assert!((0.27..2.35).contains(&chi2[0]), "{pair}: χ²/ν = {chi2:?}");
        assert!(chi2[1] > 100.0 || [EB, TB].contains(&pair), "{pair}: χ²/ν = {chi2:?}");
        if [TT, EE, TE].contains(&pair) {
            let bars =
                moments(&Vec::from_iter(results.iter().map(|it| it[0].cl_errors(pair).unwrap().to_vec())));
            let ratios = Vec::from_iter(
                bars.iter().zip(moments(&corrected)).map(|(bar, (_, scatter))| bar.0 / scatter),
            );
            // The bars assume a locally flat spectrum, which it is not below l = 30, or at its end.
            assert!(
                worst(&ratios[6..17], &[1.0; 11]) < 0.15,
                "{pair}: error bars over scatter are {ratios:.2?}"
            );
        }
    }
}

/// The mean over all Gaussian skies, with no sampling: the estimate is quadratic, so it is a sum over unit modes.
#[test]
fn windows_are_exactly_the_mean_response_to_each_multipole_on_every_grid() {
    let (lmax, l, beam) = (11, 10, Beam::gaussian(Angle::from_degrees(10.0)).unwrap());
    for grid in [Grid::ecp(12), Grid::ecp_with_poles(13), Grid::gauss_legendre(12), Grid::healpix(4)]
        .map(Result::unwrap)
    {
        let transform = plan(&grid, lmax);
        let ragged = |theta: f64, phi: f64| {
            f64::from((3.0 * theta + phi).sin() + (2.0 * phi).cos() * theta < 1.0) * (1.0 + theta)
        };
        let mask = Mask::new(Map::from_fn(&grid, ragged).unwrap()).unwrap();
        let estimator =
            Estimator::builder(lmax).mask(mask).beam(beam.clone()).bin(3).threads(1).build().unwrap();
        let mode = |field: usize, m: usize, value: Complex<f64>| {
            let mut alm = vec![Alm::zeros(lmax, lmax).unwrap(); 3];
            alm[field].order_mut(m)[l - m] = value;
            beam.apply(&mut alm).unwrap();
            transform.sky_synthesis(&alm).unwrap()
        };
        let half = 0.5f64.sqrt();
        let parts = (1..=l).flat_map(|m| [(m, Complex::new(half, 0.0)), (m, Complex::new(0.0, half))]);
        for &input in Pair::ALL {
            let (x, y) = input.fields();
            let cross = |(m, value)| {
                estimator.between_maps(&transform, &mode(x, m, value), &mode(y, m, value)).unwrap()
            };
            let estimates: Vec<_> = parts.clone().chain([(0, 1.0.into())]).map(cross).collect();
            let mut spike = vec![0.0; l + 1];
            spike[l] = 1.0;
            let theory = Spectrum::new(
                Pair::ALL
                    .iter()
                    .map(|&pair| (pair, if pair == input { spike.clone() } else { vec![0.0; l + 1] })),
            );
            let applied = estimator.windows().unwrap().apply(&theory.unwrap()).unwrap();
            for &output in Pair::ALL {
                let band = |b: usize| {
                    estimates.iter().map(|it| it.band_powers().unwrap().cl(output).unwrap()[b]).sum()
                };
                let (mean, window): ([f64; 3], _) =
                    ([0, 1, 2].map(band), estimator.windows().unwrap().matrix(output, input).unwrap());
                let error = worst(&mean, window.column(l)).max(worst(&mean, applied.cl(output).unwrap()));
                assert!(error < 1e-13, "{grid}, {output} from {input}: {error}");
            }
        }
    }
}

#[test]
fn a_flat_spectrum_comes_through_any_bands_unchanged() {
    let bands = [(4, 9), (10, 10), (15, 30), (31, 40)].map(|(first, last)| Band::new(first, last).unwrap());
    let beam = Beam::gaussian(Angle::from_degrees(5.0)).unwrap();
    let estimator = Estimator::builder(47)
        .mask(survey(&Grid::ecp(48).unwrap()))
        .beam(beam)
        .bands(bands.to_vec())
        .build()
        .unwrap();
    let levels = [(TT, 5.0), (EE, 3.0), (BB, 0.1), (TE, -2.0), (EB, 0.3), (TB, 0.2)];
    let from_two =
        Spectrum::new(flat(&levels, 47).iter().map(|(pair, cl)| (pair, [&[0.0; 2], &cl[2..]].concat())));
    let windowed = estimator.windows().unwrap().apply(&from_two.unwrap()).unwrap();
    for (pair, level) in levels {
        assert!(worst(windowed.cl(pair).unwrap(), &[level; 4]) < 1e-13, "{pair}");
    }
}

#[test]
fn bins_too_narrow_for_a_patch_are_refused_and_the_suggested_width_gives_sound_errors() {
    let (grid, lmax) = (Grid::ecp(128).unwrap(), 127);
    let patch = Map::from_fn(&grid, |theta, phi| {
        f64::from(distance(unit_vector(theta, phi), [1.0, 0.0, 0.0]) < 0.25)
    });
    let builder = Estimator::builder(lmax).mask(Mask::new(patch.unwrap()).unwrap()).threads(1);
    let suggestions = [1, 2, 3, 5].map(|width| match builder.clone().bin(width).build() {
        Err(Error::BinsTooNarrow { suggested, .. }) => suggested,
        other => panic!("width {width}: {:?}", other.map(drop)),
    });
    // The patch is 0.5 across, so it resolves no better than Δl = π/0.5.
    assert!(
        suggestions.iter().all(|&width| width == suggestions[0] && (7..16).contains(&width)),
        "{suggestions:?}"
    );

    let (estimator, transform) = (builder.build().unwrap(), plan(&grid, lmax));
    let simulation = Simulation::builder(&flat(&[(TT, 1.0)], lmax), lmax, 1).threads(1).build().unwrap();
    let observe = |k| estimator.of_maps::<f64>(&transform, &simulation.maps(&transform, k).unwrap()).unwrap();
    assert!(matches!(observe(0).notes()[1], Note::DefaultBins { width, .. } if width == suggestions[0]));
    let powers: Vec<BandPowers> = (0..200).map(|k| observe(k).band_powers().unwrap().clone()).collect();
    let [values, bars] = [BandPowers::cl, BandPowers::cl_errors]
        .map(|get| moments(&Vec::from_iter(powers.iter().map(|it| get(it, TT).unwrap().to_vec()))));
    for (value, bar) in values.iter().zip(bars).skip(1) {
        assert!((bar.0 / value.1 - 1.0).abs() < 0.2, "error bar {} for a scatter of {}", bar.0, value.1);
    }
}

#[test]
fn scattered_pixels_allow_narrow_bins_and_a_suggested_width_always_fits() {
    let grid = Grid::ecp(64).unwrap();
    let builder = |seen: fn(u64) -> bool| {
        let weights = (0..grid.pixels() as u64).map(|k| f64::from(seen(k))).collect();
        Estimator::builder(63).mask(Mask::new(Map::from_vec(&grid, weights).unwrap()).unwrap())
    };
    let scattered = builder(|k| k.pow(3).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 62 == 0);
    assert_eq!(scattered.build().unwrap().bands().unwrap()[0].width(), 1);
    let one_pixel = builder(|k| k == 4000);
    assert!(matches!(one_pixel.clone().bin(10).build(), Err(Error::BinsTooNarrow { suggested: 62, .. })));
    assert!(one_pixel.bin(62).build().is_ok());
}
