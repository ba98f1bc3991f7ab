//! Locks on ranges of a file's bytes, which belong to the open file and not to the process.
//!
//! So two databases in one process lock each other out as two processes do, and closing one releases nothing of the
//! other's. The kernel releases the locks of a process that is killed. No call here waits.

pub(super) use platform::{conflict, is_supported, try_set};

/// What a range is to become.
#[derive(Clone, Copy)]
pub(super) enum RangeLock {
    Shared,
    Exclusive,
    Unlocked,
}

#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod platform {
    use std::{fs::File, io, ops::Range, os::fd::AsRawFd};

    use super::RangeLock;

    /// The magic numbers of NFS, SMB (three), Ceph, 9P, FUSE, AFS, Lustre and GPFS. There another machine may have the
    /// file open, and its writes do not reach this one's cache in order.
    const REMOTE_FILE_SYSTEMS: [u32; 10] = [
        0x6969,
        0x517b,
        0xff53_4d42,
        0xfe53_4d42,
        0x00c3_6400,
        0x0102_1997,
        0x6573_5546,
        0x5346_414f,
        0x0bd0_0bd0,
        0x4750_4653,
    ];

    #[allow(unsafe_code)]
    fn call(file: &File, command: libc::c_int, lock: RangeLock, range: Range<u64>) -> io::Result<libc::flock> {
        let kind = match lock {
            RangeLock::Shared => libc::F_RDLCK,
            RangeLock::Exclusive => libc::F_WRLCK,
            RangeLock::Unlocked => libc::F_UNLCK,
        };
        let mut request = libc::flock {
            l_type: kind as _,
            l_whence: libc::SEEK_SET as _,
            l_start: range.start as _,
            l_len: (range.end - range.start) as _,
            l_pid: 0,
        };
        // SAFETY: both commands take a pointer to one `flock`, and keep it no longer than the call.
        let status = unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut request) };
        if status == -1 { Err(io::Error::last_os_error()) } else { Ok(request) }
    }

    /// Returns false if another open file has a lock that is in the way. The range must not be empty.
    pub fn try_set(file: &File, lock: RangeLock, range: Range<u64>) -> io::Result<bool> {
        match call(file, libc::F_OFD_SETLK, lock, range) {
            Ok(_) => Ok(true),
            Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// The whole range of some lock that another open file has on a part of `range`, which must not be empty.
    pub fn conflict(file: &File, range: Range<u64>) -> io::Result<Option<Range<u64>>> {
        let found = call(file, libc::F_OFD_GETLK, RangeLock::Exclusive, range)?;
        let start = found.l_start as u64;
        Ok((libc::c_int::from(found.l_type) != libc::F_UNLCK).then(|| start..start + found.l_len as u64))
    }

    /// Whether these locks work on the file, and all who have it open share one cache of it.
    pub fn is_supported(file: &File) -> bool {
        let is_local = rustix::fs::fstatfs(file).is_ok_and(|disk| !REMOTE_FILE_SYSTEMS.contains(&(disk.f_type as u32)));
        is_local && conflict(file, 0..1).is_ok()
    }
}

#[cfg(not(all(target_os = "linux", target_pointer_width = "64")))]
mod platform {
    use std::{fs::File, io, ops::Range};

    use super::RangeLock;

    pub fn try_set(_: &File, _: RangeLock, _: Range<u64>) -> io::Result<bool> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn conflict(_: &File, _: Range<u64>) -> io::Result<Option<Range<u64>>> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn is_supported(_: &File) -> bool {
        false
    }
}
