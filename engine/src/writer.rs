//! What the one writer of a store knows between transactions, and the lock around it.
//!
//! Every page after the header and below [`Writer::page_count`] is in exactly one place: the last commit, the free
//! pages, the retired pages or a reservation. The free list in the file is the last three together.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Weak};
use std::thread::{self, ThreadId};

use parking_lot::{Mutex, MutexGuard};

use crate::{Error, Result, chain, free_space::FreeSpace, header::Header, store::Version};

/// The pages that a [`Staging`](crate::Staging) has written.
pub(crate) struct Reservation {
    /// Lives as long as the staging, which thus needs no lock to give the pages back.
    pub owner: Weak<()>,
    pub pages: FreeSpace,
    /// Whether a sync has failed since the first of the pages was written.
    pub is_in_doubt: bool,
}

#[derive(Default)]
pub(crate) struct Writer {
    /// The first transaction loads the free list, so that a reader never does.
    pub is_loaded: bool,
    /// The end of the file, which reservations may have moved past that of the last commit.
    pub page_count: u64,
    pub free: FreeSpace,
    /// Pages that each commit freed, which snapshots from before it may still read.
    pub retired: VecDeque<(u64, FreeSpace)>,
    pub superseded: Vec<Weak<Version>>,
    pub reservations: Vec<Reservation>,
    pub free_list_pages: Vec<u64>,
    /// Whether a commit failed while it wrote the header.
    pub failed: bool,
}

impl Writer {
    /// Gets ready for a transaction that follows the commit `last`.
    pub fn prepare(&mut self, last: &Version) -> Result<()> {
        if self.failed {
            return Err(Error::EarlierFailure);
        }
        if !self.is_loaded {
            *self = Self::load(last)?;
        }
        self.release_retired();
        self.release_abandoned(last.header.page_count);
        Ok(())
    }

    fn load(version: &Version) -> Result<Self> {
        let header = version.header;
        let backend = &*version.pager.backend;
        let (bytes, free_list_pages) = chain::read(&version.pager, header.free_list)?;
        let mut free = FreeSpace::default();
        if header.commit > 0 {
            free = FreeSpace::decode(&bytes, &version.data_pages()).map_err(|error| error.at_page(header.free_list))?;
            // After a crash one slot may describe the commit before, whose pages are about to be reused.
            if let (_, Some(stale)) = Header::read(backend)? {
                backend.sync()?;
                header.write(backend, stale)?;
            }
        }
        Ok(Self { is_loaded: true, page_count: header.page_count, free, free_list_pages, ..Self::default() })
    }

    fn release_retired(&mut self) {
        self.superseded.retain(|version| version.strong_count() > 0);
        let oldest = self.superseded.iter().find_map(Weak::upgrade).map_or(u64::MAX, |version| version.header.commit);
        while let Some((commit, pages)) = self.retired.front()
            && *commit <= oldest
        {
            self.free.absorb(pages);
            self.retired.pop_front();
        }
    }

    /// Frees the pages of stagings that were dropped, and moves the end of the file back towards `committed_pages`.
    pub fn release_abandoned(&mut self, committed_pages: u64) {
        for abandoned in self.reservations.extract_if(.., |reservation| reservation.owner.strong_count() == 0) {
            self.free.absorb(&abandoned.pages);
        }
        self.page_count = self.free.start_of_last_run(self.page_count).max(committed_pages);
        self.free.split_off(self.page_count);
    }

    /// The reservation of a staging, which is made if it has none.
    pub fn reservation(&mut self, owner: &Arc<()>) -> &mut Reservation {
        let owner = Arc::downgrade(owner);
        let found = self.reservations.iter().position(|reservation| reservation.owner.ptr_eq(&owner));
        let position = found.unwrap_or_else(|| {
            self.reservations.push(Reservation { owner, pages: FreeSpace::default(), is_in_doubt: false });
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
    /// Waits for the turn, unless this thread has it and so would wait for ever.
    pub fn wait(&self) -> Result<Turn<'_>> {
        if *self.holder.lock() == Some(thread::current().id()) {
            return Err(Error::ChangeInProgress);
        }
        Ok(self.turn(self.writer.lock()))
    }

    /// Takes the turn if nobody has it.
    pub fn try_take(&self) -> Option<Turn<'_>> {
        self.writer.try_lock().map(|writer| self.turn(writer))
    }

    fn turn<'a>(&'a self, writer: MutexGuard<'a, Writer>) -> Turn<'a> {
        *self.holder.lock() = Some(thread::current().id());
        Turn { lock: self, writer }
    }
}

/// The writer, for as long as this lives.
pub(crate) struct Turn<'a> {
    lock: &'a WriterLock,
    writer: MutexGuard<'a, Writer>,
}

impl Deref for Turn<'_> {
    type Target = Writer;

    fn deref(&self) -> &Writer {
        &self.writer
    }
}

impl DerefMut for Turn<'_> {
    fn deref_mut(&mut self) -> &mut Writer {
        &mut self.writer
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        *self.lock.holder.lock() = None;
    }
}
