//! `approx`'s traits, for the data types of this crate and of those under it.

use approx::{RelativeEq, UlpsEq, abs_diff_eq, assert_abs_diff_eq, assert_abs_diff_ne, relative_eq, ulps_eq};
use data::{Field, Frame, Labels, Power, Sky};
use projections::{Image, Projection};
use sht::{Alm, Angle, Complex, Grid, Map};
use spectra::{Band, BandPowers, Beam, Estimator, Mask, Pair, Spectrum};

const ANY: f64 = f64::INFINITY;

fn map(last: f64) -> Map {
    Map::from_vec(&Grid::ecp(1).unwrap(), vec![1.0, last]).unwrap()
}

fn image(last: f64) -> Image {
    Image::from_vec(Projection::CylindricalEqualArea, 1, 2, vec![1.0, last]).unwrap()
}

fn alm(last: Complex<f64>) -> Alm {
    Alm::from_vec(1, 0, vec![Complex::ONE, last]).unwrap()
}

fn spectrum(last: f64) -> Spectrum {
    Spectrum::new([(Pair::TT, vec![1.0, 1.0]), (Pair::BT, vec![1.0, last])]).unwrap()
}

fn bands(last: f64) -> BandPowers {
    BandPowers::new(vec![Band::new(2, 3).unwrap()], [(Pair::TT, vec![last])]).unwrap()
}

/// Holds that each tolerance applies to the one number that `make` is given.
#[track_caller]
fn measures<V: RelativeEq<Epsilon = f64> + UlpsEq>(make: impl Fn(f64) -> V) {
    let (a, b, next) = (make(4.0), make(4.004), make(4f64.next_up().next_up()));
    assert!(abs_diff_eq!(a, b, epsilon = 5e-3) && !abs_diff_eq!(a, b, epsilon = 3e-3));
    assert!(relative_eq!(a, b, max_relative = 1.1e-3) && !relative_eq!(a, b, max_relative = 0.9e-3));
    assert!(ulps_eq!(a, next, max_ulps = 2) && !ulps_eq!(a, next, max_ulps = 1));
}

#[test]
fn each_tolerance_reaches_every_number() {
    measures(Angle::from_radians);
    measures(map);
    measures(image);
    measures(|x| alm(Complex::new(x, 1.0)));
    measures(|x| alm(Complex::new(1.0, x)));
    measures(spectrum);
    measures(bands);
    measures(|x| bands(1.0).with_errors([(Pair::TT, vec![x])]).unwrap());
    let beam = |sigma: f64| Beam::gaussian(Angle::from_radians(sigma * (8.0 * 2f64.ln()).sqrt())).unwrap();
    assert_abs_diff_eq!(beam(0.1), beam(0.104), epsilon = 5e-3);
    assert_abs_diff_ne!(beam(0.1), beam(0.104), epsilon = 3e-3);
    measures(|x| Beam::tabulated(vec![x], Some(vec![1.0])).unwrap());
    measures(|x| Beam::tabulated(vec![1.0], Some(vec![x])).unwrap());
    measures(|x| Mask::new(map(x)).unwrap());
    measures(|x| Sky::new(vec![map(1.0), map(x)]).unwrap());
    measures(|x| Sky::new(vec![image(x)]).unwrap());
    measures(|x| Sky::new(alm(x.into())).unwrap());
    measures(|x| Power::from(spectrum(x)));
    measures(|x| Power::from(spectrum(1.0)).with_errors([(Pair::TT, vec![1.0, x])]).unwrap());
    measures(|x| Power::from(bands(x)));
    let single = |x| map(x).cast::<f32>().unwrap();
    assert!(relative_eq!(single(1.0), single(1.0 + 1e-7)) && !relative_eq!(single(1.0), single(1.0 + 1e-6)));
}

