//! `serde`, for the data types of this crate and of those under it.

use data::{Field, Frame, Labels, Note, Power, Sky, Topic};
use projections::{Image, Projection};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{from_str, json, to_string, to_value};
use sht::{Alm, Angle, Complex, Grid, Map, Ring};
use spectra::{Band, BandPowers, Beam, Estimator, Mask, Pair, Spectrum};
use std::fmt::Debug;

/// What comes back from a format with names, and from one without.
fn copies<V: Serialize + DeserializeOwned>(value: &V) -> [V; 2] {
    let bytes = bincode::serde::encode_to_vec(value, bincode::config::standard()).unwrap();
    let binary = bincode::serde::decode_from_slice(&bytes, bincode::config::standard()).unwrap().0;
    [from_str(&to_string(value).unwrap()).unwrap(), binary]
}

#[track_caller]
fn survives<V: Serialize + DeserializeOwned + PartialEq + Debug>(value: V) {
    for copy in copies(&value) {
        assert_eq!(copy, value);
    }
}

#[track_caller]
fn refuses<V: DeserializeOwned + Debug>(text: &str, cause: &str) {
    let error = from_str::<V>(text).unwrap_err().to_string();
    assert!(error.contains(cause), "{error}");
}

fn map(grid: &Grid) -> Map {
    Map::from_fn(grid, |theta, phi| (theta + phi).exp()).unwrap()
}

fn bands() -> BandPowers {
    BandPowers::from_spectrum(&Spectrum::lcdm(), &Band::linear(3, 7).unwrap()).unwrap()
}

#[test]
fn every_type_comes_back_to_the_bit() -> Result<(), Box<dyn std::error::Error>> {
    let rings = [Ring::new(2.0, 3, 0.1), Ring::new(0.3, 5, -1.0)];
    let turned = Grid::ecp(3)?.with_columns(7)?.with_first_longitude(0.3)?;
    for grid in [
        turned,
        Grid::ecp_with_poles(3)?,
        Grid::gauss_legendre(4)?,
        Grid::healpix(3)?,
        Grid::from_rings(rings)?,
    ] {
        survives(map(&grid));
        survives(map(&grid).cast::<f32>()?);
        survives(Mask::new(map(&grid))?);
    }
    survives((rings, Angle::from_arcmin(5.0), Pair::ALL.to_vec(), Projection::Mollweide, Frame::Ecliptic));
    for degrees in [0.0, 0.123, 360.0] {
        survives(Beam::gaussian(Angle::from_degrees(degrees))?);
    }
    let weighted = bands().with_weight(spectra::Weight::Dl).with_errors([(Pair::BB, vec![1.0; 2])])?;
    survives(weighted.with_errors_too_small([(Pair::BB, vec![true, false])])?);
    survives(Beam::pixel_window(&Grid::healpix(2)?)?);

    let labels = Labels::new().with_name("a.fits").with_unit("mK").with_records([("seed", 1), ("lmax", 2)]);
    survives(labels.clone().with_assumed_frame(Frame::Equatorial));
    let labels = labels.with_frame(Frame::Galactic);
    let notes = [Note::warning(Topic::UnusedOption, "one"), Note::new(Topic::Beam, "two")];
    let alm = spectra::draw(&Spectrum::lcdm(), 4, 1)?.resized(4, 2)?;
    let image = Image::from_fn(Projection::CylindricalEqualArea, 2, 3, |theta, phi| theta - phi)?;
    let shear = Sky::of_fields(vec![Field::new("shear", 2)], vec![alm; 2])?;
    for sky in [Sky::new(vec![map(&Grid::ecp(2)?); 3])?, Sky::new(vec![image])?, shear] {
        survives(sky.with_labels(labels.clone()).with_notes(notes.clone()));
    }
    for power in [Power::from(Spectrum::lcdm().resized(5)?), Power::from(bands())] {
        survives(power.clone().with_labels(labels.clone()).with_notes(notes.clone()));
        let errors = [(Pair::EE, vec![0.1; power.l().len()])];
        survives(power.with_errors(errors)?);
    }
    Ok(())
}

#[test]
fn missing_pixels_stay_missing_and_infinities_do_not_become_so() {
    let values = vec![f64::NAN, f64::INFINITY, f64::NEG_INFINITY, -1.6375e30, -0.0, 0.5];
    let map = Map::from_vec(&Grid::ecp(1).unwrap().with_columns(6).unwrap(), values).unwrap();
    let grid = json!({"ecp": {"rings": 1, "columns": 6, "first_longitude": 0.0}});
    assert_eq!(
        to_value(&map).unwrap(),
        json!({"grid": grid, "values": [null, "inf", "-inf", -1.6375e30, -0.0, 0.5]})
    );

    fn prints_alike<V: Serialize + DeserializeOwned + Debug>(value: V) {
        assert!(copies(&value).iter().all(|copy| format!("{copy:?}") == format!("{value:?}")), "{value:?}");
    }
    prints_alike(map.cast::<f32>().unwrap());
    prints_alike(Sky::new(map).unwrap());
    prints_alike(Image::<f64>::from_fn(Projection::Mollweide, 4, 8, |theta, _| theta).unwrap());
    prints_alike(Alm::from_vec(0, 0, vec![Complex::new(f32::NAN, f32::INFINITY)]).unwrap());
}

