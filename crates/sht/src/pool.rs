//! Buffers kept between calls, because fresh pages cost a tenth of a transform.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard};

/// As many values as have ever been in use at once.
#[derive(Default)]
pub(crate) struct Pool<T> {
    idle: Mutex<Vec<T>>,
}

/// A value that goes back to its pool when dropped.
pub(crate) struct Lease<'a, T: Default> {
    pool: &'a Pool<T>,
    value: T,
}

impl<T: Default> Pool<T> {
    /// An idle value, or a new one.
    pub(crate) fn lease(&self) -> Lease<'_, T> {
        Lease { pool: self, value: self.idle().and_then(|mut idle| idle.pop()).unwrap_or_default() }
    }

    /// Gives up after a while, since after `fork` the holder of the lock may not exist.
    fn idle(&self) -> Option<MutexGuard<'_, Vec<T>>> {
        (0..1000).find_map(|_| self.idle.try_lock().inspect_err(|_| std::thread::yield_now()).ok())
    }
}

impl<T: Default> Drop for Lease<'_, T> {
    fn drop(&mut self) {
        if let Some(mut idle) = self.pool.idle() {
            idle.push(std::mem::take(&mut self.value));
        }
    }
}

impl<T: Default> Deref for Lease<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: Default> DerefMut for Lease<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}
