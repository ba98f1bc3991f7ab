//! The last commit of a store, and whose turn it is to make the next.
//!
//! Where other processes may write, the last commit is looked up in the file for each snapshot. The reader pins the
//! commit that it knows, and then reads the header. If that has not changed, the pin came before the next commit, and
//! so before any writer could ask whether that commit's pages are still read.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::backend::{Access, Backend, FileBackend, LockedFile, is_at};
use crate::error::{Error, Result};
use crate::header::Header;
use crate::page_set::PageSet;
use crate::pager::Pager;
use crate::pins::{Pin, Pins};
use crate::pool::{Pool, PoolOptions};
use crate::snapshot::{Snapshot, SnapshotState};

/// How to open a file.
#[derive(Clone, Copy, Debug)]
pub struct FileOptions {
    /// Whether it may be changed.
    pub access: Access,
    /// Whether reads bypass the operating system's cache.
    pub direct: bool,
    /// Its buffer pool.
    pub pool: PoolOptions,
    /// How long to wait for another writer.
    pub patience: Duration,
}

/// A file that others may commit to, or replace.
struct Followed {
    /// Absolute, so that the working folder does not matter.
    path: PathBuf,
    options: FileOptions,
}

struct State {
    commit: Arc<SnapshotState>,
    followed: Option<Followed>,
    /// The holders of the present turn of this store as the file's writer.
    turn_holders: usize,
    /// Goes up with each turn. Others may have written between two.
    turn_number: u64,
}

/// The last commit that a store knows. Clones share it.
#[derive(Clone)]
pub(crate) struct Latest(Arc<Mutex<State>>);

/// While this lives, no other process commits to the store's file or replaces it.
pub struct Turn {
    latest: Latest,
    pub(crate) number: u64,
}

fn new_pager(backend: Box<dyn Backend>, header: Header, pool: PoolOptions, pins: Pins) -> Arc<Pager> {
    let pool = Pool::new(pool, header.page_size, header.page_count);
    Arc::new(Pager { backend, page_size: header.page_size, pool, pins: Arc::new(pins) })
}

/// The last commit of a file, and whether others may commit after it.
fn open_file(path: &Path, options: FileOptions) -> Result<(Arc<SnapshotState>, bool)> {
    let mut backend = FileBackend::open(path, options.access)?;
    if options.direct {
        backend = backend.with_direct_reads(path)?;
    }
    let file = backend.locked.clone();
    let has_other_writers = file.is_shared && options.access != Access::Write;
    let pins = if file.is_shared { Pins::of_shared_file(file, has_other_writers) } else { Pins::default() };
    let header = Header::read(&backend)?.header;
    let pager = new_pager(Box::new(backend), header, options.pool, pins);
    let (header, _pin) = pin_last_commit(&pager, header)?;
    let commit = SnapshotState::load(pager, header)?;
    if has_other_writers {
        release_whole_if_unneeded(&commit);
    }
    Ok((Arc::new(commit), has_other_writers))
}

/// Pins the last commit, starting from a guess.
fn pin_last_commit(pager: &Pager, mut header: Header) -> Result<(Header, Pin)> {
    loop {
        let pin = pager.pins.pin(header.commit)?;
        // A writer of the first release heeds no pin.
        let exposed_file = pager.pins.file.as_ref().filter(|_| header.admits_first_release());
        let guarded = exposed_file.map_or(Ok(()), |file| file.share_whole());
        let newest = header.read_again(&*pager.backend)?;
        if newest.page_size != pager.page_size {
            return Err(Error::corrupt("the file was overwritten while it was open"));
        }
        if newest == header {
            return guarded.map(|()| (header, pin));
        }
        header = newest;
    }
}

/// Whoever keeps the lock on the whole file is taken for a reader of the first release, and holds back all free pages.
fn release_whole_if_unneeded(commit: &SnapshotState) {
    if let Some(file) = commit.pager.pins.file.as_ref().filter(|_| !commit.header.admits_first_release()) {
        file.release_whole();
    }
}

/// The pages that hold the same bytes in two commits, as far as their catalogues tell.
///
/// A segment never changes, and has a checksum of its own. A tree has none, and may be back at the same root with other
/// contents.
fn unchanged_pages(old: &SnapshotState, new: &SnapshotState) -> PageSet {
    let mut pages = PageSet::default();
    for entry in new.catalogue.entries() {
        let Ok(segment) = entry.segment() else { continue };
        if old.catalogue.get(entry.name()).is_some_and(|old| old.segment().is_ok_and(|old| old == segment)) {
            segment.extents().iter().for_each(|extent| pages.insert(extent.clone()));
        }
    }
    pages
}

impl State {
    fn file(&self) -> Option<&Arc<LockedFile>> {
        self.commit.pager.pins.file.as_ref()
    }

