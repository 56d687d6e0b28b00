//! A cancelled read or write stops, and leaves nothing.

use crate::bytes::*;
use crate::round_trip::{metadata, sky, written};
use formats::{Cause, Error, Output, ReadOptions};
use sht::Grid;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[track_caller]
fn is_cancelled<T>(job: impl FnOnce() -> Result<T, Error>) {
    // Any call that looks at the watcher cancels the job for good.
    let cancelled = || {
        runtime::internal::stage("waiting").unwrap_err();
        job()
    };
    let error = runtime::watch(|_| Break(()), cancelled).err().unwrap();
    assert!(matches!(error.cause(), Cause::Sht(sht::Error::Cancelled)), "{error}");
}

#[test]
fn every_format_can_be_cancelled() {
    let (folder, maps) = (tempfile::tempdir().unwrap(), sky(&Grid::healpix(4).unwrap(), 3));
    for name in ["a.fits", "a.npy", "a.fits.gz"] {
        let path = file(written(name, |to| to.write_maps(&maps, &metadata())));
        is_cancelled(|| formats::read::<f64>(&path, &ReadOptions::new()));
        is_cancelled(|| Output::new(folder.path().join(name))?.write_maps(&maps, &metadata()));
    }
    is_cancelled(|| formats::read_spectrum(file("0 1\n1 1\n"), &ReadOptions::new()));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_write_that_is_under_way_stops_even_if_its_encoder_hides_the_error() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.png", "a.png.gz"] {
        let (mut kibibytes, asked) = (0, Arc::new(AtomicBool::new(false)));
        let heard = asked.clone();
        let write = |to: &mut dyn std::io::Write| {
            to.write_all(b"start")?;
            asked.store(true, Relaxed);
            runtime::internal::stage("waiting").unwrap_err();
            kibibytes = (0..10_000).take_while(|_| to.write_all(&[0; 1024]).is_ok()).count();
            Ok(())
        };
        let watcher = move |_: &runtime::Progress| if heard.load(Relaxed) { Break(()) } else { Continue(()) };
        let output = Output::new(folder.path().join(name)).unwrap();
        let error = runtime::watch(watcher, || output.write_with(write)).unwrap_err();
        assert!(matches!(error.cause(), Cause::Sht(sht::Error::Cancelled)), "{error}");
        assert!(kibibytes <= 128 && folder.path().read_dir().unwrap().count() == 0);
    }
}
