//! Whole pages to and from the back end: sealed on the way out, checked on the way in.

use std::{io, iter, sync::Arc};

use crate::page::{self, Page, PageSize};
use crate::{Backend, Error, Result, pool::Pool};

pub(crate) struct Pager {
    pub backend: Box<dyn Backend>,
    pub page_size: PageSize,
    pub pool: Pool,
}

impl Pager {
    /// Reads consecutive pages without checking them.
    pub fn read_unchecked(&self, first: u64, pages: &mut [u8]) -> Result<()> {
        let missing = || Error::corrupt("the page lies past the end of the file").at_page(first);
        let offset = first.checked_mul(self.page_size.bytes() as u64).filter(|&offset| offset < 1 << 62);
        self.backend.read(offset.ok_or_else(missing)?, pages).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => missing(),
            _ => error.into(),
        })
    }

    /// Reads and checks consecutive pages, past the pool.
    pub fn read(&self, first: u64, pages: &mut [u8]) -> Result<()> {
        self.read_unchecked(first, pages)?;
        pages.chunks(self.page_size.bytes()).zip(first..).try_for_each(|(bytes, number)| page::check(number, bytes))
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
