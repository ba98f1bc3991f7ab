//! What the one writer of a store knows between transactions, and the lock around it.
//!
//! Every page after the header and below [`Writer::page_count`] is in exactly one of four states:
//!
//! | State | Meaning | What ends it |
//! |---|---|---|
//! | In use | The last commit refers to it | A commit that gives it up makes it retired |
//! | Retired | Snapshots of earlier commits may read it | It becomes free once those are dropped, in every process |
//! | Free | Nothing refers to it | A transaction or a staging allocates it |
//! | Reserved | A staging has written it, or a preview reads it | It is in use once adopted and committed, or free if abandoned |
//!
//! Only free pages are ever written. The free list in the file is the last three states together.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Weak};
use std::thread::{self, ThreadId};

use parking_lot::{Mutex, MutexGuard};

use crate::error::{Error, Result};
use crate::free_list::{FreeList, RetiredPages};
use crate::header::Header;
use crate::page_set::PageSet;
use crate::pins::Pins;
use crate::snapshot::SnapshotState;

/// The pages that a [`Staging`](crate::Staging) has written.
pub(crate) struct Reservation {
    /// Lives as long as the staging, which thus needs no lock to give the pages back.
    owner: Weak<()>,
    pub pages: PageSet,
    /// Whether a sync has failed since the first of the pages was written.
    pub is_in_doubt: bool,
}

#[derive(Default)]
pub(crate) struct Writer {
    /// The turn in which the free list was read. Its first transaction does that, so that a reader never has to.
    loaded_in_turn: Option<u64>,
    /// The end of the file, which reservations may have moved past that of the last commit.
    pub page_count: u64,
    pub free: PageSet,
    /// Oldest first.
    pub retired: VecDeque<RetiredPages>,
    pub reservations: Vec<Reservation>,
    /// The pages of the stored free list's own chain.
    pub free_list_pages: Vec<u64>,
    /// Whether a commit failed while it wrote the header, so that only the file knows whether it took effect.
    pub has_unconfirmed_commit: bool,
    /// Whether the header's second slot has only been read, which does not show that the disk has it.
    pub is_second_slot_in_doubt: bool,
}

impl Writer {
    /// Gets ready for a transaction that follows `last_commit`.
    pub fn prepare(&mut self, last_commit: &SnapshotState, turn: u64) -> Result<()> {
        if self.has_unconfirmed_commit {
            // Pages that are free in the old state may hold the new one.
            return Err(Error::EarlierFailure);
        }
        if self.loaded_in_turn != Some(turn) {
            *self = Self::load(last_commit)?;
            self.loaded_in_turn = Some(turn);
        }
        self.reclaim_retired(&last_commit.pager.pins)?;
        self.reclaim_abandoned(last_commit.header.page_count);
        Ok(())
    }

    /// Reads the free list, and finishes a commit that was interrupted between the two slots.
    fn load(last_commit: &SnapshotState) -> Result<Self> {
        let header = last_commit.header;
        let backend = &*last_commit.pager.backend;
        let (FreeList { free, mut retired }, free_list_pages) = FreeList::read(last_commit)?;
        let mut is_second_slot_in_doubt = false;
        if header.commit > 0 {
            // A commit needs the last header in both slots. After a crash one may be torn, or may describe the commit
            // before, whose pages are about to be reused.
            if let Some(stale_slot) = Header::read(backend)?.stale_slot {
                // If a process died before its sync, the good slot may be only in the system's cache. It must be
                // durable before the other one is put at risk.
                backend.sync()?;
                header.write_and_sync(backend, stale_slot)?;
            } else {
                is_second_slot_in_doubt = true;
            }
        }
        // The last commit may have ended the file before pages that readers of the one before it still need.
        let mut page_count = header.page_count;
        let stored_pages = backend.size()? / header.page_size.bytes() as u64;
        if stored_pages > page_count && !header.admits_first_release() {
            let mut pages = PageSet::default();
            pages.insert(page_count..stored_pages);
            retired.push_back(RetiredPages { commit: header.commit, pages });
            page_count = stored_pages;
        }
        Ok(Self { page_count, free, retired, free_list_pages, is_second_slot_in_doubt, ..Self::default() })
    }

