//! Compaction in place, as a series of ordinary commits, so a crash at any point loses nothing.

use crate::btree::{BulkLoader, Cursor, PageSink};
use crate::catalogue::{Body, TreeBody};
use crate::{Error, Result, Store, Transaction};

impl Store {
    /// Refills the trees, moves all data to the front of the file and cuts off the rest.
    ///
    /// While it runs, the file grows by the size of the trees.
    pub fn compact(&mut self) -> Result<()> {
        // With the trees and the catalogue out of the way, the holes at the front fit the segments exactly.
        let mut transaction = self.begin()?;
        if transaction.has_readers() {
            return Err(Error::SnapshotsOpen);
        }
        transaction.append_only = true;
        transaction.reload_trees()?;
        transaction.commit()?;

        let mut transaction = self.begin()?;
        transaction.move_segments_forward()?;
        transaction.append_only = true;
        transaction.commit()?;

        let mut transaction = self.begin()?;
        transaction.reload_trees()?;
        transaction.commit()?;

        // Pages can be cut off only one commit after they were freed, and the last catalogue may be in the way.
        for _ in 0..2 {
            let mut transaction = self.begin()?;
            transaction.trim_pages = 1;
            transaction.commit()?;
        }
        Ok(())
    }
}

impl Transaction<'_> {
    fn reload_trees(&mut self) -> Result<()> {
        let reader = self.base.clone();
        for entry in reader.snapshot().entries().iter().filter(|entry| matches!(entry.body, Body::Tree(_))) {
            let (mut cursor, mut loader) = (Cursor::new(&reader, entry.tree()?), BulkLoader::default());
            let mut sink = PageSink { transaction: self, pages: 0 };
            cursor.seek(&[])?;
            while cursor.read(|key, value| loader.push(&mut sink, key, value))?.is_some() {
                cursor.advance()?;
            }
            let body = TreeBody { root: loader.finish(&mut sink)?, pages: sink.pages };
            self.create_tree(&entry.name, entry.version, entry.meta.clone())?;
            self.catalogue.get_mut(&entry.name)?.body = Body::Tree(body);
        }
        Ok(())
    }

    fn move_segments_forward(&mut self) -> Result<()> {
        let base = self.base().clone();
        let segments = || base.entries().iter().filter_map(|entry| Some((&entry.name, entry.segment().ok()?)));
        let boundary = base.0.data_pages().start + segments().map(|(_, segment)| segment.pages()).sum::<u64>();
        for (name, segment) in segments() {
            let mut moved = segment.without_pages();
            for extent in segment.extents() {
                let cut = boundary.clamp(extent.start, extent.end);
                if cut > extent.start {
                    moved.push(extent.start..cut);
                }
                if cut < extent.end {
                    base.read_in_batches(cut..extent.end, |pages| self.extend(&mut moved, pages, 1))?;
                    self.release(cut..extent.end);
                }
            }
            self.catalogue.get_mut(name)?.body = Body::Segment(moved);
        }
        Ok(())
    }
}
