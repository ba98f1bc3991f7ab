//! Opening and creating databases.
//!
//! A file is a back end that other processes may have open too.

use std::{path::Path, time::Duration};

use silcdb_engine::{Access, DEFAULT_PAGE_SIZE, FileOptions, PoolOptions, Store};
use silcdb_index::network::PreparedNetwork;

#[cfg(doc)]
use crate::StorageError;
use crate::{Backend, CacheSize, Database, Error, NetworkBuilder, Result};

/// How to open or create a [`Database`].
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("town.silc");
/// # use silcdb::{NetworkBuilder, NewRoad};
/// # let mut network = NetworkBuilder::new();
/// # network.add_vertex(1, [0.0, 0.0])?;
/// # network.add_vertex(2, [400.0, 0.0])?;
/// # network.add_road(NewRoad::two_way(1, 2, 400.0))?;
/// use silcdb::{CacheSize, Options};
///
/// // The page size is chosen once, when the file is made.
/// let created = Options::new().page_size(8192).overwrite(true).create(&path, network)?;
/// drop(created);
///
/// // The pool is chosen each time that it is opened.
/// let options = Options::new().read_only(true).cache(CacheSize::Bytes(8 << 20)).cache_shards(4);
/// let database = options.open(&path)?;
/// assert_eq!(database.cache_pages(), 1024);
/// assert!(database.edit().is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pool: PoolOptions,
    is_read_only: bool,
    takes_turns: bool,
    pub(super) patience: Duration,
    direct: bool,
    page_size: usize,
    pub(super) overwrite: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            pool: PoolOptions::default(),
            is_read_only: false,
            takes_turns: false,
            patience: Duration::ZERO,
            direct: false,
            page_size: DEFAULT_PAGE_SIZE,
            overwrite: false,
        }
    }
}

impl Options {
    /// For reading and writing, through an exact LRU pool of 64 MiB, with pages of 4 KiB.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the size of the buffer pool.
    ///
    /// See [`Options`] for an example.
    pub fn cache(mut self, size: CacheSize) -> Self {
        self.pool.size = size;
        self
    }

    /// Splits the pool into so many LRU lists, each with a lock of its own, and gives each thread its own way to the
    /// pages that it has used. Give concurrent readers 64 or so. With one, the default, the pool is an exact LRU.
    ///
    /// See [`Options`] for an example.
    pub fn cache_shards(mut self, shards: usize) -> Self {
        self.pool.shards = shards;
        self
    }

    /// Refuses changes. Any number of processes can open a file so, beside its writer.
    ///
    /// See [`Options`] for an example.
    pub fn read_only(mut self, read_only: bool) -> Self {
        self.is_read_only = read_only;
        self
    }

