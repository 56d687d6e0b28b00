//! Named fields of several spins, masks, beams and grids, against sums over unit modes and unit pixels.

use crate::survey::*;
use sht::{Alm, Angle, Complex, Grid, Map, Transform};
use spectra::{Beam, Error, FieldEstimator, FieldPowers, FieldSpectra, Mask, ObservedField, Remove, Weight};

const HELD: usize = 14;

fn ragged(grid: &Grid, turn: f64) -> Mask {
    mask(grid, |theta, phi| {
        f64::from((3.0 * theta + phi + turn).sin() + (2.0 * phi).cos() * theta < 1.0) * (1.0 + theta)
    })
}

fn tapered(grid: &Grid, turn: f64) -> Mask {
    mask(grid, |theta, phi| (theta.sin() * (phi - turn).cos() + 0.6).max(0.0).powi(2))
}

/// Each field's name, its description, and its beam's width in degrees.
fn fields() -> Vec<(&'static str, ObservedField, f64)> {
    let (first, second) = (healpix(5), ecp(15));
    let field = |grid, spin, mask| ObservedField::new(grid, spin).mask(mask);
    vec![
        ("a", field(&first, 0, ragged(&first, 0.0)).remove(Remove::Dipole), 10.0),
        ("b", field(&first, 0, tapered(&first, 1.0)).remove(Remove::Monopole), 5.0),
        ("c", ObservedField::new(&second, 0), 0.0),
        ("v", field(&first, 1, ragged(&first, 2.0)), 0.0),
        ("w", field(&second, 3, ragged(&second, 1.0)), 7.0),
        ("p", field(&first, 2, tapered(&first, 0.0)).purify_b(true), 10.0),
        ("q", field(&second, 2, tapered(&second, 0.5)).purify_b(true), 0.0),
    ]
}

fn estimator(fields: &[(&str, ObservedField, f64)]) -> FieldEstimator {
    let builder = FieldEstimator::builder(9).bin(4).weight(Weight::Dl).checks(false).threads(1);
    let beam = |degrees| Beam::gaussian(Angle::from_degrees(degrees)).unwrap();
    fields
        .iter()
        .fold(builder, |builder, (name, field, fwhm)| builder.field(*name, field.clone().beam(beam(*fwhm))))
        .build()
        .unwrap()
}

/// The largest difference between the sum of `estimates` and the `mean`, over the spectra that are `wanted`.
fn worst(estimates: &[FieldPowers], mean: &FieldPowers, wanted: impl Fn(&str, &str) -> bool) -> f64 {
    let mut worst = 0.0f64;
    for ((x, y), mean) in mean.iter().filter(|((x, y), _)| wanted(x, y)) {
        for (band, mean) in mean.iter().enumerate() {
            worst =
                worst.max((estimates.iter().map(|it| it.cl(x, y).unwrap()[band]).sum::<f64>() - mean).abs());
        }
    }
    worst
}

#[test]
fn windows_are_the_mean_response_for_any_spins_masks_and_grids() {
    let (fields, half) = (fields(), 0.5f64.sqrt());
    let estimator = estimator(&fields);
    let transforms = Vec::from_iter(
        fields.iter().map(|it| Transform::builder(it.1.grid(), HELD).threads(1).build().unwrap()),
    );
    // Every field has the same modes: in E, in B, or by turns.
    for (l, parts) in [(3, [0, 0]), (4, [1, 1]), (7, [0, 1]), (13, [0, 0])] {
        let part = |k: usize| if fields[k].1.spin() == 0 { 0 } else { parts[k % 2] };
        let observe = |(m, value): (usize, Complex<f64>)| {
            let maps = fields.iter().enumerate().map(|(k, (_, field, fwhm))| {
                let variance = fwhm.to_radians().powi(2) / (8.0 * 2f64.ln());
                let mut alm = vec![Alm::zeros(HELD, HELD).unwrap(); 1 + field.spin().min(1)];
                alm[part(k)].order_mut(m)[l - m] =
                    value * (-0.5 * variance * (l * (l + 1) - field.spin().pow(2)) as f64).exp();
                transforms[k].spin_synthesis(field.spin(), &alm).unwrap()
            });
            estimator.of_owned_maps(maps.collect()).unwrap().powers().clone()
        };
        let modes = (1..=l).flat_map(|m| [(m, Complex::new(half, 0.0)), (m, Complex::new(0.0, half))]);
        let estimates = Vec::from_iter(modes.chain([(0, 1.0.into())]).map(observe));

        let name = |k: usize| {
            format!("{}{}", fields[k].0, if fields[k].1.spin() == 0 { "" } else { [".E", ".B"][part(k)] })
        };
        let spike = || (0..=l).map(|at| f64::from(at == l)).collect();
        let theory = (0..fields.len())
            .flat_map(|j| (0..=j).map(move |k| (j, k)))
            .map(|(j, k)| ((name(j), name(k)), spike()));
        let mean = estimator.windows().apply(&FieldSpectra::new(theory).unwrap()).unwrap();
        let is_pure = |name: &str| ["p.B", "q.B"].contains(&name);
        let plain = worst(&estimates, &mean, |x, y| !is_pure(x) && !is_pure(y));
        let own = worst(&estimates, &mean, |x, y| is_pure(x) && x == y);
        // Between a pure B and anything else, the windows take purification to be perfect. These pixels are 12° wide.
        let crossed = worst(&estimates, &mean, |x, y| x != y && (is_pure(x) || is_pure(y)));
        assert!(plain < 1e-14 && own < 1e-14 && crossed < 3e-4, "l = {l}: {plain:e}, {own:e}, {crossed:e}");
    }
}

