//! Copy-on-write transactions.
//!
//! A transaction writes only to pages that no commit on disk and no live snapshot refers to, and it changes its own
//! copies of the catalogue and of the free pages. Until its header is written it can therefore be abandoned, by a drop
//! or by a crash, with nothing to undo.
//!
//! [`allocate`] hands out and takes back pages, [`trees`] changes B+-trees, and [`commit`] is the commit protocol.

mod allocate;
mod commit;
mod trees;

use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;

pub(crate) use trees::TreePages;

use crate::btree::{self, Changes};
use crate::catalogue::{Body, Catalogue, Entry};
use crate::error::Result;
use crate::header::Header;
use crate::latest::{Latest, Turn};
use crate::page_set::PageSet;
use crate::pager::Pager;
use crate::reader::Reader;
use crate::snapshot::{Hold, Snapshot, SnapshotState};
use crate::writer::WriterGuard;

/// Changes that appear together at [`commit`](Transaction::commit), or not at all.
///
/// After one of its methods has failed, a transaction can only be dropped.
pub struct Transaction<'a> {
    pub(crate) pager: Arc<Pager>,
    pub(crate) latest: &'a Latest,
    pub(crate) writer: WriterGuard<'a>,
    /// Reads the last commit, and tree nodes written since.
    pub(crate) reader: Reader,
    pub(crate) catalogue: Catalogue,
    /// The pages that this transaction may allocate.
    free: PageSet,
    /// The pages that it has given up but may not write. The commit retires them.
    retiring: PageSet,
    /// The end of the file, past the pages allocated so far.
    page_count: u64,
    /// Lets the commit end the file before the pages that it retires. They are cut off once nobody reads them.
    pub(crate) cuts_off_retiring_pages: bool,
    /// By the name of the tree, the changes that are not yet in its nodes.
    buffered: BTreeMap<String, Changes>,
    buffered_bytes: usize,
    /// Each preview has a clone.
    previews: Arc<()>,
    /// It ends after all the rest.
    pub(crate) turn: Turn,
}

impl<'a> Transaction<'a> {
    pub(crate) fn begin(latest: &'a Latest, turn: Turn, mut writer: WriterGuard<'a>) -> Result<Self> {
        // Only the holder of the turn and of the writer's lock commits, so this stays the last commit throughout.
        let base = latest.snapshot()?;
        writer.prepare(&base.0, turn.number)?;
        Ok(Self {
            pager: base.0.pager.clone(),
            latest,
            reader: base.reader(),
            catalogue: base.0.catalogue.clone(),
            free: writer.free.clone(),
            retiring: PageSet::default(),
            page_count: writer.page_count,
            writer,
            cuts_off_retiring_pages: false,
            buffered: BTreeMap::new(),
            buffered_bytes: 0,
            previews: Arc::default(),
            turn,
        })
    }

    /// After a commit in place, starts again from that commit with the pages that have become free.
    pub(crate) fn restart(&mut self) -> Result<()> {
        self.writer.prepare(&self.reader.snapshot().0, self.turn.number)?;
        self.free = self.writer.free.clone();
        self.page_count = self.writer.page_count;
        Ok(())
    }

    fn has_previews(&self) -> bool {
        Arc::strong_count(&self.previews) > 1
    }

    /// The entry of this name, as changed so far.
    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.catalogue.get(name)
    }

    /// The last commit.
    pub fn base(&self) -> &Snapshot {
        self.reader.snapshot()
    }

    /// The store as changed so far. Each entry can be read from it until that entry is next changed.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        self.apply_buffered_changes()?;
        let header = Header { page_count: self.page_count, ..self.base().0.header };
        Ok(Snapshot(self.state_with(header, Vec::new()), self.base().1.clone()))
    }

    /// The same, but it stays as it is whatever becomes of the transaction. Until it is dropped, it keeps the store's
    /// turn as the file's writer.
    pub fn preview(&mut self) -> Result<Snapshot> {
        let Snapshot(state, _) = self.snapshot()?;
        let preview = (self.base().clone(), self.previews.clone(), self.turn.clone());
        Ok(Snapshot(state, Arc::new(Hold { pin: None, preview: Some(preview) })))
    }

    fn state_with(&self, header: Header, catalogue_pages: Vec<u64>) -> Arc<SnapshotState> {
        Arc::new(SnapshotState {
            pager: self.pager.clone(),
            header,
            catalogue: self.catalogue.clone(),
            catalogue_pages,
        })
    }

    /// Reserves, for the previews that outlive an abandoned transaction, every page that it could have written.
    fn reserve_for_previews(&mut self) {
        let mut pages = mem::take(&mut self.writer.free);
        pages.insert(self.writer.page_count..self.page_count);
        self.writer.page_count = self.writer.page_count.max(self.page_count);
        self.writer.reservation(&self.previews).pages = pages;
    }

    /// Removes an entry, and says whether there was one.
    pub fn remove(&mut self, name: &str) -> Result<bool> {
        self.buffered.remove(name);
        let Some(entry) = self.catalogue.remove(name) else { return Ok(false) };
        match &entry.body {
            Body::Segment(segment) => {
                for extent in segment.extents() {
                    self.release(extent.clone());
                }
            }
            Body::Tree(_) => {
                for page in btree::pages(&self.reader, entry.tree()?)? {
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

    /// Gives a segment another name, in place of any entry that has it. Says whether there was such a segment.
    pub fn rename_segment(&mut self, name: &str, new_name: &str) -> Result<bool> {
        self.entry(name).map(Entry::segment).transpose()?;
        let Some(mut entry) = self.catalogue.remove(name) else { return Ok(false) };
        new_name.clone_into(&mut entry.name);
        self.put(entry).map(|()| true)
    }

    /// Replaces the description of an entry.
    pub fn set_meta(&mut self, name: &str, meta: Vec<u8>) -> Result<()> {
        self.catalogue.get_mut(name)?.meta = meta;
        Ok(())
    }

    /// Replaces the version of an entry's format.
    pub fn set_version(&mut self, name: &str, version: u32) -> Result<()> {
        self.catalogue.get_mut(name)?.version = version;
        Ok(())
    }
}

impl Drop for Transaction<'_> {
    /// Cuts the file back to the end of the last commit and of all reservations, whether or not this one committed.
    fn drop(&mut self) {
        if self.has_previews() {
            self.reserve_for_previews();
        }
        let committed_pages = self.base().page_count();
        self.writer.reclaim_abandoned(committed_pages);
        if self.writer.has_unconfirmed_commit {
            // The new header may be on the disk, and then it needs the pages past the old end.
            return;
        }
        let needed_bytes = self.pager.page_size.address(self.writer.page_count);
        if self.pager.backend.size().is_ok_and(|bytes| bytes > needed_bytes) {
            // A file may be longer than its header says, so a failure costs only space.
            let _ = self.pager.backend.truncate(needed_bytes);
        }
    }
}
