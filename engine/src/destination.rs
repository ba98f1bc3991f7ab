//! Putting a new file in its place, whole or not at all, and never over work that another process is doing.
//!
//! The file is written in a [`ScratchFolder`] beside its place, and renamed. Only the file that was there at the start
//! can be replaced, and that one is locked from the start, so it takes no commit that the renaming would drop.
//! Its readers keep it open under no name, and move to the new file with their next snapshot.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::{sync::Arc, time::Duration};

use tempfile::TempPath;

use crate::backend::{Access, FileBackend, LockedFile, is_at, with_patience};
use crate::error::{Error, Result};
use crate::scratch_folder::ScratchFolder;

/// As many as Linux follows.
const MAX_SYMBOLIC_LINKS: usize = 40;

/// The place of a file that is yet to be written.
#[derive(Debug)]
pub struct Destination {
    /// Absolute, and not a symbolic link.
    path: PathBuf,
    replaced: Option<Arc<LockedFile>>,
}

/// A file that is being written for a [`Destination`]. Dropping it removes the file.
#[derive(Debug)]
pub struct NewFile {
    path: TempPath,
    _folder: ScratchFolder,
}

impl NewFile {
    /// Where it is for the time being.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Destination {
    /// A place that must still be vacant when the file is put there.
    pub fn vacant(path: &Path) -> Result<Self> {
        Ok(Self { path: std::path::absolute(path)?, replaced: None })
    }

    /// The place that `path` leads to, through any symbolic links. A file that is there is locked, once
    /// its writer has finished within `patience`.
    pub fn replacing(path: &Path, patience: Duration) -> Result<Self> {
        // The system follows the links first, so that those which it forbids are not followed here.
        let exists = match path.metadata() {
            Ok(found) if found.is_file() => true,
            Ok(found) if found.is_dir() => return Err(io::Error::from(ErrorKind::IsADirectory).into()),
            Ok(_) => return Err(io::Error::new(ErrorKind::InvalidInput, "only a regular file can be replaced").into()),
            Err(error) if error.kind() == ErrorKind::NotFound => false,
            Err(error) => return Err(error.into()),
        };
        let path = follow_links(std::path::absolute(path)?)?;
        let replaced =
            exists.then(|| with_patience(patience, || LockedFile::open(&path, Access::Write))).transpose()?;
        Ok(Self { path, replaced: replaced.map(Arc::new) })
    }

    /// The file that is to be replaced, if there is one. It must be dropped before the new one is published.
    pub fn replaced_file(&self) -> Option<FileBackend> {
        self.replaced.as_ref().map(FileBackend::sharing)
    }

    /// Makes an empty file on the same file system, where no other user can reach it.
    pub fn new_file(&self) -> Result<NewFile> {
        let folder = ScratchFolder::new(folder_of(&self.path), "import")?;
        let file = tempfile::Builder::new().make_in(folder.path(), |path| File::create_new(path))?;
        Ok(NewFile { path: file.into_temp_path(), _folder: folder })
    }

    /// Puts a finished file in its place. The file may be open and locked, and then stays so.
    ///
    /// Returns false, having changed nothing, if another file has taken the place meanwhile.
    pub fn publish(self, new: NewFile) -> Result<bool> {
        let renamed = match self.replaced {
            Some(old) if is_at(&old.file, &self.path)? => {
                inherit_access(&old.file, new.path())?;
                rename_over(old, new.path, &self.path)
            }
            // Nothing was there, or the locked file has lost the name. Whatever has it now is not ours to replace.
            _ => new.path.persist_noclobber(&self.path).map_err(|failure| failure.error.into()),
        };
        match renamed {
            // The new file already has its name, so a failure to sync cannot say that nothing happened.
            Ok(()) => sync_folder(folder_of(&self.path)).map_err(Error::unconfirmed)?,
            Err(Error::Io(error)) if error.kind() == ErrorKind::AlreadyExists => return Ok(false),
            Err(error) => return Err(error),
        }
        Ok(true)
    }
}

fn folder_of(absolute: &Path) -> &Path {
    absolute.parent().unwrap_or(absolute)
}

/// The end of a chain of symbolic links, which need not exist.
fn follow_links(mut path: PathBuf) -> io::Result<PathBuf> {
    for _ in 0..=MAX_SYMBOLIC_LINKS {
        if !path.is_symlink() {
            return Ok(path);
        }
        path = folder_of(&path).join(path.read_link()?);
    }
    Err(io::Error::new(ErrorKind::InvalidInput, "the path leads through too many symbolic links"))
}

