//! Storage in memory.

use std::{fmt, io, sync::Arc};

use parking_lot::RwLock;

use super::Backend;

/// A database held in memory. Clones share the same bytes.
///
/// ```
/// # use silcdb_engine::{Backend, MemoryBackend};
/// let memory = MemoryBackend::new();
/// let clone = memory.clone();
/// clone.write(2, b"ab")?;
/// assert_eq!(memory.to_vec(), b"\0\0ab");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct MemoryBackend(Arc<RwLock<Vec<u8>>>);

impl MemoryBackend {
    /// Empty storage.
    pub fn new() -> Self {
        Self::default()
    }

    /// A copy of the bytes, which are those of a database file.
    pub fn to_vec(&self) -> Vec<u8> {
        self.0.read().clone()
    }
}

impl From<Vec<u8>> for MemoryBackend {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Arc::new(RwLock::new(bytes)))
    }
}

impl fmt::Debug for MemoryBackend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "MemoryBackend({} bytes)", self.0.read().len())
    }
}

impl Backend for MemoryBackend {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.read().len() as u64)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let bytes = self.0.read();
        let found = usize::try_from(offset).ok().and_then(|start| bytes.get(start..)?.get(..buffer.len()));
        buffer.copy_from_slice(found.ok_or(io::ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn write(&self, offset: u64, new: &[u8]) -> io::Result<()> {
        let start = usize::try_from(offset).map_err(|_| io::ErrorKind::FileTooLarge)?;
        let mut bytes = self.0.write();
        if bytes.len() < start + new.len() {
            bytes.resize(start + new.len(), 0);
        }
        bytes[start..][..new.len()].copy_from_slice(new);
        Ok(())
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.0.write().truncate(usize::try_from(size).unwrap_or(usize::MAX));
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}
