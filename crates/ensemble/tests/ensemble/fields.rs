//! Ensembles of named fields.

use crate::{merge, miss, records, run};
use ensemble::{Configuration, FieldsBuilder, Folder, Plan, Shard};
use sht::{Angle, Grid, Map};
use spectra::{Beam, FieldSpectra, Mask, ObservedField, WhiteNoise};

fn grid() -> Grid {
    Grid::healpix(8).unwrap()
}

fn tapered(grid: &Grid, degrees: f64) -> Mask {
    Mask::latitude_cut(grid, Angle::from_degrees(degrees))
        .unwrap()
        .apodized(Angle::from_degrees(30.0), 1)
        .unwrap()
}

/// Two counts of one density, a shear that follows it, and a convergence on another grid.
fn survey() -> FieldsBuilder {
    let bias = [("g", 2.0), ("h", 1.0), ("shear.E", 0.5), ("k", 0.7)];
    let pairs = bias.iter().enumerate().flat_map(|(k, x)| bias[k..].iter().map(move |y| (x, y)));
    let theory = pairs.map(|(x, y)| {
        let level = x.1 * y.1 + f64::from((x.0, y.0) == ("k", "k"));
        ((x.0, y.0), (0..=16).map(|l| level / f64::from(5 + l)).collect())
    });
    let (ecp, beam) = (Grid::ecp(20).unwrap(), Beam::gaussian(Angle::from_degrees(8.0)).unwrap());
    let counts = ObservedField::new(&grid(), 0).mask(tapered(&grid(), 10.0)).shot_noise(0.1);
    let levels = Map::from_fn(&grid(), |theta, _| 500.0 + 300.0 * theta).unwrap();
    Configuration::of_fields(&FieldSpectra::new(theory).unwrap(), 1)
        .field("shear", ObservedField::new(&grid(), 2).mask(tapered(&grid(), 15.0)).pixel_window(true))
        .noise("shear", WhiteNoise::from_maps(vec![levels]).unwrap())
        .field("g", counts.clone())
        .field("h", counts.already_masked(true))
        .field("k", ObservedField::new(&ecp, 0).beam(beam))
        .bin(5)
}

#[test]
fn every_mean_is_the_windowed_theory_with_shot_noise_drawn_and_subtracted() {
    let configuration = Configuration::from_bytes(&survey().build().unwrap().to_bytes()).unwrap();
    let (plan, pairs) = (Plan::new(&configuration, 1).unwrap(), configuration.field_pairs());
    assert!(pairs.len() == 15 && miss(&plan, 500) < 4.0);
    assert!(!plan.notes().unwrap().iter().any(|note| note.is_warning()));
    let expected = plan.expected().unwrap().unwrap();
    let at =
        |x: &str, y: &str| expected[[pairs.iter().position(|it| *it == (x.into(), y.into())).unwrap(), 1]];
    // The band is l = 7 to 11. Only the shear's noise stays.
    let unit = (7..12).map(|l| 0.2 / f64::from(5 + l)).sum::<f64>();
    for (x, y, level) in
        [("g", "g", 4.0), ("g", "h", 2.0), ("h", "h", 1.0), ("shear.E", "g", 1.0), ("k", "k", 1.49)]
    {
        assert!((at(x, y) / (level * unit) - 1.0).abs() < 0.03, "{x} × {y}: {}", at(x, y) / unit);
    }
    assert!(at("shear.B", "shear.B") > 0.05);
}

#[test]
fn noise_that_is_subtracted_but_not_drawn_is_warned_of() {
    let known = survey().field("n", ObservedField::new(&grid(), 0).noise(vec![2.0; 17]));
    let warns = |builder: FieldsBuilder| {
        let notes = Plan::new(&builder.build().unwrap(), 1).unwrap().notes().unwrap();
        notes.iter().any(|note| note.is_warning() && note.to_string().contains(r#"in "n" at l"#))
    };
    let drawn = WhiteNoise::uniform(Angle::from_radians(2f64.sqrt()).arcmin()).unwrap();
    assert!(warns(known.clone()) && !warns(known.noise("n", drawn)));
}

#[test]
fn a_folder_of_fields_resumes_in_shards_and_names_what_differs() {
    let (configuration, [whole, sharded]) =
        (survey().build().unwrap(), [(); 2].map(|()| tempfile::tempdir().unwrap()));
    run(whole.path(), &configuration, 4, Shard::WHOLE, 2);
    run(sharded.path(), &configuration, 4, Shard::new(1, 2).unwrap(), 1);
    assert_eq!(run(sharded.path(), &configuration, 4, Shard::WHOLE, 1), [0, 2]);
    assert_eq!(records(&merge(whole.path())), records(&merge(sharded.path())));
    let other = survey().noise("g", WhiteNoise::uniform(1.0).unwrap()).build().unwrap();
    assert!(
        Folder::create(&whole, &other, 4).unwrap_err().to_string().ends_with(r#"the noise of "g" differs"#)
    );
    assert!(configuration.observed_spectrum().is_err() && configuration.pairs().is_empty());
}

#[test]
fn names_that_belong_to_no_field_are_refused() {
    let cause = |builder: FieldsBuilder| builder.build().unwrap_err().to_string();
    assert!(cause(survey().noise("G", WhiteNoise::default())).contains(r#"noise for "G""#));
    let theory = FieldSpectra::new([(("shear", "shear"), vec![1.0; 17])]).unwrap();
    let lone = Configuration::of_fields(&theory, 1);
    assert!(cause(lone.clone()).contains("there must be a field"));
    assert!(cause(lone.field("shear", ObservedField::new(&grid(), 2))).ends_with("are shear.E, shear.B"));
}
