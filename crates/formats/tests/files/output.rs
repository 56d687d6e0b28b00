//! Outputs appear whole or not at all.

use formats::{Error, Kind, Metadata, Output, Staged};
use std::{fs, io, path::Path};

fn stage(path: &Path, text: &str) -> Staged {
    Output::new(path).unwrap().write_with(|to| to.write_all(text.as_bytes())).unwrap()
}

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[track_caller]
fn fails<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    let text = result.unwrap_err().to_string();
    assert!(text.contains(words), "{text}");
}

#[test]
fn a_failed_or_abandoned_write_leaves_the_earlier_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.npy");
    fs::write(&path, "earlier").unwrap();
    let output = || Output::new(&path).unwrap();
    let full = output().write_with(|to| {
        to.write_all(&[0; 100_000])?;
        // A kill at this point would find the same.
        assert_eq!(fs::read(&path)?, b"earlier");
        Err(io::ErrorKind::StorageFull.into())
    });
    fails(full, "a.npy: cannot write");
    drop(stage(&path, "abandoned"));
    fails(output().write_array(&[3], &[1.0], &Metadata::new()), "lacks 2 values");
    fails(output().write_array(&[1], &[1.0, 2.0], &Metadata::new()), "room for 1");
    assert_eq!((names(folder.path()), fs::read(&path).unwrap()), (vec!["a.npy".into()], b"earlier".into()));
}

#[test]
fn several_outputs_appear_only_when_committed_and_never_share_a_path() {
    let folder = tempfile::tempdir().unwrap();
    let [a, b, again] = ["a", "b", "./a"].map(|name| folder.path().join(name));
    fails(Staged::commit_all([stage(&b, ""), stage(&a, ""), stage(&again, "")]), "two outputs");
    fails(Output::new(&a).unwrap().apart_from([&again]), "would replace");
    let staged = [stage(&a, "1"), stage(&b, "2")];
    assert!(!a.exists() && !b.exists());
    Staged::commit_all(staged).unwrap();
    assert_eq!((names(folder.path()), fs::read(&b).unwrap()), (vec!["a".into(), "b".into()], b"2".into()));
}

#[test]
fn impossible_outputs_are_refused_before_anything_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let (input, link) = (folder.path().join("in.fits"), folder.path().join("link.fits"));
    fs::write(&input, "").unwrap();
    fs::hard_link(&input, &link).unwrap();
    fails(Output::new(&link).unwrap().apart_from([&input]), "would replace");
    fails(Output::new(folder.path()), "a folder");
    fails(Output::new(folder.path().join("no/a.fits")), "no folder");
    fails(Output::new(folder.path().join("a".repeat(300))), "cannot write");
    fails(Output::new(folder.path().join("a.txt")).unwrap().holding(Kind::Map), ".fits or .npy");
    fails(Output::new(folder.path().join("a.png")).unwrap().holding(Kind::Spectrum), ".txt");
    assert_eq!(names(folder.path()), ["in.fits", "link.fits"]);
}

#[cfg(unix)]
mod unix {
    use super::*;
    use std::os::unix::fs::{PermissionsExt, symlink};

    #[test]
    fn a_symbolic_link_is_written_through_unless_it_leads_to_an_input() {
        let folder = tempfile::tempdir().unwrap();
        let (target, link) = (folder.path().join("target"), folder.path().join("link"));
        symlink("target", &link).unwrap();
        stage(&link, "new").commit().unwrap();
        assert!(link.is_symlink() && fs::read(&target).unwrap() == b"new");
        fails(Output::new(&link).unwrap().apart_from([&target]), "would replace");
        fails(Output::new(&target).unwrap().apart_from([&link]), "would replace");
    }

    #[test]
    fn permissions_are_a_new_files_or_the_replaced_ones() {
        let folder = tempfile::tempdir().unwrap();
        let (ours, plain) = (folder.path().join("ours"), folder.path().join("plain"));
        let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        fs::write(&plain, "").unwrap();
        stage(&ours, "").commit().unwrap();
        assert_eq!(mode(&ours), mode(&plain));
        fs::set_permissions(&ours, fs::Permissions::from_mode(0o640)).unwrap();
        stage(&ours, "").commit().unwrap();
        assert_eq!(mode(&ours), 0o640);
    }

    #[test]
    fn a_read_only_folder_is_refused_just_when_the_system_would_refuse_it() {
        let folder = tempfile::tempdir().unwrap();
        fs::set_permissions(folder.path(), fs::Permissions::from_mode(0o555)).unwrap();
        // The superuser may write anywhere.
        assert_eq!(
            Output::new(folder.path().join("a")).is_ok(),
            fs::write(folder.path().join("b"), "").is_ok()
        );
    }

    #[test]
    fn a_pipe_is_written_and_read_in_place() {
        let folder = tempfile::tempdir().unwrap();
        let pipe = folder.path().join("pipe");
        assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        let alms = crate::round_trip::alms(100, 100, 3);
        let read = std::thread::scope(|scope| {
            scope.spawn(|| {
                Output::new(&pipe).unwrap().write_alms(&alms, &Metadata::new()).unwrap().commit().unwrap()
            });
            formats::read_alms(&pipe, &formats::ReadOptions::new()).unwrap()
        });
        assert!(read.contents() == &alms && !pipe.is_file());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_failure_keeps_the_systems_number() {
    let folder = tempfile::tempdir().unwrap();
    let read = |path: &Path| formats::read_array(path).unwrap_err().raw_os_error();
    let write = |path: &Path| Output::new(path).unwrap_err().raw_os_error();
    let (absent, long) = (folder.path().join("no/a"), folder.path().join("a".repeat(300)));
    assert_eq!([&*absent, folder.path(), &long].map(read), [2, 21, 36].map(Some));
    assert_eq!([&*absent, folder.path(), &long].map(write), [2, 21, 36].map(Some));
    // The short write fails only when it is flushed.
    for length in [1, 1 << 20] {
        let full = Output::new("/dev/full").unwrap().write_with(|to| to.write_all(&vec![0; length]));
        assert_eq!(full.as_ref().unwrap_err().raw_os_error(), Some(28));
        fails(full, "cannot write: No space left");
    }
    assert_eq!(read(&crate::bytes::file("text")), None);
}
