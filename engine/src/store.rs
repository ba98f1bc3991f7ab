//! An open database file: one writer at a time, and any number of snapshots.
//!
//! Readers never wait for a transaction. They take the last commit, which another replaces only once it is whole.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::backend::{Access, Backend, with_patience};
use crate::error::{Error, Result};
use crate::header::Header;
use crate::latest::{FileOptions, Latest, Turn};
use crate::page::PageSize;
use crate::pool::PoolOptions;
use crate::snapshot::Snapshot;
use crate::transaction::Transaction;
use crate::writer::WriterLock;

/// A paged file of named entries.
pub struct Store {
    pub(crate) latest: Latest,
    writer: WriterLock,
    access: Access,
    /// How long to wait for another process.
    pub(crate) patience: Duration,
}

impl Store {
    /// Starts a store on blank storage. It becomes a database with its first commit.
    pub fn create(backend: Box<dyn Backend>, page_size: usize, pool: PoolOptions) -> Result<Self> {
        let header = Header::blank(PageSize::new(page_size)?);
        if !Header::is_absent(&*backend)? {
            return Err(Error::NotEmpty);
        }
        Ok(Self::new(Latest::of_backend(backend, header, pool)?, Access::Write, Duration::ZERO))
    }

    /// Opens a store that nobody else writes, reading only the header and the catalogue.
    pub fn open(backend: Box<dyn Backend>, access: Access, pool: PoolOptions) -> Result<Self> {
        let header = Header::read(&*backend)?.header;
        Ok(Self::new(Latest::of_backend(backend, header, pool)?, access, Duration::ZERO))
    }

    /// Opens a file, which other processes may have open too.
    pub fn open_file(path: &Path, options: FileOptions) -> Result<Self> {
        let latest = with_patience(options.patience, || Latest::of_file(path, options))?;
        Ok(Self::new(latest, options.access, options.patience))
    }

    fn new(latest: Latest, access: Access, patience: Duration) -> Self {
        Self { latest, writer: WriterLock::default(), access, patience }
    }

    /// Tells the store that its file now has another name, which must be absolute.
    pub fn set_path(&self, path: PathBuf) {
        self.latest.set_path(path);
    }

    /// The last commit, of whichever process. Its pages are not reused while the snapshot, or a reader of it, lives.
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.latest.snapshot()
    }

    /// The number of the last commit that this store has made or seen.
    pub fn last_commit(&self) -> u64 {
        self.latest.known().header.commit
    }

    /// Waits until no other process writes, and keeps them all from writing for work of several transactions.
    pub fn turn(&self) -> Result<Turn> {
        self.turn_within(self.patience)
    }

    fn turn_within(&self, patience: Duration) -> Result<Turn> {
        match self.access {
            Access::Read => Err(Error::ReadOnly),
            Access::Write | Access::TakeTurns => with_patience(patience, || self.latest.try_turn()),
        }
    }

    /// Starts a transaction, waiting for the one in progress to end. It is refused if that one is this thread's.
    pub fn begin(&self) -> Result<Transaction<'_>> {
        let turn = self.turn()?;
        Transaction::begin(&self.latest, turn, self.writer.lock()?)
    }

    /// Starts a transaction, unless one is in progress, here or in another process.
    pub fn try_begin(&self) -> Result<Option<Transaction<'_>>> {
        let turn = match self.turn_within(Duration::ZERO) {
            Err(Error::Locked) => return Ok(None),
            turn => turn?,
        };
        self.writer.try_lock().map(|writer| Transaction::begin(&self.latest, turn, writer)).transpose()
    }

    /// Drops every page from the buffer pool.
    pub fn clear_pool(&self) {
        self.latest.known().pager.pool.clear();
    }

    /// The number of pages that the buffer pool can hold.
    pub fn pool_capacity(&self) -> usize {
        self.latest.known().pager.pool.capacity()
    }
}
