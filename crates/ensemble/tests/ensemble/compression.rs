use crate::{merge, records, run};
use ensemble::{Configuration, Folder, Plan, Shard};
use sht::Grid;
use spectra::Spectrum;

#[test]
fn a_budget_gives_the_same_bits_on_any_threads_and_shards_and_a_folder_holds_only_one() {
    let dense = Configuration::builder(&Grid::ecp(1024).unwrap(), &Spectrum::lcdm(), 1).build().unwrap();
    let compressed = dense.with_budget(3 << 20);
    let held = Plan::new(&compressed, 2).unwrap().compress().unwrap()[0];
    assert!(0 < held.compressed && held.compressed < held.panels && held.bytes <= 3 << 20);

    let [whole, sharded, plain] = [(); 3].map(|()| tempfile::tempdir().unwrap());
    run(whole.path(), &compressed, 2, Shard::WHOLE, 2);
    run(sharded.path(), &compressed, 2, Shard::new(1, 2).unwrap(), 1);
    run(sharded.path(), &compressed, 2, Shard::new(0, 2).unwrap(), 3);
    run(plain.path(), &dense, 1, Shard::WHOLE, 1);
    let [whole_records, sharded, plain] = [&whole, &sharded, &plain].map(|it| records(&merge(it.path())));
    assert_eq!(whole_records, sharded);
    let ratios = &whole_records[0].cl() / &plain[0].cl();
    let most = ratios.iter().skip(2).fold(0.0, |most: f64, ratio| most.max((ratio - 1.0).abs()));
    assert!(0.0 < most && most < 1e-13, "{most:e}");

    for (other, words) in [(dense.with_budget(5), "5 bytes"), (dense, "off")] {
        let refusal = Folder::create(&whole, &other, 2).unwrap_err().to_string();
        assert!(
            refusal.ends_with(&format!("compress is 3145728 bytes there, but {words} here")),
            "{refusal}"
        );
    }
}
