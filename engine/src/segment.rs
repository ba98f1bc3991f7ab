//! Streaming a segment into the file, in constant memory.

use crate::btree::NodeSink;
use crate::catalogue::{Body, Entry, SegmentBody};
use crate::codec::Encode;
use crate::page::{self, Address, PageSize};
use crate::{Result, Staging, Transaction};

/// Pages are written in batches of this many bytes.
const BATCH_BYTES: usize = 1 << 20;
/// A segment goes into no shorter run of free pages, which keeps its list of extents short.
const LEAST_RUN: u64 = 16;

/// What gives a segment its pages, and takes its entry.
pub(crate) enum Owner<'t, 's> {
    Transaction(&'t mut Transaction<'s>),
    Staging(&'t mut Staging<'s>),
}

impl Owner<'_, '_> {
    fn extend(&mut self, segment: &mut SegmentBody, pages: &mut [u8]) -> Result<()> {
        match self {
            Self::Transaction(transaction) => transaction.extend(segment, pages, LEAST_RUN),
            Self::Staging(staging) => staging.extend(segment, pages, LEAST_RUN),
        }
    }

    pub fn put(&mut self, entry: Entry) -> Result<()> {
        match self {
            Self::Transaction(transaction) => transaction.put(entry)?,
            Self::Staging(staging) => staging.finished.push(entry),
        }
        Ok(())
    }
}

/// Appends to a new segment. Nothing is added to the catalogue before [`finish`](SegmentWriter::finish).
pub struct SegmentWriter<'t, 's> {
    pub(crate) owner: Owner<'t, 's>,
    page_size: PageSize,
    pub(crate) body: SegmentBody,
    /// Whole pages not yet written, then the page being filled.
    pub(crate) buffer: Vec<u8>,
}

impl<'s> Staging<'s> {
    /// Starts a new segment.
    pub fn segment_writer(&mut self) -> SegmentWriter<'_, 's> {
        let page_size = self.store.pager.page_size;
        SegmentWriter::new(Owner::Staging(self), page_size)
    }
}

impl<'s> Transaction<'s> {
    /// Starts a new segment.
    pub fn segment_writer(&mut self) -> SegmentWriter<'_, 's> {
        let page_size = self.pager().page_size;
        SegmentWriter::new(Owner::Transaction(self), page_size)
    }

    /// Writes whole pages as the next of `segment`, using no run of free pages shorter than `least_run`.
    pub(crate) fn extend(&mut self, segment: &mut SegmentBody, mut pages: &mut [u8], least_run: u64) -> Result<()> {
        let page_bytes = self.pager().page_size.bytes();
        while !pages.is_empty() {
            let count = (pages.len() / page_bytes) as u64;
            let extent = self.allocate(count.min(least_run), count);
            let (now, later) = pages.split_at_mut((extent.end - extent.start) as usize * page_bytes);
            self.pager().write(extent.start, now)?;
            segment.push(extent);
            pages = later;
        }
        Ok(())
    }
}

impl<'t, 's> SegmentWriter<'t, 's> {
    fn new(owner: Owner<'t, 's>, page_size: PageSize) -> Self {
        Self { owner, page_size, body: SegmentBody::default(), buffer: Vec::new() }
    }

    /// The bytes of data that a page holds.
    pub fn page_capacity(&self) -> usize {
        self.page_size.payload()
    }

    /// The bytes still free in the page being filled.
    pub fn room(&self) -> usize {
        self.page_capacity() - self.buffer.len() % self.page_size.bytes()
    }

    /// Where the next byte would go.
    pub fn address(&self) -> Address {
        self.page_size.address(self.body.pages()) + self.buffer.len() as u64
    }

    /// Leaves the rest of the page blank, and returns the number of the next.
    pub fn start_page(&mut self) -> Result<u64> {
        self.buffer.resize(self.buffer.len().next_multiple_of(self.page_size.bytes()), 0);
        if self.buffer.len() >= BATCH_BYTES {
            self.write_buffer()?;
        }
        Ok(self.page_size.split(self.address()).0)
    }

    pub(crate) fn write_buffer(&mut self) -> Result<()> {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.body.checksum);
        self.buffer.chunks(self.page_size.bytes()).for_each(|bytes| hasher.update(page::payload(bytes)));
        self.body.checksum = hasher.finalize();
        self.owner.extend(&mut self.body, &mut self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    /// Appends bytes, on a new page unless they fit this one. What is longer than a page runs on to the next ones.
    pub fn append(&mut self, bytes: &[u8]) -> Result<Address> {
        if bytes.len() > self.room() {
            self.start_page()?;
        }
        let address = self.address();
        for part in bytes.chunks(self.page_capacity()) {
            if part.len() > self.room() {
                self.start_page()?;
            }
            self.buffer.extend_from_slice(part);
        }
        Ok(address)
    }

    /// Appends bytes with their length, for [`PageCursor::record`](crate::PageCursor::record).
    pub fn append_record(&mut self, bytes: &[u8]) -> Result<Address> {
        let mut record = Vec::with_capacity(bytes.len() + 4);
        record.put_bytes(bytes);
        self.append(&record)
    }

    /// Hands the segment to its transaction or staging. It replaces any entry of that name.
    pub fn finish(mut self, name: &str, version: u32, meta: Vec<u8>) -> Result<()> {
        self.start_page()?;
        self.write_buffer()?;
        self.owner.put(Entry::new(name, version, meta, Body::Segment(self.body)))
    }
}

impl NodeSink for SegmentWriter<'_, '_> {
    fn node_capacity(&self) -> usize {
        self.page_capacity()
    }

    fn place(&mut self, node: &[u8]) -> Result<Address> {
        self.append(node)
    }
}
