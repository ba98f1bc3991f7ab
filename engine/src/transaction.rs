//! Copy-on-write transactions.
//!
//! A transaction writes only to pages that no commit on disk and no live snapshot refers to. Until its header is
//! written it can therefore be abandoned, by a drop or by a crash, with nothing to undo.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Weak};

use parking_lot::{MappedMutexGuard, MutexGuard};

use crate::btree::{self, Changes, Cursor};
use crate::catalogue::{Body, Catalogue, Entry, TreeBody};
use crate::store::{Snapshot, Store, Version};
use crate::{Error, Reader, Result, chain, free_space::FreeSpace, header::Header, page::Extent, pager::Pager};

/// Tree changes wait in memory up to about this many bytes, so that each node is rewritten once for many of them.
const BUFFERED_BYTES: usize = 16 << 20;
const BYTES_PER_BUFFERED_CHANGE: usize = 96;
/// A shorter run of free pages at the end of the file is kept for the next commit.
const TRIM_PAGES: u64 = 64;

/// What the writer knows between transactions.
pub(crate) struct Writer {
    free: FreeSpace,
    /// Pages that each commit freed, which snapshots from before it may still read.
    retired: VecDeque<(u64, FreeSpace)>,
    superseded: Vec<Weak<Version>>,
    free_list_pages: Vec<u64>,
    failed: bool,
}

impl Writer {
    fn load(version: &Version) -> Result<Self> {
        let (pager, header) = (&version.pager, version.header);
        let (bytes, free_list_pages) = chain::read(pager, header.free_list)?;
        let mut free = FreeSpace::default();
        if header.commit > 0 {
            free = FreeSpace::decode(&bytes, &version.data_pages()).map_err(|error| error.at_page(header.free_list))?;
            // After a crash one slot may describe the commit before, whose pages are about to be reused.
            if let (_, Some(stale)) = Header::read(&*pager.backend)? {
                pager.backend.sync()?;
                header.write(&*pager.backend, stale)?;
            }
        }
        Ok(Self { free, retired: VecDeque::new(), superseded: Vec::new(), free_list_pages, failed: false })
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
}

/// Changes that appear together at [`commit`](Transaction::commit), or not at all.
///
/// After one of its methods has failed, a transaction can only be dropped.
pub struct Transaction<'a> {
    store: &'a Store,
    writer: MappedMutexGuard<'a, Writer>,
    /// Reads the last commit, and tree nodes written since.
    pub(crate) base: Reader,
    pub(crate) catalogue: Catalogue,
    free: FreeSpace,
    freed: FreeSpace,
    page_count: u64,
    /// Leaves the free pages alone, so that compaction finds them in one piece.
    pub(crate) append_only: bool,
    pub(crate) trim_pages: u64,
    buffered: BTreeMap<String, Changes>,
    buffered_bytes: usize,
}

impl<'a> Transaction<'a> {
    pub(crate) fn begin(store: &'a Store) -> Result<Self> {
        let guard = store.writer.lock();
        let base = store.snapshot();
        let loaded = guard.is_none().then(|| Writer::load(&base.0)).transpose()?;
        let mut writer = MutexGuard::map(guard, |writer| match loaded {
            Some(loaded) => writer.insert(loaded),
            None => writer.as_mut().expect("the writer was loaded by an earlier transaction"),
        });
        if writer.failed {
            return Err(Error::EarlierFailure);
        }
        writer.release_retired();
        Ok(Self {
            store,
            catalogue: base.0.catalogue.clone(),
            free: writer.free.clone(),
            freed: FreeSpace::default(),
            page_count: base.page_count(),
            base: base.reader(),
            writer,
            append_only: false,
            trim_pages: TRIM_PAGES,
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
        let reused = if self.append_only { None } else { self.free.take(least, most) };
        reused.unwrap_or_else(|| {
            self.page_count += most;
            self.page_count - most..self.page_count
        })
    }

    /// Frees pages: at once if this transaction allocated them, and otherwise when no snapshot needs them.
    pub(crate) fn release(&mut self, pages: Extent) {
        let is_own = |page| page >= self.base.snapshot().page_count() || self.writer.free.contains(page);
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

    /// Adds an empty tree, replacing any entry of that name.
    pub fn create_tree(&mut self, name: &str, version: u32, meta: Vec<u8>) -> Result<()> {
        self.remove(name)?;
        self.catalogue.insert(Entry::new(name, version, meta, Body::Tree(TreeBody::default())));
        Ok(())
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

        // Allocating the list's own pages changes the list, so go round until it fits.
        let mut free_list_pages = self.allocate_chain(0);
        let free_list = loop {
            self.page_count = self.free.trim(self.page_count, self.trim_pages);
            let bytes = self.unused_pages().encode();
            if chain::pages_needed(pager.page_size, bytes.len()) <= free_list_pages.len() {
                break bytes;
            }
            free_list_pages.push(self.allocate(1, 1).start);
        };
        chain::write(pager, &free_list_pages, &free_list)?;
        pager.backend.sync()?;

        let header = Header {
            page_size: pager.page_size,
            commit: base.commit().wrapping_add(1),
            page_count: self.page_count,
            catalogue: catalogue_pages[0],
            free_list: free_list_pages[0],
        };
        self.writer.failed = true;
        header.write(&*pager.backend, 0)?;
        header.write(&*pager.backend, 1)?;
        self.writer.failed = false;

        let snapshot = self.version(header, catalogue_pages);
        *self.store.current.lock() = snapshot.clone();
        self.writer.free = std::mem::take(&mut self.free);
        self.writer.retired.push_back((header.commit, std::mem::take(&mut self.freed)));
        self.writer.superseded.push(Arc::downgrade(&base.0));
        self.writer.free_list_pages = free_list_pages;
        Ok(snapshot)
    }

    fn allocate_chain(&mut self, bytes: usize) -> Vec<u64> {
        (0..chain::pages_needed(self.pager().page_size, bytes)).map(|_| self.allocate(1, 1).start).collect()
    }

    /// What the next process to open the file may reuse, since no snapshot outlives this one.
    fn unused_pages(&self) -> FreeSpace {
        let mut unused = self.free.clone();
        unused.absorb(&self.freed);
        self.writer.retired.iter().for_each(|(_, pages)| unused.absorb(pages));
        unused
    }
}

impl Drop for Transaction<'_> {
    /// Gives back the space past the last commit. A failure to do so costs only that space.
    fn drop(&mut self) {
        let pager = self.pager();
        let size = pager.page_size.address(self.store.snapshot().page_count());
        if !self.writer.failed && pager.backend.size().is_ok_and(|found| found > size) {
            let _ = pager.backend.truncate(size);
        }
    }
}
