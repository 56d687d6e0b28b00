//! Today's estimator in new folders, and the first one in folders of format version 1.

use crate::{merge, miss, records, run};
use ensemble::{Configuration, ConfigurationBuilder, Error, Folder, Plan, Shard};
use sht::{Angle, Grid, Map, Transform};
use spectra::{Estimator, Mask, Pair, Remove, Simulation, Spectrum, Weight};
use tempfile::tempdir;

/// Three pixels in ten are hidden.
fn scattered() -> Mask {
    let seen = |k: u64| f64::from(k.pow(3).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54 >= 307);
    Mask::new(Map::from_vec(&Grid::healpix(8).unwrap(), (0..768).map(seen).collect()).unwrap()).unwrap()
}

/// With N_l = 1.
fn noise() -> ConfigurationBuilder {
    let nothing = Spectrum::new([(Pair::TT, vec![0.0])]).unwrap();
    Configuration::builder(scattered().grid(), &nothing, 1).noise(60f64.to_degrees()).mask(scattered()).bin(5)
}

/// The same choices as the first release stored them: with no weight at the end, and 1 as the version.
fn in_version_1(configuration: &Configuration) -> Configuration {
    let mut frame = configuration.to_bytes();
    frame.truncate(frame.len() - 4);
    let (length, checksum) = (frame.len() as u64 - 40, crc32fast::hash(&frame[40..]).to_le_bytes());
    frame[8..16].copy_from_slice(&[1u32.to_le_bytes(), checksum].concat());
    frame[24..36].copy_from_slice(&[&length.to_le_bytes()[..], &checksum].concat());
    let header = crc32fast::hash(&frame[..36]);
    frame[36..40].copy_from_slice(&header.to_le_bytes());
    Configuration::from_bytes(&frame).unwrap()
}

#[test]
fn noise_behind_holes_is_unbiased_in_a_new_folder_and_warned_of_in_an_old_one() {
    let new = noise().build().unwrap();
    let [new, old] = [&new, &in_version_1(&new)].map(|it| Plan::new(it, 1).unwrap());
    assert!(miss(&new, 600) < 4.0 && miss(&old, 600) < 4.0);
    let [right, biased] = [&new, &old].map(|plan| plan.expected().unwrap().unwrap());
    assert!(
        right.iter().all(|cl| (cl - 1.0).abs() < 0.02) && biased.iter().all(|&cl| cl > 1.15),
        "{right} {biased}"
    );
    assert!(!new.notes().unwrap().iter().any(|note| note.is_warning()));
    assert!(
        old.notes().unwrap().iter().any(|note| note.is_warning() && note.to_string().contains("version 1"))
    );
}

#[test]
fn a_version_1_folder_resumes_with_standard_master_whichever_plan_makes_the_skies() {
    let (new, folder) = (noise().build().unwrap(), tempdir().unwrap());
    let (old, path) = (in_version_1(&new), folder.path());
    assert!(old.has_first_estimator() && !new.has_first_estimator());
    run(path, &old, 2, Shard::WHOLE, 1);
    assert_eq!(run(path, &new, 4, Shard::WHOLE, 1), [2, 3]);
    std::fs::remove_file(path.join("configuration.bin")).unwrap();
    assert_eq!(Folder::create(path, &new, 4).unwrap().configuration(), &old);

    let transform = Transform::new(new.grid(), 16).unwrap();
    let simulation = Simulation::builder(new.spectrum(), 16, 1).noise(60f64.to_degrees()).build().unwrap();
    let standard = Estimator::builder(16).mask(scattered()).bin(5).band_limited(true).build().unwrap();
    for record in records(&merge(path)) {
        let maps: Vec<Map> = simulation.maps(&transform, record.realization()).unwrap();
        assert!(
            record.cl().iter().eq(standard.of_maps(&transform, &maps).unwrap().iter().flat_map(|it| it.1))
        );
    }

    let refusal = Folder::create(path, &noise().weight(Weight::Dl).build().unwrap(), 4).unwrap_err();
    assert!(refusal.to_string().ends_with("weight is cl there, but dl here"), "{refusal}");
    let other = tempdir().unwrap();
    run(other.path(), &new, 1, Shard::WHOLE, 1);
    assert!(matches!(Folder::create(&other, &old, 1), Err(Error::OtherConfiguration { .. })));
    assert!(Folder::open(&other).unwrap().writer().append(&records(&merge(path))[1]).is_err());
}

