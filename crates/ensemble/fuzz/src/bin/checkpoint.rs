//! A configuration, a record, or a folder's file of records: each is read or refused, and what is read survives a
//! round trip.

#![no_main]

use ensemble::{Configuration, Folder, Merge, Record, Shard};
use fullsky_ensemble_fuzz::{configuration, repaired, seeds};
use std::path::PathBuf;
use std::sync::LazyLock;

static FOLDER: LazyLock<Folder> =
    LazyLock::new(|| Folder::create(tempfile::tempdir().unwrap().keep(), &configuration(), 4).unwrap());

fn seed() {
    if let Some(corpus) = std::env::args_os().nth(1).map(PathBuf::from).filter(|path| path.is_dir()) {
        seeds::write(&corpus).unwrap();
    }
}

libfuzzer_sys::fuzz_target!(init: seed(), |bytes: &[u8]| {
    let bytes = repaired(bytes);
    if let Ok(read) = Configuration::from_bytes(&bytes) {
        assert_eq!(Configuration::from_bytes(&read.to_bytes()).unwrap().to_bytes(), read.to_bytes());
        assert!(!read.l().is_empty() && !read.pairs().is_empty());
        return;
    }
    if let Ok(read) = Record::from_bytes(&bytes) {
        assert_eq!(Record::from_bytes(&read.to_bytes()).unwrap().to_bytes(), read.to_bytes());
    }
    std::fs::write(FOLDER.path().join("records-0.bin"), &bytes).unwrap();
    if let Ok(inventory) = FOLDER.inventory(Shard::new(1, 2).unwrap()) {
        assert_eq!(inventory.done(4).count() + inventory.pending(4).count(), 2);
    }
    if let Ok(merge) = Merge::new(&FOLDER) {
        let _ = merge.allow_missing(true).covariance(true).statistics();
    }
});
