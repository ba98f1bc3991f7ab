//! An open database, and all that changes one.
//!
//! Every change is a transaction of the engine's `Store`, and what readers see is always a whole commit.
//!
//! | Module | Job |
//! |---|---|
//! | `options`, `destination` | Opening and creating |
//! | `build` | Adding and removing indexes, and the steps to add a new kind of index |
//! | `keep_objects` | Carrying object sets over to a new network |
//! | `edit`, `roads` | Changing object sets, and the weights of roads |
//! | `verify` | Checking all that is stored |

mod build;
mod destination;
mod edit;
mod keep_objects;
mod nearest_lists;
mod options;
mod roads;
mod verify;
mod verify_sets;

use std::{fmt, path::Path, sync::Arc};

pub use build::{BuildEstimate, BuildOptions};
pub(crate) use build::{Checkpoint, load_graph, with_foundations};
pub use destination::Destination;
pub use edit::Edit;
pub use keep_objects::{KeepObjects, Misfit};
pub use options::Options;
use parking_lot::Mutex;
pub use roads::{RoadChange, RoadUpdate};
use silcdb_engine::{Store, Transaction};
pub use verify::Verification;

#[cfg(doc)]
use crate::{Error, StorageError};
use crate::{NetworkBuilder, Result, Searcher, Snapshot, snapshot::State};

/// An open database.
///
/// It can be shared between threads. Readers work on [`Snapshot`]s and never wait. Edits take turns, and
/// builds run beside them and beside each other.
///
/// The [crate's front page](crate) shows it at work.
///
/// # Errors of changes
///
/// Any call that changes a database can fail with an [`Error::Storage`] that holds one of these:
///
/// | Cause | When |
/// |---|---|
/// | [`StorageError::ReadOnly`] | It was opened [for reading only](Options::read_only) |
/// | [`StorageError::ChangeInProgress`] | The calling thread has an [`Edit`] of it open |
/// | [`StorageError::Io`] | The back end failed. See [`Error::may_have_committed`] |
/// | [`StorageError::EarlierFailure`] | An earlier commit failed at its last step, so it must be opened again |
/// | [`StorageError::Corrupt`] | A page that the change reads is damaged |
/// | [`StorageError::NewerFormat`] | A later release wrote a part that the change reads |
pub struct Database {
    store: Store,
    /// The last commit, once it has been asked for.
    latest: Mutex<Option<Snapshot>>,
}

impl Database {
    /// Stores a network in a new file, with the default [`Options`]. The file appears whole or not at all.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("town.silc");
    /// use silcdb::{Database, NetworkBuilder, NewRoad};
    ///
    /// let mut network = NetworkBuilder::new();
    /// network.add_vertex(1, [0.0, 0.0])?;
    /// network.add_vertex(2, [400.0, 0.0])?;
    /// network.add_road(NewRoad::two_way(1, 2, 400.0))?;
    /// let database = Database::create(&path, network)?;
    /// assert_eq!(database.searcher().distance(1, 2)?, Some(400.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::AlreadyExists`] if something is at the path.
    /// - [`Error::Network`] if the input does not make a network.
    /// - [`Error::Storage`] if the file cannot be written or locked.
    pub fn create(path: impl AsRef<Path>, network: NetworkBuilder) -> Result<Self> {
        Options::new().create(path, network)
    }

    /// Opens a file for reading and writing, with the default [`Options`]. It reads a few pages, whatever its size.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("town.silc");
    /// # use silcdb::{NetworkBuilder, NewRoad};
    /// # let mut network = NetworkBuilder::new();
    /// # network.add_vertex(1, [0.0, 0.0])?;
    /// # network.add_vertex(2, [400.0, 0.0])?;
    /// # network.add_road(NewRoad::two_way(1, 2, 400.0))?;
    /// use silcdb::Database;
    ///
    /// # drop(Database::create(&path, network)?);
    /// let database = Database::open(&path)?;
    /// assert_eq!(database.snapshot().info()?.vertices, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`], as for [`Options::open`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Options::new().open(path)
    }

    fn new(store: Store) -> Result<Self> {
        let latest = Snapshot(Arc::new(State::new(store.snapshot())?));
        Ok(Self { store, latest: Mutex::new(Some(latest)) })
    }

    /// The last commit.
    ///
    /// See [`Snapshot`] for an example.
    pub fn snapshot(&self) -> Snapshot {
        let mut latest = self.latest.lock();
        // Clearing the cache in `commit` is not enough. The writer's turn ends before its thread comes to do that, and
        // others may have seen the commit by then.
        latest.take_if(|cached| cached.0.store.commit() != self.store.last_commit());
        let snapshot = latest.get_or_insert_with(|| {
            let state = State::new(self.store.snapshot());
            Snapshot(Arc::new(
                state.expect("the network was decoded on opening, and later weights were written by this code"),
            ))
        });
        snapshot.clone()
    }

    /// A searcher of the last commit, with its counters at zero.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// assert_eq!(database.searcher().distance(1, 3)?, Some(1050.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn searcher(&self) -> Searcher {
        self.snapshot().searcher()
    }

    fn commit(&self, transaction: Transaction<'_>) -> Result<()> {
        transaction.commit()?;
        // The cached snapshot would keep the pages that this commit freed from being used again.
        *self.latest.lock() = None;
        Ok(())
    }

    /// Empties the buffer pool, so that the next query starts cold.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// database.searcher().distance(1, 3)?;
    /// database.clear_cache();
    /// let searcher = database.searcher();
    /// searcher.distance(1, 3)?;
    /// assert!(searcher.cost().page_faults > 0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn clear_cache(&self) {
        self.store.clear_pool();
    }

    /// The number of pages that the buffer pool can hold.
    ///
    /// See [`Options`] for an example.
    pub fn cache_pages(&self) -> usize {
        self.store.pool_capacity()
    }

    /// Gives free pages back to the file system. No snapshot, searcher or iterator may be open.
    ///
    /// It works in place, by ordinary commits, and needs room for one more copy of the object sets. A file
    /// that it cannot make smaller is left as it is.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// # let mut database = database;
    /// database.drop_index(silcdb::Index::Silc)?;
    /// let before = database.snapshot().info()?.file_bytes;
    /// database.compact()?;
    /// assert!(database.snapshot().info()?.file_bytes < before);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`], with [`StorageError::SnapshotsOpen`] if a snapshot, searcher or iterator is open, or if the
    /// database [cannot be changed](Database#errors-of-changes). It holds the same data after a failure.
    pub fn compact(&mut self) -> Result<()> {
        // The cached snapshot would count as an open one.
        *self.latest.get_mut() = None;
        Ok(self.store.compact()?)
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("commit", &self.store.snapshot().commit()).finish_non_exhaustive()
    }
}
