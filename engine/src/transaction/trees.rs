//! Changes to the B+-trees of the catalogue.
//!
//! Changes wait in memory and go into a tree together, so that a node is rewritten once for many of them. A look-up
//! sees the waiting changes first, and they are all applied before a snapshot or a commit.

use super::Transaction;
use crate::btree::{self, Changes, Cursor, NodeSink, NodeStore};
use crate::catalogue::{Body, Entry, TreeBody};
use crate::error::Result;
use crate::page::Address;
use crate::reader::Reader;

/// Changes are applied once they take about this much memory.
const MAX_BUFFERED_BYTES: usize = 16 << 20;
/// An estimate of the memory that a change takes besides its key and value.
const OVERHEAD_PER_CHANGE: usize = 96;

impl Transaction<'_> {
    /// Adds an empty tree, replacing any entry of that name.
    pub fn create_tree(&mut self, name: &str, version: u32, meta: Vec<u8>) -> Result<()> {
        self.put(Entry::new(name, version, meta, Body::Tree(TreeBody::default())))
    }

    /// The most bytes that a key and its value may take together.
    pub fn record_limit(&self) -> usize {
        btree::record_limit(self.pager.page_size.payload())
    }

    /// The value of `key` in a tree, as changed so far.
    pub fn get(&mut self, tree: &str, key: &[u8]) -> Result<Option<Vec<u8>>> {
        if let Some(change) = self.buffered.get(tree).and_then(|changes| changes.get(key)) {
            return Ok(change.clone());
        }
        let tree = self.catalogue.get_mut(tree)?.tree()?;
        Ok(Cursor::new(&self.reader, tree).get(key)?.map(<[u8]>::to_vec))
    }

    /// Sets the value of `key` in a tree.
    pub fn insert(&mut self, tree: &str, key: Vec<u8>, value: Vec<u8>) -> Result<()> {
        btree::check_record_size(&key, &value, self.pager.page_size.payload())?;
        self.buffer_change(tree, key, Some(value))
    }

    /// Removes `key` from a tree, if it is there.
    pub fn delete(&mut self, tree: &str, key: Vec<u8>) -> Result<()> {
        self.buffer_change(tree, key, None)
    }

    fn buffer_change(&mut self, tree: &str, key: Vec<u8>, value: Option<Vec<u8>>) -> Result<()> {
        self.buffered_bytes += key.len() + value.as_ref().map_or(0, Vec::len) + OVERHEAD_PER_CHANGE;
        // The map's `entry` would copy the name for every change.
        if let Some(changes) = self.buffered.get_mut(tree) {
            changes.insert(key, value);
        } else {
            self.buffered.insert(tree.to_owned(), Changes::from([(key, value)]));
        }
        if self.buffered_bytes > MAX_BUFFERED_BYTES {
            self.apply_buffered_changes()?;
        }
        Ok(())
    }

    pub(super) fn apply_buffered_changes(&mut self) -> Result<()> {
        self.buffered_bytes = 0;
        while let Some((name, changes)) = self.buffered.pop_first() {
            let before = self.catalogue.get_mut(&name)?.tree_body()?;
            let mut pages = TreePages { transaction: self, count: before.pages };
            let root = btree::apply(&mut pages, before.root, changes)?;
            let after = TreeBody { root, pages: pages.count };
            self.catalogue.get_mut(&name)?.body = Body::Tree(after);
        }
        Ok(())
    }
}

/// Gives each node of one tree a page of its own, and keeps count of the tree's pages.
pub(crate) struct TreePages<'t, 's> {
    pub transaction: &'t mut Transaction<'s>,
    pub count: u64,
}

impl NodeSink for TreePages<'_, '_> {
    fn node_capacity(&self) -> usize {
        self.transaction.pager.page_size.payload()
    }

    fn place(&mut self, node: &[u8]) -> Result<Address> {
        let page = self.transaction.allocate_page();
        let pager = &self.transaction.pager;
        pager.write_payload(page, node)?;
        self.count += 1;
        Ok(pager.page_size.address(page))
    }
}

impl NodeStore for TreePages<'_, '_> {
    fn reader(&self) -> &Reader {
        &self.transaction.reader
    }

    fn release(&mut self, page: u64) {
        self.transaction.release(page..page + 1);
        // The count came from the file, and may be too low if that is damaged.
        self.count = self.count.saturating_sub(1);
    }
}