    /// Makes the database the file's writer only during each edit, build or compaction, so that several can have it
    /// open for writing. Otherwise it is the writer until it is closed.
    ///
    /// Where a file cannot be shared, as off Linux or on a network file system, a writer always keeps all others out.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("town.silc");
    /// # let mut network = silcdb::NetworkBuilder::new();
    /// # network.add_vertex(1, [0.0, 0.0])?;
    /// # network.add_vertex(2, [400.0, 0.0])?;
    /// # network.add_road(silcdb::NewRoad::two_way(1, 2, 400.0))?;
    /// use std::time::Duration;
    ///
    /// let options = silcdb::Options::new().take_turns(true).wait(Duration::from_secs(5));
    /// let database = options.create(&path, network)?;
    /// // Any other process that has opened the file in this way may write now, and again after the commit.
    /// let mut edit = database.edit()?;
    /// edit.create_set("vans")?;
    /// edit.commit()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn take_turns(mut self, take_turns: bool) -> Self {
        self.takes_turns = take_turns;
        self
    }

    /// Waits this long for another writer before failing with [`StorageError::Locked`]. By default it fails at once.
    ///
    /// See [`Options::take_turns`] for an example.
    pub fn wait(mut self, patience: Duration) -> Self {
        self.patience = patience;
        self
    }

    fn access(&self) -> Access {
        match (self.is_read_only, self.takes_turns) {
            (true, _) => Access::Read,
            (false, true) => Access::TakeTurns,
            (false, false) => Access::Write,
        }
    }

    /// Reads a file past the operating system's cache, so that each page fault reaches the device.
    ///
    /// It is set like the other [`Options`]. Opening fails where the file system does not allow such reads.
    pub fn direct(mut self, direct: bool) -> Self {
        self.direct = direct;
        self
    }

    /// Sets the page size of a new database: a power of two from 1,024 to 65,536 bytes.
    ///
    /// See [`Options`] for an example.
    pub fn page_size(mut self, bytes: usize) -> Self {
        self.page_size = bytes;
        self
    }

    /// Lets [`Options::create`] replace a file, once the new database is complete.
    ///
    /// The new file takes over the old one's permissions, and its owner and group where this user may give those.
    /// A symbolic link stays, and its target is replaced. Other hard links to the old file keep the old database.
    ///
    /// See [`Options`] for an example.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Opens a file. Unless it [only reads](Options::read_only) or [takes turns](Options::take_turns), the database is
    /// the file's one writer until it, its clones and all its snapshots are dropped.
    ///
    /// See [`Options`] for an example.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if the pool's share is not from 0 to 1.
    /// - [`Error::Storage`], which holds
    ///   - [`StorageError::Io`] if the file is missing or cannot be read,
    ///   - [`StorageError::Locked`] if it is to be the writer and another is, or the file cannot be shared,
    ///   - [`StorageError::LocksUnsupported`] if its file system has no locks, or
    ///   - [`StorageError::NotADatabase`], [`StorageError::NewerFormat`] or [`StorageError::Corrupt`] for what it
    ///     holds.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Database> {
        self.check_cache()?;
        let options =
            FileOptions { access: self.access(), direct: self.direct, pool: self.pool, patience: self.patience };
        Database::new(Store::open_file(path.as_ref(), options)?)
    }

    /// Opens a database that is kept elsewhere than in a file. Keeping other writers away is the caller's task.
    ///
    /// See [`Options::create_backend`] for an example.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidArgument`] and [`Error::Storage`] as for [`Options::open`], except that nothing is locked.
    pub fn open_backend(&self, backend: impl Backend) -> Result<Database> {
        self.check_cache()?;
        Database::new(Store::open(Box::new(backend), self.access(), self.pool)?)
    }

    pub(super) fn check_cache(&self) -> Result<()> {
        match self.pool.size {
            CacheSize::Share(share) if !(0.0..=1.0).contains(&share) => {
                Err(Error::invalid("the cache's share", share, "from 0 to 1"))
            }
            _ => Ok(()),
        }
    }

    /// Stores a network in a new file. The file appears whole or not at all.
    ///
    /// The whole network is in memory meanwhile. [`NetworkBuilder::memory_for`] says how much that takes, and
    /// [`NetworkBuilder::memory`] sets a limit. See [`Options`] for an example.
    ///
    /// # Errors
    ///
    /// Those of [`Options::destination`] and then of [`Destination::create`](crate::Destination::create), which are its
    /// two halves. The most common is [`Error::AlreadyExists`].
    pub fn create(&self, path: impl AsRef<Path>, network: NetworkBuilder) -> Result<Database> {
        self.destination(path)?.create(network)
    }

    /// Stores a network on a back end that holds nothing, or only the remains of a call to this that failed.
    ///
    /// It needs the same memory as [`Options::create`].
    ///
    /// ```
    /// # use silcdb::{NetworkBuilder, NewRoad};
    /// # let mut network = NetworkBuilder::new();
    /// # network.add_vertex(1, [0.0, 0.0])?;
    /// # network.add_vertex(2, [400.0, 0.0])?;
    /// # network.add_road(NewRoad::two_way(1, 2, 400.0))?;
    /// use silcdb::{MemoryBackend, Options};
    ///
    /// let backend = MemoryBackend::new();
    /// drop(Options::new().create_backend(backend.clone(), network)?);
    /// let database = Options::new().open_backend(backend)?;
    /// assert_eq!(database.searcher().distance(1, 2)?, Some(400.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if the pool's share is not from 0 to 1.
    /// - [`Error::Network`] if the input does not make a network.
    /// - [`Error::Storage`], with [`StorageError::NotEmpty`] if the back end holds data, [`StorageError::PageSize`] for
    ///   a page size that is not possible, or [`StorageError::Io`] if the back end fails.
    pub fn create_backend(&self, backend: impl Backend, network: NetworkBuilder) -> Result<Database> {
        self.check_cache()?;
        let store = Store::create(Box::new(backend), self.page_size, self.pool)?;
        let mut transaction = store.begin()?;
        PreparedNetwork::new(network)?.write(&mut transaction)?;
        transaction.commit()?;
        Database::new(store)
    }
}
