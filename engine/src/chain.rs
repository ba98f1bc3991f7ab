//! Byte strings stored in a linked list of pages: the catalogue and the free list.
//!
//! Each page holds the number of the next (0 after the last), the count of its bytes, and the bytes.

use std::collections::HashSet;

use crate::codec::Decoder;
use crate::error::{Error, Result};
use crate::page::{self, PageSize};
use crate::pager::Pager;

/// Ends a chain. Page 0 holds the header, so no chain runs through it.
pub(crate) const NO_PAGE: u64 = 0;

/// The number of the next page, and the count of bytes.
const LINK_BYTES: usize = size_of::<u64>() + size_of::<u32>();

/// A chain that has been read.
#[derive(Default)]
pub(crate) struct Chain {
    pub bytes: Vec<u8>,
    pub pages: Vec<u64>,
}

fn bytes_per_page(page_size: PageSize) -> usize {
    page_size.payload() - LINK_BYTES
}

/// The pages of a chain of so many bytes. Even an empty one has a page.
pub(crate) fn pages_needed(page_size: PageSize, bytes: usize) -> usize {
    bytes.div_ceil(bytes_per_page(page_size)).max(1)
}

/// Writes all of `pages`, of which there must be enough. Any that are left over are linked in, and hold no bytes.
pub(crate) fn write(pager: &Pager, pages: &[u64], bytes: &[u8]) -> Result<()> {
    assert!(pages.len() >= pages_needed(pager.page_size, bytes.len()));
    let mut parts = bytes.chunks(bytes_per_page(pager.page_size));
    for (position, &number) in pages.iter().enumerate() {
        let next = pages.get(position + 1).unwrap_or(&NO_PAGE);
        let part = parts.next().unwrap_or_default();
        let payload = [&next.to_le_bytes()[..], &(part.len() as u32).to_le_bytes(), part].concat();
        pager.write_payload(number, &payload)?;
    }
    Ok(())
}

/// Reads the chain that starts at `first`, past the pool.
pub(crate) fn read(pager: &Pager, first: u64) -> Result<Chain> {
    let mut chain = Chain::default();
    let mut seen = HashSet::new();
    let mut buffer = vec![0; pager.page_size.bytes()];
    let mut number = first;
    while number != NO_PAGE {
        if !seen.insert(number) {
            return Err(Error::corrupt("a chain of pages runs in a circle").at_page(number));
        }
        pager.read(number, &mut buffer)?;
        let mut decoder = Decoder::new(page::payload(&buffer));
        let next = u64::from_le_bytes(decoder.array()?);
        let count = u32::from_le_bytes(decoder.array()?);
        let part = decoder.take(count as usize).map_err(|error| error.at_page(number))?;
        chain.bytes.extend_from_slice(part);
        chain.pages.push(number);
        number = next;
    }
    Ok(chain)
}
