//! Segments that are written outside any transaction, so that long work holds no lock.
//!
//! A staging has the writer's turn only while it writes one batch of pages. Those pages are *reserved*: other
//! transactions leave them alone, and record them as free, so a crash leaves nothing to clear up.

use std::{io, sync::Arc};

use crate::catalogue::{Entry, SegmentBody};
use crate::{Result, Store, Transaction, checkpoint};

/// Segments that nobody sees until a transaction [adopts](Transaction::adopt) them.
///
/// After one of its writers has failed, a staging can only be dropped. That gives its pages back.
pub struct Staging<'s> {
    pub(crate) store: &'s Store,
    /// Names the reservation, and keeps it alive.
    owner: Arc<()>,
    pub(crate) finished: Vec<Entry>,
    /// The pending entry whose pages begin a resumed segment, as it was when that was resumed.
    pub(crate) resumed: Option<Entry>,
}

impl Store {
    /// Starts a staging. Any number of them can write beside each other and between transactions.
    pub fn stage(&self) -> Staging<'_> {
        Staging { store: self, owner: Arc::new(()), finished: Vec::new(), resumed: None }
    }
}

impl Staging<'_> {
    /// As [`Transaction::extend`], into reserved pages.
    pub(crate) fn extend(&mut self, segment: &mut SegmentBody, pages: &mut [u8], least_run: u64) -> Result<()> {
        // The pages are written before the turn ends, since the next commit counts them in the size of the file.
        let mut transaction = self.store.begin()?;
        let mut written = SegmentBody::default();
        transaction.extend(&mut written, pages, least_run)?;
        for extent in written.extents() {
            transaction.writer.reservation(&self.owner).pages.insert(extent.clone());
            segment.push(extent.clone());
        }
        transaction.writer.free = std::mem::take(&mut transaction.free);
        transaction.writer.page_count = transaction.page_count;
        Ok(())
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        // This ends the reservation. A transaction frees its pages and cuts the file back when it ends: the one in
        // progress, or else an empty one.
        self.owner = Arc::new(());
        drop(self.store.try_begin());
    }
}

impl Transaction<'_> {
    /// Enters the segments of a staging of this store in the catalogue, replacing any entries of their names.
    ///
    /// Returns false, having changed nothing, if the staging resumed a segment that has since been changed or removed.
    pub fn adopt(&mut self, mut staging: Staging<'_>) -> Result<bool> {
        assert!(std::ptr::eq(&*staging.store.pager, self.pager()), "the staging belongs to another store");
        let reservation = self.writer.reservation(&staging.owner);
        if reservation.is_in_doubt {
            return Err(io::Error::other("another change failed to sync, which may have lost pages of this one").into());
        }
        if let Some(resumed) = &staging.resumed {
            let stored = self.catalogue.get(&resumed.name).and_then(|entry| entry.segment().ok());
            if stored != Some(resumed.segment()?) {
                return Ok(false);
            }
            // Its pages are not released: they pass to the new entry.
            self.catalogue.remove(&resumed.name);
            self.remove(&checkpoint::of_pending(&resumed.name))?;
        }
        // Pages that are free to the writer but not to this transaction are ones that it has allocated itself.
        let pages = std::mem::take(&mut self.writer.reservation(&staging.owner).pages);
        self.writer.free.absorb(&pages);
        std::mem::take(&mut staging.finished).into_iter().try_for_each(|entry| self.put(entry))?;
        Ok(true)
    }
}
