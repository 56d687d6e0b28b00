//! Skies known in closed form, moved between layouts.

use projections::{Image, Projection, Resampler, Sampling, matching_grid};
use sht::{Complex, Grid, GridKind, Map, Real};
use std::f64::consts::PI;

const PROJECTIONS: [Projection; 2] = [Projection::Mollweide, Projection::CylindricalEqualArea];
const SAMPLINGS: [Sampling; 3] = [Sampling::Nearest, Sampling::Bilinear, Sampling::Harmonic];

/// I, Q or U of a sky whose multipoles reach `degree` exactly, and which is polarised at both poles.
///
/// It is made of powers of a·n, and of (a·(e_θ + i e_φ))², which has spin 2 and l = 2.
fn value(degree: i32, field: usize, theta: f64, phi: f64) -> f64 {
    let ((s, c), (sp, cp)) = (theta.sin_cos(), phi.sin_cos());
    let along = |a: [f64; 3]| a[0] * s * cp + a[1] * s * sp + a[2] * c;
    // The Chebyshev polynomial has as much power at its highest multipoles as anywhere.
    let wave = |a: [f64; 3], degree: i32| (f64::from(degree) * along(a).clamp(-1.0, 1.0).acos()).cos();
    let tangent = Complex::new(0.6 * c * cp + 0.48 * c * sp - 0.64 * s, 0.48 * cp - 0.6 * sp);
    let polarised = tangent * tangent * wave([0.36, -0.48, 0.8], degree - 2);
    [wave([0.48, 0.8, 0.36], degree) + along([0.2, -0.3, 0.5]), polarised.re, polarised.im][field]
}

fn sky<T: Real>(degree: i32, grid: &Grid) -> Vec<Map<T>> {
    (0..3)
        .map(|field| Map::from_fn(grid, |theta, phi| T::from_f64(value(degree, field, theta, phi))).unwrap())
        .collect()
}

fn images(degree: i32, projection: Projection, (rows, columns): (usize, usize)) -> Vec<Image> {
    (0..3)
        .map(|field| {
            Image::from_fn(projection, rows, columns, |theta, phi| value(degree, field, theta, phi)).unwrap()
        })
        .collect()
}

/// The largest difference, which is infinite if only one of two pixels is missing.
fn worst<'a, T: Real>(
    found: impl IntoIterator<Item = &'a [T]>,
    expected: impl IntoIterator<Item = &'a [f64]>,
) -> f64 {
    let pairs = found.into_iter().flatten().map(|value| value.to_f64()).zip(expected.into_iter().flatten());
    pairs
        .map(|(a, b)| if a.is_nan() == b.is_nan() { (a - b).abs() } else { f64::INFINITY })
        .fold(0.0, f64::max)
}

fn map_error<T: Real>(found: &[Map<T>], degree: i32) -> f64 {
    worst(found.iter().map(Map::as_slice), sky(degree, found[0].grid()).iter().map(Map::as_slice))
}

fn image_error<T: Real>(found: &[Image<T>], degree: i32) -> f64 {
    let expected = images(degree, found[0].projection(), (found[0].rows(), found[0].columns()));
    worst(found.iter().map(Image::as_slice), expected.iter().map(Image::as_slice))
}

fn grids(rings: usize) -> Vec<Grid> {
    let shifted =
        Grid::ecp(rings).and_then(|grid| grid.with_columns(2 * rings + 1)?.with_first_longitude(-2.0));
    [shifted, Grid::ecp_with_poles(rings + 1), Grid::gauss_legendre(rings), Grid::healpix(rings / 2)]
        .map(Result::unwrap)
        .into()
}

#[test]
fn harmonics_carry_a_band_limited_sky_between_any_grids() {
    for (from, to) in grids(24).iter().flat_map(|from| grids(30).into_iter().map(move |to| (from, to))) {
        let (maps, report) = Resampler::new().regrid(&sky::<f64>(23, from), &to).unwrap();
        assert!(map_error(&maps, 23) < 2e-12, "{from} to {to}: {}", map_error(&maps, 23));
        assert_eq!((report.lmax(), report.dropped(), report.missing()), (Some(from.max_lmax()), None, 0));
        let (maps, _) = Resampler::new().regrid(&sky::<f32>(23, from), &to).unwrap();
        assert!(map_error(&maps, 23) < 1e-6, "{from} to {to} in f32: {}", map_error(&maps, 23));
    }
}

