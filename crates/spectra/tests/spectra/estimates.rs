use crate::{plan, unit_vector, worst};
use sht::{Alm, Angle, Complex, Grid, Map};
use spectra::{Band, BandPowers, Beam, Estimator, Mask, Note, Pair, Pair::*, Remove, Simulation, Spectrum};

fn sky(lmax: usize, realization: u64) -> Vec<Alm> {
    Simulation::builder(&Spectrum::lcdm(), lmax, 1).pol(true).build().unwrap().alm(realization).unwrap()
}

#[test]
fn spectra_are_sums_over_all_orders_with_the_first_sky_first() {
    let (first, second) = (sky(300, 0), sky(300, 1));
    let cross = spectra::cross_estimate(&first, &second).unwrap();
    assert_eq!(cross.pairs(), Pair::ALL);
    for (pair, cl) in cross.iter() {
        let [x, y] = [0, 1].map(|k| "TEB".find(pair.to_string().chars().nth(k).unwrap()).unwrap());
        for l in [0, 2, 255, 256, 257, 300] {
            let product = |m: i32| {
                first[x].get(l, m.unsigned_abs() as usize).unwrap()
                    * second[y].get(l, m.unsigned_abs() as usize).unwrap().conj()
            };
            let terms: Vec<Complex<f64>> = (-(l as i32)..=l as i32).map(product).collect();
            let error = terms.iter().sum::<Complex<f64>>().re - cl[l] * terms.len() as f64;
            assert!(
                error.abs() <= 1e-15 * terms.iter().map(|term| term.norm()).sum::<f64>(),
                "{pair} at {l}"
            );
        }
    }
    let auto = spectra::estimate(&first).unwrap();
    assert!(auto.iter().eq(spectra::cross_estimate(&first, &first).unwrap().iter().take(6)));
    assert_eq!(spectra::estimate(&first[1..]).unwrap().pairs(), [EE, BB, EB]);
    assert_eq!(spectra::cross_estimate(&first[..1], &second).unwrap().pairs(), [TT, TE, TB]);
    assert!(spectra::estimate::<f64>(&[]).is_err());
    assert!(spectra::cross_estimate(&first, &sky(4, 0)).is_err());
}

#[test]
fn bins_start_at_two_weigh_flat_and_drop_an_incomplete_last_one() {
    let alm = sky(20, 0);
    let (estimate, each) = (
        Estimator::builder(20).bin(6).build().unwrap().of_alm(&alm).unwrap(),
        spectra::estimate(&alm).unwrap(),
    );
    assert_eq!(estimate.l(), [4.5, 10.5, 16.5]);
    let powers = estimate.band_powers().unwrap();
    let mean = each.cl(TE).unwrap()[8..=13].iter().sum::<f64>() / 6.0;
    assert_eq!(powers.cl(TE).unwrap()[1], mean);
    assert!(
        (powers.cl_errors(TT).unwrap()[1] / powers.cl(TT).unwrap()[1] - (2.0f64 / 132.0).sqrt()).abs()
            < 1e-15
    );
    let windowed = estimate.windows().unwrap().apply(&each).unwrap();
    assert!(powers.iter().all(|(pair, cl)| worst(cl, windowed.cl(pair).unwrap()) < 1e-13));
    for width in [0, 20, usize::MAX] {
        assert!(Estimator::builder(20).bin(width).build().is_err());
    }
    let band = |first, last| Band::new(first, last).unwrap();
    for bands in [vec![], vec![band(2, 5), band(5, 9)], vec![band(2, 21)]] {
        assert!(BandPowers::from_spectrum(&each, &bands).is_err());
        assert!(Estimator::builder(20).bands(bands).build().is_err());
    }
}

#[test]
fn built_in_models_have_their_quadrupole_and_first_peak() {
    let quadrupole = (5.0 * Spectrum::scdm().cl(TT).unwrap()[2] / (4.0 * std::f64::consts::PI)).sqrt();
    assert!((quadrupole - 18.0).abs() < 1e-6);
    let dl = Spectrum::lcdm().dl(TT).unwrap();
    // Planck measures the first peak at l = 220.6 ± 0.6, 5733 ± 39 µK² high.
    let peak = (0..dl.len()).max_by(|&a, &b| dl[a].total_cmp(&dl[b])).unwrap();
    assert!((220..=221).contains(&peak) && (dl[peak] - 5733.0).abs() < 39.0);
    for model in [Spectrum::lcdm(), Spectrum::scdm()] {
        assert_eq!((model.lmax(), model.pairs()), (10_000, vec![TT, EE, BB, TE]));
        assert!(Simulation::builder(&model, 10_000, 1).pol(true).build().is_ok());
    }
}