    /// Frees the retired pages that no open snapshot can read.
    fn reclaim_retired(&mut self, pins: &Pins) -> Result<()> {
        // A snapshot of commit c reads no page that c or an earlier commit gave up. No older snapshot can appear
        // later, since only the last commit can be pinned anew.
        while let Some(oldest) = self.retired.front()
            && !pins.is_any_read_before(oldest.commit)?
        {
            self.free.insert_all(&oldest.pages);
            self.retired.pop_front();
        }
        // Two groups with no reader between them become free together. Joining them keeps the list as short as the
        // readers are few, however many commits pass one that has stalled.
        for later in (1..self.retired.len()).rev() {
            let commit = self.retired[later].commit;
            if !pins.is_any_pinned(self.retired[later - 1].commit..commit)?
                && let Some(joined) = self.retired.remove(later)
            {
                let earlier = &mut self.retired[later - 1];
                earlier.pages.insert_all(&joined.pages);
                earlier.commit = commit;
            }
        }
        Ok(())
    }

    /// Frees the pages of stagings that were dropped, and moves the end of the file back towards `committed_pages`.
    pub fn reclaim_abandoned(&mut self, committed_pages: u64) {
        for abandoned in self.reservations.extract_if(.., |reservation| reservation.owner.strong_count() == 0) {
            self.free.insert_all(&abandoned.pages);
        }
        // Only a commit can make the file shorter than its header says.
        self.page_count = self.free.start_of_trailing_run(self.page_count).max(committed_pages);
        self.free.truncate(self.page_count);
    }

    /// The reservation of a staging, which is made if it has none.
    pub fn reservation(&mut self, owner: &Arc<()>) -> &mut Reservation {
        let owner = Arc::downgrade(owner);
        let found = self.reservations.iter().position(|reservation| reservation.owner.ptr_eq(&owner));
        let position = found.unwrap_or_else(|| {
            self.reservations.push(Reservation { owner, pages: PageSet::default(), is_in_doubt: false });
            self.reservations.len() - 1
        });
        &mut self.reservations[position]
    }
}

/// Lets one thread at a time be the writer.
#[derive(Default)]
pub(crate) struct WriterLock {
    writer: Mutex<Writer>,
    holder: Mutex<Option<ThreadId>>,
}

impl WriterLock {
    /// Waits for the lock, unless this thread holds it and so would wait for ever.
    pub fn lock(&self) -> Result<WriterGuard<'_>> {
        if *self.holder.lock() == Some(thread::current().id()) {
            return Err(Error::ChangeInProgress);
        }
        Ok(self.guard(self.writer.lock()))
    }

    /// Takes the lock if nobody has it.
    pub fn try_lock(&self) -> Option<WriterGuard<'_>> {
        self.writer.try_lock().map(|writer| self.guard(writer))
    }

    fn guard<'a>(&'a self, writer: MutexGuard<'a, Writer>) -> WriterGuard<'a> {
        *self.holder.lock() = Some(thread::current().id());
        WriterGuard { lock: self, writer }
    }
}

/// The writer, for as long as this lives.
pub(crate) struct WriterGuard<'a> {
    lock: &'a WriterLock,
    writer: MutexGuard<'a, Writer>,
}

impl Deref for WriterGuard<'_> {
    type Target = Writer;

    fn deref(&self) -> &Writer {
        &self.writer
    }
}

impl DerefMut for WriterGuard<'_> {
    fn deref_mut(&mut self) -> &mut Writer {
        &mut self.writer
    }
}

impl Drop for WriterGuard<'_> {
    fn drop(&mut self) {
        *self.lock.holder.lock() = None;
    }
}