#[test]
fn the_way_through_healpix_returns_every_pixel_with_default_options() {
    let first = sky::<f64>(127, &Grid::ecp(128).unwrap());
    let there = matching_grid(first[0].grid(), GridKind::Healpix).unwrap();
    let (healpix, _) = Resampler::new().regrid(&first, &there).unwrap();
    let (back, report) =
        Resampler::new().regrid(&healpix, &matching_grid(&there, GridKind::Ecp).unwrap()).unwrap();
    assert!(map_error(&back, 127) < 1e-10, "{}", map_error(&back, 127));
    assert!(report.convergence().unwrap().converged() && report.dropped_power() < 1e-20);
}

#[test]
fn a_coarser_grid_drops_what_it_cannot_hold_and_says_so() {
    // The two terms have l = 1 and l = 4, and variances 1/3 and 64/315.
    let field = |theta: f64, phi: f64| 5.0 + theta.cos() + theta.sin().powi(4) * (4.0 * phi).cos();
    let fine = [Map::from_fn(&Grid::ecp(10).unwrap(), field).unwrap()];
    let (coarse, report) = Resampler::new().regrid(&fine, &Grid::ecp(4).unwrap()).unwrap();
    let expected = Map::from_fn(coarse[0].grid(), |theta, _| 5.0 + theta.cos()).unwrap();
    assert!(worst([coarse[0].as_slice()], [expected.as_slice()]) < 1e-13);
    assert_eq!((report.lmax(), report.dropped()), (Some(3), Some(4..=9)));
    assert!((report.dropped_power() - 64.0 / 169.0).abs() < 1e-13);
}

#[test]
fn harmonic_images_are_exact_at_their_pixel_centres() {
    let grid = Grid::ecp(100).unwrap();
    for projection in PROJECTIONS {
        for shape in [(100, 200), (151, 333), (9, 14), (40, 2), (1, 1)] {
            let (found, _) = Resampler::new().project(&sky::<f64>(99, &grid), projection, shape).unwrap();
            assert!(image_error(&found, 99) < 5e-12, "{projection} {shape:?}: {}", image_error(&found, 99));
        }
        let (found, _) = Resampler::new().project(&sky::<f32>(99, &grid), projection, (30, 60)).unwrap();
        assert!(image_error(&found, 99) < 1e-6, "{projection} in f32: {}", image_error(&found, 99));
    }
}

#[test]
fn local_sampling_is_as_good_at_the_poles_and_the_seam_as_its_order_allows() {
    let target = Grid::ecp_with_poles(70).unwrap().with_first_longitude(PI).unwrap();
    for (sampling, limit) in [(Sampling::Nearest, 0.07), (Sampling::Bilinear, 2e-3)] {
        let resampler = Resampler::new().sampling(sampling);
        for grid in grids(128) {
            let source = sky::<f64>(3, &grid);
            let error = map_error(&resampler.regrid(&source, &target).unwrap().0, 3);
            assert!(error < limit, "{sampling:?} from {grid}: {error}");
            let error =
                image_error(&resampler.project(&source, Projection::Mollweide, (99, 100)).unwrap().0, 3);
            assert!(error < limit, "{sampling:?} from {grid} to an image: {error}");
        }
    }
}

#[test]
fn images_come_back_within_the_error_of_their_interpolation() {
    let target = Grid::ecp_with_poles(70).unwrap();
    for (projection, limits) in PROJECTIONS.into_iter().zip([[0.08, 4e-3, 3e-7], [0.3, 0.04, 1.5e-3]]) {
        for (sampling, limit) in SAMPLINGS.into_iter().zip(limits) {
            let (maps, _) = Resampler::new()
                .sampling(sampling)
                .unproject(&images(3, projection, (128, 256)), &target)
                .unwrap();
            assert!(map_error(&maps, 3) < limit, "{sampling:?} from {projection}: {}", map_error(&maps, 3));
        }
    }
}

