//! Storage in a locked file, by positioned reads and writes.

use std::fs::{File, TryLockError};
use std::{cell::RefCell, io, path::Path};

use super::Backend;
use crate::{Error, Result};

/// Direct reads must start, end and land on a boundary of the device's blocks, which is at most this.
const DIRECT_ALIGNMENT: usize = 4096;

/// Whether a database may be changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Shares the file with other readers.
    Read,
    /// Excludes every other process.
    Write,
}

/// A file, locked for as long as this value lives.
#[derive(Debug)]
pub struct FileBackend {
    file: File,
    /// A second handle whose reads bypass the operating system's cache.
    direct: Option<File>,
}

impl FileBackend {
    /// Opens and locks an existing file.
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let file = File::options().read(true).write(access == Access::Write).open(path)?;
        match if access == Access::Write { file.try_lock() } else { file.try_lock_shared() } {
            Ok(()) => Ok(Self { file, direct: None }),
            Err(TryLockError::WouldBlock) => Err(Error::Locked),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }

    /// An empty file without a name, which the operating system removes however the process ends.
    pub fn temporary() -> Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, direct: None })
    }

    /// Makes reads of the file, which is at `path`, bypass the operating system's cache.
    pub fn with_direct_reads(mut self, path: &Path) -> Result<Self> {
        let refused = |error: io::Error| {
            io::Error::new(error.kind(), format!("this file system refuses direct reads ({error}); do without them"))
        };
        self.direct = Some(platform::open_direct(path).map_err(refused)?);
        Ok(self)
    }
}

impl Backend for FileBackend {
    fn size(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.direct {
            Some(direct) => read_aligned(direct, offset, buffer),
            None => read_at_least(&self.file, offset, buffer.len(), buffer),
        }
    }

    fn write(&self, mut offset: u64, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match platform::write_at(&self.file, bytes, offset) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => (offset, bytes) = (offset + count as u64, &bytes[count..]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.file.set_len(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }

    #[cfg(unix)]
    fn available(&self) -> Option<u64> {
        rustix::fs::fstatvfs(&self.file).ok().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize))
    }
}

fn read_at_least(file: &File, offset: u64, needed: usize, buffer: &mut [u8]) -> io::Result<()> {
    let mut filled = 0;
    while filled < needed {
        match platform::read_at(file, &mut buffer[filled..], offset + filled as u64) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Reads the aligned blocks around the range into aligned memory, and copies the range out.
fn read_aligned(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    thread_local!(static BOUNCE: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
    let lead = (offset % DIRECT_ALIGNMENT as u64) as usize;
    let span = (lead + buffer.len()).next_multiple_of(DIRECT_ALIGNMENT);
    BOUNCE.with_borrow_mut(|bounce| {
        bounce.resize(bounce.len().max(span + DIRECT_ALIGNMENT), 0);
        let start = bounce.as_ptr().addr().wrapping_neg() % DIRECT_ALIGNMENT;
        let blocks = &mut bounce[start..][..span];
        read_at_least(file, offset - lead as u64, lead + buffer.len(), blocks)?;
        buffer.copy_from_slice(&blocks[lead..][..buffer.len()]);
        Ok(())
    })
}

#[cfg(unix)]
mod platform {
    use std::{fs::File, io, os::unix::fs::FileExt, path::Path};

    pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        file.read_at(buffer, offset)
    }

    pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        file.write_at(bytes, offset)
    }

    #[cfg(any(target_os = "linux", target_os = "android", target_os = "freebsd"))]
    pub fn open_direct(path: &Path) -> io::Result<File> {
        use std::os::unix::fs::OpenOptionsExt;
        File::options().read(true).custom_flags(rustix::fs::OFlags::DIRECT.bits() as i32).open(path)
    }

    #[cfg(not(any(target_os = "linux", target_os = "android", target_os = "freebsd")))]
    pub fn open_direct(_: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

#[cfg(windows)]
mod platform {
    use std::{fs::File, io, os::windows::fs::FileExt, path::Path};

    pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        file.seek_read(buffer, offset)
    }

    pub fn write_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        file.seek_write(bytes, offset)
    }

    pub fn open_direct(_: &Path) -> io::Result<File> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
