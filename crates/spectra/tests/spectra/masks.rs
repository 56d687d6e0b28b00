use crate::{distance, plan, unit_vector, worst};
use sht::{Angle, Grid, Map, Ring, Workers};
use spectra::{Estimator, Mask, Note, Pair, Simulation, Spectrum};
use std::f64::consts::PI;

#[test]
fn apodisation_follows_the_distance_to_the_nearest_hidden_pixel() {
    // Holes on the seam, at a pole and in the open, and a hidden band.
    let holes = [(1.0, 0.0), (0.05, 2.0), (0.8, 3.0), (2.9, 6.2)].map(|(theta, phi)| unit_vector(theta, phi));
    let hide = |theta, phi| {
        (1.8..2.0).contains(&theta)
            || holes.iter().any(|&hole| distance(unit_vector(theta, phi), hole) < 0.15)
    };
    for grid in [Grid::ecp(30), Grid::ecp_with_poles(31), Grid::healpix(12)].map(Result::unwrap) {
        let (mask, width) =
            (Map::from_fn(&grid, |theta, phi| if hide(theta, phi) { 0.0 } else { 2.0 }).unwrap(), 0.5);
        let tapered = Mask::new(mask.clone()).unwrap().apodized(Angle::from_radians(width), 2).unwrap();
        let error = worst(tapered.as_map().as_slice(), &taper_by_search(&mask, width));
        assert!(error < 2e-14, "{grid}: {error}");
    }
}

/// The tapered weights, by measuring from every pixel to every hidden one.
fn taper_by_search(mask: &Map, width: f64) -> Vec<f64> {
    // Each hidden pixel hides its parallel up to the next pixel, if that is hidden too.
    let mut arcs = Vec::new();
    for (ring, weights) in mask.rings() {
        for k in (0..ring.pixels()).filter(|&k| weights[k] == 0.0) {
            let steps = f64::from(weights[(k + 1) % ring.pixels()] == 0.0);
            arcs.push((ring.colatitude(), ring.longitude(k), steps * PI / ring.pixels() as f64));
        }
    }
    let taper = Map::from_fn(mask.grid(), |theta, phi| {
        let here = unit_vector(theta, phi);
        let closest = arcs.iter().map(|&(t, from, half)| {
            let east = (phi - from - half + PI).rem_euclid(2.0 * PI) - PI;
            unit_vector(t, from + half + east.clamp(-half, half))
        });
        let nearest = closest.map(|point| distance(here, point)).fold(width, f64::min);
        (1.0 - (PI * (nearest / 2.0).sin() / (width / 2.0).sin()).cos()) / 2.0
    });
    taper.unwrap().as_slice().iter().zip(mask.as_slice()).map(|(taper, weight)| taper * weight).collect()
}

#[test]
fn scattered_holes_are_tapered_at_any_width_on_any_rings_and_threads() {
    let uneven = (0..90)
        .map(|j| Ring::new(f64::from(j * 37 % 90) / 89.0 * PI, 1 + j as usize % 23, f64::from(j - 40)));
    let shifted = Grid::ecp_with_poles(70).and_then(|grid| grid.with_columns(31)?.with_first_longitude(-2.0));
    for grid in [Grid::healpix(17), shifted, Grid::from_rings(uneven)].map(Result::unwrap) {
        for (one_in, width) in [(900, PI), (100, 1.0), (100, 0.08), (3, 0.3)] {
            let mut state = 1u64;
            let weights = Map::from_fn(&grid, |theta, phi| {
                state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
                let crater = distance(unit_vector(theta, phi), unit_vector(2.0, 0.1)) < 0.4;
                if crater || (state >> 33).is_multiple_of(one_in) { 0.0 } else { 1.0 + theta / PI }
            })
            .unwrap();
            let (mask, angle) = (Mask::new(weights.clone()).unwrap(), Angle::from_radians(width));
            let tapered = mask.apodized_with(angle, &Workers::new(3).unwrap()).unwrap();
            let error = worst(tapered.as_map().as_slice(), &taper_by_search(&weights, width));
            assert!(error < 3e-14 / width.min(1.0), "{grid}, 1 in {one_in}, {width}: {error}");
            assert_eq!(tapered, mask.apodized(angle, 1).unwrap());
        }
    }
}

#[test]
fn a_latitude_cut_is_symmetric_when_a_ring_lies_on_it() {
    let cut = Mask::latitude_cut(&Grid::ecp_with_poles(19).unwrap(), Angle::from_degrees(20.0)).unwrap();
    let hidden: Vec<usize> = (0..19).filter(|ring| cut.as_map().as_slice()[36 * ring] == 0.0).collect();
    assert_eq!(hidden, [8, 9, 10]);
}

