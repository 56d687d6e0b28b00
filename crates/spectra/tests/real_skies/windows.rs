//! The mean over all Gaussian skies, with no sampling: an estimate is quadratic, so it is a sum over unit modes.

use crate::survey::*;
use sht::{Alm, Angle, Complex, Grid, Map, Transform};
use spectra::{Band, BandPowers, Beam, Estimate, Estimator, Pair, Pair::*, Remove, Spectrum, Weight};

fn beam() -> Beam {
    Beam::gaussian(Angle::from_degrees(10.0)).unwrap()
}

/// Each way of covering the power past lmax, with each removal and weight.
fn estimators() -> impl Iterator<Item = (Transform, Estimator)> {
    let cases = [
        (healpix(5), 8, Some(Remove::Dipole), Weight::Dl, false),
        (healpix(5), 8, Some(Remove::Monopole), Weight::Cl, true),
        (ecp(15), 8, Some(Remove::Dipole), Weight::Cl, false),
        (Grid::gauss_legendre(15).unwrap(), 14, None, Weight::Dl, false),
    ];
    cases.into_iter().map(|(grid, lmax, remove, weight, limited)| {
        let ragged = mask(&grid, |theta, phi| {
            f64::from((3.0 * theta + phi).sin() + (2.0 * phi).cos() * theta < 1.0) * (1.0 + theta)
        });
        let builder =
            Estimator::builder(lmax).mask(ragged).beam(beam()).bin(3).weight(weight).band_limited(limited);
        let builder = remove.into_iter().fold(builder, |builder, what| builder.remove(what));
        (
            Transform::builder(&grid, 14).threads(1).build().unwrap(),
            builder.checks(false).threads(1).build().unwrap(),
        )
    })
}

#[track_caller]
fn assert_sum(estimates: &[Estimate], pair: Pair, expected: impl IntoIterator<Item = f64>, case: &str) {
    for (b, expected) in expected.into_iter().enumerate() {
        let sum: f64 = estimates.iter().map(|it| it.band_powers().unwrap().cl(pair).unwrap()[b]).sum();
        assert!(
            (sum - expected).abs() < 2e-12,
            "{case}, {pair} in band {b}: {sum}, but windows give {expected}"
        );
    }
}

#[test]
fn windows_are_exactly_the_mean_response_below_and_past_lmax_with_removal() {
    for (transform, estimator) in estimators() {
        for (l, &input) in [1, 3, 13].into_iter().flat_map(|l| Pair::ALL.iter().map(move |pair| (l, pair))) {
            if l < 2 && input != TT {
                continue;
            }
            let mode = |field: usize, m: usize, value: Complex<f64>| {
                let mut alm = vec![Alm::zeros(14, 14).unwrap(); 3];
                alm[field].order_mut(m)[l - m] = value;
                beam().apply(&mut alm).unwrap();
                transform.sky_synthesis(&alm).unwrap()
            };
            let ((x, y), half) = (input.fields(), 0.5f64.sqrt());
            let parts = (1..=l).flat_map(|m| [(m, Complex::new(half, 0.0)), (m, Complex::new(0.0, half))]);
            let cross = |(m, value)| {
                estimator.between_maps(&transform, &mode(x, m, value), &mode(y, m, value)).unwrap()
            };
            let estimates = Vec::from_iter(parts.chain([(0, 1.0.into())]).map(cross));

            let spike =
                |&pair: &Pair| (pair, (0..=l).map(|at| f64::from((pair, at) == (input, l))).collect());
            let (windows, case) =
                (estimator.windows().unwrap(), format!("{}, {input} at {l}", transform.grid()));
            let applied = windows.apply(&Spectrum::new(Pair::ALL.iter().map(spike)).unwrap()).unwrap();
            for (output, mean) in applied.iter() {
                assert_sum(&estimates, output, mean.iter().copied(), &case);
                if l <= estimator.lmax() {
                    assert_sum(
                        &estimates,
                        output,
                        windows.matrix(output, input).unwrap().column(l).to_vec(),
                        &case,
                    );
                }
            }
        }
    }
}

#[test]
fn windows_give_exactly_the_mean_of_noise_in_the_pixels() {
    for (transform, estimator) in estimators() {
        let grid = transform.grid();
        let areas =
            Vec::from_iter(grid.rings().iter().flat_map(|ring| vec![ring.pixel_area(); ring.pixels()]));
        let spike = |k: usize| {
            let (field, pixel, mut maps) = (k % 3, k / 3, vec![Map::zeros(grid).unwrap(); 3]);
            maps[field].as_mut_slice()[pixel] = (if field == 0 { 1.0 } else { 2.0 } / areas[pixel]).sqrt();
            estimator.of_maps(&transform, &maps).unwrap()
        };
        let estimates = Vec::from_iter((0..3 * areas.len()).map(spike));
        for (pair, mean) in
            estimator.windows().unwrap().apply_with_noise(&nothing(), unit_noise()).unwrap().iter()
        {
            assert_sum(&estimates, pair, mean.iter().copied(), &grid.to_string());
        }
    }
}

#[test]
fn a_table_of_the_beam_that_ends_soon_after_lmax_ends_the_theory() {
    let table = Beam::tabulated(vec![1.0; 31], None).unwrap();
    let builder = Estimator::builder(24).mask(cut(&healpix(16))).bin(5).band_limited(true);
    let [short, none] = [builder.clone().beam(table), builder].map(|builder| builder.build().unwrap());
    let (found, expected) = (
        short.windows().unwrap().apply(&Spectrum::lcdm()),
        none.windows().unwrap().apply(&Spectrum::lcdm().resized(30).unwrap()),
    );
    assert_eq!(found.unwrap(), expected.unwrap());
}

#[test]
fn a_dl_band_is_the_mean_of_dl_and_a_flat_dl_comes_through_any_mask() {
    let (bands, rising) = (Band::from_edges(&[2, 5, 12, 32]).unwrap(), (0..32).map(f64::from).collect());
    let rising = Spectrum::from_dl([(TT, rising)]).unwrap();
    let whole = Estimator::builder(31).bands(bands.clone()).weight(Weight::Dl);
    let close = |powers: BandPowers, expected: [f64; 3]| {
        assert_eq!(powers.weight(), Weight::Dl);
        assert!(
            powers.dl(TT).unwrap().iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-13),
            "{powers:?}"
        );
    };
    close(BandPowers::from_spectrum_weighted(&rising, &bands, Weight::Dl).unwrap(), [3.0, 8.0, 21.5]);
    close(whole.clone().build().unwrap().windows().unwrap().apply(&rising).unwrap(), [3.0, 8.0, 21.5]);
    let flat = Spectrum::from_dl([(TT, (0..32).map(|l| f64::from(l >= 2) * 7.0).collect())]).unwrap();
    close(
        whole.mask(cut(&ecp(32))).beam(beam()).build().unwrap().windows().unwrap().apply(&flat).unwrap(),
        [7.0; 3],
    );

    for edges in [&[][..], &[2], &[2, 2], &[5, 3], &[2, usize::MAX]] {
        assert!(Band::from_edges(edges).is_err());
    }
    let monopole = Band::from_edges(&[0, 1, 5]).unwrap();
    assert!(Estimator::builder(9).bands(monopole).weight(Weight::Dl).build().is_err());
}
