//! The store as one commit left it.
//!
//! A snapshot is a header and a catalogue in memory, and never changes. It pins its commit, so that no writer reuses
//! its pages.

use std::io;
use std::sync::Arc;

use crate::backend::Backend;
use crate::catalogue::{Catalogue, Entry};
use crate::chain;
use crate::error::{Error, Result};
use crate::header::Header;
use crate::latest::Turn;
use crate::pager::Pager;
use crate::pins::Pin;
use crate::pool::{Pool, PoolOptions};

/// What the snapshots of one commit share.
pub(crate) struct SnapshotState {
    pub pager: Arc<Pager>,
    pub header: Header,
    pub catalogue: Catalogue,
    /// The pages of the catalogue's chain, which the next commit frees.
    pub catalogue_pages: Vec<u64>,
}

impl SnapshotState {
    /// Reads the catalogue that `header` points to.
    pub fn load(pager: Arc<Pager>, header: Header) -> Result<Self> {
        let chain = chain::read(&pager, header.catalogue)?;
        let catalogue = if header.catalogue == chain::NO_PAGE {
            Catalogue::default()
        } else {
            Catalogue::decode(&chain.bytes, &header.data_pages()).map_err(|error| error.at_page(header.catalogue))?
        };
        Ok(Self { pager, header, catalogue, catalogue_pages: chain.pages })
    }
}

/// What keeps the pages of a snapshot from being written.
#[derive(Default)]
pub(crate) struct Hold {
    pub pin: Option<Pin>,
    /// A preview has pages that are in no commit. They are reserved while this lives, and since no other process knows
    /// of that, it keeps the writer's turn.
    pub preview: Option<(Snapshot, Arc<()>, Turn)>,
}

/// The store as one commit left it.
#[derive(Clone)]
pub struct Snapshot(pub(crate) Arc<SnapshotState>, pub(crate) Arc<Hold>);

/// Stands for the commit of a snapshot, without keeping its pages.
pub struct Commit(Arc<SnapshotState>);

impl Commit {
    /// Whether a snapshot is of this commit, and of the same file.
    pub fn is_of(&self, snapshot: &Snapshot) -> bool {
        Arc::ptr_eq(&self.0, &snapshot.0)
    }

    /// A snapshot with this catalogue, of which every page fails with `cause`.
    pub fn unreadable(&self, cause: &Error) -> Snapshot {
        let SnapshotState { header, catalogue, .. } = &*self.0;
        let backend = Box::new(Unreadable(format!("the last commit could not be read ({cause})")));
        let pool = Pool::new(PoolOptions::default(), header.page_size, header.page_count);
        let pager = Arc::new(Pager { backend, page_size: header.page_size, pool, pins: Arc::default() });
        let state = SnapshotState { pager, header: *header, catalogue: catalogue.clone(), catalogue_pages: Vec::new() };
        Snapshot(Arc::new(state), Arc::default())
    }
}

/// Fails every call with its message.
struct Unreadable(String);

impl Backend for Unreadable {
    fn size(&self) -> io::Result<u64> {
        Err(io::Error::other(self.0.clone()))
    }

    fn read(&self, _: u64, _: &mut [u8]) -> io::Result<()> {
        self.size().map(drop)
    }

    fn write(&self, _: u64, _: &[u8]) -> io::Result<()> {
        self.size().map(drop)
    }

    fn truncate(&self, _: u64) -> io::Result<()> {
        self.size().map(drop)
    }

    fn sync(&self) -> io::Result<()> {
        self.size().map(drop)
    }
}

impl Snapshot {
    pub(crate) fn pinned(state: Arc<SnapshotState>, pin: Pin) -> Self {
        Self(state, Arc::new(Hold { pin: Some(pin), preview: None }))
    }

    /// Fails if this stands in for a commit that [could not be read](Commit::unreadable), and so holds nothing.
    pub fn check_readable(&self) -> Result<()> {
        if self.1.pin.is_none() && self.1.preview.is_none() {
            self.0.pager.backend.size()?;
        }
        Ok(())
    }

    /// What to keep in its place, to know its commit again.
    pub fn to_commit(&self) -> Commit {
        Commit(self.0.clone())
    }

    /// The entry of this name.
    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.0.catalogue.get(name)
    }

    /// All entries, in the order of their names.
    pub fn entries(&self) -> &[Entry] {
        self.0.catalogue.entries()
    }

    /// The size of a page in bytes.
    pub fn page_size(&self) -> usize {
        self.0.header.page_size.bytes()
    }

    /// The number of pages in the file, free ones included.
    pub fn page_count(&self) -> u64 {
        self.0.header.page_count
    }

    /// The number of commits so far.
    pub fn commit(&self) -> u64 {
        self.0.header.commit
    }
}
