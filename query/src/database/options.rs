//! Opening and creating databases.

use std::path::Path;

use silcdb_engine::{Access, DEFAULT_PAGE_SIZE, FileBackend, PoolOptions, Store};
use silcdb_index::network::PreparedNetwork;

use crate::{Backend, CacheSize, Database, Error, NetworkBuilder, Result};

/// How to open or create a [`Database`].
///
/// ```no_run
/// use silcdb::{CacheSize, Options};
///
/// let database = Options::new().read_only(true).cache(CacheSize::Share(0.05)).open("delaware.silc")?;
/// # Ok::<(), silcdb::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pool: PoolOptions,
    access: Access,
    direct: bool,
    page_size: usize,
    pub(super) overwrite: bool,
}

impl Default for Options {
    fn default() -> Self {
        let pool = PoolOptions::default();
        Self { pool, access: Access::Write, direct: false, page_size: DEFAULT_PAGE_SIZE, overwrite: false }
    }
}

impl Options {
    /// For reading and writing, through an exact LRU pool of 64 MiB, with pages of 4 KiB.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the size of the buffer pool.
    pub fn cache(mut self, size: CacheSize) -> Self {
        self.pool.size = size;
        self
    }

    /// Splits the pool into so many LRU lists, each with a lock of its own, and gives each thread its own way to
    /// the pages that it has used. Give concurrent readers 64 or so; with
    /// one, the default, the pool is an exact LRU.
    pub fn cache_shards(mut self, shards: usize) -> Self {
        self.pool.shards = shards;
        self
    }

    /// Refuses changes, and shares the file with other processes that do the same.
    pub fn read_only(mut self, read_only: bool) -> Self {
        self.access = if read_only { Access::Read } else { Access::Write };
        self
    }

    /// Reads a file past the operating system's cache, so that each page fault reaches the device.
    pub fn direct(mut self, direct: bool) -> Self {
        self.direct = direct;
        self
    }

    /// Sets the page size of a new database: a power of two from 1,024 to 65,536 bytes.
    pub fn page_size(mut self, bytes: usize) -> Self {
        self.page_size = bytes;
        self
    }

    /// Lets [`Options::create`] replace a file, once the new database is complete.
    ///
    /// The new file takes over the old one's permissions, and its owner and group where this user may give those.
    /// A symbolic link stays, and its target is replaced. Other hard links to the old file keep the old database.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Opens a file, and locks it until the database and all its snapshots are dropped.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Database> {
        let file = FileBackend::open(path.as_ref(), self.access)?;
        self.open_backend(if self.direct { file.with_direct_reads(path.as_ref())? } else { file })
    }

    /// Opens a database that is kept elsewhere than in a file. Keeping other writers away is the caller's task.
    pub fn open_backend(&self, backend: impl Backend) -> Result<Database> {
        self.check_cache()?;
        Database::new(Store::open(Box::new(backend), self.access, self.pool)?)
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
    pub fn create(&self, path: impl AsRef<Path>, network: NetworkBuilder) -> Result<Database> {
        self.destination(path)?.create(network)
    }

    /// Stores a network on a back end that holds nothing, or only the remains of a call to this that failed.
    pub fn create_backend(&self, backend: impl Backend, network: NetworkBuilder) -> Result<Database> {
        self.check_cache()?;
        let store = Store::create(Box::new(backend), self.page_size, self.pool)?;
        let mut transaction = store.begin()?;
        PreparedNetwork::new(network)?.write(&mut transaction)?;
        transaction.commit()?;
        Database::new(store)
    }
}
