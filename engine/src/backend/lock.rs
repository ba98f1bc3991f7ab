//! The locks by which processes share a file.
//!
//! | Lock | Who holds it | What it does |
//! |---|---|---|
//! | The writer's range, exclusive | The one writer | Keeps other writers out. Its length tells the writer's process |
//! | The byte of a commit, shared | Whoever reads that commit | Keeps the writer from reusing its pages |
//! | The whole file, shared | The writer, and whoever last saw format 1 | Keeps out the first release's writers |
//!
//! The ranges lie far past the end of any file. The first release knows only the lock on the whole file, which its
//! readers share and its writer holds alone. Where [ranges cannot be locked](range_lock), that is the only lock here
//! too.
//!
//! A lock belongs to a file, and users know files by their names. Whoever replaces a file is its writer until the name
//! leads to the new one, and a writer checks the name after locking. So nobody commits to a file that has been
//! replaced.

use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};
use std::{io, ops::Range, path::Path, process, thread};

use super::range_lock::{self, RangeLock};
use crate::error::{Error, Result};

/// A file that is replaced this often during one opening counts as in use.
const OPENING_ATTEMPTS: usize = 8;
const WRITER_OFFSET: u64 = 1 << 61;
const COMMITS_OFFSET: u64 = 1 << 62;
/// Only a forged header counts this far. All later commits share one byte.
const LAST_COMMIT: u64 = 1 << 61;
const FIRST_PAUSE: Duration = Duration::from_micros(200);
const LONGEST_PAUSE: Duration = Duration::from_millis(10);

/// Whether a database may be changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Never writes.
    Read,
    /// Is the file's one writer for as long as it has the file open.
    Write,
    /// Is the file's writer only while it makes a change.
    TakeTurns,
}

/// Calls `attempt` again while it fails with [`Error::Locked`], for at most this long.
///
/// A blocking lock would spare the polling, but can be given no time limit without a signal.
pub(crate) fn with_patience<T>(patience: Duration, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let start = Instant::now();
    let mut pause = FIRST_PAUSE;
    loop {
        match attempt() {
            Err(Error::Locked) if start.elapsed() < patience => thread::sleep(pause),
            outcome => return outcome,
        }
        pause = LONGEST_PAUSE.min(2 * pause);
    }
}

/// An open file, whose locks end when this is dropped.
#[derive(Debug)]
pub(crate) struct LockedFile {
    pub file: File,
    /// The process that opened it.
    owner: u32,
    /// Whether others may read it while one writes.
    pub is_shared: bool,
}

impl LockedFile {
    /// Opens the file that `path` leads to, and takes the locks that `access` holds throughout.
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        // Opening a named pipe would wait for whoever writes to it.
        #[cfg(unix)]
        if path.metadata().is_ok_and(|found| std::os::unix::fs::FileTypeExt::is_fifo(&found.file_type())) {
            return Err(Error::NotADatabase);
        }
        Self::open_by(path, access, || File::options().read(true).write(access != Access::Read).open(path))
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
        let locked = Self { is_shared: range_lock::is_supported(&file), file, owner: process::id() };
        match (locked.is_shared, access) {
            (true, Access::Write) => locked.start_writing()?,
            (true, Access::Read | Access::TakeTurns) => {}
            (false, Access::Read) => locked.share_whole()?,
            (false, Access::Write | Access::TakeTurns) => locked.file.try_lock().map_err(refusal)?,
        }
        Ok(locked)
    }

    /// An empty file without a name, which the operating system removes however the process ends.
    pub fn temporary() -> Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, owner: process::id(), is_shared: false })
    }

    /// Whether this process opened the file. A forked child shares its parent's locks, and must leave them alone.
    pub fn is_ours(&self) -> bool {
        self.owner == process::id()
    }

    /// Keeps the first release's writers out, unless one is in.
    pub fn share_whole(&self) -> Result<()> {
        self.file.try_lock_shared().map_err(refusal)
    }

    pub fn release_whole(&self) {
        if self.is_ours() {
            let _ = self.file.unlock();
        }
    }

    fn take(&self, lock: RangeLock, range: Range<u64>) -> Result<()> {
        match range_lock::try_set(&self.file, lock, range) {
            Ok(true) => Ok(()),
            Ok(false) => Err(Error::Locked),
            Err(cause) => Err(refusal(TryLockError::Error(cause))),
        }
    }

    /// A lock that cannot be released costs others only time or space, and ends with the file.
    fn release(&self, range: Range<u64>) {
        if self.is_ours() {
            let _ = range_lock::try_set(&self.file, RangeLock::Unlocked, range);
        }
    }

    /// Becomes the writer, unless there is one.
    pub fn start_writing(&self) -> Result<()> {
        // The kernel does not say whose such a lock is, but it does say how long it is.
        self.take(RangeLock::Exclusive, WRITER_OFFSET..WRITER_OFFSET + 1 + u64::from(self.owner))?;
        self.share_whole().inspect_err(|_| self.stop_writing())
    }

    /// The lock on the whole file stays.
    pub fn stop_writing(&self) {
        self.release(WRITER_OFFSET..COMMITS_OFFSET);
    }

    /// The process that writes through another open file, by its own number for itself.
    pub fn other_writer(&self) -> Option<u32> {
        let range = range_lock::conflict(&self.file, WRITER_OFFSET..WRITER_OFFSET + 1).ok()??;
        range.end.checked_sub(WRITER_OFFSET + 1)?.try_into().ok()
    }

    pub fn announce_reader(&self, commit: u64) -> Result<()> {
        self.take(RangeLock::Shared, bytes_of(commit..commit))
    }

    pub fn withdraw_reader(&self, commit: u64) {
        self.release(bytes_of(commit..commit));
    }

    /// Whether a reader of any of these commits has been announced through another open file.
    pub fn has_announced_reader(&self, commits: Range<u64>) -> Result<bool> {
        Ok(range_lock::conflict(&self.file, bytes_of(commits))?.is_some())
    }

    /// Whether anyone but the writer, who asks, shares the lock on the whole file. That may be a reader of the first
    /// release, which announces nothing.
    pub fn has_unannounced_reader(&self) -> Result<bool> {
        let is_alone = self.file.try_lock().is_ok();
        // A failed attempt may have released the shared lock too.
        self.share_whole()?;
        Ok(!is_alone)
    }
}

/// The bytes that stand for some commits, and at least that of the first.
fn bytes_of(commits: Range<u64>) -> Range<u64> {
    let start = commits.start.min(LAST_COMMIT);
    let end = commits.end.clamp(start + 1, LAST_COMMIT + 1);
    COMMITS_OFFSET + start..COMMITS_OFFSET + end
}

impl Drop for LockedFile {
    /// Closing is not enough: a child process that is being started shares the descriptor, and with it the locks, until
    /// it runs its own program.
    fn drop(&mut self) {
        self.release_whole();
        if self.is_shared {
            self.release(WRITER_OFFSET..COMMITS_OFFSET + LAST_COMMIT + 1);
        }
    }
}

fn refusal(error: TryLockError) -> Error {
    match error {
        TryLockError::WouldBlock => Error::Locked,
        TryLockError::Error(cause) if means_no_locks(&cause) => Error::LocksUnsupported(cause),
        TryLockError::Error(cause) => cause.into(),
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
                let file = File::options().read(true).write(true).open(&path)?;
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
        let forked_child = LockedFile { file: inherited(), owner: process::id() + 1, is_shared: parent.is_shared };
        drop(forked_child);
        assert!(matches!(open(), Err(Error::Locked)));
        drop(parent);
        open().unwrap();
    }
}