fn rename_over(old: Arc<LockedFile>, new: TempPath, path: &Path) -> Result<()> {
    if !cfg!(windows) {
        // `old` stays locked until its name is gone.
        return new.persist(path).map_err(|failure| failure.error.into());
    }
    // Windows renames over no open file. Ours must be closed first, and if another process opens it in that moment,
    // the renaming is refused with one of these codes.
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    drop(old);
    new.persist(path).map_err(|failure| match failure.error.raw_os_error() {
        Some(ACCESS_DENIED | SHARING_VIOLATION) => Error::Locked,
        _ => failure.error.into(),
    })
}

/// Takes a file system's refusal of a call for success, and keeps its failures.
fn unless_refused(outcome: io::Result<()>) -> io::Result<()> {
    let Err(error) = outcome else { return Ok(()) };
    #[cfg(unix)]
    {
        use rustix::io::Errno;
        let refusals = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::BADF, Errno::ISDIR];
        if Errno::from_io_error(&error).is_some_and(|code| refusals.contains(&code)) {
            return Ok(());
        }
    }
    match error.kind() {
        ErrorKind::Unsupported | ErrorKind::InvalidInput | ErrorKind::PermissionDenied => Ok(()),
        _ => Err(error),
    }
}

/// Makes a renaming durable. Windows, some network and user-space file systems, and folders that may not be listed
/// offer no way to ask for that.
fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(windows) { Ok(()) } else { unless_refused(File::open(folder).and_then(|folder| folder.sync_all())) }
}

/// Gives the new file the old one's owner, group and permissions, as far as this user and the file system can.
#[cfg(unix)]
fn inherit_access(old: &File, new: &Path) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    const GROUP_BITS: u32 = 0o070;
    const OTHERS_BITS: u32 = 0o007;

    let new = File::options().write(true).open(new)?;
    #[cfg(target_os = "linux")]
    inherit_attributes(old, &new);
    let old = old.metadata()?;
    // Any member can keep the group, but only root can keep the owner, so these are asked for apart.
    unless_refused(fchown(&new, None, Some(old.gid())))?;
    let mut mode = old.mode();
    if new.metadata()?.gid() != old.gid() {
        // Another group gets no more than everybody had.
        let others_as_group = (mode & OTHERS_BITS) << 3;
        mode &= !GROUP_BITS | others_as_group;
    }
    unless_refused(new.set_permissions(fs::Permissions::from_mode(mode)))?;
    unless_refused(fchown(&new, Some(old.uid()), None))?;
    new.sync_all()
}

#[cfg(not(unix))]
fn inherit_access(old: &File, new: &Path) -> io::Result<()> {
    unless_refused(fs::set_permissions(new, old.metadata()?.permissions()))
}

/// Copies the extended attributes that can be copied. An access control list is one, and without it the group's bits
/// of the mode would grant something else.
#[cfg(target_os = "linux")]
fn inherit_attributes(old: &File, new: &File) {
    use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};
    /// Linux's limit on a value, and on the list of names.
    const MAX_BYTES: usize = 64 << 10;

    // The folder may have given the new file a list that the old one does not have.
    let _ = fremovexattr(new, "system.posix_acl_access");
    let mut names = vec![0u8; MAX_BYTES];
    let mut value = vec![0u8; MAX_BYTES];
    let listed = flistxattr(old, &mut names[..]).unwrap_or(0);
    for name in names[..listed].split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        if let Ok(length) = fgetxattr(old, name, &mut value[..]) {
            let _ = fsetxattr(new, name, &value[..length], XattrFlags::empty());
        }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use rustix::fs::{XattrFlags, getxattr, setxattr};

    use super::*;

    #[test]
    fn extended_attributes_are_kept_where_the_file_system_has_them() {
        let old = tempfile::NamedTempFile::new().unwrap();
        let has_attributes = setxattr(old.path(), "user.origin", b"survey", XattrFlags::empty()).is_ok();
        let destination = Destination::replacing(old.path(), Duration::ZERO).unwrap();
        let new = destination.new_file().unwrap();
        fs::write(new.path(), "new").unwrap();
        assert!(destination.publish(new).unwrap());
        assert_eq!(fs::read_to_string(old.path()).unwrap(), "new");
        let mut value = [0; 6];
        let is_kept = getxattr(old.path(), "user.origin", &mut value[..]).is_ok() && value == *b"survey";
        assert_eq!(is_kept, has_attributes);
    }
}
