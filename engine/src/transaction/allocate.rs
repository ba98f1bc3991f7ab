//! How a transaction gets pages and gives them up.
//!
//! It takes pages from its own copy of the writer's free pages, or from past the end of the file. The writer's copy
//! changes only when the result is to be kept, so dropping the transaction undoes every allocation.

use std::mem;

use super::Transaction;
use crate::catalogue::SegmentBody;
use crate::error::Result;
use crate::page::Extent;

impl Transaction<'_> {
    /// Allocates from `least` to `most` consecutive pages: in the lowest free run that is long enough, if there is one.
    fn allocate(&mut self, least: u64, most: u64) -> Extent {
        if let Some(reused) = self.free.take(least, most) {
            return reused;
        }
        let old_end = self.page_count;
        self.page_count += most;
        old_end..self.page_count
    }

    pub(super) fn allocate_page(&mut self) -> u64 {
        self.allocate(1, 1).start
    }

    /// Gives up pages, for reuse at once if this transaction allocated them, and otherwise when nothing can read them.
    pub(crate) fn release(&mut self, pages: Extent) {
        // The writer still describes the file as it was when the transaction began. A page that was unused then is in
        // no commit and no snapshot. Any other belongs to the last commit, which a crash would bring back.
        // A preview pins the last commit, and so holds back what this one retires.
        let was_unused = |page| page >= self.writer.page_count || self.writer.free.contains(page);
        if pages.clone().all(was_unused) && !self.has_previews() {
            self.free.insert(pages);
        } else {
            self.retiring.insert(pages);
        }
    }

    /// Keeps this transaction from allocating the free pages below `page`. Later ones get them back as retired pages.
    pub(crate) fn withhold_pages_below(&mut self, page: u64) {
        let usable = self.free.split_off(page);
        let withheld = mem::replace(&mut self.free, usable);
        self.retiring.insert_all(&withheld);
    }

    /// Makes the allocations so far outlast this transaction, which must allocate no more.
    pub(crate) fn keep_allocations(&mut self) {
        self.writer.free = mem::take(&mut self.free);
        self.writer.page_count = self.page_count;
    }

    /// Writes whole pages as the next of `segment`.
    ///
    /// A run of free pages is used only if it has `least_run` pages, or room for all that are left to write.
    pub(crate) fn extend_segment(
        &mut self,
        segment: &mut SegmentBody,
        mut pages: &mut [u8],
        least_run: u64,
    ) -> Result<()> {
        let page_bytes = self.pager.page_size.bytes();
        while !pages.is_empty() {
            let pages_left = (pages.len() / page_bytes) as u64;
            let extent = self.allocate(pages_left.min(least_run), pages_left);
            let extent_bytes = (extent.end - extent.start) as usize * page_bytes;
            let (now, later) = pages.split_at_mut(extent_bytes);
            self.pager.write(extent.start, now)?;
            segment.push(extent);
            pages = later;
        }
        Ok(())
    }

    /// The bytes that could still be written, to free pages and past the end, if the back end knows.
    pub fn available(&self) -> Option<u64> {
        let past_the_end = self.pager.backend.available()?;
        let in_free_pages = self.free.page_count() * self.pager.page_size.bytes() as u64;
        Some(past_the_end.saturating_add(in_free_pages))
    }
}
