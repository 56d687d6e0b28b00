use crate::{flat, plan, reduced_chi2};
use sht::{Alm, Angle, Complex, Grid, Map};
use spectra::{Beam, Error, Pair, Pair::*, Simulation, Spectrum};

fn polarised(spectrum: &Spectrum, lmax: usize, threads: usize) -> Simulation {
    Simulation::builder(spectrum, lmax, 1).pol(true).threads(threads).build().unwrap()
}

/// Users rely on these for ever. A failure here is a fault in the code or a dependency, not in the numbers.
#[test]
fn a_seed_always_gives_the_same_sky_and_noise() {
    let white: Vec<Alm> = polarised(&flat(&[(TT, 1.0), (EE, 1.0), (BB, 1.0)], 3), 3, 1).alm(5).unwrap();
    let drawn = [white[0].get(0, 0), white[0].get(3, 1), white[1].get(2, 0), white[2].get(3, 3)];
    let pinned = [
        (-0.2791628143054032, 0.0),
        (-0.3147784512801248, 1.3418605471433551),
        (1.3153261333908868, 0.0),
        (0.1974730766335879, 0.21240458813375465),
    ];
    assert_eq!(drawn, pinned.map(|(re, im)| Some(Complex::new(re, im))));

    // Enough values to take every branch of the sampler, through a built-in model and a beam.
    let hash = |values: &mut dyn Iterator<Item = f64>| {
        values.fold(0u64, |hash, value| (hash.rotate_left(5) ^ value.to_bits()).wrapping_mul(0x100_0000_01b3))
    };
    let hashes = [Spectrum::lcdm(), Spectrum::scdm()].map(|model| {
        let beam = Beam::gaussian(Angle::from_arcmin(30.0)).unwrap();
        let alm: Vec<Alm> = Simulation::builder(&model, 300, u64::MAX)
            .pol(true)
            .beam(beam)
            .build()
            .unwrap()
            .alm(1 << 40)
            .unwrap();
        hash(&mut alm.iter().flat_map(Alm::as_slice).flat_map(|a| [a.re, a.im]))
    });
    assert_eq!(hashes, [11681899699166274777, 8010199214244891051]);

    let mut noise: [Map; 1] = [Map::zeros(&Grid::healpix(2).unwrap()).unwrap()];
    Simulation::builder(&Spectrum::lcdm(), 2, 1)
        .noise(60.0)
        .build()
        .unwrap()
        .add_noise(5, &mut noise)
        .unwrap();
    assert_eq!(noise[0].as_slice()[13], 0.05771464852175402);
}

#[test]
fn a_sky_does_not_depend_on_threads_band_limits_polarisation_or_precision() {
    let model = Spectrum::lcdm();
    let sky: Vec<Alm> = polarised(&model, 150, 1).alm(0).unwrap();
    assert_eq!(polarised(&model, 150, 3).alm(0).unwrap(), sky);
    assert_eq!(spectra::draw(&model, 150, 1).unwrap(), sky[0]);
    let mut small = vec![Alm::zeros(70, 9).unwrap(); 3];
    polarised(&model, 70, 2).alm_into(0, &mut small).unwrap();
    let single: Vec<Alm<f32>> = polarised(&model, 150, 1).alm(0).unwrap();
    for field in 0..3 {
        assert_eq!(small[field], sky[field].resized(70, 9).unwrap());
        assert_eq!(single[field], sky[field].cast().unwrap());
    }
    assert_ne!(polarised(&model, 150, 1).alm(1).unwrap()[0], spectra::draw(&model, 150, 2).unwrap());
}

#[test]
fn mean_spectra_of_many_maps_match_the_input_and_scatter_as_cosmic_variance() {
    let (lmax, transform) = (31, plan(&Grid::ecp(32).unwrap(), 31));
    let odd = flat(&[(TT, 4.0), (EE, 2.0), (BB, 1.0), (TE, -1.5), (EB, 0.6), (TB, 0.5)], lmax);
    for model in [Spectrum::lcdm(), odd] {
        let simulation = polarised(&model, lmax, 1);
        let estimate = |k| {
            let maps: Vec<Map> = simulation.maps(&transform, k).unwrap();
            spectra::estimate(&transform.sky_analysis(&maps).unwrap().0).unwrap()
        };
        let estimates: Vec<Spectrum> = (0..400).map(estimate).collect();
        let cl = |pair: Pair, l: usize| model.cl(pair).map_or(0.0, |cl| cl[l]);
        for &pair in &Pair::ALL[..6] {
            let rows: Vec<_> = estimates.iter().map(|it| it.cl(pair).unwrap()[2..].to_vec()).collect();
            let chi2 = reduced_chi2(&rows, &Vec::from_iter((2..=lmax).map(|l| cl(pair, l))));
            assert!((0.35..1.9).contains(&chi2), "{pair}: χ²/ν = {chi2}");
            let (x, y) = pair.fields();
            let variance =
                |l| (cl(Pair::ALL[x], l) * cl(Pair::ALL[y], l) + cl(pair, l).powi(2)) / (2 * l + 1) as f64;
            let ratios =
                crate::moments(&rows).into_iter().zip(2..).map(|((_, sigma), l)| sigma * sigma / variance(l));
            let ratio = ratios.sum::<f64>() / 30.0;
            assert!((ratio - 1.0).abs() < 0.05, "{pair}: variance is {ratio} of cosmic variance");
        }
    }
}

