//! The lock that keeps processes from changing a file under each other.
//!
//! A lock belongs to a file, and users know files by their names. Whoever replaces a file holds its lock until the
//! name leads to the new one, and whoever opens one checks the name after locking. So nobody works on a file that
//! has been replaced.

use std::fs::{File, TryLockError};
use std::{io, path::Path, process};

use crate::error::{Error, Result};

/// A file that is replaced this often during one opening counts as in use.
const OPENING_ATTEMPTS: usize = 8;

/// Whether a database may be changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Shares the file with other readers.
    Read,
    /// Excludes every other process.
    Write,
}

/// An open file, locked until this is dropped.
#[derive(Debug)]
pub(crate) struct LockedFile {
    pub file: File,
    /// The process that took the lock, unless the file has no name or another handle holds its lock.
    locker: Option<u32>,
}

impl LockedFile {
    /// Opens and locks the file that `path` leads to.
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        Self::open_by(path, access, || File::options().read(true).write(access == Access::Write).open(path))
    }

    fn open_by(path: &Path, access: Access, mut open: impl FnMut() -> io::Result<File>) -> Result<Self> {
        for _ in 0..OPENING_ATTEMPTS {
            let locked = Self::lock(open()?, access)?;
            if is_at(&locked.file, path)? {
                return Ok(locked);
            }
        }
        Err(Error::Locked)
    }

    fn lock(file: File, access: Access) -> Result<Self> {
        let outcome = match access {
            Access::Read => file.try_lock_shared(),
            Access::Write => file.try_lock(),
        };
        match outcome {
            Ok(()) => Ok(Self { file, locker: Some(process::id()) }),
            Err(TryLockError::WouldBlock) => Err(Error::Locked),
            Err(TryLockError::Error(cause)) if means_no_locks(&cause) => Err(Error::LocksUnsupported(cause)),
            Err(TryLockError::Error(cause)) => Err(cause.into()),
        }
    }

    /// An empty file without a name, which the operating system removes however the process ends.
    pub fn temporary() -> Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, locker: None })
    }

    /// A second handle of the file, whose end leaves the lock in place.
    pub fn lend(&self) -> Result<Self> {
        Ok(Self { file: self.file.try_clone()?, locker: None })
    }
}

impl Drop for LockedFile {
    /// Closing is not enough: a child process that is being started shares the descriptor, and with it the lock, until
    /// it runs its own program. For the same reason a forked child must not unlock, or its parent would lose the lock.
    fn drop(&mut self) {
        if self.locker == Some(process::id()) {
            let _ = self.file.unlock();
        }
    }
}

fn means_no_locks(error: &io::Error) -> bool {
    #[cfg(unix)]
    {
        use rustix::io::Errno;
        let refusals = [Errno::NOLCK, Errno::NOTSUP, Errno::OPNOTSUPP, Errno::INVAL];
        if Errno::from_io_error(error).is_some_and(|code| refusals.contains(&code)) {
            return true;
        }
    }
    error.kind() == io::ErrorKind::Unsupported
}

/// Whether `path` leads to this very file. Its count of links would not tell, since it may have other names.
#[cfg(unix)]
pub(crate) fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;

    let held = file.metadata()?;
    match path.metadata() {
        Ok(named) => Ok(named.dev() == held.dev() && named.ino() == held.ino()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        Err(error) => Err(error),
    }
}

/// Whether `path` still leads to this file. Windows refuses our renaming over a file that anyone has open.
#[cfg(not(unix))]
pub(crate) fn is_at(_file: &File, path: &Path) -> io::Result<bool> {
    path.try_exists()
}

#[cfg(all(test, unix))]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_file_that_is_replaced_between_opening_and_locking_is_given_up_for_the_new_one() {
        for has_another_name in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let [path, new, link] = ["db", "new", "link"].map(|name| folder.path().join(name));
            fs::write(&path, "old").unwrap();
            fs::write(&new, "new").unwrap();
            if has_another_name {
                fs::hard_link(&path, link).unwrap();
            }
            let overtaken = || {
                let file = File::open(&path)?;
                if new.exists() {
                    fs::rename(&new, &path)?;
                }
                Ok(file)
            };
            let locked = LockedFile::open_by(&path, Access::Write, overtaken).unwrap();
            assert_eq!(io::read_to_string(&locked.file).unwrap(), "new");
        }
    }

    #[test]
    fn the_lock_ends_with_its_owner_and_not_with_copies_of_the_descriptor() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let open = || LockedFile::open(file.path(), Access::Write);
        let parent = open().unwrap();
        let inherited = || parent.file.try_clone().unwrap();
        let _starting_child = inherited();
        let forked_child = LockedFile { file: inherited(), locker: Some(process::id() + 1) };
        drop(forked_child);
        assert!(matches!(open(), Err(Error::Locked)));
        drop(parent);
        open().unwrap();
    }
}
