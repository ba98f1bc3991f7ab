//! Copy-on-write transactions.
//!
//! A transaction writes only to pages that no commit on disk and no live snapshot refers to. Until its header is
//! written it can therefore be abandoned, by a drop or by a crash, with nothing to undo.

use std::{collections::BTreeMap, sync::Arc};

use crate::btree::{self, Changes, Cursor};
use crate::catalogue::{Body, Catalogue, Entry, TreeBody};
use crate::store::{Snapshot, Store, Version};
use crate::{
    Error, Reader, Result, chain, free_space::FreeSpace, header::Header, page::Extent, pager::Pager, writer::Turn,
};

/// Tree changes wait in memory up to about this many bytes, so that each node is rewritten once for many of them.
const BUFFERED_BYTES: usize = 16 << 20;
const BYTES_PER_BUFFERED_CHANGE: usize = 96;
/// A shorter run of free pages at the end of the file is kept for the next commit.
const TRIM_PAGES: u64 = 64;

/// Changes that appear together at [`commit`](Transaction::commit), or not at all.
///
/// After one of its methods has failed, a transaction can only be dropped.
pub struct Transaction<'a> {
    store: &'a Store,
    pub(crate) writer: Turn<'a>,
    /// Reads the last commit, and tree nodes written since.
    pub(crate) base: Reader,
    pub(crate) catalogue: Catalogue,
    pub(crate) free: FreeSpace,
    freed: FreeSpace,
    pub(crate) page_count: u64,
    /// Lets the commit cut off the pages that it frees itself. No snapshot may be open, or be taken before it ends.
    pub(crate) cuts_off_freed_pages: bool,
    buffered: BTreeMap<String, Changes>,
    buffered_bytes: usize,
}

impl<'a> Transaction<'a> {
    pub(crate) fn begin(store: &'a Store, mut writer: Turn<'a>) -> Result<Self> {
        let base = store.snapshot();
        writer.prepare(&base.0)?;
        Ok(Self {
            store,
            catalogue: base.0.catalogue.clone(),
            free: writer.free.clone(),
            freed: FreeSpace::default(),
            page_count: writer.page_count,
            base: base.reader(),
            writer,
            cuts_off_freed_pages: false,
            buffered: BTreeMap::new(),
            buffered_bytes: 0,
        })
    }