    /// Whether the name leads to another file now. One that leads nowhere leaves the store with the file that it has.
    fn is_replaced(&self) -> bool {
        let (Some(Followed { path, .. }), Some(file)) = (&self.followed, self.file()) else { return false };
        is_at(&file.file, path).is_ok_and(|is_there| !is_there) && path.exists()
    }

    /// Opens the file again if it has been replaced, or if this is a forked child, which needs locks of its own.
    fn follow_name(&mut self) -> Result<()> {
        let is_inherited = self.file().is_some_and(|file| !file.is_ours());
        if let Some(Followed { path, options }) = &self.followed
            && (is_inherited || self.is_replaced())
        {
            let (commit, has_other_writers) = open_file(path, *options)?;
            self.commit = commit;
            if !has_other_writers {
                self.followed = None;
            }
            self.turn_number += 1;
        }
        Ok(())
    }

    /// Moves on to the commit that the file has now, and pins it.
    fn catch_up(&mut self) -> Result<Pin> {
        let pager = &self.commit.pager;
        let (header, pin) = pin_last_commit(pager, self.commit.header)?;
        if header != self.commit.header {
            let commit = SnapshotState::load(pager.clone(), header)?;
            // Older snapshots may bring their pages back. Those are right while they are pinned, and are dropped here
            // again before any commit that has reused them can be read.
            let kept = unchanged_pages(&self.commit, &commit);
            pager.pool.retain(|page| kept.contains(page));
            self.commit = Arc::new(commit);
        }
        Ok(pin)
    }

    fn start_turn(&mut self) -> Result<()> {
        self.follow_name()?;
        let Some(file) = self.file().filter(|_| self.followed.is_some()).cloned() else { return Ok(()) };
        file.start_writing()?;
        // The writer before may have replaced the file.
        if self.is_replaced() {
            self.end_turn();
            return self.start_turn();
        }
        self.turn_number += 1;
        self.catch_up().map(drop).inspect_err(|_| self.end_turn())
    }

    fn end_turn(&self) {
        if let Some(file) = self.file().filter(|_| self.followed.is_some()) {
            release_whole_if_unneeded(&self.commit);
            file.stop_writing();
        }
    }
}

impl Latest {
    fn new(commit: Arc<SnapshotState>, followed: Option<Followed>) -> Self {
        Self(Arc::new(Mutex::new(State { commit, followed, turn_holders: 0, turn_number: 0 })))
    }

    /// For storage that nobody else writes.
    pub fn of_backend(backend: Box<dyn Backend>, header: Header, pool: PoolOptions) -> Result<Self> {
        let commit = SnapshotState::load(new_pager(backend, header, pool, Pins::default()), header)?;
        Ok(Self::new(Arc::new(commit), None))
    }

    pub fn of_file(path: &Path, options: FileOptions) -> Result<Self> {
        let (commit, has_other_writers) = open_file(path, options)?;
        let path = std::path::absolute(path)?;
        Ok(Self::new(commit, has_other_writers.then_some(Followed { path, options })))
    }

    pub fn set_path(&self, path: PathBuf) {
        if let Some(followed) = &mut self.0.lock().followed {
            followed.path = path;
        }
    }

    /// The last commit that has been seen, whose pages may be reused at any time.
    pub fn known(&self) -> Arc<SnapshotState> {
        self.0.lock().commit.clone()
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        let mut state = self.0.lock();
        let pin = if state.followed.is_some() && state.turn_holders == 0 {
            state.follow_name()?;
            let was_exposed = state.commit.header.admits_first_release();
            let pin = state.catch_up()?;
            if was_exposed {
                release_whole_if_unneeded(&state.commit);
            }
            pin
        } else {
            state.commit.pager.pins.pin(state.commit.header.commit)?
        };
        Ok(Snapshot::pinned(state.commit.clone(), pin))
    }

    /// Makes a commit of this store the last.
    pub fn publish(&self, commit: Arc<SnapshotState>) {
        self.0.lock().commit = commit;
    }

    /// Starts a turn as the file's writer, or joins the one that this store has. Fails with [`Error::Locked`] if
    /// another writer has its turn.
    pub fn try_turn(&self) -> Result<Turn> {
        let mut state = self.0.lock();
        if state.turn_holders == 0 {
            state.start_turn()?;
        }
        state.turn_holders += 1;
        Ok(Turn { latest: self.clone(), number: state.turn_number })
    }
}

impl Clone for Turn {
    fn clone(&self) -> Self {
        self.latest.0.lock().turn_holders += 1;
        Self { latest: self.latest.clone(), number: self.number }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let mut state = self.latest.0.lock();
        state.turn_holders -= 1;
        if state.turn_holders == 0 {
            state.end_turn();
        }
    }
}