#[test]
fn missing_pixels_stay_missing_and_spoil_no_others() {
    let (grid, target) = (Grid::ecp(60).unwrap(), Grid::healpix(32).unwrap());
    // The gap ends on the borders between rings.
    let in_gap = |theta: f64| (theta - PI / 2.0).abs() < PI / 10.0;
    let field = |mark: f64| {
        move |theta: f64, phi| if in_gap(theta) { mark } else { 1000.0 + value(2, 0, theta, phi) }
    };
    let expected = Map::from_fn(&target, field(f64::NAN)).unwrap();
    let gap = expected.as_slice().iter().filter(|value| value.is_nan()).count();
    for (sampling, mark) in SAMPLINGS.into_iter().flat_map(|s| [f64::NAN, -1.6375e30].map(|m| (s, m))) {
        let resampler = Resampler::new().sampling(sampling);
        let mut source = sky::<f64>(2, &grid);
        source[0] = Map::from_fn(&grid, field(mark)).unwrap();
        let (maps, report) = resampler.regrid(&source, &target).unwrap();
        let error = worst([maps[0].as_slice()], [expected.as_slice()]);
        assert!(error < 0.08 && report.missing() == gap, "{sampling:?}: {error}");
        assert!(maps[1..].iter().flat_map(Map::as_slice).all(|value| value.is_finite()));

        // A gap in U alone is a gap in Q too, and survives an image.
        source.swap(0, 2);
        let (images, _) = resampler.project(&source, Projection::Mollweide, (120, 240)).unwrap();
        let (back, _) = resampler.unproject(&images, &grid).unwrap();
        for (field, map) in back.iter().enumerate() {
            assert!(map.rings().all(|(ring, pixels)| {
                pixels.iter().all(|v| v.is_nan() == (field > 0 && in_gap(ring.colatitude())))
            }));
        }
    }
}

#[test]
fn tiny_and_empty_skies_keep_their_one_value() {
    for (sampling, constant) in SAMPLINGS.into_iter().flat_map(|s| [(s, 2.5), (s, f64::NAN)]) {
        let resampler = Resampler::new().sampling(sampling);
        for grid in [Grid::ecp(1), Grid::ecp_with_poles(2), Grid::healpix(1)].map(Result::unwrap) {
            let source = [Map::from_fn(&grid, |_, _| constant).unwrap()];
            for (projection, shape) in
                PROJECTIONS.into_iter().flat_map(|p| [(1, 1), (2, 3), (50, 2)].map(|s| (p, s)))
            {
                let (images, _) = resampler.project(&source, projection, shape).unwrap();
                let (back, _) = resampler.unproject(&images, &grid).unwrap();
                let error = worst([back[0].as_slice()], [source[0].as_slice()]);
                assert!(error < 1e-11, "{sampling:?}, {grid}, {projection} {shape:?}: {error}");
            }
        }
    }
}

#[test]
fn results_do_not_depend_on_threads() {
    let source = sky::<f64>(30, &Grid::healpix(16).unwrap());
    let [one, three] = [1, 3].map(|threads| {
        let resampler = Resampler::new().threads(threads);
        let (images, _) = resampler.project(&source, Projection::Mollweide, (41, 80)).unwrap();
        resampler.unproject(&images, source[0].grid()).unwrap().0
    });
    assert_eq!(one, three);
}

#[test]
fn wrong_requests_are_named() {
    let (grid, plain) = (Grid::ecp(8).unwrap(), Resampler::new());
    let (source, mut mixed) = (sky::<f64>(2, &grid), sky::<f64>(2, &grid));
    mixed[2] = Map::zeros(&Grid::healpix(2).unwrap()).unwrap();
    for (error, words) in [
        (plain.regrid(&source[..0], &grid).unwrap_err(), "not 0 fields"),
        (plain.regrid(&mixed, &grid).unwrap_err(), "another HEALPix nside 2"),
        (plain.clone().lmax(8).regrid(&source, &grid).unwrap_err(), "the limit is 7"),
        (
            plain.clone().lmax(4).sampling(Sampling::Nearest).regrid(&source, &grid).unwrap_err(),
            "only with harmonic",
        ),
        (plain.project(&source, Projection::Mollweide, (usize::MAX, 0)).unwrap_err(), "1 to 65536 rows"),
    ] {
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn an_infinity_is_not_a_gap() {
    let grid = Grid::ecp(8).unwrap();
    let mut source = sky::<f64>(2, &grid);
    source[1].as_mut_slice()[17] = f64::NEG_INFINITY;
    for sampling in SAMPLINGS {
        let refusal =
            Resampler::new().sampling(sampling).regrid(&source, &Grid::ecp(4).unwrap()).unwrap_err();
        assert!(matches!(refusal, projections::Error::Sht(sht::Error::NotFinite { index: 17, .. })));
    }
}
