//! Segments that are written outside any transaction, so that long work holds no lock.
//!
//! A staging holds the writer's lock only while it writes one buffer of pages. Those pages are *reserved*: transactions
//! leave them alone, but record them in the file as free, so a crash leaves nothing to clear up. The commit that adopts
//! them syncs them with its own.

use std::sync::Arc;
use std::{io, mem};

use crate::catalogue::{Entry, SegmentBody};
use crate::error::Result;
use crate::latest::Turn;
use crate::store::Store;
use crate::transaction::Transaction;

/// Segments that nobody sees until a transaction [adopts](Transaction::adopt) them.
///
/// After one of its writers has failed, a staging can only be dropped. That gives its pages back.
pub struct Staging<'s> {
    pub(crate) store: &'s Store,
    /// Names the reservation, and keeps it alive.
    owner: Arc<()>,
    /// Taken with the first page, since other processes know nothing of the reservation.
    turn: Option<Turn>,
    pub(crate) finished: Vec<Entry>,
    pub(crate) resumed: Option<ResumedSegment>,
}

/// The two entries of a suspended segment that a staging goes on with.
pub(crate) struct ResumedSegment {
    /// The entry whose pages begin the new segment, as it was when the staging resumed it.
    pub pending: Entry,
    pub checkpoint_name: String,
}

impl Store {
    /// Starts a staging. Any number of them can write beside each other and between transactions.
    pub fn stage(&self) -> Staging<'_> {
        Staging { store: self, owner: Arc::new(()), turn: None, finished: Vec::new(), resumed: None }
    }
}

impl Staging<'_> {
    /// Gives a finished segment another name than its writer did.
    pub fn rename(&mut self, name: &str, new_name: &str) {
        for entry in self.finished.iter_mut().filter(|entry| entry.name == name) {
            new_name.clone_into(&mut entry.name);
        }
    }

    /// As [`Transaction::extend_segment`], into reserved pages.
    pub(crate) fn extend_segment(&mut self, segment: &mut SegmentBody, pages: &mut [u8], least_run: u64) -> Result<()> {
        // This transaction serves only to allocate, and never commits. The pages are written while it holds the lock,
        // since the next commit counts them in the length of the file.
        let mut transaction = self.store.begin()?;
        self.turn.get_or_insert_with(|| transaction.turn.clone());
        let mut written = SegmentBody::default();
        transaction.extend_segment(&mut written, pages, least_run)?;
        for extent in written.extents() {
            transaction.writer.reservation(&self.owner).pages.insert(extent.clone());
            segment.push(extent.clone());
        }
        transaction.keep_allocations();
        Ok(())
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        // Letting go of the owner ends the reservation. The next transaction to end frees its pages and cuts the file
        // back: the one in progress, or else this empty one.
        self.owner = Arc::new(());
        if self.turn.is_some() {
            drop(self.store.try_begin());
        }
    }
}

impl Transaction<'_> {
    /// Enters the segments of a staging of this store in the catalogue, replacing any entries of their names.
    ///
    /// Returns false, having changed nothing, if the staging resumed a segment that has since been changed or removed.
    pub fn adopt(&mut self, mut staging: Staging<'_>) -> Result<bool> {
        assert!(std::ptr::eq(&staging.store.latest, self.latest), "the staging belongs to another store");
        let reservation = self.writer.reservation(&staging.owner);
        if reservation.is_in_doubt {
            return Err(io::Error::other("another change failed to sync, which may have lost pages of this one").into());
        }
        if let Some(ResumedSegment { pending, checkpoint_name }) = &staging.resumed {
            // The staging held no lock on the pending pages. If the entry has changed, they may have been reused.
            let stored = self.catalogue.get(&pending.name).and_then(|entry| entry.segment().ok());
            if stored != Some(pending.segment()?) {
                return Ok(false);
            }
            // Its pages are not released: they pass to the new entry.
            self.catalogue.remove(&pending.name);
            self.remove(checkpoint_name)?;
        }
        // The reserved pages become as if this transaction had allocated them: free in the writer's set, and not in its
        // own. A commit replaces the writer's set and so keeps them, and a drop leaves them free.
        let pages = mem::take(&mut self.writer.reservation(&staging.owner).pages);
        self.writer.free.insert_all(&pages);
        for entry in mem::take(&mut staging.finished) {
            self.put(entry)?;
        }
        Ok(true)
    }
}
