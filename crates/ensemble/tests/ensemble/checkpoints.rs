use crate::{merge, record_files, records, run, small};
use ensemble::{Configuration, Error, Folder, Plan, Shard};
use sht::{Angle, Grid, Map};
use spectra::{Beam, Mask, Pair, Spectrum};
use std::fs;
use tempfile::tempdir;

const WHOLE: Shard = Shard::WHOLE;

#[test]
fn a_larger_count_or_other_shards_reuse_what_is_done_and_a_merge_names_the_rest() {
    let (configuration, folder) = (small().build().unwrap(), tempdir().unwrap());
    let path = folder.path();
    assert_eq!(run(path, &configuration, 6, Shard::new(0, 2).unwrap(), 1), [0, 2, 4]);
    assert_eq!(run(path, &configuration, 9, Shard::new(1, 3).unwrap(), 1), [1, 7]);
    assert_eq!(
        merge(path).statistics().unwrap_err().to_string(),
        "4 of 9 realizations are missing: 3, 5-6, 8"
    );
    assert_eq!(merge(path).count(3).statistics().unwrap().count(), 3);
    assert_eq!(
        Vec::from_iter(records(&merge(path).allow_missing(true)).iter().map(|it| it.realization())),
        [0, 1, 2, 4, 7]
    );
    assert_eq!(run(path, &configuration, 9, WHOLE, 1), [3, 5, 6, 8]);
    assert_eq!((run(path, &configuration, 4, WHOLE, 1), record_files(path).len()), (vec![], 3));
    assert_eq!(merge(path).statistics().unwrap().count(), 9);

    run(path, &configuration, 100, Shard::new(0, 2).unwrap(), 1);
    assert!(merge(path).check_complete().unwrap_err().to_string().ends_with("45, 47 and 26 more"));
    assert!(matches!(
        merge(path).count(ensemble::MAX_COUNT).statistics(),
        Err(Error::Missing { missing: 999_999_946, .. })
    ));
    assert!(
        Folder::create(path, &configuration, 0).is_err()
            && Folder::create(path, &configuration, u64::MAX).is_err()
    );
}

#[test]
fn another_configuration_is_refused_with_the_difference() {
    let (grid, folder) = (Grid::ecp(6).unwrap(), tempdir().unwrap());
    let mask = |hole: f64| {
        Mask::new(
            Map::from_fn(&grid, |theta, phi| if theta < 0.3 && phi == 0.0 { hole } else { 1.0 }).unwrap(),
        )
        .unwrap()
    };
    let beam = |last: f64| Beam::tabulated(vec![1.0, 1.0, 1.0, 1.0, 1.0, last], None).unwrap();
    let builder = |cl: Vec<f64>, seed| {
        let spectrum = Spectrum::new([(Pair::TT, cl.clone()), (Pair::EE, cl)]).unwrap();
        Configuration::builder(&grid, &spectrum, seed).mask(mask(0.0)).beam(beam(0.5)).bin(2)
    };
    let first = builder(vec![0.0, 0.0, 1.0, 1.0, 1.0, 1.0], 1);
    Folder::create(&folder, &first.clone().build().unwrap(), 3).unwrap();
    // What lies past lmax, and the sign of a zero, are no difference.
    Folder::create(&folder, &builder(vec![-0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 7.0], 1).build().unwrap(), 3)
        .unwrap();
    for (other, words) in [
        (
            builder(vec![0.0, 0.0, 1.0, 2.0], 2),
            "seed is 1 there, but 2 here; the spectrum's TT at l = 3 is 1e0 there, but 2e0 here",
        ),
        (first.clone().mask(mask(0.25)), "the mask differs in 1 of its pixels, by up to 2.5e-1"),
        (first.clone().beam(beam(0.25)), "the beam at l = 5 is 5e-1 there, but 2.5e-1 here"),
        (first.clone().bin(4), "bins is 2 of width 2 from l = 2 there, but 1 of width 4 from l = 2 here"),
        (
            first.clone().pol(true).noise(2.5),
            "pol is off there, but on here; noise is off there, but 2.5 here",
        ),
        (first.statistic("peaks"), "statistic is off there, but \"peaks\" here"),
    ] {
        let refusal = Folder::create(&folder, &other.build().unwrap(), 50).unwrap_err().to_string();
        assert!(refusal.ends_with(&format!("belongs to another ensemble: {words}")), "{refusal}");
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 2);
}

#[test]
fn writers_that_start_together_agree_on_one_seed() {
    for _ in 0..10 {
        let (configuration, folder, start) =
            (small().build().unwrap(), tempdir().unwrap(), std::sync::Barrier::new(6));
        let path = folder.path().join("new");
        let rank = |index: u32| {
            start.wait();
            let folder =
                Folder::create_with_any_seed(&path, &configuration.with_seed(index.into()), 9).unwrap();
            // Each shard runs twice.
            run(&path, folder.configuration(), 9, Shard::new(index % 3, 3).unwrap(), 1);
            folder.configuration().seed()
        };
        let seeds = std::thread::scope(|scope| {
            [0, 1, 2, 3, 4, 5].map(|index| scope.spawn(move || rank(index))).map(|it| it.join().unwrap())
        });
        assert_eq!((seeds, merge(&path).statistics().unwrap().count()), ([seeds[0]; 6], 9));
    }
}

