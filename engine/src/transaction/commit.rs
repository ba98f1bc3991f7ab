//! The commit protocol.
//!
//! All of a store hangs from its header, which the file holds twice, in two slots. Opening takes the sound slot with
//! the higher commit number. A commit starts with the old header in both, and goes through these steps:
//!
//! | Step | Work | After a crash in it, opening finds |
//! |---|---|---|
//! | 1 | Write the last data, the catalogue and the free list, all to unused pages | The old state |
//! | 2 | Sync | The old state |
//! | 3 | Write the new header to the first slot, and sync | The old state or the new one |
//! | 4 | Write it to the second slot, and sync | The new state |
//! | 5 | Show the new state to readers, and retire the pages that only the old one used | The new state |
//!
//! This rests on the two rules of a [`Backend`](crate::Backend): what was synced survives, and a write damages nothing
//! outside its range. Writes between two syncs may be lost, torn or reordered. Before the first commit the slots
//! are blank, and the old state is that the file holds no database.

use std::mem;
use std::sync::Arc;

use super::Transaction;
use crate::chain;
use crate::error::{Error, Result};
use crate::free_list::{FreeList, RetiredPages};
use crate::header::{FORMAT_VERSION, Header, HeaderSlot};
use crate::page_set::PageSet;
use crate::snapshot::Snapshot;

/// Fewer free pages than this at the end of the file are kept for the next commit, and not cut off.
const LEAST_PAGES_TO_CUT_OFF: u64 = 64;

