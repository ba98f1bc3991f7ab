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
use silcdb_engine::{Commit, FileBackend, Store};
pub use verify::Verification;

use crate::snapshot::{Layouts, State};
#[cfg(doc)]
use crate::{Error, StorageError};
use crate::{NetworkBuilder, Progress, Result, Searcher, Snapshot};

/// An open database.
///
/// It can be shared between threads, and its clones are the same database with the same pool. Readers work on
/// [`Snapshot`]s and never wait. Edits take turns, and builds run beside them and beside each other. Other processes
/// can read the file meanwhile, and [one at a time](Options::take_turns) can write.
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
/// | [`StorageError::Locked`] | It [takes turns](Options::take_turns), and another process has kept the turn too long |
/// | [`StorageError::Io`] | The back end failed. See [`Error::may_have_committed`] |
/// | [`StorageError::EarlierFailure`] | An earlier commit failed at its last step, so it must be opened again |
/// | [`StorageError::Corrupt`] | A page that the change reads is damaged |
/// | [`StorageError::NewerFormat`] | A later release wrote a part that the change reads |
#[derive(Clone)]
pub struct Database {
    store: Arc<Store>,
    /// The last commit that has been asked for.
    latest: Arc<Mutex<(Commit, Arc<Layouts>)>>,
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

    /// The id of the process that is writing to a file, if one is and the system tells. It names who is in the way of
    /// a call that failed with [`StorageError::Locked`].
    ///
    /// ```
    /// assert_eq!(silcdb::Database::writer_of("no such file"), None);
    /// ```
    pub fn writer_of(path: impl AsRef<Path>) -> Option<u32> {
        FileBackend::writer_of(path.as_ref())
    }

    fn new(store: Store) -> Result<Self> {
        let state = State::new(store.snapshot()?)?;
        Ok(Self { store: Arc::new(store), latest: Arc::new(Mutex::new((state.store.to_commit(), state.layouts))) })
    }

    /// The last commit, whichever process made it.
    ///
    /// If another process has made one that cannot be read, every query of the snapshot fails and says why.
    /// [`Database::try_snapshot`] says so at once. See [`Snapshot`] for an example.
    pub fn snapshot(&self) -> Snapshot {
        self.snapshot_or_cause().unwrap_or_else(|cause| {
            let (commit, layouts) = &*self.latest.lock();
            Snapshot(Arc::new(State { store: commit.unreadable(&cause), layouts: layouts.clone() }))
        })
    }

    /// The last commit, unless it cannot be read.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// assert_eq!(database.try_snapshot()?.info()?.vertices, 3);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Options::open`], if another process has changed or replaced the file.
    pub fn try_snapshot(&self) -> Result<Snapshot> {
        Ok(self.snapshot_or_cause()?)
    }

    fn snapshot_or_cause(&self) -> silcdb_engine::Result<Snapshot> {
        let store = self.store.snapshot()?;
        let (commit, layouts) = &mut *self.latest.lock();
        if !commit.is_of(&store) {
            *layouts = State::new(store.clone())?.layouts;
            *commit = store.to_commit();
        }
        Ok(Snapshot(Arc::new(State { store, layouts: layouts.clone() })))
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

    /// Gives free pages back to the file system. No snapshot, searcher or iterator of this database may be open.
    ///
    /// It works in place, by ordinary commits, and needs room for one more copy of the object sets. A file
    /// that it cannot make smaller is left as it is. Other processes go on reading. After each of its commits it waits
    /// for their snapshots of earlier ones: for 5 seconds, or as [long](Options::wait) as for a writer.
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
    /// [`Error::Storage`], with [`StorageError::SnapshotsOpen`] if a snapshot, searcher or iterator is open, with
    /// [`StorageError::ReadersRemain`] if it has waited in vain, or if the
    /// database [cannot be changed](Database#errors-of-changes). It holds the same data after a failure.
    pub fn compact(&mut self) -> Result<()> {
        self.compact_with(&BuildOptions::new())
    }

    /// As [`Database::compact`], with the progress observer and the cancellation of `options`. A compaction that is
    /// cancelled may leave the file larger, until the next.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// database.drop_index(silcdb::Index::Silc)?;
    /// database.compact_with(&silcdb::BuildOptions::new().progress(|step| println!("{} of {}", step.done, step.total)))?;
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Database::compact`], and [`Error::Cancelled`].
    pub fn compact_with(&self, options: &BuildOptions) -> Result<()> {
        Ok(self.store.compact(&|done, total| options.observe(Progress::new("compacting", done, total)))?)
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").field("commit", &self.store.last_commit()).finish_non_exhaustive()
    }
}
