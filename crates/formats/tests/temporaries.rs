//! In a process of its own, since it removes every thread's temporary files.

use formats::Output;
use std::fs;

#[test]
fn another_thread_can_remove_the_files_that_are_being_written() {
    let folder = tempfile::tempdir().unwrap();
    let output = |name: &str| Output::new(folder.path().join(name)).unwrap();
    let count = || folder.path().read_dir().unwrap().count();
    output("kept").write_with(|to| to.write_all(b"whole")).unwrap().commit().unwrap();
    let staged = output("staged").write_with(|to| to.write_all(b"whole")).unwrap();
    let interrupted = output("kept").write_with(|to| {
        to.write_all(&[0; 100_000])?;
        assert_eq!(count(), 3);
        std::thread::spawn(|| drop(formats::internal::remove_temporaries())).join().unwrap();
        assert_eq!(count(), 1);
        to.write_all(&[0; 100_000])
    });
    assert!(interrupted.is_err() && staged.commit().is_err());
    assert_eq!((count(), fs::read(folder.path().join("kept")).unwrap()), (1, b"whole".into()));
}