#[test]
fn order_zero_is_real_and_has_the_whole_variance() {
    let mut alm = [Alm::<f64>::zeros(20_000, 1).unwrap()];
    Simulation::builder(&flat(&[(TT, 3.0)], 20_000), 20_000, 1)
        .build()
        .unwrap()
        .alm_into(0, &mut alm)
        .unwrap();
    let variance = |m, part: fn(&Complex<f64>) -> f64| {
        alm[0].order(m).iter().map(|a| part(a).powi(2)).sum::<f64>() / 2e4
    };
    assert_eq!(variance(0, |a| a.im), 0.0);
    for ratio in [variance(0, |a| a.re) / 3.0, variance(1, |a| a.re) / 1.5, variance(1, |a| a.im) / 1.5] {
        assert!((ratio - 1.0).abs() < 0.03, "{ratio}");
    }
}

#[test]
fn singular_covariances_and_short_spectra_are_drawn_exactly() {
    // TE passes √(TT·EE) by a rounding error.
    let locked = flat(&[(TT, 4.0), (EE, 1.0), (BB, 0.0), (TE, -2.00001)], 6);
    let sky: Vec<Alm> = polarised(&locked, 9, 1).alm(0).unwrap();
    for (l, m) in (0..=9).flat_map(|l| (0..=l).map(move |m| (l, m))) {
        let [t, e, b] = [0, 1, 2].map(|field| sky[field].get(l, m).unwrap());
        assert_eq!((t.norm() > 0.0, e, b.norm()), (l <= 6, if l < 2 { 0.0.into() } else { -t / 2.0 }, 0.0));
    }
    let pure_b: Vec<Alm> = polarised(&flat(&[(BB, 1.0)], 4), 4, 1).alm(0).unwrap();
    assert_eq!(
        pure_b.iter().map(|alm| alm.get(3, 2).unwrap().norm() > 0.0).collect::<Vec<_>>(),
        [false, false, true]
    );
}

#[test]
fn an_impossible_spectrum_is_refused_at_its_first_bad_multipole() {
    let build = |spectrum: &Spectrum, pol| Simulation::builder(spectrum, 5, 1).pol(pol).build().map(drop);
    let negative = Spectrum::new([(TT, vec![1.0, 1.0, 1.0, -1.0, -1.0])]).unwrap();
    assert!(matches!(build(&negative, false), Err(Error::NotACovariance { l: 3, .. })));
    let too_alike = flat(&[(TT, 1.0), (EE, 1.0), (TE, 1.01)], 5);
    assert!(build(&too_alike, true).unwrap_err().to_string().contains("l = 2, TE² is more than TT·EE"));
    assert_eq!(build(&too_alike, false), Ok(()));
    let cyclic = flat(&[(TT, 1.0), (EE, 1.0), (BB, 1.0), (TE, 0.9), (EB, 0.9), (TB, -0.9)], 5);
    assert!(matches!(build(&cyclic, true), Err(Error::NotACovariance { l: 2, .. })));
    assert!(build(&flat(&[(TT, 1.0)], 5), true).unwrap_err().to_string().contains("needs EE or BB"));
    assert!(Simulation::builder(&too_alike, usize::MAX, 1).build().is_err());
    assert!(Simulation::builder(&too_alike, 5, 1).noise(f64::NAN).build().is_err());
}

#[test]
fn noise_is_white_at_its_level_twice_as_strong_in_polarisation_and_unrelated_to_the_sky() {
    let level = (10.0f64 / 60.0).to_radians().powi(2);
    let model = flat(&[(TT, level), (EE, level), (BB, level)], 16);
    let simulation = Simulation::builder(&model, 16, 3).pol(true).noise(10.0).threads(1).build().unwrap();
    for grid in [Grid::ecp(48), Grid::ecp_with_poles(49), Grid::healpix(16)] {
        let transform = plan(&grid.unwrap(), 16);
        let estimate = |k| {
            let maps: Vec<Map> = simulation.maps(&transform, k).unwrap();
            let spectrum = spectra::estimate(&transform.sky_analysis(&maps).unwrap().0).unwrap();
            spectrum.iter().flat_map(|(_, cl)| cl[2..].to_vec()).collect()
        };
        let rows: Vec<Vec<f64>> = (0..100).map(estimate).collect();
        let expected: Vec<f64> =
            [2.0, 3.0, 3.0, 0.0, 0.0, 0.0].into_iter().flat_map(|it| [it * level; 15]).collect();
        let chi2 = reduced_chi2(&rows, &expected);
        assert!((0.6..1.5).contains(&chi2), "{}: χ²/ν = {chi2}", transform.grid());
        assert!(
            crate::worst(simulation.expected().iter().flat_map(|(_, cl)| &cl[2..]), &expected)
                < 1e-15 * level
        );
    }
}
