//! Compaction in place, as a series of ordinary commits, so a crash at any point loses nothing.
//!
//! A compact file holds the header, the segments, the trees, the catalogue and an empty free list, in that order and
//! without a gap. Its size is worked out exactly before anything is written, and a file that would not shrink is left
//! alone. That can be so even with free pages: moving a part may lengthen its description, or the keys of inner nodes.
//!
//! Readers go on meanwhile. The plan counts on every page that a commit gives up, so after each commit the work waits
//! for the readers of those before it.

use std::time::Duration;

use crate::backend::with_patience;
use crate::btree::{BulkLoader, Cursor, NodeSink};
use crate::catalogue::{Body, Entry, SegmentBody, TreeBody};
use crate::chain;
use crate::error::{Error, Result};
use crate::meter::{Meter, PageObserver};
use crate::page::{Address, Extent, PageSize};
use crate::page_set::PageSet;
use crate::reader::Reader;
use crate::store::Store;
use crate::transaction::{Transaction, TreePages};
use crate::tree::Root;

/// The least run of free pages that a moved segment may use: any, since every hole must be filled.
const ANY_RUN: u64 = 1;

/// Readers are waited for at least this long after each commit.
const LEAST_PATIENCE: Duration = Duration::from_secs(5);
/// Progress is reported once in so many records of a tree.
const RECORDS_PER_REPORT: u64 = 1024;

/// Where the parts of the compact file end.
#[derive(Clone, Copy)]
struct CompactLayout {
    segments_end: u64,
    page_count: u64,
}

impl Store {
    /// Refills the trees, moves all data to the front of the file and cuts off the rest.
    ///
    /// The file never ends up larger. While this runs, it may grow by the size of the trees and the catalogue.
    pub fn compact(&self, observer: PageObserver<'_>) -> Result<()> {
        let mut transaction = self.begin()?;
        let pins = transaction.pager.pins.clone();
        // The transaction has one pin itself. Waiting for the caller's own would be in vain.
        if pins.own_count() > 1 || !transaction.writer.reservations.is_empty() {
            return Err(Error::SnapshotsOpen);
        }
        let meter = Meter::new(CompactLayout::work(&transaction.reader), observer);
        let layout = CompactLayout::plan(&transaction.reader, &meter)?;
        if layout.page_count >= transaction.base().page_count() {
            return Ok(());
        }
        let patience = self.patience.max(LEAST_PATIENCE);
        let commit = |transaction: &mut Transaction<'_>| transaction.commit_and_outwait_readers(patience, &meter);

        // A reader that has stalled is found out by an empty commit, before the file has grown.
        let last_commit = transaction.base().commit();
        let has_readers = pins.file.as_ref().map(|file| file.has_announced_reader(0..last_commit.saturating_add(1)));
        if has_readers.transpose()? == Some(true) || !transaction.writer.retired.is_empty() {
            commit(&mut transaction)?;
        }

        // A page that one commit vacates can be written only by a later one, so there are three. The first moves the
        // trees, the catalogue and the free list past the planned end, which leaves only segments before it.
        transaction.withhold_pages_below(layout.page_count);
        transaction.rebuild_trees(&meter)?;
        commit(&mut transaction)?;

        // The holes below `segments_end` now add up to exactly the pages of segments above it, and the lowest free
        // page is allocated first, so the second commit fills them all. Its catalogue and free list again go past the
        // planned end.
        transaction.move_segments_below(layout.segments_end, &meter)?;
        transaction.withhold_pages_below(layout.page_count);
        commit(&mut transaction)?;

        // All pages from the segments to the planned end are now free. The third commit fills them in order with the
        // trees, the catalogue and the free list, as the plan did, and cuts off all that lies behind.
        transaction.rebuild_trees(&meter)?;
        transaction.cuts_off_retiring_pages = true;
        commit(&mut transaction)
    }
}

impl CompactLayout {
    /// The pages that a compaction goes through: each segment's once, and each tree's in the plan and in two commits.
    fn work(reader: &Reader) -> u64 {
        let passes = |entry: &Entry| if matches!(entry.body, Body::Tree(_)) { 3 } else { 1 };
        reader
            .snapshot()
            .entries()
            .iter()
            .map(|entry| entry.pages().saturating_mul(passes(entry)))
            .fold(0, u64::saturating_add)
    }

    /// Goes through compaction without writing, to learn the catalogue that it would leave.
    fn plan(reader: &Reader, meter: &Meter<'_>) -> Result<Self> {
        let snapshot = &reader.snapshot().0;
        let segments = || snapshot.catalogue.entries().iter().filter_map(|entry| entry.segment().ok());
        let data_start = snapshot.header.data_pages().start;
        let segments_end = data_start + segments().map(SegmentBody::pages).sum::<u64>();
        let mut occupied = PageSet::default();
        for extent in segments().flat_map(SegmentBody::extents) {
            occupied.insert(extent.clone());
        }
        if data_start + occupied.page_count() != segments_end {
            return Err(Error::corrupt("two segments claim the same page"));
        }
        let mut holes = occupied.gaps(data_start..segments_end);

        // Extents and addresses are stored in as few bytes as they need. So the sizes of the catalogue and of inner
        // nodes depend on where everything lands, and each page must be placed here as the commits will place it.
        let mut catalogue = snapshot.catalogue.clone();
        let mut trees = CountingSink { page_size: reader.page_size(), next_page: segments_end };
        for entry in snapshot.catalogue.entries() {
            catalogue.get_mut(&entry.name)?.body = match &entry.body {
                Body::Segment(segment) => Body::Segment(moved_below(segment, segments_end, |moved, extent| {
                    fill_holes(&mut holes, moved, extent.end - extent.start);
                    Ok(())
                })?),
                Body::Tree(_) => {
                    let first_page = trees.next_page;
                    let root = copy_tree(reader, entry, &mut trees, meter)?;
                    Body::Tree(TreeBody { root, pages: trees.next_page - first_page })
                }
            };
        }
        let catalogue_pages = chain::pages_needed(reader.page_size(), catalogue.encode().len());
        let free_list_pages = chain::pages_needed(reader.page_size(), PageSet::default().encode().len());
        Ok(Self { segments_end, page_count: trees.next_page + (catalogue_pages + free_list_pages) as u64 })
    }
}

