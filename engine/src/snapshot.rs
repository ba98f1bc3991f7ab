//! The store as one commit left it.
//!
//! A snapshot is a header and a catalogue in memory, and never changes. The writer learns from its reference count
//! whether anyone still holds it, and reuses none of its pages until nobody does.

use std::sync::Arc;

use crate::catalogue::{Catalogue, Entry};
use crate::chain;
use crate::error::Result;
use crate::header::Header;
use crate::pager::Pager;

/// What the clones of a [`Snapshot`] share.
pub(crate) struct SnapshotState {
    pub pager: Arc<Pager>,
    pub header: Header,
    pub catalogue: Catalogue,
    /// The pages of the catalogue's chain, which the next commit frees.
    pub catalogue_pages: Vec<u64>,
}

/// The store as one commit left it.
#[derive(Clone)]
pub struct Snapshot(pub(crate) Arc<SnapshotState>);

impl Snapshot {
    /// Reads the catalogue that `header` points to.
    pub(crate) fn load(pager: Arc<Pager>, header: Header) -> Result<Self> {
        let chain = chain::read(&pager, header.catalogue)?;
        let catalogue = if header.catalogue == chain::NO_PAGE {
            Catalogue::default()
        } else {
            Catalogue::decode(&chain.bytes, &header.data_pages()).map_err(|error| error.at_page(header.catalogue))?
        };
        Ok(Self(Arc::new(SnapshotState { pager, header, catalogue, catalogue_pages: chain.pages })))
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