#[test]
fn the_dipole_is_fitted_on_the_unmasked_sky_alone() {
    for grid in [Grid::ecp(15), Grid::ecp_with_poles(16), Grid::healpix(5)].map(Result::unwrap) {
        let dipole = |theta, phi| {
            7.0 + [1.0, -2.0, 3.0].iter().zip(unit_vector(theta, phi)).map(|(d, n)| d * n).sum::<f64>()
        };
        let mut map =
            Map::from_fn(&grid, |theta, phi| dipole(theta, phi) + if theta > 2.0 { 1e6 } else { 0.0 })
                .unwrap();
        map.as_mut_slice()[40] = f64::NAN;
        let mask = Mask::new(Map::from_fn(&grid, |theta, _| (2.0 - theta).max(0.0)).unwrap()).unwrap();
        let fit = spectra::remove(&mut map, Remove::Dipole, Some(&mask)).unwrap();
        assert!(worst(&[&[fit.monopole()], &fit.dipole()[..]].concat(), &[7.0, 1.0, -2.0, 3.0]) < 1e-13);
        assert!(worst(&map.as_slice()[..40], &[0.0; 40]) < 1e-13 && map.as_slice()[40].is_nan());
        let one_ring = Mask::new(
            Map::from_fn(&grid, |theta, _| f64::from(theta == grid.rings()[3].colatitude())).unwrap(),
        )
        .unwrap();
        assert!(spectra::remove(&mut map, Remove::Dipole, Some(&one_ring)).is_err());
    }
}

#[test]
fn on_the_whole_sky_the_fit_is_the_lowest_coefficients() {
    for grid in [
        Grid::ecp(16),
        Grid::ecp(17),
        Grid::ecp_with_poles(17),
        Grid::ecp_with_poles(18),
        Grid::gauss_legendre(16),
    ] {
        let transform = plan(&grid.unwrap(), 14);
        let alm = spectra::draw(&crate::flat(&[(TT, 1.0)], 14), 14, 1).unwrap();
        let maps = [transform.synthesis(&alm).unwrap()];
        let estimate = Estimator::builder(14)
            .remove(Remove::Dipole)
            .build()
            .unwrap()
            .of_maps(&transform, &maps)
            .unwrap();
        let [Note::Removed { fit, .. }] = estimate.notes() else { panic!("{:?}", estimate.notes()) };
        let norm = (4.0 * std::f64::consts::PI).sqrt();
        assert!((fit.monopole() * norm - alm.get(0, 0).unwrap().re).abs() < 1e-13);
        assert!((fit.dipole()[2] * norm / 3f64.sqrt() - alm.get(1, 0).unwrap().re).abs() < 1e-13);
        let (cl, whole) = (estimate.spectrum().unwrap().cl(TT).unwrap(), spectra::estimate(&[alm]).unwrap());
        assert!(cl[..2] == [0.0; 2] && worst(&cl[2..], &whole.cl(TT).unwrap()[2..]) < 1e-13);
    }
}

#[test]
fn no_thread_count_or_reuse_of_buffers_changes_a_bit() {
    let grid = Grid::ecp(150).unwrap();
    let (transform, beam) = (plan(&grid, 149), Beam::gaussian(Angle::from_degrees(1.0)).unwrap());
    let run = |threads| {
        let simulation = Simulation::builder(&Spectrum::lcdm(), 149, 1).pol(true).noise(5.0).threads(threads);
        let mut maps: Vec<Map> = simulation.build().unwrap().maps(&transform, 0).unwrap();
        let mask = Mask::latitude_cut(&grid, Angle::from_degrees(10.0))
            .unwrap()
            .apodized(Angle::from_degrees(5.0), threads)
            .unwrap();
        let estimator = Estimator::builder(149)
            .mask(mask)
            .beam(beam.clone())
            .remove(Remove::Dipole)
            .bin(1)
            .threads(threads)
            .build()
            .unwrap();
        let copied = estimator.of_maps(&transform, &maps).unwrap();
        let in_place = estimator.of_maps_in_place(&transform, &mut maps, &mut sky(149, 9)).unwrap();
        assert_eq!(copied.band_powers(), in_place.band_powers());
        copied.band_powers().unwrap().clone()
    };
    assert_eq!(run(1), run(3));
}