#[test]
fn missing_pixels_are_a_mask_and_are_corrected_by_default() {
    let grid = Grid::healpix(8).unwrap();
    let transform = plan(&grid, 16);
    let whole: Vec<Map> =
        Simulation::builder(&Spectrum::lcdm(), 16, 1).pol(true).build().unwrap().maps(&transform, 0).unwrap();
    let mut holed = whole.clone();
    holed[0].as_mut_slice()[300..400].fill(f64::NAN);
    holed[2].as_mut_slice()[390..420].fill(f64::from(-1.6375e30f32));
    let mask = Mask::new(
        Map::from_vec(&grid, (0..768).map(|k| f64::from(!(300..420).contains(&k))).collect()).unwrap(),
    )
    .unwrap();
    assert_eq!(Mask::from_missing(&holed).unwrap(), mask);

    let estimate = Estimator::builder(16).build().unwrap().of_maps(&transform, &holed).unwrap();
    let masked = Estimator::builder(16).mask(mask.clone()).build().unwrap();
    assert_eq!(
        estimate.band_powers().unwrap(),
        masked.of_maps(&transform, &whole).unwrap().band_powers().unwrap()
    );
    assert!(matches!(estimate.notes()[0], Note::MissingPixels { count: 120, corrected: true, .. }));
    assert!(estimate.notes()[0].to_string().contains("is corrected for missing pixels"));
    assert_eq!(masked.of_maps(&transform, &holed).unwrap().notes(), &estimate.notes()[1..]);

    let pseudo = Estimator::builder(16).pseudo(true).build().unwrap().of_maps(&transform, &holed).unwrap();
    let mut zeroed = whole;
    zeroed.iter_mut().for_each(|map| map.as_mut_slice()[300..420].fill(0.0));
    let direct = spectra::estimate(&transform.sky_analysis(&zeroed).unwrap().0).unwrap();
    assert!(direct.iter().all(|(pair, cl)| worst(cl, pseudo.spectrum().unwrap().cl(pair).unwrap()) < 1e-9));
    assert!(pseudo.notes().iter().any(|note| matches!(note, Note::LeastSquares(it) if it.converged())));
}

#[test]
fn a_uniform_mask_is_the_whole_sky() {
    let grid = Grid::ecp(20).unwrap();
    let (transform, halves) = (plan(&grid, 19), Mask::new(Map::from_fn(&grid, |_, _| 0.5).unwrap()).unwrap());
    let maps = [transform.synthesis(&spectra::draw(&Spectrum::lcdm(), 19, 1).unwrap()).unwrap()];
    let [masked, whole] = [Estimator::builder(19).mask(halves), Estimator::builder(19)]
        .map(|builder| builder.build().unwrap().of_maps(&transform, &maps).unwrap());
    assert_eq!(masked.spectrum().unwrap().cl(Pair::TT), whole.spectrum().unwrap().cl(Pair::TT));
}

#[test]
fn masks_that_cannot_be_used_are_refused_with_the_cause() {
    let (grid, other) = (Grid::ecp(8).unwrap(), Grid::healpix(4).unwrap());
    let refusal = |weight: fn(f64, f64) -> f64| {
        Mask::new(Map::from_fn(&grid, weight).unwrap()).unwrap_err().to_string()
    };
    assert!(refusal(|_, _| 0.0).contains("no sky is left"));
    assert!(refusal(|_, _| f64::NAN).contains("no sky is left"));
    assert!(refusal(|theta, _| theta.cos()).contains("not negative"));
    assert!(refusal(|_, phi| 1.0 / phi).contains("finite"));

    let builder =
        |lmax| Estimator::builder(lmax).mask(Mask::latitude_cut(&grid, Angle::from_degrees(20.0)).unwrap());
    assert!(builder(8).build().unwrap_err().to_string().contains("the limit is 7"));
    let estimator = builder(7).build().unwrap();
    let elsewhere = estimator.of_maps(&plan(&other, 7), &[Map::<f32>::zeros(&other).unwrap()]).unwrap_err();
    assert_eq!(elsewhere.to_string(), "the mask is on ECP 8 × 16, but the map is on HEALPix nside 4");
    assert!(estimator.of_maps(&plan(&grid, 6), &[Map::<f64>::zeros(&grid).unwrap()]).is_err());
    assert!(
        estimator.of_maps(&plan(&grid, 7), &[Map::from_fn(&grid, |_, _| f64::INFINITY).unwrap()]).is_err()
    );
    assert!(estimator.of_alm(&[spectra::draw(&Spectrum::lcdm(), 7, 1).unwrap()]).is_err());
}
