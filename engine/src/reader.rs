//! Counted access to a snapshot's pages.
//!
//! Every page that a query sees comes through [`Reader`], which asks the pool and counts the request. A [`PageCursor`]
//! holds on to its last page, so neighbouring reads cost no request. A request that the pool cannot serve is a *fault*.
//! The counts belong to the reader and not to the pool, so queries that run at once are counted apart.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::codec::Decoder;
use crate::error::{Error, Result};
use crate::page::{self, Address, Page, PageSize, Space};
use crate::pool::PinnedPage;
use crate::prefetch::prefetch;
use crate::snapshot::Snapshot;

/// A count that one thread at a time raises. It is atomic only so that its owner can move between threads.
#[derive(Debug, Default)]
pub struct Counter(AtomicU64);

impl Counter {
    /// The count so far.
    #[inline]
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    /// Adds to the count.
    #[inline]
    pub fn add(&self, amount: u64) {
        // With one thread at a time, a load and a store do, and cost less than an atomic addition.
        self.0.store(self.get() + amount, Relaxed);
    }

    /// Raises the count to `value`, if it is lower.
    #[inline]
    pub fn raise_to(&self, value: u64) {
        self.0.store(self.get().max(value), Relaxed);
    }
}

/// What a reader has asked of the pool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IoCounts {
    /// Pages asked for.
    pub page_requests: u64,
    /// Requests that the pool passed on to the back end.
    pub page_faults: u64,
    /// Time spent waiting for the back end.
    pub io_time: Duration,
}

/// One request to the buffer pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PageAccess<'a> {
    /// The number of the page in the file.
    pub page: u64,
    /// What it belongs to: `network`, the name of an index, or `objects`.
    pub part: &'a str,
    /// Whether it had to be read from the back end.
    pub is_fault: bool,
}

