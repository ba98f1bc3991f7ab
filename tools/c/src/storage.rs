//! A host's own storage.

use std::ffi::{c_int, c_void};
use std::io;

use silcdb::Backend;

use crate::status::{Result, misuse};

/// A growable array of bytes, in place of a file. Each callback returns 0, or an `errno` value.
///
/// What was written before a successful `sync` must survive a crash, and a write must damage nothing outside its range.
/// Reads may come from many threads, also during a write elsewhere. Keeping other writers away is the host's task.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Storage {
    /// The first argument of the callbacks.
    context: *mut c_void,
    /// Gives the number of bytes held.
    size: Option<unsafe extern "C" fn(context: *mut c_void, bytes: *mut u64) -> c_int>,
    /// Fills the whole buffer. It is asked only for bytes within the size.
    read: Option<unsafe extern "C" fn(context: *mut c_void, offset: u64, buffer: *mut c_void, length: usize) -> c_int>,
    /// Writes all the bytes. Past the end it grows the storage, filling any gap with zeros. NULL if only read.
    write:
        Option<unsafe extern "C" fn(context: *mut c_void, offset: u64, bytes: *const c_void, length: usize) -> c_int>,
    /// Cuts the storage down. NULL if only read.
    truncate: Option<unsafe extern "C" fn(context: *mut c_void, bytes: u64) -> c_int>,
    /// Makes every earlier write durable. NULL if only read.
    sync: Option<unsafe extern "C" fn(context: *mut c_void) -> c_int>,
    /// Is called once, when the database and all handles from it are freed, or when opening it fails. May be NULL.
    release: Option<unsafe extern "C" fn(context: *mut c_void)>,
}

/// Releases the storage when it is dropped.
pub struct HostBackend(Storage);

// SAFETY: the header tells the host that its callbacks are called from any thread.
unsafe impl Send for HostBackend {}
// SAFETY: as for `Send`.
unsafe impl Sync for HostBackend {}

impl HostBackend {
    pub fn new(storage: Option<&Storage>) -> Result<Self> {
        let backend = Self(*storage.ok_or_else(|| misuse("the storage is NULL"))?);
        if backend.0.size.is_none() || backend.0.read.is_none() {
            return Err(misuse("the storage lacks its callback for size or for read"));
        }
        Ok(backend)
    }
}

/// The outcome of a callback, or of its absence.
fn outcome(code: Option<c_int>) -> io::Result<()> {
    match code {
        Some(0) => Ok(()),
        Some(code) => Err(io::Error::from_raw_os_error(code)),
        None => Err(io::Error::new(io::ErrorKind::Unsupported, "the storage has no callback for this change")),
    }
}

impl Backend for HostBackend {
    fn size(&self) -> io::Result<u64> {
        let mut bytes = 0;
        // SAFETY: the host keeps its callbacks and their context valid until they are released.
        outcome(self.0.size.map(|size| unsafe { size(self.0.context, &raw mut bytes) }))?;
        Ok(bytes)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        // A damaged database may point anywhere, and that must not become a wild read in the host's code.
        if offset.saturating_add(buffer.len() as u64) > self.size()? {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        if buffer.is_empty() {
            return Ok(());
        }
        // SAFETY: as in `size`, and the buffer is as long as is stated.
        outcome(
            self.0.read.map(|read| unsafe { read(self.0.context, offset, buffer.as_mut_ptr().cast(), buffer.len()) }),
        )
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        // SAFETY: as in `read`.
        outcome(self.0.write.map(|write| unsafe { write(self.0.context, offset, bytes.as_ptr().cast(), bytes.len()) }))
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        // SAFETY: as in `size`.
        outcome(self.0.truncate.map(|truncate| unsafe { truncate(self.0.context, size) }))
    }

    fn sync(&self) -> io::Result<()> {
        // SAFETY: as in `size`.
        outcome(self.0.sync.map(|sync| unsafe { sync(self.0.context) }))
    }
}

impl Drop for HostBackend {
    fn drop(&mut self) {
        if let Some(release) = self.0.release {
            // SAFETY: as in `size`. Nothing is called after this.
            unsafe { release(self.0.context) }
        }
    }
}
