//! Storage in a locked file, by positioned reads and writes.

use std::{cell::RefCell, fs::File, io, path::Path, sync::Arc};

use super::Backend;
use super::lock::{Access, LockedFile, is_at};
use crate::error::{Error, Result};

/// Direct reads must start, end and land on a boundary of the device's blocks, which is at most this.
const DIRECT_ALIGNMENT: usize = 4096;

/// A file, locked for as long as this value lives.
#[derive(Debug)]
pub struct FileBackend {
    pub(crate) locked: Arc<LockedFile>,
    /// A second handle whose reads bypass the operating system's cache.
    direct: Option<File>,
}

impl FileBackend {
    /// Opens and locks an existing file.
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        Ok(Self { locked: LockedFile::open(path, access)?.into(), direct: None })
    }

    /// An empty file without a name, which the operating system removes however the process ends.
    pub fn temporary() -> Result<Self> {
        Ok(Self { locked: LockedFile::temporary()?.into(), direct: None })
    }

    /// The same file, under the same locks.
    pub(crate) fn sharing(locked: &Arc<LockedFile>) -> Self {
        Self { locked: locked.clone(), direct: None }
    }

    /// The process that is the writer of the file at `path`, if there is one and the system tells.
    pub fn writer_of(path: &Path) -> Option<u32> {
        LockedFile::open(path, Access::Read).ok()?.other_writer()
    }

    /// Makes reads of the file, which is at `path`, bypass the operating system's cache.
    pub fn with_direct_reads(mut self, path: &Path) -> Result<Self> {
        let refused = |error: io::Error| {
            io::Error::new(error.kind(), format!("this file system refuses direct reads ({error}); do without them"))
        };
        self.direct = Some(platform::open_direct(path).map_err(refused)?);
        // The two handles must be of one file, and programs that take no locks can move another into its place.
        if !is_at(&self.locked.file, path)? {
            return Err(Error::Locked);
        }
        Ok(self)
    }
}

impl Backend for FileBackend {
    fn size(&self) -> io::Result<u64> {
        Ok(self.locked.file.metadata()?.len())
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.direct {
            // The header is looked at for every snapshot, and is no page of a query.
            Some(direct) if offset > 0 => read_aligned(direct, offset, buffer),
            Some(_) | None => read_at_least(&self.locked.file, offset, buffer.len(), buffer),
        }
    }

    fn write(&self, mut offset: u64, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            match platform::write_at(&self.locked.file, bytes, offset) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => {
                    offset += count as u64;
                    bytes = &bytes[count..];
                }
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.locked.file.set_len(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.locked.file.sync_data()
    }

    #[cfg(unix)]
    fn available(&self) -> Option<u64> {
        rustix::fs::fstatvfs(&self.locked.file).ok().map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize))
    }
}

/// Fills `needed` bytes of `buffer` or more. The rest of a direct read's last block may lie past the end of the file.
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
    let skipped = (offset % DIRECT_ALIGNMENT as u64) as usize;
    let block_bytes = (skipped + buffer.len()).next_multiple_of(DIRECT_ALIGNMENT);
    BOUNCE.with_borrow_mut(|bounce| {
        // A `Vec` may start anywhere, so it gets a block to spare and is used from its first aligned byte.
        bounce.resize(bounce.len().max(block_bytes + DIRECT_ALIGNMENT), 0);
        let start = bounce.as_ptr().addr().wrapping_neg() % DIRECT_ALIGNMENT;
        let blocks = &mut bounce[start..][..block_bytes];
        read_at_least(file, offset - skipped as u64, skipped + buffer.len(), blocks)?;
        buffer.copy_from_slice(&blocks[skipped..][..buffer.len()]);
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
