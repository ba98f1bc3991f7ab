//! Hidden folders for work in progress, which do not pile up when processes are killed.
//!
//! A folder's process locks a file inside it, and writes to that file only then. So a folder whose file has contents
//! and no lock has lost its process, and the next one of its kind removes it.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const LOCK_FILE: &str = ".lock";
#[cfg(unix)]
const OWNER_ONLY: u32 = 0o700;

/// A folder that is removed with all it holds when this is dropped.
#[derive(Debug)]
pub struct ScratchFolder {
    _lock: File,
    folder: TempDir,
}

fn prefix(kind: &str) -> String {
    format!(".silcdb-{kind}.")
}

fn is_abandoned(folder: &Path) -> bool {
    let path = folder.join(LOCK_FILE);
    path.metadata().is_ok_and(|lock| lock.len() > 0)
        && File::options().write(true).open(path).is_ok_and(|lock| lock.try_lock().is_ok())
}

impl ScratchFolder {
    /// Makes one in `parent`, after a [sweep](Self::sweep).
    pub fn new(parent: &Path, kind: &str) -> io::Result<Self> {
        Self::sweep(parent, kind);
        let prefix = prefix(kind);
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(OWNER_ONLY));
        let folder = builder.prefix(&prefix).tempdir_in(parent)?;
        let mut lock = File::create_new(folder.path().join(LOCK_FILE))?;
        // Where files cannot be locked, it stays empty and the folder is never swept.
        if lock.lock().is_ok() {
            lock.write_all(b"silcdb\n")?;
        }
        Ok(Self { _lock: lock, folder })
    }

    /// Removes the folders of this kind whose processes have ended, as far as that is permitted.
    pub fn sweep(parent: &Path, kind: &str) {
        let prefix = prefix(kind);
        let Ok(entries) = fs::read_dir(parent) else { return };
        for entry in entries.flatten() {
            let is_of_this_kind = entry.file_name().as_encoded_bytes().starts_with(prefix.as_bytes());
            if is_of_this_kind && is_abandoned(&entry.path()) {
                let _ = fs::remove_dir_all(entry.path());
            }
        }
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// The path of a name in it.
    pub fn join(&self, name: impl AsRef<Path>) -> PathBuf {
        self.path().join(name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_abandoned_folders_of_the_same_kind_are_swept() {
        let parent = tempfile::tempdir().unwrap();
        let abandon = |kind| ScratchFolder::new(parent.path(), kind).unwrap().folder.keep();
        let live = ScratchFolder::new(parent.path(), "shard-1").unwrap();
        let dead = abandon("shard-1");
        let other = abandon("shard-10");
        let starting = parent.path().join(prefix("shard-1") + "new");
        fs::create_dir(&starting).and_then(|()| File::create(starting.join(LOCK_FILE))).unwrap();
        let next = ScratchFolder::new(parent.path(), "shard-1").unwrap().path().to_owned();
        assert_eq!([live.path(), &other, &starting, &dead, &next].map(Path::exists), [true, true, true, false, false]);
    }
}