#[test]
fn the_expected_mean_allows_for_removal_and_the_weight() {
    let grid = Grid::ecp(16).unwrap();
    let mask = Mask::latitude_cut(&grid, Angle::from_degrees(20.0)).unwrap();
    let builder = Configuration::builder(&grid, &Spectrum::lcdm(), 1).mask(mask).remove(Remove::Dipole);
    for builder in [builder.clone().bin(2), builder.bin(4).weight(Weight::Dl).pol(true).noise(3000.0)] {
        let configuration = Configuration::from_bytes(&builder.build().unwrap().to_bytes()).unwrap();
        let plan = Plan::new(&configuration, 1).unwrap();
        assert!(miss(&plan, 2000) < 4.0, "{configuration}");
        let power = configuration.power(plan.expected().unwrap().unwrap().view(), None).unwrap();
        assert_eq!(power.band_powers().unwrap().weight(), plan.windows().unwrap().weight());
    }
}

#[test]
fn flat_bands_that_distort_the_input_are_warned_of_with_the_option() {
    let grid = Grid::healpix(32).unwrap();
    let mask = Mask::latitude_cut(&grid, Angle::from_degrees(20.0)).unwrap();
    let warnings = [Weight::Cl, Weight::Dl].map(|weight| {
        let builder =
            Configuration::builder(&grid, &Spectrum::lcdm(), 1).mask(mask.clone()).bin(20).weight(weight);
        let notes = Plan::new(&builder.build().unwrap(), 1).unwrap().notes().unwrap();
        Vec::from_iter(
            notes.iter().filter(|note| note.is_warning()).map(|note| note.spelled(data::Spelling::Flags)),
        )
    });
    assert!(matches!(&warnings[0][..], [only] if only.ends_with("--weight dl")) && warnings[1].is_empty());
}

#[test]
fn a_version_1_folder_on_a_band_of_rings_takes_no_skies_with_other_areas() {
    let band = Grid::from_rings((0..4).map(|j| sht::Ring::new(1.4 + 0.1 * f64::from(j), 8, 0.0)));
    let new = Configuration::builder(&band.unwrap(), &Spectrum::lcdm(), 1).lmax(2).build().unwrap();
    let (old, path) = (in_version_1(&new), tempdir().unwrap());
    let (mut writer, plan) = (Folder::create(&path, &old, 2).unwrap().writer(), Plan::new(&old, 1).unwrap());
    let refusal = plan.run(0..1, |_, _| Ok(None), |record| writer.append(&record)).unwrap_err();
    assert!(refusal.to_string().contains("need a new folder") && plan.notes().unwrap()[0].is_warning());
    assert_eq!(run(&path.path().join("new"), &new, 2, Shard::WHOLE, 1), [0, 1]);
}

#[test]
fn a_mask_that_differs_by_rounding_resumes_with_the_folders_own() {
    let with = |change: f64| {
        let taper = Map::from_fn(&Grid::ecp(6).unwrap(), |theta, _| theta.sin() + change).unwrap();
        crate::small().mask(Mask::new(taper).unwrap()).bin(4).build().unwrap()
    };
    let [resumed, calm] = [(); 2].map(|()| tempdir().unwrap());
    run(calm.path(), &with(0.0), 3, Shard::WHOLE, 1);
    run(resumed.path(), &with(0.0), 1, Shard::WHOLE, 1);
    run(resumed.path(), &with(1e-14), 3, Shard::WHOLE, 1);
    assert_eq!(records(&merge(resumed.path())), records(&merge(calm.path())));
    assert!(matches!(Folder::create(&resumed, &with(1e-7), 3), Err(Error::OtherConfiguration { .. })));
}
