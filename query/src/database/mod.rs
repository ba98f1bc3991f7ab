//! An open database, and all that changes one.

mod build;
mod destination;
mod edit;
mod options;
mod verify;

use std::{fmt, path::Path, sync::Arc};

pub use build::{BuildEstimate, BuildOptions};
pub(crate) use build::{Checkpoint, with_foundations};
pub use destination::Destination;
pub use edit::Edit;
pub use options::Options;
use parking_lot::Mutex;
use silcdb_engine::{Store, Transaction};
pub use verify::Verification;

use crate::{NetworkBuilder, Result, Searcher, Snapshot, snapshot::State};

/// An open database.
///
/// It can be shared between threads. Readers work on [`Snapshot`]s and never wait. Edits take turns, and
/// builds run beside them and beside each other.
pub struct Database {
    store: Store,
    /// The last commit, once it has been asked for.
    latest: Mutex<Option<Snapshot>>,
}

impl Database {
    /// Stores a network in a new file, with the default [`Options`]. The file appears whole or not at all.
    pub fn create(path: impl AsRef<Path>, network: NetworkBuilder) -> Result<Self> {
        Options::new().create(path, network)
    }

    /// Opens a file for reading and writing, with the default [`Options`]. It reads a few pages, whatever its size.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open(path)
    }

    fn new(store: Store) -> Result<Self> {
        let latest = Snapshot(Arc::new(State::new(store.snapshot())?));
        Ok(Self { store, latest: Mutex::new(Some(latest)) })
    }

    /// The last commit.
    pub fn snapshot(&self) -> Snapshot {
        let mut latest = self.latest.lock();
        // The writer's turn ends before its thread comes to clear this, and others may have seen the commit by then.
        latest.take_if(|cached| cached.0.store.commit() != self.store.last_commit());
        let decode =
            || State::new(self.store.snapshot()).expect("the network was decoded on opening, and never changes");
        latest.get_or_insert_with(|| Snapshot(Arc::new(decode()))).clone()
    }

    /// A searcher of the last commit, with its counters at zero.
    pub fn searcher(&self) -> Searcher {
        self.snapshot().searcher()
    }

    fn commit(&self, transaction: Transaction<'_>) -> Result<()> {
        transaction.commit()?;
        *self.latest.lock() = None;
        Ok(())
    }

    /// Empties the buffer pool, so that the next query starts cold.
    pub fn clear_cache(&self) {
        self.store.clear_pool();
    }

    /// The number of pages that the buffer pool can hold.
    pub fn cache_pages(&self) -> usize {
        self.store.pool_capacity()
    }

    /// Gives free pages back to the file system. No snapshot, searcher or iterator may be open.
    ///
    /// It works in place, by ordinary commits, and needs room for one more copy of the object sets. A file
    /// that it cannot make smaller is left as it is.
    pub fn compact(&mut self) -> Result<()> {
        *self.latest.get_mut() = None;
        Ok(self.store.compact()?)
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("commit", &self.store.snapshot().commit()).finish_non_exhaustive()
    }
}
