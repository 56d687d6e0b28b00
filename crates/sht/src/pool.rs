//! Buffers kept between calls, because fresh pages cost a tenth of a transform.

use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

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
    /// An idle value, or a new one. It never waits for the lock: after `fork` the holder may not exist.
    pub(crate) fn lease(&self) -> Lease<'_, T> {
        Lease {
            pool: self,
            value: self.idle.try_lock().ok().and_then(|mut idle| idle.pop()).unwrap_or_default(),
        }
    }
}

impl<T: Default> Drop for Lease<'_, T> {
    fn drop(&mut self) {
        if let Ok(mut idle) = self.pool.idle.try_lock() {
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
