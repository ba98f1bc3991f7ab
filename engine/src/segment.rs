//! Streaming a segment into the file, in constant memory.
//!
//! Addresses count from the start of the segment, so they are known before any page is allocated, and stay true
//! wherever the pages are moved. Bytes that are appended together cross a page boundary only if no page could hold
//! them.

use crate::btree::NodeSink;
use crate::catalogue::{Body, Entry, SegmentBody};
use crate::codec::Encode;
use crate::error::Result;
use crate::page::{self, Address, PageSize};
use crate::pager::BULK_IO_BYTES;
use crate::staging::Staging;
use crate::transaction::Transaction;

/// A segment is not spread over shorter runs of free pages, which keeps its list of extents short.
const LEAST_RUN: u64 = 16;

/// What gives a segment its pages, and takes its entry.
pub(crate) enum SegmentOwner<'t, 's> {
    Transaction(&'t mut Transaction<'s>),
    Staging(&'t mut Staging<'s>),
}

impl SegmentOwner<'_, '_> {
    fn extend_segment(&mut self, segment: &mut SegmentBody, pages: &mut [u8]) -> Result<()> {
        match self {
            Self::Transaction(transaction) => transaction.extend_segment(segment, pages, LEAST_RUN),
            Self::Staging(staging) => staging.extend_segment(segment, pages, LEAST_RUN),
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
    pub(crate) owner: SegmentOwner<'t, 's>,
    page_size: PageSize,
    pub(crate) body: SegmentBody,
    /// Whole pages not yet written, then the page being filled. A whole page has room for its checksum.
    pub(crate) buffer: Vec<u8>,
    /// The encoded length of the record in hand. It is kept for its capacity.
    length: Vec<u8>,
}

impl<'s> Staging<'s> {
    /// Starts a new segment.
    pub fn segment_writer(&mut self) -> SegmentWriter<'_, 's> {
        let page_size = self.store.latest.known().pager.page_size;
        SegmentWriter::new(SegmentOwner::Staging(self), page_size)
    }
}

impl<'s> Transaction<'s> {
    /// Starts a new segment.
    pub fn segment_writer(&mut self) -> SegmentWriter<'_, 's> {
        let page_size = self.pager.page_size;
        SegmentWriter::new(SegmentOwner::Transaction(self), page_size)
    }
}

impl<'t, 's> SegmentWriter<'t, 's> {
    fn new(owner: SegmentOwner<'t, 's>, page_size: PageSize) -> Self {
        Self { owner, page_size, body: SegmentBody::default(), buffer: Vec::new(), length: Vec::new() }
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
        if self.buffer.len() >= BULK_IO_BYTES {
            self.write_buffer()?;
        }
        Ok(self.page_size.split(self.address()).0)
    }

    /// Writes the buffer, which must hold only whole pages.
    pub(crate) fn write_buffer(&mut self) -> Result<()> {
        self.body.checksum = page::hash_payloads(self.body.checksum, &self.buffer, self.page_size);
        self.owner.extend_segment(&mut self.body, &mut self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    /// Appends bytes, on a new page unless they fit this one. What is longer than a page runs on to the next ones.
    pub fn append(&mut self, bytes: &[u8]) -> Result<Address> {
        self.append_parts([bytes])
    }

    /// Appends bytes with their length, for [`PageCursor::record`](crate::PageCursor::record).
    pub fn append_record(&mut self, bytes: &[u8]) -> Result<Address> {
        let mut length = std::mem::take(&mut self.length);
        length.clear();
        length.put_varint(bytes.len() as u64);
        let address = self.append_parts([&length, bytes]);
        self.length = length;
        address
    }

    /// Appends parts as if they were one.
    fn append_parts<const N: usize>(&mut self, parts: [&[u8]; N]) -> Result<Address> {
        if parts.iter().map(|part| part.len()).sum::<usize>() > self.room() {
            self.start_page()?;
        }
        let address = self.address();
        for mut rest in parts {
            while !rest.is_empty() {
                if self.room() == 0 {
                    self.start_page()?;
                }
                let (fitting, after) = rest.split_at(rest.len().min(self.room()));
                self.buffer.extend_from_slice(fitting);
                rest = after;
            }
        }
        Ok(address)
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
