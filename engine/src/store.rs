//! An open database file: one writer at a time, and any number of snapshots.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::catalogue::{Catalogue, Entry};
use crate::page::{Extent, PageSize};
use crate::pool::{Pool, PoolOptions};
use crate::{Access, Backend, Error, Reader, Result, chain, header::Header, pager::Pager};
use crate::{transaction::Transaction, writer::WriterLock};

/// A paged file of named entries.
pub struct Store {
    pub(crate) pager: Arc<Pager>,
    pub(crate) current: Mutex<Snapshot>,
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
        Self::at(header, backend, Access::Write, pool)
    }

    /// Opens a store at its last commit, reading only the header and the catalogue.
    pub fn open(backend: Box<dyn Backend>, access: Access, pool: PoolOptions) -> Result<Self> {
        let (header, _) = Header::read(&*backend)?;
        Self::at(header, backend, access, pool)
    }

    fn at(header: Header, backend: Box<dyn Backend>, access: Access, pool: PoolOptions) -> Result<Self> {
        let pool = Pool::new(pool, header.page_size, header.page_count);
        let pager = Arc::new(Pager { backend, page_size: header.page_size, pool });
        let (bytes, catalogue_pages) = chain::read(&pager, header.catalogue)?;
        let mut version = Version { pager: pager.clone(), header, catalogue: Catalogue::default(), catalogue_pages };
        if header.catalogue != 0 {
            version.catalogue =
                Catalogue::decode(&bytes, &version.data_pages()).map_err(|error| error.at_page(header.catalogue))?;
        }
        Ok(Self { pager, current: Mutex::new(Snapshot(Arc::new(version))), writer: WriterLock::default(), access })
    }

    /// The last commit. Its pages are not reused while the snapshot, or a reader of it, lives.
    pub fn snapshot(&self) -> Snapshot {
        self.current.lock().clone()
    }

    /// The number of commits so far.
    pub fn last_commit(&self) -> u64 {
        self.current.lock().commit()
    }

    /// Starts a transaction, waiting for the one in progress to end. It is refused if that one is this thread's.
    pub fn begin(&self) -> Result<Transaction<'_>> {
        match self.access {
            Access::Read => Err(Error::ReadOnly),
            Access::Write => Transaction::begin(self, self.writer.wait()?),
        }
    }

    /// Starts a transaction if that takes neither waiting nor reading.
    pub(crate) fn try_begin(&self) -> Option<Transaction<'_>> {
        let turn = self.writer.try_take().filter(|turn| turn.is_loaded)?;
        Transaction::begin(self, turn).ok()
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

pub(crate) struct Version {
    pub pager: Arc<Pager>,
    pub header: Header,
    pub catalogue: Catalogue,
    pub catalogue_pages: Vec<u64>,
}

impl Version {
    /// Every page after the header.
    pub fn data_pages(&self) -> Extent {
        Header::pages(self.header.page_size)..self.header.page_count
    }
}

/// The store as one commit left it.
#[derive(Clone)]
pub struct Snapshot(pub(crate) Arc<Version>);

impl Snapshot {
    /// The entry of this name.
    pub fn entry(&self, name: &str) -> Option<&Entry> {
        self.0.catalogue.get(name)
    }

    /// All entries, in the order of their names.
    pub fn entries(&self) -> &[Entry] {
        self.0.catalogue.entries()
    }

    /// A reader with fresh counters.
    pub fn reader(&self) -> Reader {
        Reader::new(self.clone(), None)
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
