//! Temporary files, listed so that a program that is being stopped can remove them.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Every temporary file of this process. One is made, renamed or removed only under this lock.
static LIVE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While this lives, other threads wait before they make, rename or remove a temporary file.
#[derive(Debug)]
#[must_use = "once this is dropped, other threads can make new temporary files"]
pub struct Temporaries(MutexGuard<'static, Vec<PathBuf>>);

/// Removes the temporary file of every output that is not yet committed; committing one then fails.
///
/// Call it from an ordinary thread, not inside a signal handler, and keep what it returns until the process ends.
pub fn remove_temporaries() -> Temporaries {
    let mut live = Temporaries::lock();
    for path in live.0.drain(..) {
        let _ = fs::remove_file(path);
    }
    live
}

impl Temporaries {
    pub(super) fn lock() -> Self {
        Self(LIVE.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn rename(&mut self, file: &Temporary, target: &Path) -> io::Result<()> {
        fs::rename(&file.0, target)?;
        self.0.retain(|path| *path != file.0);
        Ok(())
    }
}

/// A file that is removed when this is dropped, unless it was renamed.
#[derive(Debug)]
pub(super) struct Temporary(PathBuf);

impl Temporary {
    /// In the folder of `target`, with its permissions if it exists, or else those of any new file.
    pub fn beside(target: &Path) -> io::Result<(File, Self)> {
        let folder = target.parent().unwrap_or(Path::new("."));
        let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
        let mut live = Temporaries::lock();
        let (file, path) =
            tempfile::Builder::new().prefix(".fullsky-").suffix(".tmp").make_in(folder, create)?.keep()?;
        live.0.push(path.clone());
        if let Ok(earlier) = fs::metadata(target) {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(earlier.permissions());
        }
        Ok((file, Self(path)))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut live = Temporaries::lock();
        if let Some(at) = live.0.iter().position(|path| *path == self.0) {
            let _ = fs::remove_file(live.0.swap_remove(at));
        }
    }
}