#[test]
fn known_noise_and_shot_noise_are_subtracted_exactly_in_the_mean() {
    let grid = healpix(5);
    let (weights, area) = (ragged(&grid, 0.0), grid.rings()[0].pixel_area());
    let field = |spin, mask: &Mask| ObservedField::new(&grid, spin).mask(mask.clone());
    for (field, is_shot) in [
        (field(0, &weights).remove(Remove::Dipole).noise(vec![3.0; 10]), false),
        (field(2, &tapered(&grid, 0.0)).purify_b(true).noise(vec![3.0; 10]), false),
        (field(0, &weights).shot_noise(3.0), true),
        (field(2, &weights).shot_noise(3.0), true),
    ] {
        let (count, estimator) = (1 + field.spin() / 2, estimator(&[("x", field, 10.0)]));
        let observe = |spike: Option<usize>| {
            let mut maps = vec![Map::zeros(&grid).unwrap(); count];
            if let Some((k, pixel)) = spike.map(|k| (k % count, k / count)) {
                let density = if is_shot { weights.as_map().as_slice()[pixel].max(1e-9) } else { 1.0 };
                maps[k].as_mut_slice()[pixel] = (3.0 / (area * density)).sqrt();
            }
            estimator.of_maps(&[&maps]).unwrap().powers().clone()
        };
        // Each estimate has lost the whole noise, and an empty map shows what that is.
        let (empty, estimates) =
            (observe(None), Vec::from_iter((0..count * grid.pixels()).map(Some).map(observe)));
        for ((x, y), lost) in empty.iter() {
            for (band, lost) in lost.iter().enumerate() {
                let noise: f64 = estimates.iter().map(|it| it.cl(x, y).unwrap()[band] - lost).sum();
                assert!(
                    (noise + lost).abs() < 1e-10 && (x != y || noise > 1.0),
                    "{x} {y}: {noise} and {lost}"
                );
            }
        }
    }
}

#[test]
fn maps_that_are_already_masked_give_the_same_spectra() {
    let (grid, mut random) = (healpix(5), uniform(4));
    let (weights, maps) =
        (tapered(&grid, 0.0), [0; 2].map(|_| Map::from_fn(&grid, |_, _| random() - 0.5).unwrap()));
    let mut masked = maps.clone();
    for map in &mut masked {
        map.as_mut_slice()
            .iter_mut()
            .zip(weights.as_map().as_slice())
            .for_each(|(value, weight)| *value *= weight);
    }
    let field = ObservedField::new(&grid, 2).mask(weights).purify_b(true);
    let [plain, already] =
        [false, true].map(|already| estimator(&[("x", field.clone().already_masked(already), 0.0)]));
    let found = already.of_maps(&[&masked]).unwrap().powers().clone();
    assert!(worst(&[found], plain.of_maps(&[&maps]).unwrap().powers(), |_, _| true) < 1e-16);
    assert!(already.of_maps(&[&maps]).unwrap_err().to_string().contains("said to be already masked"));
}

#[test]
fn fields_that_cannot_be_estimated_are_refused_by_name() {
    let grid = healpix(8);
    let (north, south) =
        (mask(&grid, |theta, _| f64::from(theta < 1.5)), mask(&grid, |theta, _| f64::from(theta > 1.6)));
    let field = |spin| ObservedField::new(&grid, spin);
    let build = |first, name, second| {
        FieldEstimator::builder(16).bin(7).field("x", first).field(name, second).build().unwrap_err()
    };
    for (name, second, words) in [
        ("x", field(0), "two fields or components are called \"x\""),
        ("x.E", field(0), "two fields or components are called \"x.E\""),
        ("", field(0), "needs a name"),
        ("y", field(1).purify_b(true), "field \"y\": B modes are purified at spin 2"),
        ("y", field(2).remove(Remove::Dipole), "field \"y\": only a field of spin 0"),
        ("y", field(0).already_masked(true), "has no mask"),
        ("y", field(0).noise(vec![1.0; 16]), "has 16 values, but lmax is 16"),
        ("y", field(0).shot_noise(f64::NAN), "shot noise is NaN"),
        ("y", field(17), "no power up to lmax"),
        ("y", field(0).mask(south), "the masks of x and of y have almost no sky in common"),
        ("y", field(0).mask(cut(&ecp(20))), "field \"y\": the mask is on"),
    ] {
        let error = build(field(2).mask(north.clone()), name, second).to_string();
        assert!(error.contains(words), "{error}");
    }
    assert_eq!(build(field(0), "y", field(2).mask(north).purify_b(true)), Error::SharpMask);
}