#[test]
fn a_missing_pixel_equals_only_a_missing_pixel() {
    let unseen = -1.6375e30;
    assert_abs_diff_eq!(map(f64::NAN), map(unseen));
    assert_abs_diff_eq!(image(f64::NAN), image(f64::NAN));
    assert_abs_diff_eq!(Sky::new(map(f64::NAN)).unwrap(), Sky::new(map(f64::NAN)).unwrap());
    for known in [0.0, f64::NEG_INFINITY] {
        assert_abs_diff_ne!(map(unseen), map(known), epsilon = ANY);
        assert_abs_diff_ne!(image(known), image(f64::NAN), epsilon = ANY);
    }
}

#[test]
fn no_tolerance_makes_different_things_equal() {
    let on = |grid: Result<Grid, _>| Map::<f64>::from_fn(&grid.unwrap(), |_, _| 1.0).unwrap();
    assert_abs_diff_ne!(on(Grid::ecp(2)), on(Grid::gauss_legendre(2)), epsilon = ANY);
    assert_abs_diff_ne!(Alm::<f64>::zeros(2, 0).unwrap(), Alm::zeros(1, 1).unwrap(), epsilon = ANY);
    for (projection, rows) in [(Projection::Mollweide, 1), (Projection::CylindricalEqualArea, 2)] {
        let other = Image::from_vec(projection, rows, 2 / rows, vec![1.0; 2]).unwrap();
        assert_abs_diff_ne!(image(1.0), other, epsilon = ANY);
    }
    let only = |pair| Spectrum::new([(pair, vec![1.0; 2])]).unwrap();
    assert_abs_diff_ne!(only(Pair::TT), only(Pair::EE), epsilon = ANY);
    assert_abs_diff_ne!(only(Pair::TT), only(Pair::TT).resized(2).unwrap(), epsilon = ANY);
    let wider = BandPowers::new(vec![Band::new(1, 4).unwrap()], [(Pair::TT, vec![1.0])]).unwrap();
    assert_abs_diff_ne!(bands(1.0), wider, epsilon = ANY);
    assert_abs_diff_ne!(bands(1.0), bands(1.0).with_errors([(Pair::TT, vec![0.0])]).unwrap(), epsilon = ANY);
    assert_abs_diff_ne!(bands(1.0), bands(1.0).with_weight(spectra::Weight::Dl), epsilon = ANY);
    let flat = Beam::tabulated(vec![1.0; 3], None).unwrap();
    assert_abs_diff_ne!(flat, Beam::gaussian(Angle::default()).unwrap(), epsilon = ANY);

    let sky = || Sky::new(map(1.0)).unwrap();
    let hits = Sky::of_fields(vec![Field::new("N_OBS", 0)], map(1.0)).unwrap();
    let others =
        [sky().with_unit("K"), sky().with_frame(Frame::Galactic), hits, Sky::new(vec![image(1.0)]).unwrap()];
    for other in others {
        assert_abs_diff_ne!(sky(), other, epsilon = ANY);
    }
    assert_abs_diff_ne!(sky().with_unit("K"), sky().with_unit("uK"), epsilon = ANY);
    let power = |unit| Power::from(spectrum(1.0)).with_labels(Labels::new().with_unit(unit));
    assert_abs_diff_ne!(power("K"), power("mK"), epsilon = ANY);
    assert_abs_diff_ne!(Power::from(spectrum(1.0)), Power::from(bands(1.0)), epsilon = ANY);
}

#[test]
fn records_spellings_and_windows_count_only_for_exact_equality() {
    let labels = [Labels::new().with_unit("K"), Labels::new().with_unit("K_CMB").with_record("seed", 1)];
    let [a, b] = labels.map(|labels| Power::from(bands(1.0)).with_labels(labels));
    assert!(abs_diff_eq!(a, b) && a != b && b == b.clone());

    let cut_at = |degrees| {
        let mask = Mask::latitude_cut(&Grid::ecp(16).unwrap(), Angle::from_degrees(degrees)).unwrap();
        a.clone().with_windows(Estimator::builder(15).mask(mask).bin(7).build().unwrap().windows().cloned())
    };
    assert!(abs_diff_eq!(a, cut_at(10.0)) && a != cut_at(10.0));
    assert!(cut_at(10.0) == cut_at(10.0) && cut_at(10.0) != cut_at(20.0));
}