impl Transaction<'_> {
    /// Makes the changes durable and visible to later snapshots.
    ///
    /// # Errors
    ///
    /// If [`Error::may_have_committed`] holds, the header could not be written or synced. The file then has the old
    /// state or the new one, and the store refuses changes until it is opened again. After any other error the last
    /// commit stands, and the store goes on working.
    pub fn commit(mut self) -> Result<Snapshot> {
        self.commit_in_place()?;
        Ok(self.base().clone())
    }

    /// The same, keeping the writer's lock. Nothing may be changed before a [restart](Self::restart).
    pub(crate) fn commit_in_place(&mut self) -> Result<()> {
        let commit = self.base().commit().wrapping_add(1);
        let pin = self.pager.pins.pin(commit)?;

        // Step 1. Nothing that the old header leads to is overwritten, so it does not matter which of these writes, or
        // of the transaction's earlier ones, a crash loses or tears. The free list comes last, since everything else
        // changes it.
        self.apply_buffered_changes()?;
        self.retire_old_chains();
        let catalogue_pages = self.write_catalogue()?;
        let (free_list_pages, page_count) = self.write_free_list(commit)?;
        self.restate_second_slot()?;

        // Step 2. Without this sync the header could reach the disk before the pages that it leads to.
        self.sync_pages()?;
        self.writer.is_second_slot_in_doubt = false;

        // Steps 3 and 4.
        let header = Header {
            format: FORMAT_VERSION,
            page_size: self.pager.page_size,
            commit,
            page_count,
            catalogue: catalogue_pages[0],
            free_list: free_list_pages[0],
        };
        self.write_header(header)?;

        // Step 5. This cannot fail, so memory and the file agree. Dropping the transaction then cuts the file to size.
        let state = self.state_with(header, catalogue_pages);
        self.latest.publish(state.clone());
        self.reader = Snapshot::pinned(state, pin).reader();
        self.keep_allocations();
        self.writer.free_list_pages = free_list_pages;
        // No header on disk leads to the retiring pages any more, but snapshots may still read them. The writer frees
        // them once those are gone.
        self.writer.retired.push_back(RetiredPages { commit, pages: mem::take(&mut self.retiring) });
        self.previews = Arc::default();
        Ok(())
    }

    /// Gives up the pages of the last commit's catalogue and free list, since each commit writes both anew.
    fn retire_old_chains(&mut self) {
        let old_catalogue_pages = &self.reader.snapshot().0.catalogue_pages;
        for &page in old_catalogue_pages.iter().chain(&self.writer.free_list_pages) {
            self.retiring.insert(page..page + 1);
        }
    }

    /// Returns the pages of the catalogue's chain.
    fn write_catalogue(&mut self) -> Result<Vec<u64>> {
        let bytes = self.catalogue.encode();
        let pages_needed = chain::pages_needed(self.pager.page_size, bytes.len());
        let pages: Vec<u64> = (0..pages_needed).map(|_| self.allocate_page()).collect();
        chain::write(&self.pager, &pages, &bytes)?;
        Ok(pages)
    }

    /// Writes the free list, and returns its pages with the end of the file. Nothing may be allocated after.
    fn write_free_list(&mut self, commit: u64) -> Result<(Vec<u64>, u64)> {
        let mut pages = Vec::new();
        // Allocating the list's own pages changes the list, so add one at a time until it fits them.
        loop {
            pages.push(self.allocate_page());
            let mut unused = self.unused_pages(commit);
            let end = self.new_end_of_file(&unused);
            unused.truncate(end);
            let bytes = unused.encode();
            if chain::pages_needed(self.pager.page_size, bytes.len()) <= pages.len() {
                // The pages past the end stay the writer's, which gives up those that are free when this is dropped.
                chain::write(&self.pager, &pages, &bytes)?;
                return Ok((pages, end));
            }
        }
    }

    /// The pages that the new commit does not use.
    ///
    /// The stored list is for the next writer. No staging of this one will be alive then, so their pages count as free.
    fn unused_pages(&self, commit: u64) -> FreeList {
        let mut unused = FreeList { free: self.free.clone(), retired: self.writer.retired.clone() };
        unused.retired.push_back(RetiredPages { commit, pages: self.retiring.clone() });
        for reservation in &self.writer.reservations {
            unused.free.insert_all(&reservation.pages);
        }
        unused
    }

    /// The number of pages that the file keeps.
    ///
    /// A file shorter than its header says is damaged, so it is cut only once both slots hold the new header.
    fn new_end_of_file(&self, unused: &FreeList) -> u64 {
        if self.cuts_off_retiring_pages {
            let mut all = PageSet::default();
            unused.sets().for_each(|set| all.insert_all(set));
            return all.start_of_trailing_run(self.page_count);
        }
        // Only pages that are free now can go. Snapshots and stagings may still need the other unused ones.
        let free_from = self.free.start_of_trailing_run(self.page_count);
        if self.page_count - free_from >= LEAST_PAGES_TO_CUT_OFF { free_from } else { self.page_count }
    }

    /// Before the first commit after opening, writes the old header to the second slot again.
    ///
    /// If an earlier process failed in its last sync, the system may have kept that slot in its cache alone. The disk
    /// then has the header before, whose pages step 1 has reused, and a torn step 3 would fall back on it.
    fn restate_second_slot(&self) -> Result<()> {
        if self.writer.is_second_slot_in_doubt {
            self.base().0.header.write(&*self.pager.backend, HeaderSlot::Second)?;
        }
        Ok(())
    }

    /// Makes all pages written so far durable. If that fails, no header has changed and the last commit stands.
    fn sync_pages(&mut self) -> Result<()> {
        if let Err(error) = self.pager.backend.sync() {
            // A system may drop the pages that it failed to write and report that only once. A later sync would then
            // succeed without vouching for what stagings have written so far, so they may never be committed.
            for reservation in &mut self.writer.reservations {
                reservation.is_in_doubt = true;
            }
            return Err(error.into());
        }
        Ok(())
    }

    /// Moves both slots to the new header, one after the other, so that a crash can tear at most one.
    fn write_header(&mut self, header: Header) -> Result<()> {
        let backend = &*self.pager.backend;

        // A write or sync that fails may have reached the disk all the same. This process then cannot tell which pages
        // the file needs, so the flag stays set: no later transaction begins, and the file is not cut. Readers go on
        // with the old snapshot, whose pages are intact. Opening the file again settles which state it has.
        self.writer.has_unconfirmed_commit = true;

        // Step 3 is the moment of commit. If the write is lost, both slots hold the old header. If it is torn, the slot
        // fails its checksum and the second one, with the old header, is taken. If it is whole, its higher commit
        // number wins, and step 2 has made all its pages durable.
        header.write_and_sync(backend, HeaderSlot::First).map_err(Error::unconfirmed)?;

        // Step 4. The first slot is durable and wins whatever becomes of this write. The copy means that later damage
        // to one slot cannot bring back the old state, whose pages may have been reused by then. It is also what the
        // next commit falls back on if its step 3 is torn. If this last sync fails the commit is durable, but it is
        // reported as unconfirmed too, because the next commit would have no such fallback.
        header.write_and_sync(backend, HeaderSlot::Second).map_err(Error::unconfirmed)?;

        self.writer.has_unconfirmed_commit = false;
        Ok(())
    }
}