#[test]
fn the_stored_names_are_the_documented_ones() {
    let sky = json!({
        "fields": [{"name": "T", "spin": 0}],
        "values": {"alms": [{"lmax": 1, "mmax": 0, "values": [[1, 0], [-2, 0.5]]}]},
        "labels": {"unit": "µK", "frame": "galactic"},
        "notes": [{"topic": "unused_option", "is_warning": true, "message": "so"}],
    });
    let sky: Sky = serde_json::from_value(sky).unwrap();
    assert_eq!(sky.alms().unwrap()[0].get(1, 0), Some(Complex::new(-2.0, 0.5)));
    assert_eq!(sky.labels(), &Labels::new().with_unit("uK").with_frame(Frame::Galactic));
    assert_eq!(sky.notes(), [Note::warning(Topic::UnusedOption, "so")]);

    let power = r#"{"values": {"bands": {"bands": [{"first": 2, "last": 5}], "cl": {"TE": [3]},
        "errors": {"TE": [1]}}}, "labels": {}, "notes": []}"#;
    let power: Power = from_str(power).unwrap();
    assert_eq!(
        (power.l(), power.cl(Pair::TE), power.errors(Pair::TE)),
        (vec![3.5], Some(&[3.0][..]), Some(&[1.0][..]))
    );
}

#[test]
fn a_note_says_that_windows_were_not_stored() {
    let windows = Estimator::builder(7).bin(3).build().unwrap().windows().cloned();
    for copy in copies(&Power::from(bands()).with_windows(windows)) {
        assert!(copy.windows().is_none() && copy.band_powers() == Some(&bands()));
        assert_eq!(copy.notes(), [Note::new(Topic::Bands, "the bands' windows were not stored")]);
    }
}

#[test]
fn what_a_constructor_refuses_cannot_be_read() {
    let pixels = |values: &str| {
        format!(
            r#"{{"grid": {{"ecp": {{"rings": 1, "columns": 2, "first_longitude": 0}}}}, "values": [{values}]}}"#
        )
    };
    refuses::<Grid>(r#"{"healpix": {"nside": 0}}"#, "nside is 0");
    refuses::<Grid>(r#"{"ecp": {"rings": 2, "columns": 0, "first_longitude": 0}}"#, "columns is 0");
    refuses::<Grid>(r#"{"rings": []}"#, "rings is 0");
    refuses::<Ring>(r#"{"colatitude": 4, "pixels": 1, "first_longitude": 0}"#, "colatitude 4");
    refuses::<Map>(&pixels("1"), "expected 2 pixels");
    refuses::<Map>(&pixels(r#"1, "one""#), "expected a number");
    refuses::<Map<f32>>(&pixels("1, 1e300"), "fits f32");
    refuses::<Mask>(&pixels("1, -1"), "not negative");
    refuses::<Alm>(r#"{"lmax": 0, "mmax": 1, "values": []}"#, "mmax is 1");
    refuses::<Alm>(r#"{"lmax": 1, "mmax": 1, "values": [[0, 0]]}"#, "expected 3 coefficients");
    refuses::<Image>(r#"{"projection": "mollweide", "rows": 2, "columns": 2, "values": [1]}"#, "do not fill");
    refuses::<Angle>(r#"{"degrees": 1}"#, "unknown field `degrees`");
    refuses::<Band>(r#"{"first": 3, "last": 2}"#, "must run upward");
    refuses::<Spectrum>("{}", "no values");
    refuses::<Spectrum>(r#"{"TT": [1], "TT": [2]}"#, "TT is given twice");
    refuses::<Spectrum>(r#"{"PP": [1]}"#, "not one of TT");
    refuses::<BandPowers>(r#"{"bands": [{"first": 2, "last": 3}], "cl": {"TT": [1, 2]}}"#, "have 2 values");
    refuses::<Beam>(r#"{"gaussian": {"variance": -1}}"#, "must be from 0");
    refuses::<Beam>(r#"{"tabulated": {"temperature": []}}"#, "no values");
    refuses::<Labels>(r#"{"frame_is_assumed": true}"#, "there is none");
    refuses::<Labels>(r#"{"units": "K"}"#, "unknown field `units`");
    let rest = r#""labels": {}, "notes": []"#;
    let lone_q = format!(
        r#"{{"fields": [{{"name": "P", "spin": 2}}], "values": {{"maps": [{}]}}, {rest}}}"#,
        pixels("1, 2")
    );
    refuses::<Sky>(&lone_q, "2 components, but there are 1 arrays");
    let short = format!(
        r#"{{"values": {{"multipoles": {{"cl": {{"TT": [1, 2]}}, "errors": {{"TT": [1]}}}}}}, {rest}}}"#
    );
    refuses::<Power>(&short, "an error for each C_l");
}