/// Is told of every request of a reader.
pub type Tracer = Arc<dyn Fn(PageAccess<'_>) + Send + Sync>;

/// A snapshot with counters. Clones share the counters, and are for use by one thread at a time.
#[derive(Clone)]
pub struct Reader(Arc<ReaderState>);

/// Aligned so that the counters of readers on different threads share no cache line.
#[repr(align(128))]
struct ReaderState {
    snapshot: Snapshot,
    requests: Counter,
    faults: Counter,
    io_nanoseconds: Counter,
    tracer: Option<Tracer>,
}

impl Snapshot {
    /// A reader with fresh counters.
    pub fn reader(&self) -> Reader {
        Reader::new(self.clone(), None)
    }

    /// The most pages that the pool keeps.
    pub fn pool_capacity(&self) -> usize {
        self.0.pager.pool.capacity()
    }

    /// Whether the pool has been cleared, and has had no page since.
    pub fn is_pool_cleared(&self) -> bool {
        self.0.pager.pool.is_cleared()
    }
}

impl Reader {
    /// A reader with fresh counters.
    pub fn new(snapshot: Snapshot, tracer: Option<Tracer>) -> Self {
        Self(Arc::new(ReaderState {
            snapshot,
            requests: Counter::default(),
            faults: Counter::default(),
            io_nanoseconds: Counter::default(),
            tracer,
        }))
    }

    /// The same with fresh counters.
    pub fn fork(&self) -> Self {
        Self::new(self.0.snapshot.clone(), self.0.tracer.clone())
    }

    /// A reader of another snapshot, which counts on from this one.
    pub fn moved_to(&self, snapshot: Snapshot) -> Self {
        let moved = Self::new(snapshot, self.0.tracer.clone());
        moved.absorb(self.counts());
        moved
    }

    /// The snapshot that it reads.
    pub fn snapshot(&self) -> &Snapshot {
        &self.0.snapshot
    }

    /// The counts so far.
    pub fn counts(&self) -> IoCounts {
        IoCounts {
            page_requests: self.0.requests.get(),
            page_faults: self.0.faults.get(),
            io_time: Duration::from_nanos(self.0.io_nanoseconds.get()),
        }
    }

    /// Adds the counts of a reader that did part of this one's work on another thread.
    pub fn absorb(&self, counts: IoCounts) {
        self.0.requests.add(counts.page_requests);
        self.0.faults.add(counts.page_faults);
        self.0.io_nanoseconds.add(counts.io_time.as_nanos() as u64);
    }

    #[inline]
    pub(crate) fn page_size(&self) -> PageSize {
        self.0.snapshot.0.header.page_size
    }

    /// Where a page of `space` lies in the file.
    #[inline]
    fn locate(&self, space: Space, number: u64) -> Result<u64> {
        let Some(position) = space.segment else { return Ok(number) };
        let entry = &self.0.snapshot.entries()[position as usize];
        let outside = || Error::corrupt(format!("{} refers to a page that it does not own", entry.name));
        entry.segment()?.locate(number).ok_or_else(outside)
    }

    /// Asks the pool for page `number` of the file, which belongs to `space`.
    #[inline]
    fn request(&self, space: Space, number: u64) -> Result<PinnedPage> {
        self.0.requests.add(1);
        let found = self.0.snapshot.0.pager.pool.get(number);
        if let Some(tracer) = &self.0.tracer {
            let part = match space.segment {
                Some(position) => self.0.snapshot.entries()[position as usize].name(),
                // The only trees of the catalogue are those of object sets.
                None => "objects",
            };
            tracer(PageAccess { page: number, part, is_fault: found.is_none() });
        }
        match found {
            Some(page) => Ok(page),
            None => self.fault(number).map(PinnedPage::Direct),
        }
    }

    /// Reads a page from the back end into the pool. No lock is held meanwhile, so two threads may both read one page.
    #[cold]
    fn fault(&self, number: u64) -> Result<Page> {
        let pager = &self.0.snapshot.0.pager;
        let mut page = pager.blank_page();
        let start = Instant::now();
        pager.read_unchecked(number, Arc::make_mut(&mut page))?;
        self.0.io_nanoseconds.add(start.elapsed().as_nanos() as u64);
        self.0.faults.add(1);
        // The checksum is no part of the waiting time. It is checked only here: the pool holds only sound pages.
        page::check(number, &page)?;
        pager.pool.insert(number, &page);
        Ok(page)
    }
}

/// Reads pages of one space, pinning the last.
pub struct PageCursor {
    reader: Reader,
    space: Space,
    /// That of the reader, which takes three more loads to ask.
    page_size: PageSize,
    /// The number in the space of the page held, and that page.
    held: Option<(u64, PinnedPage)>,
}

impl PageCursor {
    /// A cursor that holds no page yet.
    #[inline]
    pub fn new(reader: &Reader, space: Space) -> Self {
        Self { reader: reader.clone(), space, page_size: reader.page_size(), held: None }
    }

    /// The reader that counts for it.
    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    /// The payload of page `number`.
    #[inline]
    pub fn page(&mut self, number: u64) -> Result<&[u8]> {
        if self.held.as_ref().is_none_or(|(held, _)| *held != number) {
            self.move_to(number)?;
        }
        Ok(self.payload())
    }

    fn move_to(&mut self, number: u64) -> Result<()> {
        let in_file = self.reader.locate(self.space, number).map_err(|error| self.blame(error))?;
        // Unpin first: the old page may be the one to make room.
        self.held = None;
        self.held = Some((number, self.reader.request(self.space, in_file)?));
        Ok(())
    }

    /// The payload of the page held, which is empty if there is none.
    #[inline]
    pub(crate) fn payload(&self) -> &[u8] {
        self.held.as_ref().map_or(&[], |(_, page)| page::payload(page.bytes()))
    }

    /// Moves to the page of `address`, and returns the offset in its payload.
    #[inline]
    pub(crate) fn seek(&mut self, address: Address) -> Result<usize> {
        let (number, offset) = self.page_size.split(address);
        // A damaged address may point into the checksum. It then leads to no bytes, which every decoder can handle.
        Ok(offset.min(self.page(number)?.len()))
    }

    /// Moves to the page of `address`, and has the processor start to fetch so many bytes from there.
    #[inline(always)]
    pub fn prefetch(&mut self, address: Address, length: usize) -> Result<()> {
        let offset = self.seek(address)?;
        let rest = &self.payload()[offset..];
        prefetch(&rest[..length.min(rest.len())]);
        Ok(())
    }

    /// Decodes the record that [`SegmentWriter::append_record`](crate::SegmentWriter::append_record) put at `address`.
    #[inline(always)]
    pub fn record<T>(&mut self, address: Address, decode: impl FnOnce(Decoder<'_>) -> Result<T>) -> Result<T> {
        let offset = self.seek(address)?;
        // A record within one page is decoded in place, and then this allocates nothing.
        let mut joined = Vec::new();
        let bytes = match Decoder::new(&self.payload()[offset..]).bytes_if_whole() {
            Some(bytes) => bytes,
            None => self.join_pages(address, &mut joined)?,
        };
        decode(Decoder::new(bytes)).map_err(|error| self.blame(error))
    }

    /// Gathers a record that runs over several pages.
    #[cold]
    fn join_pages<'a>(&mut self, address: Address, bytes: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        let (mut number, offset) = self.page_size.split(address);
        let mut decoder = Decoder::new(self.payload().get(offset..).unwrap_or_default());
        let length: usize = decoder.narrow().map_err(|error| self.blame(error))?;
        bytes.extend_from_slice(decoder.rest());
        // The length is not trusted, so nothing is reserved for it. A false one ends in an error at the last page.
        while bytes.len() < length {
            number += 1;
            bytes.extend_from_slice(self.page(number)?);
        }
        Ok(&bytes[..length])
    }

    /// Names the page held as the place of damage found in its contents.
    #[cold]
    pub fn blame(&self, error: Error) -> Error {
        let Some((number, _)) = self.held else { return error };
        match self.reader.locate(self.space, number) {
            Ok(in_file) => error.at_page(in_file),
            Err(_) => error,
        }
    }
}
