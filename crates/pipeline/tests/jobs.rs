//! What only Rust callers meet: fields of any spin, errors to match on, shared threads and cancelling.

use data::{Field, Frame, Sky, Topic};
use pipeline::*;
use sht::{Grid, Map, Workers};
use spectra::{Pair, Spectrum};
use std::ops::ControlFlow::{Break, Continue};
use std::sync::mpsc;

fn sky(grid: &Grid) -> Sky {
    simulate(&Spectrum::lcdm(), grid).polarised().seed(1).run().unwrap()
}

#[test]
fn each_field_is_transformed_at_its_own_spin() {
    // The gradient of cos θ is a pure E mode of spin 1, with E_10 = √2·√(4π/3).
    let grid = Grid::ecp(8).unwrap();
    let maps: Vec<Map> = [|t: f64, _| -t.sin(), |_, _| 0.0, |t: f64, _| t.cos()]
        .map(|f| Map::from_fn(&grid, f).unwrap())
        .into();
    let fields = vec![Field::new("gradient", 1), Field::new("potential", 0)];
    let given = Sky::of_fields(fields, maps).unwrap();
    let alm = analyze(&given).run().unwrap();
    assert_eq!(alm.component_names(), ["gradient.E", "gradient.B", "potential"]);
    let dipoles = Vec::from_iter(alm.alms().unwrap().iter().map(|field| field.get(1, 0).unwrap().re.powi(2)));
    for (found, expected) in dipoles.into_iter().zip([2.0, 0.0, 1.0]) {
        assert!((found - expected * 4.0 * std::f64::consts::PI / 3.0).abs() < 1e-13);
    }
    assert_eq!(synthesize(&alm, &grid).run().unwrap().fields(), given.fields());

    // Nothing that knows only T, E and B takes them for those.
    let folder = tempfile::tempdir().unwrap();
    let refusals = [
        spectrum(&given).run().map(drop),
        given.write(folder.path().join("a.fits")),
        smooth(&given).fwhm(degrees(9.0)).run().map(drop),
    ];
    refusals.into_iter().for_each(|refusal| assert!(refusal.unwrap_err().to_string().contains("has [1, 0]")));
}

#[test]
fn refusals_are_variants() {
    let (grid, other) = (Grid::ecp(8).unwrap(), Grid::ecp(9).unwrap());
    let (mut holed, galactic) = (sky(&grid), sky(&grid).with_frame(Frame::Galactic));
    holed.maps_mut().unwrap()[2].as_mut_slice()[5] = -1.6375e30;
    assert!(matches!(
        analyze(&holed).run(),
        Err(Error::MissingPixels { missing: 1, pixels: 128, first: 5, .. })
    ));
    assert!(matches!(spectrum(&galactic).mask(sky(&other)).run(), Err(Error::DifferentGrids(_))));
    let clash = spectrum(&galactic).other(sky(&grid).with_frame(Frame::Ecliptic)).run();
    assert!(matches!(clash, Err(Error::Data(data::Error::DifferentFrames { .. }))));
    assert!(matches!(
        spectrum(&galactic).apodize(degrees(5.0)).run(),
        Err(Error::Unused { option: "apodize", .. })
    ));
    assert!(matches!(synthesize(&galactic, &grid).run(), Err(Error::Data(data::Error::WrongKind { .. }))));
    let huge = Grid::ecp(65_536).and_then(|grid| grid.with_columns(1 << 20)).unwrap();
    assert!(
        matches!(project(&galactic, &huge).run(), Err(Error::OutOfMemory { .. }))
            || !cfg!(target_os = "linux")
    );
}

#[test]
fn a_borrowed_sky_is_left_as_it_was_and_gives_an_owned_ones_spectra() {
    let given = sky(&Grid::ecp(32).unwrap());
    let before = given.clone();
    let borrowed = spectrum(&given).latitude_cut(degrees(10.0)).bin(10).run().unwrap();
    assert_eq!(given, before);
    let owned = spectrum(given).latitude_cut(degrees(10.0)).bin(10).run().unwrap();
    assert_eq!(borrowed.band_powers(), owned.band_powers());
}

#[test]
fn a_listener_hears_the_notes_of_a_job_that_then_fails() {
    let (send, heard) = mpsc::channel();
    let context = Context::new()
        .workers(&Workers::new(2).unwrap())
        .on_note(move |note| send.send(note.topic()).unwrap());
    let negative = Spectrum::new([(Pair::TT, vec![0.0, 0.0, -1.0])]).unwrap();
    assert!(simulate(&negative, &Grid::ecp(8).unwrap()).context(&context).run().is_err());
    assert!(heard.try_iter().eq([Topic::Multipoles]));
}

#[test]
fn a_job_can_be_cancelled_at_each_stage_and_its_plan_still_serves() {
    let (given, grid) = (sky(&Grid::healpix(16).unwrap()), Grid::healpix(16).unwrap());
    let estimator = estimator(&grid).latitude_cut(degrees(20.0)).bin(10).build().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let jobs: [&dyn Fn() -> Result<(), Error>; 7] = [
        &|| simulate("lcdm", &grid).run().map(drop),
        &|| analyze(&given).run().map(drop),
        &|| smooth(&given).fwhm(degrees(9.0)).run().map(drop),
        &|| project(&given, sht::GridKind::Ecp).run().map(drop),
        &|| estimator.of(&given).map(drop),
        &|| ensemble("lcdm", &grid, 3).latitude_cut(degrees(20.0)).run().map(drop),
        &|| given.plot().width(200).save(folder.path().join("sky.png")).map(drop),
    ];
    for job in jobs {
        let (send, stages) = mpsc::channel();
        runtime::watch(move |progress| send.send(progress.stage).map_or(Break(()), Continue), job).unwrap();
        let mut stages = Vec::from_iter(stages);
        stages.dedup();
        stages.retain(|stage| !stage.is_empty());
        assert!(!stages.is_empty());
        for stage in stages {
            let outcome = runtime::watch(
                move |progress| if progress.stage == stage { Break(()) } else { Continue(()) },
                job,
            );
            assert!(matches!(outcome, Err(Error::Cancelled)), "{stage}: {outcome:?}");
        }
    }
    let fresh = spectrum(&given).latitude_cut(degrees(20.0)).bin(10).run().unwrap();
    assert_eq!(estimator.of(&given).unwrap().band_powers(), fresh.band_powers());
}

#[test]
fn a_long_ensemble_of_large_skies_is_told_of_compression() {
    let is_told = |rings, count| {
        let batch = pipeline::ensemble("lcdm", &Grid::ecp(rings).unwrap(), count).seed(1).start().unwrap();
        batch.notes().iter().any(|note| note.message().options().eq(["compress"]))
    };
    assert!(is_told(2048, 1000) && !is_told(2048, 5) && !is_told(128, 1_000_000));
}
