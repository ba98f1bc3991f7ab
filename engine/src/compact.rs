//! Compaction in place, as a series of ordinary commits, so a crash at any point loses nothing.
//!
//! A compact file holds the header, the segments, the trees, the catalogue and an empty free list, in that order and
//! without a gap. Its size is worked out exactly before anything is written, and a file that would not shrink is left
//! alone. That can be so even with free pages: moving a part may lengthen its description, or the keys of inner nodes.

use crate::btree::{BulkLoader, Cursor, NodeSink, PageSink, Root};
use crate::catalogue::{Body, Entry, SegmentBody, TreeBody};
use crate::page::{Address, Extent, PageSize};
use crate::{Error, Reader, Result, Store, Transaction, chain, free_space::FreeSpace};

/// Where the parts of the compact file end.
#[derive(Clone, Copy)]
struct Layout {
    segments_end: u64,
    page_count: u64,
}

impl Store {
    /// Refills the trees, moves all data to the front of the file and cuts off the rest.
    ///
    /// The file never ends up larger. While this runs, it may grow by the size of the trees and the catalogue.
    pub fn compact(&mut self) -> Result<()> {
        let mut transaction = self.begin()?;
        if transaction.has_readers() {
            return Err(Error::SnapshotsOpen);
        }
        let layout = Layout::plan(&transaction.base)?;
        if layout.page_count >= transaction.base().page_count() {
            return Ok(());
        }

        // With the trees and the catalogue out of the way, the holes at the front fit the segments exactly.
        transaction.withhold_pages_below(layout.page_count);
        transaction.reload_trees()?;
        transaction.commit()?;

        let mut transaction = self.begin()?;
        transaction.move_segments_below(layout.segments_end)?;
        transaction.withhold_pages_below(layout.page_count);
        transaction.commit()?;

        // All pages from the segments to the planned end are free, and are allocated in order.
        let mut transaction = self.begin()?;
        transaction.reload_trees()?;
        transaction.cuts_off_freed_pages = true;
        transaction.commit()?;
        Ok(())
    }
}

impl Layout {
    /// Goes through compaction without writing, to learn the catalogue that it would leave.
    fn plan(reader: &Reader) -> Result<Self> {
        let version = &reader.snapshot().0;
        let segments = || version.catalogue.entries().iter().filter_map(|entry| entry.segment().ok());
        let data_start = version.data_pages().start;
        let segments_end = data_start + segments().map(SegmentBody::pages).sum::<u64>();
        let mut occupied = FreeSpace::default();
        segments().flat_map(SegmentBody::extents).for_each(|extent| occupied.insert(extent.clone()));
        if data_start + occupied.pages() != segments_end {
            return Err(Error::corrupt("two segments claim the same page"));
        }
        let mut holes = occupied.gaps(data_start..segments_end);

        let mut catalogue = version.catalogue.clone();
        let mut trees = CountingSink { page_size: reader.page_size(), next_page: segments_end };
        for entry in version.catalogue.entries() {
            catalogue.get_mut(&entry.name)?.body = match &entry.body {
                Body::Segment(segment) => Body::Segment(moved_below(segment, segments_end, |moved, pages| {
                    let mut left = pages.end - pages.start;
                    while left > 0
                        && let Some(hole) = holes.take(1, left)
                    {
                        left -= hole.end - hole.start;
                        moved.push(hole);
                    }
                    Ok(())
                })?),
                Body::Tree(_) => {
                    let first_page = trees.next_page;
                    let root = copy_tree(reader, entry, &mut trees)?;
                    Body::Tree(TreeBody { root, pages: trees.next_page - first_page })
                }
            };
        }
        let catalogue_pages = chain::pages_needed(reader.page_size(), catalogue.encode().len());
        let free_list_pages = chain::pages_needed(reader.page_size(), FreeSpace::default().encode().len());
        Ok(Self { segments_end, page_count: trees.next_page + (catalogue_pages + free_list_pages) as u64 })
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
fn copy_tree(reader: &Reader, entry: &Entry, sink: &mut impl NodeSink) -> Result<Option<Root>> {
    let mut cursor = Cursor::new(reader, entry.tree()?);
    let mut loader = BulkLoader::default();
    cursor.seek(&[])?;
    while cursor.read(|key, value| loader.push(sink, key, value))?.is_some() {
        cursor.advance()?;
    }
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
    fn reload_trees(&mut self) -> Result<()> {
        let reader = self.base.clone();
        for entry in reader.snapshot().entries().iter().filter(|entry| matches!(entry.body, Body::Tree(_))) {
            let mut sink = PageSink { transaction: self, pages: 0 };
            let root = copy_tree(&reader, entry, &mut sink)?;
            let body = Body::Tree(TreeBody { root, pages: sink.pages });
            self.put(Entry::new(&entry.name, entry.version, entry.meta.clone(), body))?;
        }
        Ok(())
    }

    fn move_segments_below(&mut self, boundary: u64) -> Result<()> {
        let base = self.base().clone();
        for entry in base.entries() {
            let Body::Segment(segment) = &entry.body else { continue };
            let moved = moved_below(segment, boundary, |moved, extent| {
                base.read_in_batches(extent.clone(), |pages| self.extend(moved, pages, 1))?;
                self.release(extent);
                Ok(())
            })?;
            self.catalogue.get_mut(&entry.name)?.body = Body::Segment(moved);
        }
        Ok(())
    }
}
