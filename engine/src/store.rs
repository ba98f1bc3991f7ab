//! An open database file: one writer at a time, and any number of snapshots.
//!
//! Readers never wait for a transaction. They take the published snapshot, which a commit replaces only once it is
//! durable.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::backend::{Access, Backend};
use crate::error::{Error, Result};
use crate::header::Header;
use crate::page::PageSize;
use crate::pager::Pager;
use crate::pool::{Pool, PoolOptions};
use crate::snapshot::Snapshot;
use crate::transaction::Transaction;
use crate::writer::WriterLock;

/// A paged file of named entries.
pub struct Store {
    pub(crate) pager: Arc<Pager>,
    /// The last commit.
    published: Mutex<Snapshot>,
    writer: WriterLock,
    access: Access,
}

impl Store {
    /// Starts a store on blank storage. It becomes a database with its first commit.
    pub fn create(backend: Box<dyn Backend>, page_size: usize, pool: PoolOptions) -> Result<Self> {
        let header = Header::blank(PageSize::new(page_size)?);
        if !Header::is_absent(&*backend)? {
            return Err(Error::NotEmpty);
        }
        Self::with_header(header, backend, Access::Write, pool)
    }

    /// Opens a store at its last commit, reading only the header and the catalogue.
    pub fn open(backend: Box<dyn Backend>, access: Access, pool: PoolOptions) -> Result<Self> {
        let header = Header::read(&*backend)?.header;
        Self::with_header(header, backend, access, pool)
    }

    fn with_header(header: Header, backend: Box<dyn Backend>, access: Access, pool: PoolOptions) -> Result<Self> {
        let pool = Pool::new(pool, header.page_size, header.page_count);
        let pager = Arc::new(Pager { backend, page_size: header.page_size, pool });
        let published = Mutex::new(Snapshot::load(pager.clone(), header)?);
        Ok(Self { pager, published, writer: WriterLock::default(), access })
    }

    /// The last commit. Its pages are not reused while the snapshot, or a reader of it, lives.
    pub fn snapshot(&self) -> Snapshot {
        self.published.lock().clone()
    }

    /// The number of commits so far.
    pub fn last_commit(&self) -> u64 {
        self.published.lock().commit()
    }

    /// Starts a transaction, waiting for the one in progress to end. It is refused if that one is this thread's.
    pub fn begin(&self) -> Result<Transaction<'_>> {
        match self.access {
            Access::Read => Err(Error::ReadOnly),
            Access::Write => Transaction::begin(&self.pager, &self.published, self.writer.lock()?),
        }
    }

    /// Starts a transaction if that takes neither waiting nor reading.
    pub(crate) fn try_begin(&self) -> Option<Transaction<'_>> {
        let writer = self.writer.try_lock()?;
        if !writer.is_loaded {
            return None;
        }
        Transaction::begin(&self.pager, &self.published, writer).ok()
    }

    /// Drops every page from the buffer pool.
    pub fn clear_pool(&self) {
        self.pager.pool.clear();
    }

    /// The number of pages that the buffer pool can hold.
    pub fn pool_capacity(&self) -> usize {
        self.pager.pool.capacity()
    }
}