    pub(crate) fn pager(&self) -> &'a Pager {
        &self.store.pager
    }

    /// Whether anything but this transaction and the store holds a snapshot.
    pub(crate) fn has_readers(&self) -> bool {
        !self.writer.superseded.is_empty() || Arc::strong_count(&self.base.snapshot().0) > 2
    }

    /// Allocates from `least` to `most` consecutive pages.
    pub(crate) fn allocate(&mut self, least: u64, most: u64) -> Extent {
        self.free.take(least, most).unwrap_or_else(|| {
            self.page_count += most;
            self.page_count - most..self.page_count
        })
    }

    /// Keeps this transaction from allocating the free pages below `page`.
    pub(crate) fn withhold_pages_below(&mut self, page: u64) {
        let usable = self.free.split_off(page);
        self.freed.absorb(&std::mem::replace(&mut self.free, usable));
    }

    /// Frees pages: at once if this transaction allocated them, and otherwise when no snapshot needs them.
    pub(crate) fn release(&mut self, pages: Extent) {
        let is_own = |page| page >= self.writer.page_count || self.writer.free.contains(page);
        if pages.clone().all(is_own) { self.free.insert(pages) } else { self.freed.insert(pages) }
    }

    /// The bytes that could still be written, to free pages and past the end, if the back end knows.
    pub fn available(&self) -> Option<u64> {
        let pager = self.pager();
        pager.backend.available().map(|bytes| bytes.saturating_add(pager.page_size.address(self.free.pages())))
    }

    /// The entry of this name, as changed so far.
    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.catalogue.get(name)
    }

    /// The last commit.
    pub fn base(&self) -> &Snapshot {
        self.base.snapshot()
    }

    /// The store as changed so far. Each entry can be read from it until that entry is next changed.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.flush()?;
        let header = Header { page_count: self.page_count, ..self.base().0.header };
        Ok(self.version(header, Vec::new()))
    }

    fn version(&self, header: Header, catalogue_pages: Vec<u64>) -> Snapshot {
        let (pager, catalogue) = (self.store.pager.clone(), self.catalogue.clone());
        Snapshot(Arc::new(Version { pager, header, catalogue, catalogue_pages }))
    }

    /// Removes an entry, and says whether there was one.
    pub fn remove(&mut self, name: &str) -> Result<bool> {
        self.buffered.remove(name);
        let Some(entry) = self.catalogue.remove(name) else { return Ok(false) };
        match &entry.body {
            Body::Segment(segment) => segment.extents().iter().for_each(|extent| self.release(extent.clone())),
            Body::Tree(_) => {
                for page in btree::pages(&self.base, entry.tree()?)? {
                    self.release(page..page + 1);
                }
            }
        }
        Ok(true)
    }

    /// Adds an entry, replacing any of that name.
    pub(crate) fn put(&mut self, entry: Entry) -> Result<()> {
        self.remove(&entry.name)?;
        self.catalogue.insert(entry);
        Ok(())
    }

    /// Adds an empty tree, replacing any entry of that name.
    pub fn create_tree(&mut self, name: &str, version: u32, meta: Vec<u8>) -> Result<()> {
        self.put(Entry::new(name, version, meta, Body::Tree(TreeBody::default())))
    }

    /// Replaces the description of an entry.
    pub fn set_meta(&mut self, name: &str, meta: Vec<u8>) -> Result<()> {
        self.catalogue.get_mut(name)?.meta = meta;
        Ok(())
    }

    /// The most bytes that a key and its value may take together.
    pub fn record_limit(&self) -> usize {
        btree::record_limit(self.pager().page_size.payload())
    }

    /// The value of `key` in a tree, as changed so far.
    pub fn get(&mut self, tree: &str, key: &[u8]) -> Result<Option<Vec<u8>>> {
        if let Some(change) = self.buffered.get(tree).and_then(|changes| changes.get(key)) {
            return Ok(change.clone());
        }
        let tree = self.catalogue.get_mut(tree)?.tree()?;
        Ok(Cursor::new(&self.base, tree).get(key)?.map(<[u8]>::to_vec))
    }

    /// Sets the value of `key` in a tree.
    pub fn insert(&mut self, tree: &str, key: Vec<u8>, value: Vec<u8>) -> Result<()> {
        btree::check_record(&key, &value, self.pager().page_size.payload())?;
        self.buffer(tree, key, Some(value))
    }

    /// Removes `key` from a tree, if it is there.
    pub fn delete(&mut self, tree: &str, key: Vec<u8>) -> Result<()> {
        self.buffer(tree, key, None)
    }

    fn buffer(&mut self, tree: &str, key: Vec<u8>, value: Option<Vec<u8>>) -> Result<()> {
        self.buffered_bytes += key.len() + value.as_ref().map_or(0, Vec::len) + BYTES_PER_BUFFERED_CHANGE;
        match self.buffered.get_mut(tree) {
            Some(changes) => drop(changes.insert(key, value)),
            None => drop(self.buffered.insert(tree.to_owned(), Changes::from([(key, value)]))),
        }
        if self.buffered_bytes > BUFFERED_BYTES { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.buffered_bytes = 0;
        while let Some((name, changes)) = self.buffered.pop_first() {
            let before = self.catalogue.get_mut(&name)?.tree_body()?;
            let after = btree::apply(self, before, changes)?;
            self.catalogue.get_mut(&name)?.body = Body::Tree(after);
        }
        Ok(())
    }

    /// Makes the changes durable and visible to later snapshots.
    pub fn commit(mut self) -> Result<Snapshot> {
        self.flush()?;
        let (pager, base) = (self.pager(), self.base().clone());
        for &page in base.0.catalogue_pages.iter().chain(&self.writer.free_list_pages) {
            self.freed.insert(page..page + 1);
        }
        let catalogue = self.catalogue.encode();
        let catalogue_pages = self.allocate_chain(catalogue.len());
        chain::write(pager, &catalogue_pages, &catalogue)?;
        let free_list_pages = self.write_free_list()?;
        if let Err(error) = pager.backend.sync() {
            // A system may drop the pages that it failed to write and report that only once, so the next sync would
            // not vouch for them.
            self.writer.reservations.iter_mut().for_each(|reservation| reservation.is_in_doubt = true);
            return Err(error.into());
        }

        let header = Header {
            page_size: pager.page_size,
            commit: base.commit().wrapping_add(1),
            page_count: self.page_count,
            catalogue: catalogue_pages[0],
            free_list: free_list_pages[0],
        };
        // From the first byte of the header on, only the file knows whether the commit has happened.
        self.writer.failed = true;
        for slot in [0, 1] {
            header.write(&*pager.backend, slot).map_err(Error::unconfirmed)?;
        }
        self.writer.failed = false;

        let snapshot = self.version(header, catalogue_pages);
        *self.store.current.lock() = snapshot.clone();
        self.writer.page_count = self.page_count;
        self.writer.free = std::mem::take(&mut self.free);
        self.writer.retired.push_back((header.commit, std::mem::take(&mut self.freed)));
        self.writer.superseded.push(Arc::downgrade(&base.0));
        self.writer.free_list_pages = free_list_pages;
        Ok(snapshot)
    }

    /// Settles where the file ends and writes the free list, whose pages it returns. Nothing may be allocated after.
    fn write_free_list(&mut self) -> Result<Vec<u64>> {
        let mut pages = self.allocate_chain(0);
        // Allocating the list's own pages changes the list, so go round until it fits.
        loop {
            let mut unused = self.unused_pages();
            let end = self.new_end(&unused);
            unused.split_off(end);
            let bytes = unused.encode();
            if chain::pages_needed(self.pager().page_size, bytes.len()) <= pages.len() {
                self.page_count = end;
                self.free.split_off(end);
                self.freed.split_off(end);
                chain::write(self.pager(), &pages, &bytes)?;
                return Ok(pages);
            }
            pages.push(self.allocate(1, 1).start);
        }
    }

    /// The number of pages that the file keeps. It is cut only once both slots hold the new header.
    fn new_end(&self, unused: &FreeSpace) -> u64 {
        if self.cuts_off_freed_pages {
            return unused.start_of_last_run(self.page_count);
        }
        let free_from = self.free.start_of_last_run(self.page_count);
        if self.page_count - free_from >= TRIM_PAGES { free_from } else { self.page_count }
    }

    fn allocate_chain(&mut self, bytes: usize) -> Vec<u64> {
        (0..chain::pages_needed(self.pager().page_size, bytes)).map(|_| self.allocate(1, 1).start).collect()
    }

    /// What the next process to open the file may reuse, since no snapshot or staging outlives this one.
    fn unused_pages(&self) -> FreeSpace {
        let mut unused = self.free.clone();
        unused.absorb(&self.freed);
        self.writer.retired.iter().for_each(|(_, pages)| unused.absorb(pages));
        self.writer.reservations.iter().for_each(|reservation| unused.absorb(&reservation.pages));
        unused
    }
}

impl Drop for Transaction<'_> {
    /// Gives back the space past the last commit and all reservations. A failure to do so costs only that space.
    fn drop(&mut self) {
        let pager = self.pager();
        self.writer.release_abandoned(self.store.snapshot().page_count());
        let size = pager.page_size.address(self.writer.page_count);
        if !self.writer.failed && pager.backend.size().is_ok_and(|found| found > size) {
            let _ = pager.backend.truncate(size);
        }
    }
}