#[test]
fn any_changed_lost_or_unwritten_byte_costs_only_its_own_records() {
    let (configuration, folder) = (small().build().unwrap(), tempdir().unwrap());
    let path = folder.path();
    run(path, &configuration, 3, WHOLE, 1);
    let (file, good) = (record_files(path).remove(0), records(&merge(path)));
    let bytes = fs::read(&file).unwrap();
    let (size, opened) = (bytes.len() / 3, Folder::open(path).unwrap());
    for at in 0..bytes.len() {
        let (before, after, own) = (&bytes[..at], &bytes[at + 1..], (at / size) as u64);
        let changed = [before, &[bytes[at] ^ 0x10], after].concat();
        for (damaged, lost) in
            [(changed, own..own + 1), ([before, after].concat(), own..own + 1), (before.to_vec(), own..3)]
        {
            fs::write(&file, &damaged).unwrap();
            let inventory = opened.inventory(WHOLE).unwrap();
            assert_eq!(Vec::from_iter(inventory.pending(3)), Vec::from_iter(lost.clone()), "byte {at}");
            assert_eq!(
                inventory.damage(3).len(),
                usize::from(damaged.len() % size != 0 || damaged.len() == bytes.len()),
                "byte {at}"
            );
            // A shard that skips the damaged record still finds its own after it.
            assert_eq!(
                opened.inventory(Shard::new(2, 3).unwrap()).unwrap().contains(2),
                !lost.contains(&2),
                "byte {at}"
            );
        }
    }
    fs::write(&file, [&bytes[..size + 50], &[0; 70_000], &bytes[size + 50..]].concat()).unwrap();
    let report = merge(path).damage()[0].to_string();
    assert!(report.starts_with(&format!("the record of realization 1 at byte {size} of")), "{report}");
    assert_eq!(run(path, &configuration, 3, WHOLE, 1), [1]);
    assert_eq!((records(&merge(path)), merge(path).damage().len()), (good, 0));
}

#[test]
fn a_damaged_configuration_is_put_back_only_by_the_one_that_made_the_records() {
    let (configuration, folder) = (small().build().unwrap(), tempdir().unwrap());
    let (path, file) = (folder.path(), folder.path().join("configuration.bin"));
    run(path, &configuration, 3, WHOLE, 1);
    let bytes = fs::read(&file).unwrap();
    for at in (0..bytes.len()).step_by(7) {
        for damaged in [[&bytes[..at], &[!bytes[at]], &bytes[at + 1..]].concat(), bytes[..at].to_vec()] {
            fs::write(&file, damaged).unwrap();
            assert!(matches!(Folder::open(path), Err(Error::Damaged { .. })));
            assert!(matches!(
                Folder::create(path, &configuration.with_seed(2), 3),
                Err(Error::OtherConfiguration { .. })
            ));
            assert!(
                Folder::create_with_any_seed(path, &configuration.with_seed(2), 3).unwrap().was_repaired()
            );
            assert_eq!(fs::read(&file).unwrap(), bytes);
        }
    }
    fs::remove_file(&file).unwrap();
    assert!(Folder::open(path).unwrap_err().to_string().contains("holds no ensemble"));
    assert!(Folder::create(path, &small().pol(true).build().unwrap(), 3).is_err());
    assert_eq!(run(path, &configuration, 3, WHOLE, 1), []);
}

#[test]
fn records_can_be_copied_between_folders_of_one_ensemble_only() {
    let beamed = small().beam(Beam::gaussian(Angle::from_degrees(1.0)).unwrap()).build().unwrap();
    let (configuration, [home, twin, stranger]) =
        (small().build().unwrap(), [0; 3].map(|_| tempdir().unwrap()));
    run(home.path(), &configuration, 4, Shard::new(0, 2).unwrap(), 1);
    run(twin.path(), &configuration, 4, Shard::new(1, 2).unwrap(), 1);
    run(stranger.path(), &beamed, 1, WHOLE, 1);
    fs::copy(&record_files(twin.path())[0], home.path().join("records-twin.bin")).unwrap();
    assert_eq!(merge(home.path()).statistics().unwrap().count(), 4);
    fs::copy(&record_files(stranger.path())[0], home.path().join("records-stranger.bin")).unwrap();
    for shard in [WHOLE, Shard::new(1, 2).unwrap()] {
        let refusal = Folder::open(&home).unwrap().inventory(shard).unwrap_err().to_string();
        assert!(refusal.contains("records-stranger.bin belongs to another ensemble"), "{refusal}");
    }
}

#[test]
fn a_shard_opens_only_the_files_that_can_hold_its_records() {
    let (path, configuration) = (tempdir().unwrap(), small().build().unwrap());
    let (folder, plan) =
        (Folder::create(&path, &configuration, 12).unwrap(), Plan::new(&configuration, 1).unwrap());
    let shard = |index, shards| Shard::new(index, shards).unwrap();
    for index in 0..4 {
        let mut writer = folder.shard_writer(shard(index, 4));
        plan.run(shard(index, 4).realizations(12), |_, _| Ok(None), |record| writer.append(&record)).unwrap();
        assert!(plan.run([u64::from(index) + 1], |_, _| Ok(None), |record| writer.append(&record)).is_err());
    }
    for (index, shards) in (1..8).flat_map(|shards| (0..shards).map(move |index| (index, shards))) {
        assert!(
            folder
                .inventory(shard(index, shards))
                .unwrap()
                .done(12)
                .eq(shard(index, shards).realizations(12))
        );
    }
    // Whoever opens this fails.
    fs::create_dir(path.path().join("records-1of4-0.bin")).unwrap();
    let opens = [(0, 4), (1, 4), (0, 2), (1, 2), (3, 8), (5, 8), (0, 3)]
        .map(|(i, n)| folder.inventory(shard(i, n)).is_err());
    assert_eq!(opens, [false, true, false, true, false, true, true]);
}
