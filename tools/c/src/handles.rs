//! Handles are numbers that look like pointers. None is ever followed or used twice, so a stale one is always detected.

use std::collections::BTreeMap;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::{Mutex, MutexGuard, RwLock};

use crate::status::{Failure, Result, Status, misuse, serve};

/// A number that no handle of any kind has had.
pub fn fresh_handle<T>() -> *mut T {
    // Some hosts keep flags in the low bits of a pointer.
    const ALIGNMENT: usize = 16;
    static LAST: AtomicUsize = AtomicUsize::new(1);
    ptr::without_provenance_mut(LAST.fetch_add(1, Relaxed).wrapping_mul(ALIGNMENT))
}

pub fn stale(kind: &str) -> Failure {
    misuse(format!("the {kind} is NULL, has been freed, or is another kind of handle"))
}

/// The place for a result.
pub fn place_for<T>(out: Option<&mut MaybeUninit<T>>) -> Result<&mut MaybeUninit<T>> {
    out.ok_or_else(|| misuse("the place for the result is NULL"))
}

/// The place for a handle, which holds NULL until the call has succeeded.
pub fn place_for_handle<T>(out: Option<&mut MaybeUninit<*mut T>>) -> Result<&mut *mut T> {
    Ok(place_for(out)?.write(ptr::null_mut()))
}

/// Locks what a handle stands for. Waiting could be for ever, if a callback has made this call.
pub fn exclusively<T>(value: &Mutex<T>) -> Result<MutexGuard<'_, T>> {
    value.try_lock().ok_or_else(|| misuse("the handle is in use by another call; give each thread its own"))
}

/// The open handles of one kind.
pub struct Handles<T> {
    kind: &'static str,
    open: RwLock<BTreeMap<usize, Arc<T>>>,
}

impl<T> Handles<T> {
    pub const fn new(kind: &'static str) -> Self {
        Self { kind, open: RwLock::new(BTreeMap::new()) }
    }

    /// Serves a call that returns a new handle.
    pub fn open(&self, out: Option<&mut MaybeUninit<*mut T>>, make: impl FnOnce() -> Result<T>) -> Status {
        serve(|| {
            let out = place_for_handle(out)?;
            let value = Arc::new(make()?);
            *out = fresh_handle();
            self.open.write().insert(out.addr(), value);
            Ok(())
        })
    }

    /// The value lives on through the call, even if another thread frees the handle meanwhile.
    pub fn get(&self, handle: *const T) -> Result<Arc<T>> {
        self.open.read().get(&handle.addr()).cloned().ok_or_else(|| stale(self.kind))
    }

    pub fn take(&self, handle: *const T) -> Result<Arc<T>> {
        self.open.write().remove(&handle.addr()).ok_or_else(|| stale(self.kind))
    }

    /// Serves a call that frees a handle, or does nothing for NULL.
    pub fn close(&self, handle: *const T) -> Status {
        serve(|| if handle.is_null() { Ok(()) } else { self.take(handle).map(drop) })
    }
}