/// Extends `segment` by so many pages from the lowest of `holes`.
fn fill_holes(holes: &mut PageSet, segment: &mut SegmentBody, mut pages_left: u64) {
    while pages_left > 0
        && let Some(hole) = holes.take(ANY_RUN, pages_left)
    {
        pages_left -= hole.end - hole.start;
        segment.push(hole);
    }
}

/// Gives nodes the addresses of consecutive pages, and stores nothing.
struct CountingSink {
    page_size: PageSize,
    next_page: u64,
}

impl NodeSink for CountingSink {
    fn node_capacity(&self) -> usize {
        self.page_size.payload()
    }

    fn place(&mut self, _node: &[u8]) -> Result<Address> {
        let address = self.page_size.address(self.next_page);
        self.next_page += 1;
        Ok(address)
    }
}

/// Writes the records of a tree as one with full nodes.
fn copy_tree(reader: &Reader, entry: &Entry, sink: &mut impl NodeSink, meter: &Meter<'_>) -> Result<Option<Root>> {
    let mut cursor = Cursor::new(reader, entry.tree()?);
    let mut loader = BulkLoader::default();
    cursor.seek(&[])?;
    let mut records = 0u64;
    while cursor.read(|key, value| loader.push(sink, key, value))?.is_some() {
        cursor.advance()?;
        records += 1;
        if records.is_multiple_of(RECORDS_PER_REPORT) {
            meter.advance(0)?;
        }
    }
    meter.advance(entry.pages())?;
    loader.finish(sink)
}

/// A segment with its pages below `boundary` in place. `relocate` appends the new places of each run of the others.
fn moved_below(
    segment: &SegmentBody,
    boundary: u64,
    mut relocate: impl FnMut(&mut SegmentBody, Extent) -> Result<()>,
) -> Result<SegmentBody> {
    let mut moved = segment.without_pages();
    for extent in segment.extents() {
        let cut = boundary.clamp(extent.start, extent.end);
        if cut > extent.start {
            moved.push(extent.start..cut);
        }
        if cut < extent.end {
            relocate(&mut moved, cut..extent.end)?;
        }
    }
    Ok(moved)
}

impl Transaction<'_> {
    /// Commits, and starts again once every page that no longer belongs to the store is free.
    fn commit_and_outwait_readers(&mut self, patience: Duration, meter: &Meter<'_>) -> Result<()> {
        self.commit_in_place()?;
        let outcome = with_patience(patience, || {
            self.restart()?;
            if self.writer.retired.is_empty() { Ok(()) } else { meter.advance(0).and(Err(Error::Locked)) }
        });
        outcome.map_err(|error| if matches!(error, Error::Locked) { Error::ReadersRemain } else { error })
    }

    /// Replaces each tree by a copy with full nodes, in newly allocated pages.
    fn rebuild_trees(&mut self, meter: &Meter<'_>) -> Result<()> {
        let reader = self.reader.clone();
        for entry in reader.snapshot().entries() {
            let Body::Tree(_) = entry.body else { continue };
            let mut pages = TreePages { transaction: self, count: 0 };
            let root = copy_tree(&reader, entry, &mut pages, meter)?;
            let body = Body::Tree(TreeBody { root, pages: pages.count });
            self.put(Entry::new(&entry.name, entry.version, entry.meta.clone(), body))?;
        }
        Ok(())
    }

    /// Copies the pages of segments from `boundary` on to the lowest free pages.
    fn move_segments_below(&mut self, boundary: u64, meter: &Meter<'_>) -> Result<()> {
        let pager = self.pager.clone();
        let base = self.base().clone();
        for entry in base.entries() {
            let Body::Segment(segment) = &entry.body else { continue };
            meter.advance(
                segment.extents().iter().map(|extent| extent.end.min(boundary).saturating_sub(extent.start)).sum(),
            )?;
            let moved = moved_below(segment, boundary, |moved, extent| {
                pager.read_in_bulk(extent.clone(), |pages| {
                    self.extend_segment(moved, pages, ANY_RUN)?;
                    meter.advance((pages.len() / pager.page_size.bytes()) as u64)
                })?;
                self.release(extent);
                Ok(())
            })?;
            self.catalogue.get_mut(&entry.name)?.body = Body::Segment(moved);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moved_segment_keeps_its_low_pages_and_takes_the_lowest_holes_for_the_rest() {
        let mut segment = SegmentBody::default();
        segment.is_pending = true;
        segment.push(18..22);
        segment.push(30..31);
        let mut holes = PageSet::default();
        holes.insert(2..3);
        holes.insert(5..10);
        let moved = moved_below(&segment, 20, |moved, extent| {
            fill_holes(&mut holes, moved, extent.end - extent.start);
            Ok(())
        });
        let moved = moved.unwrap();
        assert_eq!(moved.extents(), [18..20, 2..3, 5..7]);
        assert!(moved.is_pending);
        assert_eq!(holes.page_count(), 3);
    }
}
