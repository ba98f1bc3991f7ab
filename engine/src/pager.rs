//! Whole pages to and from the back end: sealed on the way out, checked on the way in.
//!
//! Writes go straight to the back end and drop the old page from the pool, so the pool holds no page that is dirty or
//! out of date. What another process may have written is dropped when its commit is first seen, in `latest.rs`.

use std::{io, iter, sync::Arc};

use crate::backend::Backend;
use crate::error::{Error, Result};
use crate::page::{self, Extent, Page, PageSize};
use crate::pins::Pins;
use crate::pool::Pool;

/// Long runs of pages are read and written this many bytes at a time.
pub(crate) const BULK_IO_BYTES: usize = 1 << 20;
/// Only a damaged page number leads this far. The system would call an offset near 2^63 invalid, and not past the end.
const OFFSET_LIMIT: u64 = 1 << 62;

pub(crate) struct Pager {
    pub backend: Box<dyn Backend>,
    pub page_size: PageSize,
    pub pool: Pool,
    pub pins: Arc<Pins>,
}

impl Pager {
    /// Reads consecutive pages without checking them.
    pub fn read_unchecked(&self, first: u64, pages: &mut [u8]) -> Result<()> {
        let missing = || Error::corrupt("the page lies past the end of the file").at_page(first);
        let offset = first.saturating_mul(self.page_size.bytes() as u64);
        if offset >= OFFSET_LIMIT {
            return Err(missing());
        }
        self.backend.read(offset, pages).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => missing(),
            _ => error.into(),
        })
    }

    /// Reads and checks consecutive pages, past the pool.
    pub fn read(&self, first: u64, pages: &mut [u8]) -> Result<()> {
        self.read_unchecked(first, pages)?;
        pages.chunks(self.page_size.bytes()).zip(first..).try_for_each(|(bytes, number)| page::check(number, bytes))
    }

    /// Passes the checked pages of `extent` to `consume`, many at a time and past the pool.
    pub fn read_in_bulk(&self, extent: Extent, mut consume: impl FnMut(&mut [u8]) -> Result<()>) -> Result<()> {
        let page_bytes = self.page_size.bytes();
        let pages_per_read = BULK_IO_BYTES / page_bytes;
        let mut buffer = Vec::new();
        for first in extent.clone().step_by(pages_per_read) {
            let count = (extent.end - first).min(pages_per_read as u64) as usize;
            buffer.resize(count * page_bytes, 0);
            self.read(first, &mut buffer)?;
            consume(&mut buffer)?;
        }
        Ok(())
    }

    pub fn blank_page(&self) -> Page {
        Arc::from_iter(iter::repeat_n(0, self.page_size.bytes()))
    }

    /// Seals and writes consecutive pages.
    pub fn write(&self, first: u64, pages: &mut [u8]) -> Result<()> {
        for (bytes, number) in pages.chunks_mut(self.page_size.bytes()).zip(first..) {
            page::seal(number, bytes);
            self.pool.forget(number);
        }
        Ok(self.backend.write(self.page_size.address(first), pages)?)
    }

    /// Writes one page whose payload begins with `bytes`.
    pub fn write_payload(&self, number: u64, bytes: &[u8]) -> Result<()> {
        let mut page = bytes.to_vec();
        page.resize(self.page_size.bytes(), 0);
        self.write(number, &mut page)
    }
}
