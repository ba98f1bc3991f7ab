//! The one seam through which all input and output passes.

mod file;
mod lock;
mod memory;
mod range_lock;

use std::{io, sync::Arc};

pub use file::FileBackend;
pub use lock::Access;
pub(crate) use lock::{LockedFile, is_at, with_patience};
pub use memory::MemoryBackend;

/// Storage for one database: a growable array of bytes.
///
/// Commits are atomic on any back end that keeps two rules. What was written before a successful [`sync`] survives
/// a crash, and a write never damages bytes outside its own range. Writes since the last `sync` may be lost, torn or
/// reordered.
///
/// Reads come from many threads, also while the one writer writes to other ranges. The writer calls the back end
/// while it holds its lock, so no method may wait for a change of the same database.
///
/// A `Box<dyn Backend>` or an `Arc<dyn Backend>` is a back end too.
///
/// [`sync`]: Backend::sync
pub trait Backend: Send + Sync + 'static {
    /// The number of bytes held.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` from `offset`, or fails with [`io::ErrorKind::UnexpectedEof`] if the storage ends first.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Writes all of `bytes` at `offset`. A write past the end grows the storage, filling any gap with zeros.
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;

    /// Cuts the storage down to `size` bytes.
    fn truncate(&self, size: u64) -> io::Result<()>;

    /// Makes every earlier write durable.
    fn sync(&self) -> io::Result<()>;

    /// The bytes by which the storage could still grow, if that is known. A build that would not fit is refused.
    fn available(&self) -> Option<u64> {
        None
    }
}

/// Lets a program choose its back end at run time.
macro_rules! forward_backend {
    ($($pointer:ty),+) => {$(
        impl Backend for $pointer {
            fn size(&self) -> io::Result<u64> {
                (**self).size()
            }

            fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
                (**self).read(offset, buffer)
            }

            fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
                (**self).write(offset, bytes)
            }

            fn truncate(&self, size: u64) -> io::Result<()> {
                (**self).truncate(size)
            }

            fn sync(&self) -> io::Result<()> {
                (**self).sync()
            }

            fn available(&self) -> Option<u64> {
                (**self).available()
            }
        }
    )+};
}

forward_backend!(Box<dyn Backend>, Arc<dyn Backend>);
